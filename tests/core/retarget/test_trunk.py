import numpy as np
import pytest

from second_skin.body.rotations import angle_between, identity
from second_skin.body.skeleton import BONE_INDEX
from second_skin.retarget.humanoid import humanoid_clip
from second_skin.retarget.options import RetargetOptions
from second_skin.retarget.retargeter import Retargeter
from second_skin.retarget.t_pose import THIGHS
from second_skin.retarget.trunk import COLLARBONES, fitted_trunk
from support.hands import degrees_between, driven
from support.sources import SIDES, X, perform, plain_bones, turn


def on_plain(clip):
    rig = perform().rest
    return driven(rig, Retargeter(rig, RetargetOptions()).clip(clip))


def rolled_collarbones(degrees):
    """They start at the chest's joint, so they lie another way than the character's."""
    turns = {}
    for side, x in SIDES:
        turns[side + "Shoulder"] = turn((0.18 * x, 0, 0.22), degrees * x)
        turns[side + "Arm"] = turns[side + "Shoulder"].T
    return humanoid_clip(perform(turns, bones=plain_bones(collar=(0, 0, 1.2))))


@pytest.mark.parametrize("degrees", [40, 170])
def test_a_collarbone_s_roll_moves_no_joint(degrees):
    heads = on_plain(rolled_collarbones(degrees))
    assert np.allclose(heads["LeftArm"], (0.18, 0, 1.42), atol=1e-6)
    assert np.allclose(heads["RightArm"], (-0.18, 0, 1.42), atol=1e-6)


def test_a_roll_that_no_collarbone_can_make_is_not_in_the_clip():
    assert angle_between(rolled_collarbones(170).rotations[:, COLLARBONES], np.eye(3)).max() < 1e-6


def test_a_spine_that_starts_higher_leans_as_far():
    clip = humanoid_clip(perform({"Spine": turn(X, 60)}, bones=plain_bones(spine=(0.98, 1.2))))
    target = humanoid_clip(perform(bones=plain_bones(spine=(1.15, 1.3)))).skeleton
    fitted = target.joints(clip.roots, fitted_trunk(clip.skeleton, target, clip.rotations))
    lines = (
        joints[0, COLLARBONES + 1].mean(0) - joints[0, THIGHS].mean(0) for joints in (clip.joints(), fitted)
    )
    assert degrees_between(*lines) < 0.01


def test_a_character_keeps_its_posture_and_the_same_body_its_motion():
    clip = humanoid_clip(perform({"Spine": turn(X, 30), "Spine1": turn(X, 20)}))
    assert np.allclose(fitted_trunk(clip.skeleton, clip.skeleton, clip.rotations), clip.rotations)
    leaning = clip.skeleton.scaled(1)
    leaning.heads[BONE_INDEX["Spine1"] : THIGHS[0], 1] += 0.03
    assert np.allclose(fitted_trunk(clip.skeleton, leaning, identity(1, 19)), np.eye(3))
