"""What the panel says is what the exported file holds."""

import shutil
from pathlib import Path

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from second_skin.body.bones import BONE_NAMES
from second_skin.body.bvh_writer import write_bvh
from second_skin.takes.summary import place_take
from second_skin_addon.live import origin, take_list
from second_skin_addon.live.export_plan import Choices, plan_export
from second_skin_addon.live.session import session
from second_skin_addon.operators.baking import bake_job
from second_skin_addon.rig.versions import add_strip, assign_action, curves_of
from support.exports import gltf, keyed
from support.marked_takes import (
    highlight,
    holds,
    import_take,
    listed,
    marked,
    polish,
    read_back,
    record_take,
    tick,
)

ops = bpy.ops.second_skin
V1 = Path(__file__).parents[1] / "samples/v1"


@pytest.fixture
def studio(addon, tmp_path):
    """A mannequin, the take `bow`, and the take `walk`, which is highlighted and baked."""
    ops.add_mannequin()
    import_take(tmp_path, "bow", 1)
    import_take(tmp_path, "walk", 2)
    ops.bake()
    return addon


@pytest.fixture
def exported(tmp_path):
    def export(**properties):
        ops.export(filepath=str(tmp_path / "out.glb"), **properties)
        return read_back(tmp_path / "out.glb")

    return export


def armature():
    return bpy.context.scene.second_skin.armature


def playing():
    return armature().animation_data.action


def states():
    return [clip.state for clip in plan_export(bpy.context, armature(), Choices(hand_edits="KEEP")).clips]


def reopen(path):
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    bpy.ops.wm.open_mainfile(filepath=str(path))


def test_a_trim_after_the_bake_is_exported_and_shown(studio, exported):
    ops.trim_take(start=0.5, end=1.25)
    tick("walk")
    assert states() == ["baked again: its trim changed"]
    assert exported() == {"walk": holds(2, 0.5, 1.25)}
    assert (tuple(playing().frame_range), states()) == ((1, 19), ["as baked"])


def test_a_deleted_take_does_not_stand_in_for_another_of_its_name(addon, exported):
    ops.add_mannequin()
    record_take(3)
    ops.bake()
    ops.delete_take()
    assert record_take(5).name == "Take 001"
    assert exported() == {"Take 001": holds(5, 0, 0.8)}


def test_export_takes_the_highlighted_take_as_bake_does(studio, exported):
    highlight("bow")
    assert exported() == {"bow": holds(1, 0, 2)}
    assert playing().name == "walk"


def test_a_polished_action_outlives_every_renaming_and_a_save(studio, exported, tmp_path):
    polish(playing())
    armature().name = "Hero"
    ops.rename_take(name="stroll")
    highlight("bow")
    ops.bake()
    reopen(tmp_path / "scene.blend")
    tick("bow", "stroll")
    assert exported() == {"bow": holds(1, 0, 2), "stroll": holds(2, 0, 2, polished=True)}
    assert len(bpy.data.actions) == 2


def test_hand_edits_are_not_dropped_without_asking(studio, exported, tmp_path):
    polish(playing())
    ops.trim_take(start=1)
    with pytest.raises(RuntimeError, match=r"'walk' has hand edits, but its trim changed\. Set hand_edits"):
        exported()
    assert not (tmp_path / "out.glb").exists()
    assert exported(hand_edits="KEEP") == {"walk": holds(2, 0, 2, polished=True)}
    assert exported(hand_edits="LEAVE_OUT") == exported() == {"walk": holds(2, 1, 2)}
    assert bpy.data.actions["walk"].use_fake_user


def test_an_older_bake_that_was_polished_later_is_not_passed_over(studio, exported):
    ops.bake()
    polish(bpy.data.actions["walk"])
    with pytest.raises(RuntimeError, match=r"'walk' has hand edits, but 'walk\.001' is playing"):
        exported()
    highlight("bow")
    ops.bake()
    highlight("walk")
    assert exported() == {"walk": holds(2, 0, 2, polished=True)}
    ops.bake()
    assert "Your hand edits stay in 'walk'" in session.notice.text
    assert exported() == {"walk": holds(2, 0, 2)}


