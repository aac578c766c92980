"""What a bake and the live rig leave of the animator's own pose and layers."""

import bpy
import numpy as np
import pytest

from second_skin.retarget.options import RetargetOptions
from second_skin_addon.rig.armature import read_matrices
from second_skin_addon.rig.bake import BakeOptions, all_or_none, bake_clip
from second_skin_addon.rig.character import import_character
from second_skin_addon.rig.live import OWN_POSE, LiveRig, restore_own_pose
from second_skin_addon.rig.pose import posable_bones
from second_skin_addon.rig.versions import add_strip, assign_action, curves_of
from support import hands, rigs

pytestmark = pytest.mark.usefixtures("copied_angles")

DANCE = rigs.dance()
SOURCE, TRUTH = hands.with_hands(metacarpals=True)
FIST = hands.clip_of(SOURCE, hands.fist(60))
JOINTS = [TRUTH[name] for name in rigs.LIMB_JOINTS]
POSED = pytest.approx((0.8, 0.6, 0, 0))


@pytest.fixture
def armature():
    return rigs.add_armature(SOURCE, mesh=False)


def show(armature, clip, way, **options):
    """The clip's first frame."""
    if way == "live":
        LiveRig(armature, RetargetOptions(**options)).write(armature, clip.pose(0))
    else:
        bake_clip(armature, clip, "Take", BakeOptions(RetargetOptions(**options), nla_strip=way == "strip"))
        bpy.context.scene.frame_set(1)


def turn_of(armature, name):
    return tuple(armature.pose.bones[name].rotation_quaternion)


def pose(armature, *names):
    for name in names:
        armature.pose.bones[name].rotation_quaternion = POSED.expected


def curl(armature):
    joints = rigs.heads_now(armature, ["LIndex1", "LIndex2", "LIndex3"])
    return hands.degrees_between(*np.diff(joints, axis=0))


@pytest.mark.parametrize("way", ["live", "action", "strip"])
def test_undriven_bones_stay_posed_and_what_would_move_driven_ones_does_not(armature, way, caplog):
    show(armature, DANCE, "live")
    wanted = rigs.heads_now(armature, JOINTS)
    restore_own_pose(armature)
    kept = ["LIndex2", "LPalmIndex", "LeftToes", "Head"]
    pose(armature, *kept, "Base", "Chest")
    bones = armature.pose.bones
    bones["Base"].location, bones["LeftUpperArm"].scale, bones["LeftHand"].location = (
        (1, 2, 3),
        (2, 2, 2),
        (1, 0, 0),
    )
    show(armature, DANCE, way, bone_map={"Head": ""})
    assert [turn_of(armature, name) for name in kept] == [POSED] * 4
    assert np.allclose(rigs.heads_now(armature, JOINTS), wanted, atol=1e-5)
    assert ("would move driven bones: Base." in caplog.text) == (way != "live")


@pytest.mark.parametrize("way", ["live", "action"])
def test_driven_fingers_overrule_a_posed_palm_and_a_constraint_but_go_with_an_undriven_hand(armature, way):
    pose(armature, "LPalmIndex", "LIndex2", "RightHand")
    constraint = armature.pose.bones["LIndex2"].constraints.new("COPY_ROTATION")
    constraint.target, constraint.subtarget = armature, "LIndex1"
    show(armature, FIST, way, bone_map={"RightHand": ""})
    names = ["LIndex1", "LIndex3", "LPinkyEnd"]
    wanted = hands.posed(SOURCE, hands.fist(60))[0][[SOURCE.index[name] for name in names]]
    assert np.allclose(rigs.heads_now(armature, names), wanted, atol=1e-3)
    assert turn_of(armature, "RightHand") == POSED
    show(armature, DANCE, way)
    assert constraint.influence == 1


@pytest.mark.parametrize("first", ["action", "strip"])
@pytest.mark.parametrize("second", ["live", "action", "strip"])
def test_an_earlier_bakes_fingers_give_way_to_the_animators(armature, first, second):
    pose(armature, "RIndex2")
    for _ in range(2):
        show(armature, FIST, first)
    assert curl(armature) == pytest.approx(60, abs=0.1)
    show(armature, DANCE, second)
    assert (curl(armature), turn_of(armature, "RIndex2")) == (pytest.approx(0, abs=0.1), POSED)


def test_a_finger_that_was_posed_over_a_bake_stays(armature):
    show(armature, FIST, "action")
    pose(armature, "RIndex2")
    show(armature, DANCE, "action")
    assert (curl(armature), turn_of(armature, "RIndex2")) == (pytest.approx(0, abs=0.1), POSED)


def test_the_animators_strip_of_fingers_plays_under_a_bake(armature):
    pose(armature, "RIndex2")
    armature.pose.bones["RIndex2"].keyframe_insert("rotation_quaternion")
    add_strip(armature, armature.animation_data.action, "Fist")
    assign_action(armature, None)
    action = bake_clip(armature, DANCE, "Dance")
    assert not any("Index" in curve.data_path for curve in curves_of(action))


