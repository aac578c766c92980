from dataclasses import replace

import numpy as np
import pytest

from second_skin.body.rotations import angle_between, identity, shortest_arc
from second_skin.body.skeleton import BONE_INDEX, BONE_NAMES
from second_skin.errors import SecondSkinError
from second_skin.retarget.humanoid import humanoid_clip, read_humanoid_bvh
from second_skin.retarget.matching import match_bones
from second_skin.retarget.t_pose import FEET, find_t_pose
from support.rigs import rig_of
from support.sources import SIDES, X, Y, Z, along_x, perform, plain_bones, turn, write

pytestmark = pytest.mark.filterwarnings("ignore:Gimbal lock")
STOOP = {"Spine": turn(X, 20), "Head": turn(X, 30), "LeftArm": turn(Y, 80), "RightArm": turn(Y, -80)}


def degrees_off(clip, performance):
    """Of the worst of our bones, in any frame."""
    own = performance.axes[:, [performance.rest.index[name] for name in BONE_NAMES]]
    return np.degrees(angle_between(clip.rotations, own).max())


def kick(**more):
    """The left foot stays flat, and no frame has the trunk, the head, the wrists or the elbows at rest."""
    swing = np.linspace(0, 1, 6)
    turns = STOOP | {"Hips": turn(Z, 200 * swing), "Neck": turn(Z, 25), "LeftShoulder": turn(Y, -15)}
    turns |= {"RightUpLeg": turn(X, -70 * swing), "RightLeg": turn(X, 90 * swing)}
    for side, x in SIDES:
        turns[side + "Arm"] = turns[side + "Arm"] @ turn(X, -55)
        turns |= {side + "ForeArm": turn(Z, -x * (30 + 60 * swing)), side + "Hand": turn(X, 50)}
    return perform(turns | more, [(0, 0, 0.96)] * len(swing))


def test_a_stoop_stays_when_the_bones_lie_along_x(tmp_path):
    stoop = perform(STOOP)
    clip = read_humanoid_bvh(write(tmp_path / "a.bvh", stoop, along_x(stoop.rest)))
    for name, pitch in (("Spine1", 20), ("Head", 50), ("LeftFoot", 0)):
        assert np.allclose(clip.rotations[:, BONE_INDEX[name]], turn(X, pitch), atol=1e-3)
    assert degrees_off(clip, stoop) < 0.1


@pytest.mark.parametrize("seed", range(6))
def test_any_quarter_rolls_and_mirrored_joints(tmp_path, caplog, seed):
    motion = kick()
    clip = read_humanoid_bvh(write(tmp_path / "a.bvh", motion, along_x(motion.rest, seed)))
    assert degrees_off(clip, motion) < 0.1
    assert np.allclose(clip.joints()[:, FEET[0], 2], 0.08, atol=1e-3)
    assert not caplog.messages


def test_a_folded_skeleton_with_names_that_mean_nothing(tmp_path):
    motion = kick()
    folds = along_x(motion.rest, 1)
    nameless = replace(motion, rest=replace(motion.rest, names=tuple(f"j{n}" for n in range(len(folds)))))
    assert degrees_off(read_humanoid_bvh(write(tmp_path / "a.bvh", nameless, folds)), motion) < 0.1


@pytest.mark.parametrize("arms_up", [True, False])
def test_a_zero_pose_with_level_feet_and_the_arms_up(tmp_path, caplog, arms_up):
    still = perform()
    rig, folds = still.rest, identity(len(still.rest.names))
    for side, x in SIDES:
        folds[rig.family(rig.index[side + "Shoulder"])] = turn(Y, -90 * x * arms_up)
        folds[rig.index[side + "Foot"]] = shortest_arc(np.array([0, -0.13, -0.06]), -Y)
    clip = read_humanoid_bvh(write(tmp_path / "a.bvh", still, folds))
    shoulders = clip.skeleton.heads[[BONE_INDEX["LeftArm"], BONE_INDEX["RightArm"]]]
    assert np.linalg.norm(np.subtract(*shoulders)) == pytest.approx(0.36)
    assert degrees_off(clip, still) < 0.1
    assert np.allclose(clip.joints()[:, FEET, 2], 0.08, atol=1e-3)
    assert not caplog.messages


