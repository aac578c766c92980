"""second-skin tactor: one pattern on a tactor board, for a while."""

import math
import time
from contextlib import closing

import click

from second_skin.errors import SecondSkinError
from second_skin.tactors.board import TACTOR_BAUD, SerialLink, TactorBoard
from second_skin.tactors.wire import STRONGEST, TACTORS, Cue, Pattern

_POLL = 0.01  # s
_INTENSITY = click.IntRange(0, STRONGEST)


@click.command("tactor")
@click.argument("port")
@click.argument("pattern", type=click.Choice([*map(str, Pattern), "sweep", "off"], case_sensitive=False))
@click.argument("index", type=int, required=False)
@click.argument("intensity", type=_INTENSITY, required=False)
@click.option("--seconds", type=float, default=1.0, show_default=True, help="How long it is felt.")
@click.option(
    "--ceiling", type=_INTENSITY, default=STRONGEST, show_default=True, help="No command is stronger."
)
@click.option("--baud", type=click.IntRange(1200), default=TACTOR_BAUD, show_default=True)
def command(
    port: str, pattern: str, index: int | None, intensity: int | None, seconds: float, ceiling: int, baud: int
) -> None:
    """Play one pattern, then switch everything off.

    INDEX is a tactor, 0 to 15, or for saltation a ring of four, 0 to 3. INTENSITY is 0 to 255.
    `sweep INTENSITY` tests each tactor in turn, for --seconds each. `off` silences the board.
    """
    if not (math.isfinite(seconds) and seconds >= 0):
        raise SecondSkinError(f"--seconds is {seconds}. Give a number from 0 up.")
    cues = _cues(pattern, index, intensity)
    with closing(TactorBoard(SerialLink(port, baud), ceiling)) as board:
        for cue in cues:
            board.show("command", [cue], seconds)
            end = time.monotonic() + seconds
            while not board.problem and time.monotonic() < end:
                time.sleep(_POLL)
    if board.problem:
        raise SecondSkinError(board.problem)


def _cues(pattern: str, index: int | None, intensity: int | None) -> list[Cue]:
    if pattern == "off":
        return []
    if pattern == "sweep" and index is not None and intensity is None:
        return [Cue(Pattern.CONTINUOUS, tactor, index) for tactor in range(TACTORS)]
    if pattern == "sweep" or index is None or intensity is None:
        raise SecondSkinError(f"Give {pattern} {'INTENSITY' if pattern == 'sweep' else 'INDEX INTENSITY'}.")
    return [Cue(Pattern(pattern), index, intensity)]
