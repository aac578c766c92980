"""second-skin segments: each segment's x, y and angle over time."""

from pathlib import Path

import click

from second_skin.analysis.segments import write_segments
from second_skin.pipeline.inputs import solve
from second_skin.solve.performer import Performer

from . import options


@click.command("segments")
@click.argument("sources", metavar="INPUT...", nargs=-1, required=True, type=options.PATH)
@options.layouts_option()
@options.performer_option()
@options.person_option()
@options.output_option("OUT.csv")
def command(
    sources: tuple[Path, ...],
    layouts: tuple[str, ...],
    performer: Performer | None,
    person: int | None,
    output: Path,
) -> None:
    """Write each segment's x, y and angle, as seen from the front.

    INPUT is an LED webcam's video, folder of images or take, or anything else that `solve` reads.
    """
    options.refuse_to_overwrite(sources, output)
    suit, others = options.split_layouts(layouts, sources)
    with options.progress_bar("Solving") as progress:
        clip = solve(
            sources, layouts=others, suit=suit, performer=performer, person=person, progress=progress
        )
    write_segments(output, clip)
    click.echo(f"{output}: {len(clip)} frames, {clip.duration:.2f} s")