def test_feet_that_are_level_when_flat_stay_so(tmp_path):
    still = perform(bones=plain_bones(ball=(0.14, 0.08)))
    assert degrees_off(read_humanoid_bvh(write(tmp_path / "a.bvh", still)), still) < 0.1


def test_a_character_whose_collarbones_rest_upward_gets_its_shoulders_back():
    raised = perform({side + "Shoulder": turn(Y, -90 * x) for side, x in SIDES})
    rig = replace(raised.rest, heads=raised.heads[0], tails=raised.heads[0])
    heads = find_t_pose(rig, match_bones(rig)).skeleton.heads
    assert np.allclose(heads[BONE_INDEX["LeftArm"]], (0.18, 0, 1.42))


def test_a_rest_pose_that_is_a_frame_of_the_motion_is_not_subtracted():
    motion = kick(RightFoot=turn(X, 30))
    axes = motion.axes @ along_x(motion.rest, 2).swapaxes(1, 2)
    rest = replace(motion.rest, heads=motion.heads[2], tails=motion.heads[2], axes=axes[2])
    assert degrees_off(humanoid_clip(replace(motion, rest=rest, axes=axes), up=Z), motion) < 0.1


def test_two_clips_of_one_skeleton_get_one_rest_pose(tmp_path):
    folds = along_x(rig_of(plain_bones()), 3)
    first, second = (
        read_humanoid_bvh(write(tmp_path / "a.bvh", each, folds)).skeleton
        for each in (kick(), perform(STOOP))
    )
    assert np.allclose(first.heads, second.heads)
    assert np.allclose(first.tails, second.tails)


def test_three_real_clips_of_one_folded_skeleton_get_one_rest_pose(shared, caplog):
    dash, *others = (
        read_humanoid_bvh(shared / f"data/bvh/others/bandai_{name}.bvh") for name in ("dash", "tired", "walk")
    )
    for clip in others:
        assert np.allclose(clip.skeleton.heads, dash.skeleton.heads, atol=1e-4)
        assert np.allclose(clip.skeleton.tails, dash.skeleton.tails, atol=1e-4)
    tired, walk = (np.degrees(np.arccos(np.median(c.rotations[:, BONE_INDEX["Head"], 2, 2]))) for c in others)
    assert tired > walk + 20
    assert not caplog.messages


def test_what_geometry_cannot_settle_is_said_and_a_reference_frame_settles_it(tmp_path, caplog):
    motion = perform({"LeftArm": turn(Z, [0, -60]), "Spine": turn(X, [0, 20])})
    folds = along_x(motion.rest)
    arm = motion.rest.family(motion.rest.index["LeftArm"])
    folds[arm] = turn(X, 40) @ folds[arm]
    path = write(tmp_path / "a.bvh", motion, folds)
    read_humanoid_bvh(path)
    assert "a.bvh: its skeleton does not settle the rest pose of the arms" in caplog.text
    assert "reference frame" in caplog.text
    caplog.clear()
    assert degrees_off(read_humanoid_bvh(path, reference_frame=0), motion) < 0.1
    assert not caplog.messages


@pytest.mark.parametrize(("frame", "message"), [(2, "no frame 2.* 0 to 1"), (-1, "no frame"), (1, "upright")])
def test_a_wrong_reference_frame_is_explained(frame, message):
    sitting = perform({side + "UpLeg": turn(X, [0, -90]) for side, _ in SIDES})
    with pytest.raises(SecondSkinError, match=message):
        humanoid_clip(sitting, frame)