@pytest.mark.parametrize(
    "edit",
    [
        lambda curve: curve.keyframe_points.remove(curve.keyframe_points[3]),
        lambda curve: setattr(curve.keyframe_points[3], "interpolation", "CONSTANT"),
        lambda curve: curve.modifiers.new("NOISE"),
        lambda curve: setattr(curve.group, "mute", True),
    ],
)
def test_each_kind_of_edit_is_noticed_and_looking_is_not(studio, edit):
    for curve in curves_of(playing()):
        curve.select = curve.keyframe_points[0].select_control_point = True
        curve.update()
    assert states() == ["as baked"]
    edit(curves_of(playing())[5])
    assert states() == ["with hand edits"]


def test_a_duplicate_keeps_its_own_actions(studio, exported):
    original = bpy.context.view_layer.objects.active = armature()
    for each in bpy.data.objects:
        each.select_set(True)
    bpy.ops.object.duplicate()
    studio.armature = twin = bpy.context.active_object
    assert states() == ["as baked"]
    ops.bake()
    polish(playing())
    highlight("bow")
    for studio.armature in (twin, original):
        ops.bake()
    highlight("walk")
    assert exported() == {"walk": holds(2, 0, 2)}
    studio.armature = twin
    highlight("walk")
    assert exported() == {"walk": holds(2, 0, 2, polished=True)}


def test_a_new_rest_pose_or_frame_rate_is_baked_again_and_a_visit_to_edit_mode_is_not(studio, exported):
    bpy.context.view_layer.objects.active = armature()
    for roll, state in ((0, "as baked"), (0.1, "baked again: its armature changed")):
        bpy.ops.object.mode_set(mode="EDIT")
        armature().data.edit_bones["LeftArm"].roll += roll
        bpy.ops.object.mode_set(mode="OBJECT")
        armature().rotation_euler.z += 1
        assert states() == [state]
    bpy.context.scene.render.fps = 60
    assert exported() == {"walk": holds(2, 0, 2)}


def test_each_take_keeps_its_own_options_unless_asked(studio, exported):
    before = take_list.selected(bpy.context).read_bytes()
    studio.mirror = True
    ops.bake()
    assert take_list.selected(bpy.context).read_bytes() == before
    studio.mirror = False
    ops.trim_take(end=1)
    tick("bow", "walk")
    assert exported() == {"bow": holds(1, 0, 2), "walk": holds(2, 0, 1, mirrored=True)}
    assert exported(use_current_options=True) == {"bow": holds(1, 0, 2), "walk": holds(2, 0, 1)}


def test_smoothing_and_make_loop_reach_the_keys(addon, tmp_path):
    clip = marked(1, 3)
    clip.roots[:, 2] += 0.05 * np.sin(np.arange(len(clip)) / 60 * 2 * np.pi * 4) - 0.1
    clip.rotations[:] = clip.rotations[0]
    write_bvh(tmp_path / "hop.bvh", clip)
    ops.add_mannequin()
    ops.import_take(filepath=str(tmp_path / "hop.bvh"))

    def bounce():
        ops.bake()
        hips = [curve for curve in curves_of(playing()) if curve.data_path.endswith('"Hips"].location')]
        return max(np.ptp([curve.evaluate(frame) for frame in range(20, 50)]) for curve in hips)

    plain, addon.smoothing = bounce(), 1
    assert bounce() < plain / 3
    addon.smoothing, addon.loop = 0, "IN_PLACE"
    ops.bake()
    first, last = playing().frame_range
    assert last < 70
    assert all(abs(each.evaluate(first) - each.evaluate(last)) < 1e-3 for each in curves_of(playing()))
    with pytest.raises(RuntimeError, match="without Make Loop"):
        ops.trim_at_playhead()


