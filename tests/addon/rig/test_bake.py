from dataclasses import replace

import bpy
import numpy as np
import pytest
from mathutils import Euler, Matrix

from second_skin.body.motion import Clip, Pose
from second_skin.body.rotations import angle_between
from second_skin.body.skeleton import BONE_INDEX, STANDARD_SKELETON
from second_skin.errors import SecondSkinError
from second_skin.retarget.options import RetargetOptions
from second_skin_addon.rig.armature import match_armature, read_matrices
from second_skin_addon.rig.bake import BakeOptions, bake_clip
from second_skin_addon.rig.versions import CurveWriter, curves_of
from support import rigs

pytestmark = pytest.mark.usefixtures("copied_angles")

CLIP = rigs.dance()
FRAMES = np.arange(1, 62, 6)
WANTED = rigs.limb_joints(CLIP, (FRAMES - 1) / 60)


def error(armature, names):
    return rigs.limb_errors(rigs.played(armature, names, FRAMES), WANTED).max()


def baked(rig, truth, **options):
    armature = rigs.add_armature(rig, mesh=False)
    bake_clip(armature, CLIP, "Dance", BakeOptions(**options))
    return armature, [truth[name] for name in rigs.LIMB_JOINTS]


@pytest.mark.parametrize("convention", rigs.CONVENTIONS)
def test_limbs_point_as_the_source_from_a_bent_a_pose(convention):
    assert error(*baked(*rigs.humanoid(convention, arm_drop=50, bend=35))) < 0.05


@pytest.mark.parametrize(("arm_drop", "bend", "seed"), [(0, 0, 1), (45, 0, 2), (88, 0, 3), (30, 80, 4)])
def test_no_roll_or_rest_pose_twists_a_hand_or_a_foot(scene, arm_drop, bend, seed):
    rig, truth = rigs.humanoid("unity", arm_drop, bend, seed=seed)
    flat = rigs.humanoid("unity")[0]
    armature, _ = baked(rig, truth)
    for ours, tip in (("LeftHand", "Digit02Left"), ("RightHand", "Digit42Right"), ("LeftFoot", "LeftToes")):
        joint, end = rigs.played(armature, [truth[ours], tip], [31])[0]
        reach = flat.heads[flat.index[tip]] - flat.heads[flat.index[truth[ours]]]
        assert np.allclose(end - joint, CLIP.rotations[30, BONE_INDEX[ours]] @ reach, atol=1e-4)


@pytest.mark.parametrize("stands", [True, False])
def test_a_rotated_object_of_scale_one_hundredth_stands_and_travels(stands):
    rig, truth = rigs.humanoid()
    plain = rigs.played(*baked(rig, truth), FRAMES)
    turn = np.array(Euler((np.pi / 2, 0, 0)).to_matrix())
    inner = 100 * (turn.T if stands else np.eye(3))
    world = np.array(Matrix(0.01 * turn).to_4x4())
    rig = replace(rig, heads=rig.heads @ inner.T, tails=rig.tails @ inner.T, to_world=world)
    assert np.allclose(rigs.played(*baked(rig, truth), FRAMES), plain, atol=0.01)


def test_the_performance_turns_and_moves_with_the_object(hero):
    armature, names = hero
    bake_clip(armature, CLIP, "Dance")
    plain = rigs.played(armature, names, FRAMES)
    armature.rotation_euler.z, armature.location = np.pi, (1, 2, 3)
    bake_clip(armature, CLIP, "Dance")
    assert np.allclose(rigs.played(armature, names, FRAMES), plain * (-1, -1, 1) + (1, 2, 3), atol=1e-4)


