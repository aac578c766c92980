"""second-skin spots: what an LED webcam's footage shows."""

from dataclasses import replace
from pathlib import Path

import click

from second_skin.sensors.camera.files import write_spots
from second_skin.sensors.camera.footage import read_footage
from second_skin.sensors.camera.sequence import first_beat
from second_skin.sensors.camera.spots import THRESHOLD, are_leds

from . import options


@click.command("spots")
@click.argument("source", metavar="INPUT", type=options.PATH)
@click.option(
    "--threshold",
    type=click.IntRange(1, 255),
    default=THRESHOLD,
    show_default=True,
    help="The least red that belongs to a spot.",
)
@click.option("--fps", type=click.FloatRange(0.1, 2000), help="The rate at which it was really filmed.")
@click.option("--leds-only", is_flag=True, help="Judge each image by itself, and leave out odd spots.")
@options.output_option("OUT.csv")
def command(source: Path, threshold: int, fps: float | None, leds_only: bool, output: Path) -> None:
    """Find the bright spots in a video, an image or a folder of images.

    `solve`, `segments` and `cameras` read the table in place of the footage.
    """
    options.refuse_to_overwrite([source], output)
    with options.progress_bar("Finding spots") as progress:
        frames = read_footage(source, threshold, fps, progress)
    if leds_only:
        frames = [replace(frame, spots=frame.spots[are_leds(frame.spots)]) for frame in frames]
    write_spots(output, frames)
    click.echo(f"{output}: {sum(len(frame.spots) for frame in frames)} spots in {len(frames)} frames")
    if beat := first_beat(frames):
        rate, start = (len(frames) - 1) / frames[-1].time, (beat.start - beat.slot / 2) % beat.cycle
        click.echo(
            f"{rate:.1f} frames a second, {rate * beat.slot:.2f} for each LED; "
            f"the sequence starts at {start:.3f} s and every {beat.cycle:.3f} s"
        )
    elif len(frames) > 1:
        click.echo("No LED sequence was found.")
