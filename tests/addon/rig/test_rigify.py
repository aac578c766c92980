import numpy as np
import pytest

from second_skin.body.rotations import angle_between, from_quaternion
from second_skin.retarget.options import RetargetOptions
from second_skin_addon.rig.armature import match_armature, read_vectors
from second_skin_addon.rig.bake import BakeOptions, bake_clip
from second_skin_addon.rig.character import import_character
from second_skin_addon.rig.export import export_actions
from second_skin_addon.rig.live import LiveRig
from second_skin_addon.rig.versions import curves_of
from support import rigs

pytestmark = pytest.mark.usefixtures("copied_angles")

CLIP = rigs.dance()
FRAMES = np.arange(1, 62, 6)
WANTED = rigs.limb_joints(CLIP, (FRAMES - 1) / 60)


@pytest.fixture
def rig(rigify_file, scene):
    return import_character(rigify_file)


def test_only_controls_are_matched_and_keyed(rig):
    assert match_armature(rig)["LeftArm"] == "upper_arm_fk.L"
    options = BakeOptions(RetargetOptions({"LeftArm": "DEF-upper_arm.L", "Neck": "neck", "Head": ""}))
    keyed = {curve.group.name for curve in curves_of(bake_clip(rig, CLIP, "Dance", options))}
    assert {"torso", "upper_arm_fk.L", "hand_ik.L", "foot_ik.R", "thigh_ik_target.L"} <= keyed
    assert not [name for name in keyed if name.startswith(("DEF", "ORG", "MCH", "head"))]


@pytest.mark.parametrize(("pole", "root_motion"), [(False, "hips"), (True, "root_bone")])
def test_it_plays_in_fk_and_in_ik(rig, pole, root_motion):
    action = bake_clip(rig, CLIP, "Dance", BakeOptions(RetargetOptions(root_motion=root_motion)))
    forward = rigs.played(rig, rigs.RIGIFY_JOINTS, FRAMES)
    assert rigs.limb_errors(forward, WANTED).max() < 0.05
    for curve in curves_of(action):
        if "IK_FK" in curve.data_path:
            curve.keyframe_points[0].co.y = 0
            rig.pose.bones[curve.group.name]["pole_vector"] = pole
    inverse = rigs.played(rig, rigs.RIGIFY_JOINTS, FRAMES)
    assert rig.pose.bones["thigh_parent.L"]["IK_FK"] == 0
    assert rigs.limb_errors(inverse, WANTED).max() < 3
    assert np.abs(inverse - forward)[:, 2::3].max() < 0.001


def test_locked_feet_hold(rig):
    clip, planted = rigs.shuffle(1.5)
    clip.rotations[:, 1:3] = rigs.dance(1.5).rotations[:, 1:3]
    bake_clip(rig, clip, "Walk", BakeOptions(lock_feet=True))
    ankle = rigs.played(rig, ["DEF-foot.R"], 1 + np.arange(len(clip))[rigs.runs(planted[:, 1])[1]])
    assert np.linalg.norm(np.ptp(ankle, axis=0)) < 0.005


def test_live_switches_to_fk_and_back(rig):
    live = LiveRig(rig, RetargetOptions())
    live.write(rig, CLIP.pose(30))
    assert rigs.limb_errors(rigs.heads_now(rig, rigs.RIGIFY_JOINTS), WANTED[5]).max() < 0.05
    live.restore(rig)
    assert rig.pose.bones["thigh_parent.L"]["IK_FK"] == 0
    assert rig.pose.bones["torso"]["neck_follow"] == 0.5


@pytest.mark.parametrize("suffix", [".glb", ".fbx", ".blend"])
def test_the_export_plays(rig, tmp_path, suffix):
    export_actions(rig, [bake_clip(rig, CLIP, "Dance")], tmp_path / f"out{suffix}")
    error, duration = rigs.measured(tmp_path / f"out{suffix}", rigs.RIGIFY_JOINTS, CLIP, 8)
    assert error < 0.1
    assert duration == pytest.approx(1)


def test_an_exported_rigify_is_a_character_too(rig, tmp_path):
    export_actions(rig, [bake_clip(rig, rigs.dance(0.1), "Dance")], tmp_path / "out.glb")
    armature, _ = rigs.reimported(tmp_path / "out.glb")
    bake_clip(armature, CLIP, "Again")
    joints = rigs.played(armature, rigs.RIGIFY_JOINTS, FRAMES)
    assert rigs.limb_errors(joints, WANTED).max() < 0.1
    assert np.linalg.norm(joints[:, 0] - joints[:, 3], axis=1).max() < 0.7


@pytest.mark.parametrize("suffix", [".glb", ".fbx"])
def test_a_sampled_export_is_reduced_within_the_error(rig, tmp_path, suffix):
    action, counts, turns = bake_clip(rig, CLIP, "Dance"), [], []
    for degrees in (0, 0.5):
        export_actions(rig, [action], tmp_path / f"{degrees}{suffix}", reduce_degrees=degrees)
    for degrees in (0, 0.5):
        armature, _ = rigs.reimported(tmp_path / f"{degrees}{suffix}")
        counts.append(sum(len(curve.keyframe_points) for curve in curves_of(armature.animation_data.action)))
        for frame in range(61):
            rigs.played(armature, [], [frame])
            turns.append(read_vectors(armature.pose.bones, "rotation_quaternion", 4).astype(float))
    exact, rough = from_quaternion(np.array(turns)).reshape(2, -1, 3, 3)
    assert counts[1] < 0.4 * counts[0]
    assert np.degrees(angle_between(exact, rough).max()) <= 0.5