@pytest.mark.parametrize("size", [0.3, 2.0])
def test_travel_is_scaled_to_the_legs_and_feet_rest_on_the_floor(size):
    rig, truth = rigs.humanoid()
    armature = rigs.add_armature(replace(rig, heads=rig.heads * size, tails=rig.tails * size))
    rest = Pose.rest(STANDARD_SKELETON)
    bake_clip(armature, Clip.of([rest, replace(rest, root=rest.root + np.array([0, -2, 0]))], 1 / 60), "Step")
    start, end = rigs.played(armature, [truth["LeftFoot"]], [1, 2])[:, 0]
    assert np.allclose(start, np.array([0.1, 0, 0.09]) * size, atol=1e-5)
    assert np.allclose(end - start, (0, -2 * size * 0.81 / 0.84, 0), atol=1e-5)


def test_in_place_and_root_bone(hero):
    armature, names = hero
    results = {}
    for mode in ("hips", "in_place", "root_bone"):
        bake_clip(armature, CLIP, mode, BakeOptions(RetargetOptions(root_motion=mode)))
        results[mode] = rigs.played(armature, [*names, "Base"], FRAMES)
    travel = results["root_bone"][:, -1:]
    assert np.linalg.norm(travel[-1]) > 0.9 and np.allclose(travel[..., 2], 0, atol=1e-6)
    assert np.allclose(results["root_bone"][:, :-1], results["hips"][:, :-1], atol=1e-5)
    assert np.allclose(results["in_place"][:, :-1], results["hips"][:, :-1] - travel, atol=1e-5)


def test_hinged_connected_and_detached_bones():
    rig, truth = rigs.humanoid("unity", arm_drop=30)
    plain = rigs.played(*baked(rig, truth), FRAMES)
    bones = rigs.bones_of(rig)
    for name in ("LeftFoot", "RightShoulder", "RightUpperLeg"):
        bones[name] = ("Base", bones[name][1])
    armature = rigs.add_armature(rigs.rig_of(bones))
    bpy.ops.object.mode_set(mode="EDIT")
    edited = armature.data.edit_bones
    edited["Base"].tail, edited["Hips"].use_connect = edited["Hips"].head, True
    edited["LeftUpperArm"].use_inherit_rotation = edited["LeftFoot"].use_local_location = False
    bpy.ops.object.mode_set(mode="OBJECT")
    bake_clip(armature, CLIP, "Dance", BakeOptions(RetargetOptions(truth)))
    assert np.allclose(
        rigs.played(armature, [truth[name] for name in rigs.LIMB_JOINTS], FRAMES), plain, atol=1e-4
    )


def test_a_rigs_own_ik_is_keyed_off(hero):
    armature, names = hero
    constraint = armature.pose.bones["LeftLowerLeg"].constraints.new("IK")
    constraint.target, constraint.subtarget, constraint.chain_count = armature, "Base", 2
    bake_clip(armature, CLIP, "Dance")
    assert error(armature, names) < 0.05


def test_the_rig_and_its_rotation_modes_are_kept_and_curves_are_smooth_and_grouped(hero):
    armature, names = hero
    modes = ["XYZ", "ZXY", "AXIS_ANGLE", "QUATERNION", "YZX"] * 20
    for bone, mode in zip(armature.pose.bones, modes, strict=False):
        bone.rotation_mode = mode
    rest = read_matrices(armature.data.bones, "matrix_local")
    action = bake_clip(armature, rigs.dance(4), "Spin")
    assert error(armature, names) < 0.05
    assert [bone.rotation_mode for bone in armature.pose.bones] == modes[: len(rest)]
    assert np.array_equal(read_matrices(armature.data.bones, "matrix_local"), rest)
    for curve in curves_of(action):
        assert f'["{curve.group.name}"]' in curve.data_path
        assert np.abs(np.diff([key.co.y for key in curve.keyframe_points])).max() < 1.5


@pytest.mark.parametrize("fps", [None, 15, 120])
def test_real_time_is_kept_at_any_rate_and_the_scenes_is_left_alone(scene, hero, fps):
    armature, names = hero
    scene.render.fps, scene.render.fps_base = 30, 1.001
    action = bake_clip(armature, CLIP, "Dance", BakeOptions(fps=fps, start=0.2, end=0.8, first_frame=10))
    assert tuple(action.frame_range) == pytest.approx((10, 10 + 0.6 * 30 / 1.001), abs=0.05)
    assert len(curves_of(action)[0].keyframe_points) == round(0.6 * (fps or 30)) + 1
    joints = rigs.played(armature, names, [10 + 0.4 * 30 / 1.001])
    assert rigs.limb_errors(joints, rigs.limb_joints(CLIP, [0.6])).max() < 0.05
    assert (scene.render.fps, scene.render.fps_base) == pytest.approx((30, 1.001))


