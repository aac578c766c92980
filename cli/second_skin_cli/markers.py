"""second-skin markers: where each marker of a file was found, as a marker map to correct."""

from pathlib import Path

import click

from second_skin.sensors.markers.files import read_body
from second_skin.sensors.markers.marker_map import read_marker_map, write_marker_map

from . import options


@click.command("markers")
@click.argument("source", metavar="FILE.c3d|trc", type=options.PATH)
@click.option(
    "--suit", "maps", metavar="CSV", multiple=True, type=options.PATH, help="A marker map to add to."
)
@options.person_option()
@options.output_option("MAP.csv")
def command(source: Path, maps: tuple[Path, ...], person: int | None, output: Path) -> None:
    """Write where each marker sits on the body. Correct it, and give it to `solve` as --suit."""
    options.refuse_to_overwrite([source], output)
    for path in maps:
        read_marker_map(path)
    file = read_body(source, maps, person)
    write_marker_map(output, file.places)
    for line in filter(None, [file.note, *(f"warning: {sentence}" for sentence in file.warnings)]):
        click.echo(line, err=True)
    click.echo(f"{output}: {len(file.markers)} markers, and {len(file.places) - len(file.markers)} left out")
