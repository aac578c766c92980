import bpy
import numpy as np
import pytest
from mathutils import Euler, Matrix

from second_skin.body.bones import BONE_INDEX
from second_skin.errors import SecondSkinError
from second_skin.progress import unreported
from second_skin_addon.rig.animation import Reading, read_armature
from second_skin_addon.rig.animation_actions import actions_for, armature_for
from second_skin_addon.rig.bake import bake_clip
from second_skin_addon.rig.character import import_character
from second_skin_addon.rig.versions import add_strip, assign_action, curves_of
from support import animations, rigs

pytestmark = pytest.mark.usefixtures("copied_angles")

DANCE = rigs.dance(0.25)
LIMBS = [BONE_INDEX[name] for name in rigs.LIMB_JOINTS]


def read(armature, *actions, fps=60, **options):
    (clip,) = read_armature(armature, actions, Reading(fps, **options), unreported).values()
    return clip


def error(clip, joints):
    return rigs.limb_errors(clip.joints()[:, LIMBS], joints).max()


def keyed(owner, path, values):
    for frame, value in values.items():
        setattr(owner, path, value)
        owner.keyframe_insert(path, frame=frame)


@pytest.fixture
def dancer(hero):
    bake_clip(hero[0], DANCE, "dance")
    return hero


@pytest.mark.parametrize(("heading", "size"), [(5, 1), (130, 0.01)])
def test_where_the_object_stands_and_its_size_do_not_count(dancer, heading, size):
    armature, _ = dancer
    plain = read(armature)
    armature.matrix_world = Matrix.LocRotScale((3, -2, 1), Euler((0, 0, np.radians(heading))), [size] * 3)
    armature.hide_viewport, armature.data.pose_position = True, "REST"
    clip = read(armature)
    assert error(clip, DANCE.joints()[:, LIMBS]) < 0.1
    sizes = (each.joints() / each.skeleton.heads[0, 2] for each in (clip, plain))
    assert np.abs(np.subtract(*sizes)).max() < 1e-3
    assert (armature.hide_viewport, armature.data.pose_position) == (True, "REST")


def test_the_objects_own_motion_counts_even_if_it_starts_lying(dancer):
    armature, names = dancer
    keyed(armature, "rotation_euler", {1: (1.4, 0, 0.2), 16: (0, 0, 1)})
    keyed(armature, "location", {1: (0, 0, 0), 16: (1, 0, 0)})
    clip, shown = read(armature), rigs.played(armature, names, range(1, 17))
    assert np.abs(clip.joints()[:, LIMBS[3], :2] - shown[:, 3, :2]).max() < 0.002
    assert error(clip, shown) < 0.1


@pytest.mark.parametrize(("origin", "start"), [(0, 0.5), (0.95, -0.08)])
def test_an_object_that_starts_in_the_air_or_in_a_crouch_keeps_the_floor(hero, origin, start):
    armature, _ = hero
    armature.data.transform(Matrix.Translation((0, 0, -origin)))
    keyed(armature, "location", {1: (0, 0, origin + start), 2: (0, 0, origin), 30: (0, 0, origin)})
    clip = read(armature)
    ankles = clip.joints()[:, LIMBS[5], 2] - clip.skeleton.heads[LIMBS[5], 2]
    assert ankles[[0, -1]] == pytest.approx([start, 0], abs=0.002)


def test_ik_is_read_for_as_long_as_its_target_moves(hero, scene):
    armature, names = hero
    target = bpy.data.objects.new("Target", None)
    scene.collection.objects.link(target)
    keyed(target, "location", {5: (0.4, -0.2, 1.2), 15: (0.3, -0.3, 1.6)})
    ik = armature.pose.bones[names[1]].constraints.new("IK")
    ik.target, ik.chain_count = target, 2
    shown = rigs.played(armature, names, range(5, 16))
    assert np.linalg.norm(shown[0, 2] - shown[-1, 2]) > 0.2
    assert error(read(armature), shown) < 0.1


def test_rigify_is_read_as_it_deforms_under_ik(rigify_file):
    armature = import_character(rigify_file)
    keyed(armature.pose.bones["torso"], "location", {1: (0, 0, 0), 6: (0, 0.1, -0.3)})
    clip, shown = read(armature), rigs.played(armature, rigs.RIGIFY_JOINTS, range(1, 7))
    assert error(clip, shown) < 0.5
    assert np.ptp(clip.roots[:, 2]) == pytest.approx(0.3, abs=0.01)


