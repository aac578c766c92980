from dataclasses import replace

import numpy as np
import pytest

from second_skin.body.skeleton import BONE_INDEX
from second_skin.retarget.humanoid import humanoid_clip, read_humanoid_bvh
from support.sources import SIDES, Y_UP, X, Y, along_x, perform, turn, write

pytestmark = pytest.mark.filterwarnings("ignore:Gimbal lock")
HANDSTAND = {"Hips": turn(Y, 180), "LeftArm": turn(Y, -90), "RightArm": turn(Y, 90)}
LYING = {"Hips": turn(X, -90)}
FEET_UP = LYING | {
    side + part: turn(X, bend) for side, _ in SIDES for part, bend in (("UpLeg", -90), ("Leg", 90))
}


def height(path, turns, hips, bone, folded=False, axes=Y_UP):
    motion = perform(turns, hips)
    clip = read_humanoid_bvh(write(path / "a.bvh", motion, along_x(motion.rest) if folded else None, axes))
    return clip.joints()[-1, BONE_INDEX[bone], 2]


@pytest.mark.parametrize("folded", [False, True])
@pytest.mark.parametrize("axes", [Y_UP, np.eye(3)], ids=["y up", "z up"])
@pytest.mark.parametrize(
    ("turns", "hips", "bone", "right"),
    [
        (HANDSTAND, [(0, 0, 1.02)] * 3, "LeftHand", 0.02),
        (FEET_UP, [(0, 0, 0.1)] * 3, "Hips", 0.1),
        ({}, [(0, 0, 1.46)] * 9 + [(0, -0.4, 0.96)], "LeftFoot", 0.08),
        ({}, [(0, 0, 0.96)] * 3 + [(0, -1, -0.04)] * 7, "LeftFoot", -0.92),
    ],
    ids=["handstand", "lying with the feet up", "off a box", "down stairs"],
)
def test_the_source_s_own_floor_is_kept(tmp_path, caplog, turns, hips, bone, right, axes, folded):
    assert height(tmp_path, turns, hips, bone, folded, axes) == pytest.approx(right, abs=0.002)
    assert folded or not caplog.messages


def test_a_body_that_fell_back_from_the_origin_is_not_stood_up(tmp_path):
    assert height(tmp_path, LYING, [(0, 0.9, 0.1)] * 2, "Head") == pytest.approx(0.1)


def test_hips_at_the_origin_stand_on_the_floor_of_the_zero_pose(tmp_path, caplog):
    assert height(tmp_path, LYING, [(0, 0, -0.86)] * 2, "Hips") == pytest.approx(0.1)
    assert height(tmp_path, {}, [(0, 0, 0)] * 2, "LeftFoot") == pytest.approx(0.08)
    assert not caplog.messages


@pytest.mark.parametrize(
    ("turns", "hips", "bone", "right", "doubt"),
    [
        (HANDSTAND, -2, "LeftHand", 0.03, "has no floor"),
        ({}, 1.46, "LeftFoot", 0.08, "stands 0.50 m above the floor"),
        (LYING, 1.5, "Hips", 1.5, "never touches a floor"),
    ],
)
def test_a_guessed_floor_is_said(tmp_path, caplog, turns, hips, bone, right, doubt):
    assert height(tmp_path, turns, [(0, 0, hips)] * 2, bone) == pytest.approx(right, abs=0.01)
    assert doubt in caplog.text


def test_a_character_s_floor_and_place_are_those_of_its_rest_pose(caplog):
    motion, shift = perform(hips=[(0, -1, 1.46), (0, -1, 0.99)]), (0.3, 0.02, 0)
    rest = replace(motion.rest, heads=motion.rest.heads + shift, tails=motion.rest.tails + shift)
    clip = humanoid_clip(replace(motion, rest=rest, heads=motion.heads + shift))
    assert np.allclose(clip.roots, motion.at("Hips"))
    assert not caplog.messages
