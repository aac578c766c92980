"""second-skin calibrate: measures a stage, a performer or an inertial layout."""

from pathlib import Path

import click

from second_skin.arrays import Codes
from second_skin.body.motion import Clip
from second_skin.errors import SecondSkinError, naming
from second_skin.files.disk import MEGABYTE, explained, write_text
from second_skin.pipeline.inputs import Input, calibrate_performer
from second_skin.sensors.inertial.assembly import InertialSample
from second_skin.sensors.inertial.sensor import InertialSensor
from second_skin.sensors.inertial.suit import format_inertial_suit
from second_skin.sensors.optical.calibration.grid import calibrate_grid, read_grid
from second_skin.sensors.optical.calibration.stage_fit import describe_stage_fit
from second_skin.sensors.optical.calibration.wand import WandLayout, calibrate_wand
from second_skin.sensors.optical.files import read_tag_file, write_stage
from second_skin.sensors.optical.stage import Stage
from second_skin.sensors.optical.wire import USUAL_PROJECTORS, TagParser
from second_skin.solve.performer import describe_fit
from second_skin.solve.performer_file import write_performer

from . import options

_WAND = WandLayout()


@click.group("calibrate")
def command() -> None:
    """Measure a stage, a performer or an inertial layout."""


@command.command("performer")
@click.argument("sources", metavar="INPUT...", nargs=-1, required=True, type=options.PATH)
@options.stage_option()
@options.layouts_option()
@click.option("--name", help="The performer's name. The default is the output's.")
@options.output_option("performer.json")
def _performer(
    sources: tuple[Path, ...], stage: Stage | None, layouts: tuple[str, ...], name: str | None, output: Path
) -> None:
    """Fit bone lengths and sensors' places to a warm-up (a T-pose, then every joint moving) or a trial."""
    options.refuse_to_overwrite(sources, output)
    suit, others = options.split_layouts(layouts, sources)
    with options.progress_bar("Fitting") as progress:
        performer = calibrate_performer(
            sources, name or output.stem, stage=stage, suit=suit, layouts=others, progress=progress
        )
    write_performer(output, performer)
    click.echo("\n".join([f"{output}:", *describe_fit(performer)]))


@command.command("layout")
@click.argument("sources", metavar="INPUT...", nargs=-1, required=True, type=options.PATH)
@options.layouts_option()
@options.output_option("layout.csv")
def _layout(sources: tuple[Path, ...], layouts: tuple[str, ...], output: Path) -> None:
    """Find how each inertial sensor sits from a recording, and write the layout that live capture needs."""
    others = options.split_layouts(layouts, sources)[1]
    options.refuse_to_overwrite([*sources, *others], output)
    content = Input.of(sources, others).read()
    for sensor, samples in [] if isinstance(content, Clip) else content[0]:
        if isinstance(sensor, InertialSensor) and samples:
            sensor.prepare([each for each in samples if isinstance(each, InertialSample)])
            write_text(output, format_inertial_suit(sensor.found_layout()))
            click.echo(f"{output}: {len(sensor.suit)} sensors")
            return
    raise SecondSkinError(f"{sources[0]}: no inertial suit is in it. Give a recording with gyroscopes.")


def _parse_channels(_context: click.Context, _option: click.Parameter, text: str) -> tuple[int, ...]:
    try:
        return tuple(int(word) for word in text.replace(",", " ").split())
    except ValueError:
        raise click.BadParameter(f"'{text}' is not six numbers, such as 0,1,2,3,4,5.") from None


@command.command("stage", context_settings={"show_default": True})
@click.argument("source", metavar="GRID.csv|WAND_FOLDER", type=options.PATH)
@click.option("--wand-length", metavar="M", default=_WAND.length, help="Between the wand's detectors.")
@click.option("--square-size", metavar="M", default=_WAND.square, help="A side of the floor square.")
@click.option("--square-height", metavar="M", default=_WAND.height, help="Of its detectors, above the floor.")
@click.option(
    "--channels",
    metavar="LIST",
    default=",".join(map(str, _WAND.channels)),
    callback=_parse_channels,
    help="The wand's ends, then the square's origin, +X, +Y and far corners.",
)
@options.output_option("stage.csv")
def _stage(
    source: Path,
    wand_length: float,
    square_size: float,
    square_height: float,
    channels: tuple[int, ...],
    output: Path,
) -> None:
    """Find every projector from a grid's readings, or from a sweep of the wand."""
    layout = WandLayout(wand_length, square_size, square_height, channels)
    if source.is_dir() or source.suffix.lower() == ".bin":
        stream = source / "tag0.bin" if source.is_dir() else source
        options.refuse_to_overwrite([stream], output)
        codes = _read_sweep(stream)
        with options.progress_bar("Fitting") as progress, naming(source):
            fit = calibrate_wand(codes, layout, progress)
    else:
        options.refuse_to_overwrite([source], output)
        readings = read_grid(source)
        if layout != _WAND:
            raise SecondSkinError(
                f"{source}: a grid's file holds its own sizes. Leave out the wand's options."
            )
        with naming(source):
            fit = calibrate_grid(readings)
    write_stage(output, fit.stage)
    click.echo("\n".join([f"{output}:", *describe_stage_fit(fit)]))


def _read_sweep(stream: Path) -> Codes:
    """With as many projectors as the length of the stream's frames shows."""
    parser = TagParser(USUAL_PROJECTORS)
    with explained(stream, "read"), stream.open("rb") as file:
        while not parser.other_projectors and parser.received < MEGABYTE and (data := file.read(1024)):
            parser.feed(data)
    return read_tag_file(stream, parser.other_projectors or USUAL_PROJECTORS)
