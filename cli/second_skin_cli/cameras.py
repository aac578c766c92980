"""second-skin cameras: calibrates LED webcams from the performer."""

from pathlib import Path

import click

from second_skin.files.disk import keep_previous
from second_skin.pipeline.importing import calibrate_cameras
from second_skin.sensors.camera.files import write_cameras

from . import options


@click.command("cameras")
@click.argument("sources", metavar="INPUT...", nargs=-1, required=True, type=options.PATH)
@click.option(
    "--height",
    type=click.FloatRange(0.1, 3),
    required=True,
    help="The performer's, in metres: it sets the scale.",
)
@options.output_option("cameras.csv")
def command(sources: tuple[Path, ...], height: float, output: Path) -> None:
    """Calibrate LED webcams from a T-pose and some slow movement.

    INPUT is a take, or one video for each camera. Give the result to `solve` as --suit.
    """
    options.refuse_to_overwrite(sources, output)
    cameras, fit_quality = calibrate_cameras(sources, height)
    keep_previous(output)
    write_cameras(output, cameras)
    click.echo(f"{output}: {fit_quality}")
