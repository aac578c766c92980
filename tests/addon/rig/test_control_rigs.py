import bpy
import numpy as np
import pytest

from second_skin.body.motion import Clip
from second_skin.body.rotations import from_rotvec, identity
from second_skin.body.skeleton import BONE_INDEX, STANDARD_SKELETON
from second_skin.retarget.options import RetargetOptions
from second_skin_addon.rig.armature import is_rigify
from second_skin_addon.rig.bake import BakeOptions, bake_clip
from second_skin_addon.rig.character import import_character
from second_skin_addon.rig.live import LiveRig
from second_skin_addon.rig.versions import curves_of
from support import control_rigs, rigs

CLIP = rigs.dance(0.5)
EXACT = RetargetOptions(contacts=False)
BODY = control_rigs.TRUNK + control_rigs.JOINTS


def matrices(armature):
    bpy.context.view_layer.update()
    return np.array([armature.pose.bones[name].matrix for name in BODY])


def keyed(action):
    return {curve.data_path for curve in curves_of(action)}


@pytest.mark.parametrize("root_motion", ["hips", "root_bone"])
@pytest.mark.parametrize("pattern", ["ik_only", "stacked", "switched", "layered_spine"])
def test_the_deform_bones_move_as_a_plain_skeletons_do(scene, caplog, pattern, root_motion):
    plain, armature = control_rigs.skeleton(), getattr(control_rigs, pattern)()
    options, before = RetargetOptions(contacts=False, root_motion=root_motion), matrices(armature)
    bake_clip(plain, CLIP, "Plain", BakeOptions(options))
    scene.frame_set(21)
    live = LiveRig(armature, options)
    live.write(armature, CLIP.pose(20))
    assert matrices(armature) == pytest.approx(matrices(plain), abs=0.01)
    live.restore(armature)
    assert matrices(armature) == pytest.approx(before, abs=1e-4)
    bake_clip(armature, CLIP, "Dance", BakeOptions(options))
    for frame in (1, 14, 31):
        scene.frame_set(frame)
        assert matrices(armature) == pytest.approx(matrices(plain), abs=0.01)
    assert not caplog.messages


def test_rigify_follows_by_its_wiring_alone(rigify_file, caplog):
    armature = import_character(rigify_file)
    armature.data.bones["torso"].name = "body"
    armature.pose.bones["thigh_parent.L"]["FK_limb_follow"] = 0.6
    assert not is_rigify(armature)
    bake_clip(armature, CLIP, "Dance", BakeOptions(EXACT))
    assert not caplog.messages
    joints = rigs.played(armature, rigs.RIGIFY_JOINTS, [10, 25])
    assert rigs.limb_errors(joints, rigs.limb_joints(CLIP, [9 / 60, 24 / 60])).max() < 0.5


def test_a_squat_bends_legs_that_copy_two_chains(scene):
    armature, rotations = control_rigs.stacked(), identity(1, len(BONE_INDEX))
    for side in ("Left", "Right"):
        for part, degrees in (("UpLeg", -100), ("Leg", 30)):
            rotations[0, BONE_INDEX[side + part]] = from_rotvec(np.radians([degrees, 0, 0]))
    ankle = STANDARD_SKELETON.joints(np.zeros(3), rotations[0])[BONE_INDEX["LeftFoot"]]
    squat = Clip(STANDARD_SKELETON, np.array([[0, 0, 0.08 - ankle[2]]]), rotations, np.ones((1, 19)), 0.5)
    bake_clip(armature, squat, "Squat", BakeOptions(EXACT))
    scene.frame_set(1)
    bones = armature.pose.bones
    assert np.degrees(bones["LeftUpperLeg"].vector.angle((0, 0, -1))) == pytest.approx(100, abs=0.5)
    assert bones["LeftFoot"].head.z == pytest.approx(0.09, abs=0.01)


def test_switches_go_to_fk_and_the_ik_controls_are_keyed_too(scene):
    armature = control_rigs.switched()
    action = bake_clip(armature, CLIP, "Dance", BakeOptions(EXACT))
    scene.frame_set(20)
    grip, in_fk = armature.pose.bones["grip LeftFoot"], matrices(armature)
    assert (armature["mix LeftHand"], grip["mix LeftFoot"]) == (0, 1)
    assert not any('"LeftUpperLeg"' in path or "goal" in path for path in keyed(action))
    for curve in curves_of(action):
        if "mix" in curve.data_path:
            curve.keyframe_points[0].co.y = 1 - curve.keyframe_points[0].co.y
    scene.frame_set(20)
    assert (armature["mix LeftHand"], grip["mix LeftFoot"]) == (1, 0)
    assert matrices(armature) == pytest.approx(in_fk, abs=0.01)


def test_ik_stays_on_and_a_posed_pivot_is_put_to_rest(scene):
    armature = control_rigs.ik_only()
    armature.pose.bones["pivot LeftFoot"].location.x = 0.2
    paths = keyed(bake_clip(armature, CLIP, "Dance", BakeOptions(EXACT)))
    assert {f'pose.bones["{name} LeftFoot"].location' for name in ("grip", "pole", "pivot")} <= paths
    assert not any("influence" in path for path in paths)


def test_a_twist_bone_is_left_to_its_constraint_or_driver():
    armature = rigs.add_armature(rigs.humanoid("unreal")[0])
    only_y = {"use_x": False, "use_z": False, "owner_space": "LOCAL", "target_space": "LOCAL"}
    control_rigs.constrain(armature, "lowerarm_twist_01_l", "COPY_ROTATION", "hand_l", **only_y)
    armature.pose.bones["thigh_twist_01_l"].driver_add("rotation_quaternion", 2)
    paths = " ".join(keyed(bake_clip(armature, CLIP, "Dance")))
    for part in ("lowerarm", "thigh"):
        assert f"{part}_twist_01_r" in paths
        assert f"{part}_twist_01_l" not in paths


def test_a_switch_that_cannot_be_worked_out_is_not_run_and_its_bone_is_named(caplog):
    armature = control_rigs.skeleton()
    constraint = control_rigs.constrain(armature, "Head", "DAMPED_TRACK", "Base")
    armature["look"] = 1.0
    control_rigs.drive(armature, constraint, '["look"]', "1 + sin(x)")
    bake_clip(armature, CLIP, "Dance")
    assert "do not follow the bake: Head." in caplog.text
