"""second-skin record: a take with no Blender."""

import math
import signal
import threading
import time
from pathlib import Path

import click

from second_skin.errors import SecondSkinError
from second_skin.live.loop import CaptureLoop
from second_skin.live.thread import CaptureThread
from second_skin.sensors.optical.sensor import SuitSensor
from second_skin.sensors.optical.stage import Stage
from second_skin.sensors.optical.suit import Suit
from second_skin.sensors.ports import DEFAULT_BAUD, open_ports
from second_skin.sensors.registry import Sources
from second_skin.solve.performer import Performer

from . import options

_POLL = 0.02  # s


@click.command("record")
@click.option(
    "--port", "names", metavar="PORT", multiple=True, required=True, help="One for each tag, in order."
)
@options.stage_option(required=True)
@options.suit_option(required=True)
@options.performer_option()
@click.option("--seconds", type=float, default=math.inf, help="The default is until Ctrl-C.")
@click.option("--baud", type=click.IntRange(1200), default=DEFAULT_BAUD, show_default=True)
@options.output_option("TAKE")
def command(
    names: tuple[str, ...],
    stage: Stage,
    suit: Suit,
    performer: Performer | None,
    seconds: float,
    baud: int,
    output: Path,
) -> None:
    """Record a take. It is on the disk as it arrives, and never replaces another."""
    if not seconds > 0:
        raise SecondSkinError(f"--seconds is {seconds}. Give a number above 0.")
    if output.exists():
        raise SecondSkinError(
            f"{output}: already exists, and a take is never replaced. Give -o another name."
        )
    stop = threading.Event()
    for ending in (signal.SIGINT, signal.SIGTERM):
        signal.signal(ending, lambda *_: stop.set())
    sources = Sources.of([SuitSensor(stage, suit)], performer and suit.worn_by(performer))
    if len(names) != suit.tag_count:
        raise SecondSkinError(
            f"The suit has {suit.tag_count} tags, and {len(names)} ports were given. Give one for each."
        )
    loop = CaptureLoop(open_ports(names, baud), sources, method=None)
    try:
        loop.start_take(output)
    except SecondSkinError:
        loop.close()
        raise
    recorder, thread = loop.recorder, CaptureThread(loop)
    click.echo(f"recording {len(names)} tags to {output}", err=True)
    try:
        _watch(loop, stop, time.monotonic() + seconds)
    finally:
        thread.stop()
    if recorder and recorder.failure:
        raise SecondSkinError(recorder.failure)
    tags = [link for _, link in loop.links]
    for number, tag in enumerate(tags):
        click.echo(f"tag {number}: {tag.frames} frames, {tag.dropped} damaged", err=True)
    if not any(tag.frames for tag in tags):
        cause = next((tag.problem for tag in tags if tag.problem), "Are the tags and projectors on?")
        raise SecondSkinError(f"{output}: no whole frame arrived. {cause}")


def _watch(loop: CaptureLoop, stop: threading.Event, end: float) -> None:
    """Says at once when a tag's link fails or mends."""
    told = [""] * len(loop.links)
    while not stop.is_set() and time.monotonic() < end and loop.recorder and not loop.recorder.failure:
        time.sleep(_POLL)
        for number, (_, tag) in enumerate(loop.links):
            if tag.problem != told[number]:
                told[number] = tag.problem
                click.echo(f"tag {number}: {tag.problem or 'back again.'}", err=True)
