"""Writes a sheet of projector masks."""

from pathlib import Path

import click

from second_skin.errors import SecondSkinError
from second_skin.files.disk import write_text
from second_skin.sensors.optical.mask import DEFAULT_HEIGHT, DEFAULT_PITCH, mask_sheet


@click.command()
@click.argument("output", type=click.Path(path_type=Path))
@click.option("--pitch", default=DEFAULT_PITCH, show_default=True, help="From one LED to the next, in mm.")
@click.option("--height", default=DEFAULT_HEIGHT, show_default=True, help="Across all codes, in mm.")
def main(output: Path, pitch: float, height: float) -> None:
    try:
        write_text(output, mask_sheet(pitch, height))
    except SecondSkinError as error:
        raise click.UsageError(str(error)) from error


if __name__ == "__main__":
    main()
