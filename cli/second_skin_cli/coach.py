"""second-skin coach: a clip is held against a reference, and becomes a report."""

import math
from contextlib import ExitStack
from pathlib import Path

import click

from second_skin.body.motion import Clip
from second_skin.coach.attempt import read_attempt, write_attempt
from second_skin.coach.coach import Coach
from second_skin.coach.layout import DEFAULT_LAYOUT
from second_skin.coach.layout_file import read_tactor_layout
from second_skin.coach.options import MODES, CoachOptions, Mode
from second_skin.coach.report import write_report
from second_skin.errors import SecondSkinError, naming
from second_skin.files.disk import replacing, write_text
from second_skin.files.table import format_table
from second_skin.pipeline.inputs import solve
from second_skin.tactors.wire import Commands

from . import options

_DEFAULTS = CoachOptions()
_OUTPUT = click.Path(path_type=Path, dir_okay=False)
_CUE_COLUMNS = ("time", "bone", "pattern", "index", "intensity")


@click.command("coach")
@click.argument("source", metavar="CLIP", type=options.PATH)
@click.option("--reference", metavar="CLIP", type=options.PATH, required=True, help="The motion to follow.")
@click.option(
    "--mode",
    type=click.Choice(MODES),
    default=_DEFAULTS.mode,
    show_default=True,
    help="Hold one pose, follow in time, or follow at the learner's own pace.",
)
@click.option("--hold-at", metavar="S", type=float, help="With --mode hold, the pose's time.  [default: 0]")
@click.option("--away", is_flag=True, help="Buzz the side to move away from, not toward.")
@click.option(
    "--dead-band",
    metavar="DEGREES",
    default=_DEFAULTS.dead_band,
    show_default=True,
    help="The error at which a cue starts.",
)
@click.option("--layout", metavar="CSV", type=options.PATH, help="Where the tactors sit.")
@click.option("--cues", metavar="CSV", type=_OUTPUT, help="Write every command that the board would get.")
@click.option("--save", metavar="JSON", type=_OUTPUT, help="Keep this attempt, for --earlier.")
@click.option(
    "--earlier", metavar="JSON", type=options.PATH, multiple=True, help="A saved attempt; may be repeated."
)
@options.output_option("REPORT.html")
def command(
    source: Path,
    reference: Path,
    mode: Mode,
    hold_at: float | None,
    away: bool,
    dead_band: float,
    layout: Path | None,
    cues: Path | None,
    save: Path | None,
    earlier: tuple[Path, ...],
    output: Path,
) -> None:
    """Compare a clip with a reference, and write a report.

    Each of the two may be a BVH or a take, from a body of any size.
    """
    if hold_at is not None and mode != "hold":
        raise SecondSkinError("--hold-at chooses the pose to hold. Give --mode hold with it.")
    _require_apart([source, reference, layout, *earlier], {"-o": output, "--cues": cues, "--save": save})
    settings = CoachOptions(mode, hold_at or 0.0, not away, dead_band)
    tactors = read_tactor_layout(layout) if layout else DEFAULT_LAYOUT
    attempts = sorted(map(read_attempt, earlier), key=lambda attempt: attempt.began)
    clip, wanted = _read(source), _read(reference)
    with naming(reference):
        coach = Coach(wanted, tactors, settings)
    rows = _commands_sent(coach, clip)
    attempt = coach.attempt()

    # No file is replaced until all are written.
    with ExitStack() as drafts:
        report = drafts.enter_context(replacing(output))
        write_report(report, [*attempts, attempt], source.stem, reference.stem)
        if cues:
            write_text(drafts.enter_context(replacing(cues)), format_table(_CUE_COLUMNS, rows))
        if save:
            write_attempt(drafts.enter_context(replacing(save)), attempt)
    summary = attempt.summary()
    if math.isnan(summary.error):
        click.echo(f"{output}: no score, since no joint was seen in both clips")
    else:
        click.echo(f"{output}: score {summary.score:.0f}, cued {summary.cued:.0%} of the time")


def _read(path: Path) -> Clip:
    with options.progress_bar(f"Reading {path.name}") as progress:
        return solve(path, progress=progress)


def _commands_sent(coach: Coach, clip: Clip) -> list[tuple[object, ...]]:
    """Down to those that turn everything off once the clip is over."""
    commands = Commands()
    rows: list[tuple[object, ...]] = []
    for frame in range(len(clip) + 1):
        time = frame * clip.frame_time
        wanted = coach.update(clip.pose(frame), time).cues if frame < len(clip) else ()
        rows += [
            (f"{time:.4f}", cue.bone, cue.pattern, cue.index, cue.intensity)
            for cue in commands.toward(wanted, time)
        ]
    return rows


def _require_apart(inputs: list[Path | None], outputs: dict[str, Path | None]) -> None:
    taken = {path.resolve(): "an input" for path in inputs if path}
    for flag, path in outputs.items():
        if path and (owner := taken.setdefault(path.resolve(), flag)) != flag:
            raise SecondSkinError(f"{path}: given for both {owner} and {flag}. Give {flag} another name.")
