"""Arguments and options that several subcommands share."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import click

from second_skin.errors import SecondSkinError
from second_skin.files.disk import read_head
from second_skin.progress import Progress
from second_skin.sensors.inertial.suit import BUILT_IN_INERTIAL_SUITS
from second_skin.sensors.optical.files import read_stage, read_suit
from second_skin.sensors.optical.suit import BUILT_IN_SUITS, Suit
from second_skin.solve.performer_file import read_performer

_Command = TypeVar("_Command", bound=Callable[..., Any])
_STEPS = 1000

PATH = click.Path(path_type=Path)


def _file_option(
    flag: str, metavar: str, read: Callable[[str], object], description: str, required: bool
) -> Callable[[_Command], _Command]:
    return click.option(
        flag,
        metavar=metavar,
        required=required,
        help=description,
        callback=lambda _context, _option, path: None if path is None else read(path),
    )


def stage_option(required: bool = False) -> Callable[[_Command], _Command]:
    return _file_option("--stage", "CSV", read_stage, "The projectors' calibration.", required)


def suit_option(required: bool = False) -> Callable[[_Command], _Command]:
    description = f"The suit's layout: a file, or {' or '.join(BUILT_IN_SUITS)}."
    return _file_option("--suit", "CSV", read_suit, description, required)


def layouts_option() -> Callable[[_Command], _Command]:
    """--suit, where it may also be another sensor's layout. Give its value to `split_layouts`."""
    description = (
        f"Where the sensors sit: a file, or {' or '.join(BUILT_IN_SUITS)}. Once for each kind of sensor."
    )
    return click.option("--suit", "layouts", metavar="CSV", multiple=True, help=description)


def _is_optical(name: str) -> bool:
    if name in BUILT_IN_SUITS or name in BUILT_IN_INERTIAL_SUITS:
        return name in BUILT_IN_SUITS
    return "channel" in read_head(Path(name)).lower()


def split_layouts(names: Sequence[str], sources: Sequence[Path]) -> tuple[Suit | None, list[Path]]:
    """The optical suit's layout, and the other sensors'."""
    optical = [name for name in names if _is_optical(name)]
    if not optical and len(sources) == 1 and any(sources[0].glob("tag*.bin")):
        optical = list(names)
    return read_suit(optical[-1]) if optical else None, [Path(name) for name in names if name not in optical]


def performer_option() -> Callable[[_Command], _Command]:
    return _file_option("--performer", "JSON", read_performer, "From `calibrate performer`.", False)


def person_option() -> Callable[[_Command], _Command]:
    description = (
        "Whom to take from the first video, or a file of several people: 1 is seen best, 2 comes next."
    )
    return click.option("--person", type=click.IntRange(min=1), metavar="N", help=description)


def output_option(metavar: str) -> Callable[[_Command], _Command]:
    return click.option(
        "-o", "--output", type=click.Path(path_type=Path, dir_okay=False), metavar=metavar, required=True
    )


def refuse_to_overwrite(sources: Sequence[Path], output: Path) -> None:
    if output.exists() and any(source.exists() and output.samefile(source) for source in sources):
        raise SecondSkinError(f"{output}: this is also an input, which would be lost. Give -o another name.")


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    with click.progressbar(
        length=_STEPS, label=label, file=sys.stderr, hidden=not sys.stderr.isatty()
    ) as bar:
        yield lambda fraction: bar.update(max(int(fraction * _STEPS) - bar.pos, 0))
