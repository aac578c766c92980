import bpy
import numpy as np
import pytest

from second_skin.errors import SecondSkinError
from second_skin_addon.rig.bake import BakeOptions, bake_clip
from second_skin_addon.rig.export import export_actions, export_timeline, timeline_range
from second_skin_addon.rig.versions import add_strip, assign_action
from support import rigs
from support.exports import add_shape, add_triangle, gap_in_file, gltf, keyed, meshes_now, seen, warned

FORMATS = [".glb", ".fbx", ".blend"]
ARM = 'pose.bones["LeftUpperArm"].rotation_quaternion'


@pytest.fixture
def walker(scene):
    """A baked walk of frames 1 to 7 as a strip, under a fix in a Combine layer."""
    armature = rigs.add_armature(rigs.humanoid("unity", fingers=False)[0])
    bake_clip(armature, rigs.dance(0.1), "Walk", BakeOptions(nla_strip=True))
    keyed(armature, "Fix", {(ARM, 1): {1: 0.0, 7: 0.6}, ('pose.bones["Hips"].location', 0): {1: 0.2}})
    armature.animation_data.action_blend_type = "COMBINE"
    return armature


def pushed_down(armature, **settings):
    track = add_strip(armature, armature.animation_data.action, "Fix")
    assign_action(armature, None)
    for name, value in settings.items():
        setattr(track.strips[0], name, value)
    return track


def combine(armature):
    return 1, 7


def half_influence(armature):
    armature.animation_data.action_influence = 0.5
    return 1, 7


def added_and_blended_in(armature):
    pushed_down(armature, blend_type="ADD", blend_in=4)
    return 1, 7


def muted(armature):
    pushed_down(armature, frame_start_ui=20).mute = True
    return 1, 7


def solo(armature):
    pushed_down(armature, frame_start_ui=20).is_solo = True
    return 20, 26


def moved_scaled_and_repeated(armature):
    strip = armature.animation_data.nla_tracks[0].strips[0]
    strip.scale, strip.repeat, strip.frame_start_ui = 0.5, 3, -4
    return -4, 7


def object_and_parent_move(armature):
    armature.parent = bpy.data.objects.new("Raft", None)
    bpy.context.scene.collection.objects.link(armature.parent)
    keyed(armature.parent, "Drift", {("location", 0): {1: 1.0, 9: 2.0}})
    pushed_down(armature, blend_type="COMBINE")
    keyed(armature, "Turn", {("rotation_euler", 2): {1: 0.5, 7: 2.0}, ("location", 1): {1: 0.0, 7: 1.0}})
    return 1, 9


def shapes_keyed_and_driven(armature):
    skin = bpy.data.objects["Skin"]
    add_shape(skin, "Smile", (0, 0.3, 0))
    driver = add_shape(skin, "Bulge", (0.3, 0, 0)).driver_add("value").driver
    driver.type, variable = "SUM", driver.variables.new()
    variable.targets[0].id, variable.targets[0].data_path = armature, ARM + "[1]"
    keyed(skin.data.shape_keys, "Talk", {('key_blocks["Smile"].value', -1): {2: 0.0, 8: 1.0}})
    return 1, 8


def props_on_a_bone_and_by_constraint(armature):
    # Blender's FBX importer drops the keys of a mesh that is an armature's own child.
    grip, hat = bpy.data.objects.new("Grip", None), add_triangle("Hat", (0, 0, 0.2))
    bpy.context.scene.collection.objects.link(grip)
    add_triangle("Sword", (0, 0.1, 0), grip)
    grip.parent, grip.parent_type, grip.parent_bone = armature, "BONE", "LeftHand"
    keyed(grip, "Spin", {("rotation_euler", 0): {1: 0.0, 7: 1.0}})
    follow = hat.constraints.new("COPY_TRANSFORMS")
    follow.target, follow.subtarget = armature, "Head"
    return 1, 7


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize(
    "arrange",
    [
        combine, half_influence, added_and_blended_in, muted, solo, moved_scaled_and_repeated,
        object_and_parent_move, shapes_keyed_and_driven, props_on_a_bone_and_by_constraint,
    ],
)  # fmt: skip
def test_the_file_plays_what_the_timeline_does(walker, tmp_path, caplog, arrange, suffix):
    first, last = arrange(walker)
    assert timeline_range(walker) == (first, last)
    wanted, path = seen(range(first, last + 1)), tmp_path / f"out{suffix}"
    export_timeline(walker, path, name="Shot")
    assert not warned(caplog)
    assert gap_in_file(path, wanted, first) < 5e-4


@pytest.mark.parametrize("suffix", FORMATS)
def test_tweak_mode_is_exported_as_seen_and_not_left(walker, tmp_path, caplog, suffix):
    animation = walker.animation_data
    pushed_down(walker, blend_type="COMBINE", frame_start_ui=3)
    track = animation.nla_tracks.active = animation.nla_tracks[1]
    track.strips[0].select = True
    animation.use_tweak_mode = True
    assert animation.action.name == "Fix"
    wanted, path = seen(range(1, 10)), tmp_path / f"out{suffix}"
    export_timeline(walker, path)
    assert animation.use_tweak_mode and "being edited" in caplog.text
    export_actions(walker, [bpy.data.actions["Walk"]], tmp_path / "walk.glb")
    assert animation.use_tweak_mode
    assert gap_in_file(path, wanted) < 5e-4


def test_a_bvh_holds_the_layers_and_the_objects_motion(walker, tmp_path):
    object_and_parent_move(walker)
    names = walker.pose.bones.keys()
    wanted = rigs.played(walker, names, range(1, 10))
    export_timeline(walker, tmp_path / "out.bvh")
    armature, _ = rigs.reimported(tmp_path / "out.bvh")
    assert abs(rigs.played(armature, names, range(1, 10)) - wanted).max() < 5e-4


@pytest.mark.parametrize("suffix", FORMATS)
def test_an_action_alone_is_free_of_the_layer_that_was_over_it(walker, tmp_path, suffix):
    walk, animation, path = bpy.data.actions["Walk"], walker.animation_data, tmp_path / f"out{suffix}"
    animation.action_influence = 0.5
    bpy.context.scene.frame_set(5)
    export_actions(walker, [walk], path)
    assign_action(walker, None)
    assert gap_in_file(path, seen(range(1, 8))) < 5e-4


def test_the_clip_has_its_name_and_length_and_an_unkeyed_pose_survives(walker, tmp_path):
    bpy.context.scene.frame_set(3)
    walker.pose.bones["Hips"].location.x = 5
    before = meshes_now()["Skin"]
    export_timeline(walker, tmp_path / "out.glb", name="Shot")
    export_timeline(walker, tmp_path / "out.fbx", name="Shot")
    assert np.array_equal(meshes_now()["Skin"], before)
    document, floats = gltf(tmp_path / "out.glb")
    (clip,) = document["animations"]
    assert clip["name"] == "Shot"
    assert max(floats(each["input"])[-1] for each in clip["samplers"]) == pytest.approx(0.1)


def test_a_timeline_with_everything_muted_is_refused(walker, tmp_path):
    pushed_down(walker)
    for track in walker.animation_data.nla_tracks:
        track.mute = True
    with pytest.raises(SecondSkinError, match="nothing plays on Hero"):
        export_timeline(walker, tmp_path / "out.glb")