def test_a_strip_plays_and_the_action_before_it_is_kept(hero):
    armature, names = hero
    armature.pose.bones["Hips"].keyframe_insert("rotation_quaternion")
    before = armature.animation_data.action
    action = bake_clip(armature, CLIP, "Dance", BakeOptions(nla_strip=True))
    assert armature.animation_data.nla_tracks[0].strips[0].action == action
    assert error(armature, names) < 0.05
    assert before.users


def test_reduction_drops_keys_within_the_error(hero):
    armature, _ = hero
    counts, turns = [], []
    for degrees in (0, 0.5):
        action = bake_clip(armature, CLIP, "Dance", BakeOptions(reduce_degrees=degrees))
        counts.append(sum(len(curve.keyframe_points) for curve in curves_of(action)))
        for frame in range(1, 62):
            bpy.context.scene.frame_set(frame)
            turns.append(read_matrices(armature.pose.bones, "matrix_basis")[:, :3, :3])
    assert counts[1] < 0.4 * counts[0]
    assert 0.1 < np.degrees(angle_between(np.array(turns[:61]), np.array(turns[61:])).max()) <= 0.5


@pytest.mark.parametrize("degrees", [0, 0.5])
def test_locked_feet_hold_on_a_character(hero, degrees):
    armature, names = hero
    clip, planted = rigs.shuffle(1.5)
    bake_clip(armature, clip, "Walk", BakeOptions(lock_feet=True, reduce_degrees=degrees))
    ankle = rigs.played(armature, [names[11]], 1 + np.arange(len(clip))[rigs.runs(planted[:, 1])[1]])
    assert np.linalg.norm(np.ptp(ankle, axis=0)) < 0.005


def test_a_failure_half_way_leaves_nothing_behind(hero, monkeypatch):
    armature, _ = hero
    before = bake_clip(armature, CLIP, "First")
    write = CurveWriter.write
    monkeypatch.setattr(
        CurveWriter,
        "write",
        lambda writer, path, bone, frames, values: write(
            writer, path, bone, frames[: -(bone == "Head") or None], values
        ),
    )
    with pytest.raises(ValueError, match="broadcast"):
        bake_clip(armature, CLIP, "Second")
    assert list(bpy.data.actions) == [before] == [armature.animation_data.action]


def test_one_undo_takes_a_bake_back(hero):
    bpy.ops.ed.undo_push(message="Before")
    bake_clip(hero[0], CLIP, "Dance")
    bpy.ops.ed.undo_push(message="Bake")
    bpy.ops.ed.undo()
    assert not bpy.data.actions
    assert bpy.data.objects["Hero"].animation_data is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (BakeOptions(fps=0), "frame rate of 0"),
        (BakeOptions(start=5), "within 0 to 1.00 s"),
        (BakeOptions(reduce_degrees=float("nan")), "key reduction"),
        (BakeOptions(RetargetOptions(root_motion="root_bone", root_bone="Head")), "Choose 'Base'"),
    ],
)
def test_bad_options_are_explained(hero, options, message):
    with pytest.raises(SecondSkinError, match=message):
        bake_clip(hero[0], CLIP, "Dance", options)
    assert not bpy.data.actions


def test_what_is_no_humanoid_is_refused():
    with pytest.raises(SecondSkinError, match="not a humanoid"):
        match_armature(rigs.add_armature(rigs.rig_of({"Door": (None, (0, 0, 0))})))
    with pytest.raises(SecondSkinError, match="Skin: not an armature"):
        match_armature(bpy.data.objects["Skin"])
