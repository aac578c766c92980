import numpy as np
import pytest

from second_skin.sensors.inertial.limb.layout import built_in_limb
from second_skin.simulate.virtual_limb import Flaws
from support.limb import LOWER, UPPER, Script

TRUE = Flaws(0, 0, 0)


@pytest.mark.parametrize("rate", [30, 60, 200])
@pytest.mark.parametrize(
    "moves",
    [
        [(1, 0.8, UPPER, (0, 0, -90))],
        [(1, 0.6, LOWER, (0, 0, -90))],
        [(1, 0.8, UPPER, (0, 0, -60)), (1, 0.8, LOWER, (0, 0, -60))],
        [(1, 0.6, UPPER, (0, 0, -80)), (2, 0.6, UPPER, (0, 0, 50))],
    ],
    ids=["shoulder", "elbow", "both", "and back"],
)
def test_a_brisk_turn_about_the_vertical_is_followed_and_then_held(moves, rate):
    script = Script(4, moves, rate=rate)
    errors = script.errors(script.followed(script.readings(TRUE)))
    assert errors[-1].max() < 10
    assert errors.max() < 25
    assert np.ptp(errors[-rate:], axis=0).max() < 1


def test_a_hanging_arm_twists_with_its_bent_forearm():
    script = Script(
        8, [(1, 2, UPPER, (0, 90, 0)), (3.5, 2, LOWER, (-90, 0, 0)), (6.5, 0.6, UPPER, (0, 0, 60))]
    )
    assert script.errors(script.followed(script.readings(TRUE)))[-1].max() < 5


@pytest.mark.parametrize(
    "move", [(1, 0.6, LOWER, (70, 0, 0)), (1, 0.6, UPPER, (-50, 0, 0)), (1, 0.7, UPPER, (0, 80, 0))]
)
def test_a_quick_twist_or_lift_is_not_taken_for_a_turn(move):
    script = Script(3, [move])
    assert script.errors(script.followed(script.readings(TRUE)))[-1].max() < 3


@pytest.mark.parametrize("name", ["left-arm", "right-leg"])
def test_a_limb_at_rest_does_not_drift_whatever_its_bias(name):
    script = Script(60, [(1, 2, UPPER, (-40, 30, 0))], built_in_limb(name))
    errors = script.errors(script.followed(script.readings(Flaws(0.4, 0.03, 0.05))))
    assert errors[-600:].mean(0) == pytest.approx(errors[300:900].mean(0), abs=0.1)


def test_the_moving_average_takes_out_noise():
    script = Script(5)
    readings = script.readings(TRUE)
    raw = np.degrees(np.hypot(readings[..., 0], readings[..., 1]) / 9.8)
    assert script.errors(script.followed(readings))[60:].mean() < 0.55 * raw.mean()


def test_any_readings_give_rotations():
    readings = np.random.default_rng(0).normal(0, 40, (40, 2, 3)).repeat(np.arange(40) % 4 * 12 + 1, 0)
    readings[50:90], readings[200:230, 0] = 0, np.nan
    rotations = Script(0).followed(readings)
    assert np.abs(rotations @ rotations.swapaxes(-1, -2) - np.eye(3)).max() < 1e-9
