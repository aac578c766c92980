"""Learner, virtual suit, capture loop, solver, coach, commands, virtual board, and round again."""

import numpy as np
import pytest

from second_skin.body.rotations import angle_between
from second_skin.body.skeleton import to_local
from second_skin.coach.coach import Coach
from second_skin.coach.layout import DEFAULT_LAYOUT
from second_skin.coach.options import CoachOptions
from second_skin.live.loop import CaptureLoop
from second_skin.sensors.optical.files import read_suit
from second_skin.sensors.optical.sensor import SuitSensor
from second_skin.sensors.registry import Sources
from second_skin.simulate.stage import ring_stage
from second_skin.simulate.virtual_board import VirtualBoard
from second_skin.simulate.virtual_suit import VirtualSuit
from second_skin.simulate.wearer import dressed_wearer
from second_skin.tactors.wire import Commands
from support.learner import REVERSED_SKIN, SKIN, Learner, guard, still, turned

DEAD_BAND = 10
BENT = {"LeftForeArm": (0, 0, -30)}
TWISTED = {"LeftForeArm": (30, 0, 0)}


def lesson(fault, skin=SKIN, toward=True, suit="full-body", seconds=2.0):
    """The learner's true worst error in each cycle, in degrees, and what it feels at the end."""
    stage, suit = ring_stage(), read_suit(suit)
    wearer = dressed_wearer(suit, 1.62)
    learner = Learner(turned(guard(wearer.skeleton), **fault), skin, toward)
    now = 0.0

    def clock():
        return now

    # The suit reads this clip as it plays, so writing to it moves the body inside.
    body = still(learner.pose, frame_time=1000)
    ports = VirtualSuit(stage, suit, wearer, body, clock).ports()
    loop = CaptureLoop(ports, Sources.of([SuitSensor(stage, suit)], wearer), clock=clock)
    coach = Coach(still(guard()), DEFAULT_LAYOUT, CoachOptions("hold", toward=toward, dead_band=DEAD_BAND))
    commands, board, errors = Commands(), VirtualBoard(clock), []
    for _ in range(round(seconds / stage.period)):
        now += stage.period
        last = loop.newest
        loop.step()
        if loop.newest is not last:
            for cue in commands.toward(coach.update(loop.newest.solution.pose, now).cues, now):
                board.write(cue.encode())
        learner.feel(board.playing(), stage.period)
        body.rotations[:] = learner.pose.rotations
        errors.append(angle_between(to_local(learner.pose.rotations), to_local(guard().rotations)).max())
    return np.degrees(errors), board.playing()


@pytest.mark.parametrize(
    ("fault", "settings"),
    [
        (BENT, {}),
        (TWISTED, {}),
        (BENT, {"toward": False, "suit": "left-arm"}),
        ({"RightArm": (0, 21.2, 21.2)}, {}),
        ({"RightArm": (-30, 0, 0)}, {}),
    ],
)
def test_the_loop_brings_30_degrees_into_the_dead_band(fault, settings):
    errors, felt = lesson(fault, **settings)
    assert errors[0] == pytest.approx(30, abs=1)
    assert errors[-20:].max() < DEAD_BAND
    assert felt == ()


@pytest.mark.parametrize("fault", [BENT, TWISTED])
def test_with_the_wiring_reversed_it_does_not(fault):
    errors, felt = lesson(fault, REVERSED_SKIN)
    assert errors.min() > 2 * DEAD_BAND
    assert errors[-1] > 30
    assert felt