def test_the_timeline_is_its_strips_and_an_action_plays_alone(dancer, scene):
    armature, names = dancer
    dance = armature.animation_data.action
    add_strip(armature, dance, "slow").strips[0].scale = 2
    assign_action(armature, None)
    elbow = armature.pose.bones[names[1]]
    keyed(elbow, "rotation_quaternion", {1: (0.9, 0.4, 0, 0)})
    armature.animation_data.action_blend_type = "COMBINE"
    shown = rigs.played(armature, names, range(1, 32))
    elbow.rotation_quaternion = (0, 1, 0, 0)  # posed, and not yet keyed
    before = animations.blender_state()
    assert error(read(armature), shown) < 0.1
    assert error(read(armature, dance), DANCE.joints()[:, LIMBS]) < 0.1
    bpy.context.view_layer.update()
    assert animations.blender_state() == before


def test_an_action_shows_nothing_of_the_one_that_was_playing(dancer):
    armature, names = dancer
    dance = armature.animation_data.action
    rigs.played(armature, names, [9])
    assign_action(armature, None)
    keyed(armature.pose.bones["Hips"], "location", {1: (0, 0, 0)})
    still = armature.animation_data.action
    assign_action(armature, dance)
    rest = np.array([[armature.data.bones[name].head_local for name in names]])
    assert error(read(armature, still), rest) < 0.1


@pytest.mark.parametrize("fps", [24, 100])
def test_real_time_is_kept_at_any_rate(dancer, scene, fps):
    scene.render.fps, scene.render.fps_base = 30, 1.001
    clip = read(dancer[0], fps=fps)
    assert clip.duration == pytest.approx(15 * 1.001 / 30, abs=clip.frame_time / 2)
    assert 1 / clip.frame_time / fps == pytest.approx(round(1 / clip.frame_time / fps))


def test_shape_keys_are_the_face_of_their_own_action_only(dancer):
    armature, _ = dancer
    animations.add_face(armature, {"jawOpen": {1: 0, 16: 0.8}, "Fat": {}})
    for clip in (read(armature), read(armature, armature.animation_data.action)):
        assert clip.detail.shapes == ("jawOpen",)
        assert clip.detail.weights[[0, -1], 0] == pytest.approx([0, 0.8])
    other = armature.animation_data.action
    bake_clip(armature, DANCE, "newer")
    assert read(armature, other).detail.shapes == ()


@pytest.mark.skipif(bpy.app.version < (4, 4), reason="actions have slots from Blender 4.4")
def test_each_owner_plays_its_own_slot(dancer):
    armature, _ = dancer
    twin = rigs.add_armature(rigs.humanoid("unity")[0])
    shared = armature.animation_data.action
    keys = animations.add_face(twin, {"jawOpen": {}})
    for owner in (twin, keys):
        owner.animation_data_create().action = shared
        owner.animation_data.action_slot = shared.slots.new(owner.id_type, owner.name)
    keyed(twin.pose.bones["Hips"], "location", {1: (0, 0, 0)})
    keyed(keys.key_blocks["jawOpen"], "value", {1: 0.5})
    for owner in (twin, keys):
        owner.animation_data.action = None
    clip = read(twin, shared)
    assert np.ptp(clip.roots, axis=0).max() < 1e-6
    assert clip.detail.weights[0] == pytest.approx([0.5])


def test_actions_that_do_not_fit_are_named(dancer, caplog):
    armature, _ = dancer
    dance = armature.animation_data.action
    stranger = rigs.add_armature(rigs.humanoid("german")[0])
    alien = bake_clip(stranger, DANCE, "alien")
    with pytest.raises(SecondSkinError, match=r"alien: Hero lacks \d+ of the \d+ bones"):
        read(armature, alien)
    empty = bpy.data.actions.new("empty")
    assert list(read_armature(armature, [empty, dance], Reading(60), unreported)) == ["dance"]
    assert "Not baked: empty: this action moves no bone" in caplog.text
    assert (actions_for(armature), armature_for(alien)) == ([dance], stranger)


def test_what_cannot_be_read_is_refused_by_name(hero):
    armature, _ = hero
    with pytest.raises(SecondSkinError, match="Hero: nothing animates it"):
        read(armature)
    action = bake_clip(armature, DANCE, "dance")
    with pytest.raises(SecondSkinError, match=r"no frame 40\. Give a reference frame from 1 to 16"):
        read(armature, reference_frame=40)
    armature.scale.x = -1
    with pytest.raises(SecondSkinError, match="scale is negative"):
        read(armature)
    curves_of(action)[0].keyframe_points[-1].co.x = 1e6
    with pytest.raises(SecondSkinError, match="too many at once"):
        read(armature)
    tail = rigs.add_armature(rigs.rig_of({"a": (None, (0, 0, 0)), "b": ("a", (0, 0, 1))}))
    keyed(tail.pose.bones["a"], "location", {1: (0, 0, 0)})
    with pytest.raises(SecondSkinError, match="not a humanoid"):
        read(tail)