@pytest.mark.parametrize("way", ["live", "action"])
def test_relaxed_hands_curl_only_a_hand_that_the_source_lacks(armature, way):
    show(armature, DANCE, way, relaxed_hands=True)
    assert 10 < curl(armature) < 35
    show(armature, FIST, way, relaxed_hands=True)
    assert curl(armature) == pytest.approx(60, abs=0.1)


def test_the_live_pose_is_cured_from_the_armature_alone_and_spares_what_was_posed_meanwhile(armature):
    pose(armature, "Head", "Base")
    before = read_matrices(armature.pose.bones, "matrix_basis")
    show(armature, DANCE, "live")
    twin = armature.copy()
    restore_own_pose(twin)
    assert np.array_equal(read_matrices(twin.pose.bones, "matrix_basis"), before) and OWN_POSE not in twin
    pose(armature, "LIndex2")
    restore_own_pose(armature)
    assert turn_of(armature, "LIndex2") == POSED


def test_no_pose_of_rigifys_controls_moves_a_driven_joint(rigify_file):
    rig = import_character(rigify_file)
    bake_clip(rig, DANCE, "Plain")
    wanted = rigs.played(rig, rigs.RIGIFY_JOINTS, [20])
    for bone in posable_bones(rig):
        bone.location, bone.rotation_quaternion, bone.rotation_euler = (
            (0.02, 0, 0),
            POSED.expected,
            (0.3, 0, 0),
        )
    bake_clip(rig, DANCE, "Over a pose")
    assert np.allclose(rigs.played(rig, rigs.RIGIFY_JOINTS, [21, 20])[1:], wanted, atol=1e-4)
    assert turn_of(rig, "toe_fk.L") == turn_of(rig, "breast.L") == POSED


def layer_a_fix(armature, blend, influence):
    """A walk on a track, and over it a key that moves the hips."""
    bake_clip(armature, DANCE, "Walk", BakeOptions(nla_strip=True))
    animation, hips = armature.animation_data, armature.pose.bones["Hips"]
    hips.location = (0.1, 0.2, 0)
    hips.keyframe_insert("location", frame=10)
    animation.action_blend_type, animation.action_influence = blend, influence
    animation.action_extrapolation = "HOLD_FORWARD"
    return animation


@pytest.mark.parametrize("as_strip", [False, True])
@pytest.mark.parametrize(("blend", "influence"), [("COMBINE", 1), ("ADD", 0.5), ("REPLACE", 1)])
def test_a_bake_inherits_no_blending_and_the_fix_stays_on_its_walk(armature, as_strip, blend, influence):
    plain = rigs.add_armature(SOURCE, mesh=False)
    bake_clip(plain, DANCE, "Plain", BakeOptions(first_frame=101))
    animation = layer_a_fix(armature, blend, influence)
    fixed = rigs.played(armature, JOINTS, [5, 30])
    bake_clip(armature, DANCE, "Next", BakeOptions(first_frame=101, nla_strip=as_strip))
    assert np.allclose(*(rigs.played(each, JOINTS, [101, 130]) for each in (armature, plain)), atol=1e-5)
    assert (animation.action_blend_type, animation.action_influence) == ("REPLACE", 1)
    assert animation.action_extrapolation == "HOLD"
    assign_action(armature, None)
    assert np.allclose(rigs.played(armature, JOINTS, [5, 30]), fixed, atol=1e-5)


def test_a_fix_made_of_noise_goes_on_past_its_one_key(armature):
    animation = layer_a_fix(armature, "COMBINE", 1)
    animation.action_extrapolation = "HOLD"
    curves_of(animation.action)[0].modifiers.new("NOISE")
    fixed = rigs.played(armature, JOINTS, [5, 30, 50])
    bake_clip(armature, DANCE, "Next", BakeOptions(first_frame=101, nla_strip=True))
    assert np.allclose(rigs.played(armature, JOINTS, [5, 30, 50]), fixed, atol=1e-5)


@pytest.mark.parametrize("as_strip", [False, True])
def test_a_bake_plays_beside_a_solo_track_and_bakes_do_not_pile_up(armature, as_strip):
    show(armature, DANCE, "strip")
    tracks = armature.animation_data.nla_tracks
    tracks[0].is_solo = True
    for _ in range(2):
        show(armature, FIST, "strip" if as_strip else "action")
    assert (curl(armature), len(tracks)) == (pytest.approx(60, abs=0.1), 1 + 2 * as_strip)


def test_a_failed_batch_puts_the_layers_back(armature):
    animation = layer_a_fix(armature, "COMBINE", 0.5)
    fix, fixed = animation.action, rigs.played(armature, JOINTS, [5, 30])
    with pytest.raises(OSError, match="full"), all_or_none(armature):
        bake_clip(armature, FIST, "First", BakeOptions(nla_strip=True))
        raise OSError("full")
    assert (animation.action, len(animation.nla_tracks), len(bpy.data.actions)) == (fix, 1, 2)
    assert np.allclose(rigs.played(armature, JOINTS, [5, 30]), fixed, atol=1e-5)
