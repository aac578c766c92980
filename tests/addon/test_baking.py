"""Baking and export as the panel drives them."""

import json
import math
import runpy
from pathlib import Path

import bpy
import pytest

from second_skin.body.bvh_writer import write_bvh
from second_skin.body.skeleton import STANDARD_SKELETON
from second_skin.simulate.motion import routine
from second_skin_addon.live import character, take_list
from second_skin_addon.rig.versions import curves_of
from second_skin_addon.settings import rig as rig_settings

ops = bpy.ops.second_skin
CLIP = routine(STANDARD_SKELETON)


@pytest.fixture
def studio(addon, tmp_path):
    """A mannequin, and takes of 2 and 3 seconds from BVH files that have since been deleted."""
    ops.add_mannequin()
    for name, start, end in (("bow", 2, 4), ("wave", 4, 7)):
        write_bvh(tmp_path / f"{name}.bvh", CLIP.resampled(1 / 30, start, end))
        ops.import_take(filepath=str(tmp_path / f"{name}.bvh"))
        (tmp_path / f"{name}.bvh").unlink()
    return addon


def tick_all():
    for take in take_list.of(bpy.context).takes:
        take.ticked = True


def test_a_range_at_another_rate_goes_to_a_strip(studio):
    studio.bake_start, studio.bake_end, studio.bake_fps = 0.5, 2.5, 48
    studio.bake_first_frame, studio.bake_to_strip = 300, True
    ops.bake()
    (strip,) = studio.armature.animation_data.nla_tracks[0].strips
    assert (strip.action.name, strip.frame_start, strip.frame_end) == ("wave", 300, 348)
    assert max(len(curve.keyframe_points) for curve in curves_of(strip.action)) == 97
    assert (bpy.context.scene.render.fps, bpy.context.scene.frame_end) == (24, 348)


def test_reduce_is_in_degrees(studio):
    counts = []
    for degrees in (0, 0.5, 5):
        studio.reduce = math.radians(degrees)
        ops.bake()
        counts.append(
            sum(len(curve.keyframe_points) for curve in curves_of(studio.armature.animation_data.action))
        )
    assert counts[0] > 1.5 * counts[1] > 2 * counts[2]


def test_one_undo_step_takes_a_bake_back(studio):
    bpy.ops.ed.undo_push(message="Before")
    ops.bake("EXEC_DEFAULT", True)
    assert len(bpy.data.actions) == 1
    bpy.ops.ed.undo()
    assert len(bpy.data.actions) == 0
    assert len(take_list.of(bpy.context).takes) == 2


@pytest.mark.parametrize("to_strip", [False, True])
def test_a_failure_in_one_of_several_takes_leaves_nothing(studio, tmp_path, to_strip):
    write_bvh(tmp_path / "zap.bvh", CLIP.resampled(1 / 30, 0, 0.5))
    ops.import_take(filepath=str(tmp_path / "zap.bvh"))
    tick_all()
    studio.bake_start, studio.bake_to_strip = 1, to_strip
    with pytest.raises(RuntimeError, match="zap: nothing lies from 1 s"):
        ops.bake()
    assert (len(bpy.data.actions), studio.armature.animation_data) == (0, None)
    (tmp_path / "blocked").touch()
    with pytest.raises(RuntimeError, match="cannot be written"):
        ops.export(filepath=str(tmp_path / "blocked/all.glb"))
    assert (len(bpy.data.actions), studio.armature.animation_data) == (0, None)


def test_ticked_takes_export_in_one_go(studio, tmp_path):
    ops.bake()
    tick_all()
    ops.export(filepath=str(tmp_path / "both.gltf"), preset="GODOT")
    animations = json.loads((tmp_path / "both.gltf").read_text())["animations"]
    assert sorted(animation["name"] for animation in animations) == ["bow", "wave"]
    assert sorted(action.name for action in bpy.data.actions) == ["bow", "wave"]
    ops.export(filepath=str(tmp_path / "out/both.bvh"))
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["both bow.bvh", "both wave.bvh"]


def test_a_file_that_is_no_motion_is_not_imported(studio, tmp_path):
    (tmp_path / "notes.bvh").write_text("hello")
    with pytest.raises(RuntimeError, match=r"notes\.bvh: not a BVH"):
        ops.import_take(filepath=str(tmp_path / "notes.bvh"))
    assert len(list((tmp_path / "library/takes").iterdir())) == 2


def test_corrections_are_saved_with_the_armature_and_as_a_preset(studio, tmp_path):
    rig_settings.of(studio.armature).LeftHand = rig_settings.UNDRIVEN
    ops.save_bone_map(name="no hand")
    ops.use_bone_map()
    assert character.match(studio.armature)[0]["LeftHand"] == "LeftHand"
    ops.use_bone_map(name="no hand")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    ops.bake()
    groups = {
        curve.group.name for curve in curves_of(bpy.context.scene.second_skin.armature.animation_data.action)
    }
    assert "RightHand" in groups
    assert "LeftHand" not in groups


def test_a_preset_for_another_rig_is_refused(studio):
    ops.save_bone_map(name="mannequin")
    studio.armature.data.bones["Head"].name = "Skull"
    with pytest.raises(RuntimeError, match="needs a bone 'Head'"):
        ops.use_bone_map(name="mannequin")


def test_a_starter_scene_leaves_the_users_own_alone(studio):
    own = bpy.context.scene
    ops.open_template(template="ARM_SUIT")
    scene = bpy.data.scenes["Arm Suit"]
    assert scene.second_skin.suit == "left-arm"
    assert scene.second_skin.armature.name in scene.objects
    assert {each.type for each in scene.objects} == {"ARMATURE", "MESH", "LIGHT", "CAMERA"}
    assert {each.type for each in own.objects} == {"ARMATURE", "MESH"}


def test_the_script_saves_each_starter_scene(addon, tmp_path):
    build = runpy.run_path(str(Path(__file__).parents[2] / "blender_templates/build.py"))["build"]
    names = []
    for path in build(tmp_path):
        bpy.ops.wm.open_mainfile(filepath=str(path))
        assert bpy.context.scene.second_skin.armature.type == "ARMATURE"
        names += [scene.name for scene in bpy.data.scenes]
    assert names == ["Capture Studio", "Arm Suit", "Coaching"]