def layer_a_fix():
    add_strip(armature(), playing(), "walk")
    path = 'pose.bones["Head"].rotation_quaternion'
    keyed(armature(), "fix", {(path, 0): {1: 0.966}, (path, 1): {1: 0.259}})
    armature().animation_data.action_blend_type = "COMBINE"


@pytest.mark.parametrize("ticks", [(), ("walk",)])
def test_a_layered_fix_is_exported_unasked(studio, exported, ticks):
    layer_a_fix()
    tick(*ticks)
    assert exported() == {"walk": holds(2, 0, 2, polished=True)}


def test_leaving_out_a_layer_must_be_asked_for_and_leaves_the_timeline_alone(studio, exported):
    layer_a_fix()
    tick("bow", "walk")
    with pytest.raises(RuntimeError, match="Set content to 'TIMELINE'"):
        exported()
    assert exported(content="TAKES") == {"bow": holds(1, 0, 2), "walk": holds(2, 0, 2)}
    assert "layers or changes that the takes alone lack" in session.notice.text
    assert (playing().name, armature().animation_data.action_blend_type) == ("fix", "COMBINE")


def test_released_scripts_that_bake_a_file_or_to_strips_export_what_they_baked(studio, exported, tmp_path):
    write_bvh(tmp_path / "other.bvh", marked(7, 1))
    ops.bake(filepath=str(tmp_path / "other.bvh"))
    assert exported() == {"other": holds(7, 0, 1)}
    ops.bake(filepath=listed()["bow"].path)
    assert exported() == {"bow": holds(1, 0, 2)}
    studio.bake_to_strip = True
    for name in ("bow", "walk"):
        highlight(name)
        ops.bake()
    assert exported() == {"bow": holds(1, 0, 2), "walk": holds(2, 0, 2)}


def test_released_scripts_that_choose_an_action_or_open_a_file_export_what_plays(studio, exported, tmp_path):
    highlight("bow")
    ops.bake()
    for name, number in (("walk", 2), ("bow", 1)):
        assign_action(armature(), bpy.data.actions[name])
        assert exported() == {name: holds(number, 0, 2)}
    reopen(tmp_path / "scene.blend")
    assert exported() == {"bow": holds(1, 0, 2)}


def test_an_action_that_the_user_named_keeps_that_name(studio, exported):
    playing().name = "Hero_Walk"
    assert exported() == {"Hero_Walk": holds(2, 0, 2)}


def test_one_file_for_each_take(studio, tmp_path):
    tick("bow", "walk")
    for suffix in ("glb", "fbx"):
        ops.export(filepath=str(tmp_path / f"each/hero.{suffix}"), one_file_each=True)
    assert read_back(tmp_path / "each/hero bow.glb") == {"bow": holds(1, 0, 2)}
    assert read_back(tmp_path / "each/hero walk.glb") == {"walk": holds(2, 0, 2)}
    assert sorted(path.name for path in (tmp_path / "each").glob("*.fbx")) == [
        "hero bow.fbx",
        "hero walk.fbx",
    ]


@pytest.mark.parametrize(("scale", "frames"), [(None, (13, 37)), (2, (125, 173))])
def test_trimming_at_the_playhead(studio, exported, scale, frames):
    if scale:
        strip = add_strip(armature(), playing(), "walk").strips[0]
        assign_action(armature(), None)
        strip.frame_start_ui, strip.scale = 101, scale
    for side, frame in zip(("START", "END"), frames, strict=True):
        bpy.context.scene.frame_set(frame)
        ops.trim_at_playhead(side=side)
    assert exported(content="TAKES") == {"walk": holds(2, 0.5, 1.5)}
    bpy.context.scene.frame_set(400)
    with pytest.raises(RuntimeError, match=r"outside walk|does not play walk"):
        ops.trim_at_playhead()


def test_a_take_lands_where_it_was_performed_however_it_is_trimmed(studio):
    place_take(take_list.selected(bpy.context), -10.5)
    ops.trim_take(start=1)
    ops.bake()
    assert playing().frame_range[0] == 14
    bpy.context.scene.frame_set(25)
    angle = armature().pose.bones["RightArm"].rotation_quaternion.angle
    assert np.degrees(angle) == pytest.approx(70 * 35.5 / 24, abs=0.1)


def test_a_reference_frame_replaces_the_rest_pose_of_a_bvh(addon, exported, tmp_path):
    clip = marked(1, 1)
    clip.rotations[:, BONE_NAMES.index("Head")] = Rotation.from_euler("x", 30, degrees=True).as_matrix()
    write_bvh(tmp_path / "askew.bvh", clip)
    ops.add_mannequin()
    ops.import_take(filepath=str(tmp_path / "askew.bvh"))
    assert exported() == {"askew": holds(1, 0, 1, polished=True)}
    with pytest.raises(RuntimeError, match="frame"):
        ops.set_reference_frame(frame=5000)
    assert states() == ["as baked"]
    ops.set_reference_frame(frame=0)
    assert states() == ["baked again: its reference frame changed"]
    assert exported() == {"askew": holds(1, 0, 1)}


def draft():
    """Of the wrong motion, so that it shows."""
    path = [take_list.selected(bpy.context)]
    bake_job(bpy.context, path, solved=lambda _: marked(9, 2), draft=True).run_now()
    return bake_job(bpy.context, path, refines=True)


def test_a_draft_is_never_exported_and_is_refined_in_its_place(studio, exported):
    refining, name = draft(), playing().name
    assert states() == ["baked again: its keys are a quick draft"]
    refining.run_now()
    assert (playing().name, states(), len(bpy.data.actions)) == (name, ["as baked"], 2)
    assert exported() == {"walk": holds(2, 0, 2)}
    refining = draft()
    polish(playing())
    assert "has hand edits, so it was not refined" in refining.run_now()


@pytest.fixture
def released(addon, tmp_path):
    (tmp_path / "takes").mkdir()
    for name in ("imported-bvh.take", "suit-calibrated.take"):
        shutil.copy(V1 / name, tmp_path / "takes")
    bpy.ops.wm.open_mainfile(filepath=str(shutil.copy(V1 / "scene.blend", tmp_path)))


def test_the_releases_actions_stay_paired_and_are_never_replaced_unasked(released, tmp_path):
    armature().name = "Renamed"
    highlight("imported-bvh")
    ops.rename_take(name="bow")
    reopen(tmp_path / "scene.blend")
    tick("bow", "suit-calibrated")
    ops.export(filepath=str(tmp_path / "out.glb"))
    document, floats = gltf(tmp_path / "out.glb")
    lengths = {
        each["name"]: max(floats(s["input"])[-1] for s in each["samplers"]) for each in document["animations"]
    }
    assert lengths == pytest.approx({"bow": 34 / 24, "suit-calibrated": 30 / 24}, abs=0.01)
    assert len(bpy.data.actions) == 3  # with the tactors' keys
    assert (tmp_path / "takes/bow.take").read_bytes() == (V1 / "imported-bvh.take").read_bytes()
    highlight("bow")
    ops.trim_take(start=0.5, end=1)
    with pytest.raises(RuntimeError, match="earlier release, and may have hand edits, but its trim changed"):
        ops.export(filepath=str(tmp_path / "out.glb"))


def test_a_released_action_is_not_paired_with_a_new_take_of_its_name(addon, tmp_path):
    bpy.ops.wm.open_mainfile(filepath=str(shutil.copy(V1 / "scene.blend", tmp_path)))
    assert origin.bakes_of(armature(), import_take(tmp_path, "imported-bvh", 1, 1.4)) == []


def test_a_take_that_the_release_deleted_keeps_its_action_from_its_successor(addon, tmp_path):
    (tmp_path / "takes/deleted").mkdir(parents=True)
    shutil.copy(V1 / "imported-bvh.take", tmp_path / "takes/deleted")
    shutil.copy(V1 / "suit-calibrated.take", tmp_path / "takes/imported-bvh.take")
    bpy.ops.wm.open_mainfile(filepath=str(shutil.copy(V1 / "scene.blend", tmp_path)))
    assert states() == ["baked first"]
