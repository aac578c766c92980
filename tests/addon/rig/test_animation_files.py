import json
from dataclasses import replace

import bpy
import numpy as np
import pytest

from second_skin.body.bones import BONE_INDEX
from second_skin.body.detail import Detail
from second_skin.body.rotations import to_rotvec
from second_skin.errors import SecondSkinError
from second_skin_addon.rig.animation import Reading
from second_skin_addon.rig.animation_files import read_file
from second_skin_addon.rig.bake import bake_clip
from second_skin_addon.rig.character import forget_animation, import_character
from second_skin_addon.rig.export import export_actions
from second_skin_addon.rig.scene import set_fps
from second_skin_addon.rig.versions import add_strip, assign_action
from support import animations, rigs

DANCE, WALK = rigs.dance(0.25, 24), rigs.shuffle(0.5, 24)[0]
LIMBS = [BONE_INDEX[name] for name in rigs.LIMB_JOINTS]


def error(clip, source):
    at_keys = rigs.limb_joints(clip, np.arange(len(source)) * source.frame_time)
    return rigs.limb_errors(at_keys, source.joints()[:, LIMBS]).max()


def worst_joint(armature, clip, path):
    """Metres between a bake, and a bake of its FBX on the same character, with the bone's name."""
    names, frames = armature.pose.bones.keys(), range(1, len(clip) + 1)
    set_fps(bpy.context.scene, 1 / clip.frame_time)
    forget_animation(armature)
    export_actions(armature, [bake_clip(armature, clip, "first")], path)
    first = rigs.played(armature, names, frames)
    forget_animation(armature)
    bake_clip(armature, read_file(path, Reading(1 / clip.frame_time))[path.stem], "second")
    gaps = np.linalg.norm(rigs.played(armature, names, frames) - first, axis=-1).max(0)
    return gaps.max(), names[gaps.argmax()]


def test_every_joint_returns_from_an_fbx_within_5_mm(tmp_path):
    armature = rigs.add_armature(rigs.humanoid("unreal", arm_drop=45, bend=10)[0])
    gap, name = worst_joint(armature, animations.whole_performance(), tmp_path / "out.fbx")
    assert gap < 0.005, name
    for bone in ("spine_02", "spine_03", "neck_01", "Digit21l"):
        assert armature.pose.bones[bone].rotation_quaternion.angle > 0.01


@pytest.mark.parametrize("character", ["mixamo_rig.fbx", "others/geno.fbx", "makehuman_skeleton.fbx"])
def test_every_joint_of_a_real_character_returns_too(shared, tmp_path, character):
    armature = import_character(shared / "data/rigs" / character)
    gap, name = worst_joint(armature, animations.whole_performance(0.3), tmp_path / "out.fbx")
    assert gap < 0.005, name


@pytest.mark.parametrize("suffix", [".fbx", ".glb", ".gltf"])
@pytest.mark.usefixtures("copied_angles")
def test_each_action_arrives_in_real_time_and_nothing_else_does(hero, scene, tmp_path, suffix):
    armature, _ = hero
    scene.render.fps = 24
    path = tmp_path / f"moves{suffix}"
    export_actions(armature, [bake_clip(armature, DANCE, "dance"), bake_clip(armature, WALK, "walk")], path)
    set_fps(scene, 29.97)
    scene.frame_set(7)
    bpy.ops.object.mode_set(mode="POSE")
    before = animations.blender_state()
    clips = read_file(path, Reading(48))
    assert animations.blender_state() == before
    assert list(clips) == ["dance", "walk"]
    for clip, source in zip(clips.values(), (DANCE, WALK), strict=True):
        assert clip.duration == pytest.approx(source.duration)
        assert error(clip, source) < 0.1


@pytest.mark.parametrize("suffix", [".fbx", ".glb"])
def test_a_files_shape_keys_and_moving_parent_arrive(hero, tmp_path, suffix):
    armature, _ = hero
    bake_clip(armature, DANCE, "dance")
    armature.parent = bpy.data.objects.new("Cart", None)
    bpy.context.scene.collection.objects.link(armature.parent)
    for frame, armature.parent.location.x in {1: 0, 16: 2}.items():
        armature.parent.keyframe_insert("location", frame=frame)
    animations.add_face(armature, {"jawOpen": {1: 0.1, 16: 0.8}})
    bpy.context.scene.frame_end, path = 16, tmp_path / f"talk{suffix}"
    if suffix == ".fbx":
        options = {"bake_anim_use_all_actions": False, "bake_anim_use_nla_strips": False}
        bpy.ops.export_scene.fbx(filepath=str(path), **options)
    else:
        bpy.ops.export_scene.gltf(filepath=str(path), export_animation_mode="ACTIVE_ACTIONS")
    clip = read_file(path, Reading(60))["talk"]
    detail = clip.detail
    assert np.ptp(clip.roots[:, 0]) == pytest.approx(2 + np.ptp(DANCE.roots[:, 0]), abs=0.02)
    assert detail.shapes == ("jawOpen",)
    assert detail.weights[[0, -1], 0] == pytest.approx([0.1, 0.8], abs=1e-3)


@pytest.mark.parametrize("suffix", [".fbx", ".glb"])
def test_each_face_stays_with_its_action_even_if_names_are_cut_short(hero, tmp_path, suffix):
    armature, _ = hero
    animations.add_face(armature, {"jawOpen": {}})
    faces = [Detail.of_face(["jawOpen"], np.full((len(DANCE), 1), each)) for each in (0.2, 0.5, 0.9)]
    actions = [bake_clip(armature, replace(DANCE, detail=face), "dance") for face in faces]
    names = [f"{'very ' * 10}long {number}" for number in range(3)]
    export_actions(armature, actions, tmp_path / f"faces{suffix}", names=names)
    clips = read_file(tmp_path / f"faces{suffix}", Reading(24)).values()
    assert [clip.detail.weights[-1, 0] for clip in clips] == pytest.approx([0.2, 0.5, 0.9], abs=1e-3)


@pytest.fixture
def gltf(hero, tmp_path):
    """A .gltf beside its .bin, whose nodes stand in the dance's last pose, and its JSON."""
    armature, _ = hero
    bpy.context.scene.render.fps = 24
    for name, clip in (("walk", WALK), ("dance", DANCE)):
        add_strip(armature, bake_clip(armature, clip, name), name)
    assign_action(armature, None)
    bpy.context.scene.frame_set(16)
    path = tmp_path / "two moves.gltf"
    options = {"export_rest_position_armature": False, "export_current_frame": True}
    bpy.ops.export_scene.gltf(filepath=str(path), export_format="GLTF_SEPARATE", **options)
    return path, json.loads(path.read_text())


@pytest.mark.usefixtures("copied_angles")
def test_a_gltfs_default_pose_is_not_its_rest_and_holds_where_nothing_is_keyed(gltf, caplog):
    path, document = gltf
    walk, dance = sorted(document["animations"], key=lambda each: each["name"] == "dance")
    (hips,) = (number for number, node in enumerate(document["nodes"]) if node["name"] == "Hips")
    channels = [each for each in dance["channels"] if each["target"] == {"node": hips, "path": "scale"}]
    still = {**dance, "name": "still", "channels": channels}
    document["animations"] = [walk, still, dance, {**dance, "name": "hollow", "channels": []}]
    path.write_text(json.dumps(document))
    clips = read_file(path, Reading(24))
    assert error(clips["dance"], DANCE) < 0.1
    assert error(clips["still"], DANCE.frames(slice(-1, None))) < 0.1
    trunk = [BONE_INDEX[name] for name in ("Hips", "Head", "LeftHand", "LeftFoot")]
    assert np.abs(clips["dance"].rotations[::2, trunk] - DANCE.rotations[:, trunk]).max() < 0.01
    assert "two moves.gltf, hollow: it moves no bone" in caplog.text


@pytest.mark.usefixtures("copied_angles")
def test_a_gltf_needs_no_skin_but_needs_its_data(gltf, caplog):
    path, document = gltf
    del document["skins"]
    path.write_text(json.dumps(document))
    assert error(read_file(path, Reading(24))["walk"], WALK) < 0.1
    assert "name a reference frame" in caplog.text
    path.with_suffix(".bin").unlink()
    with pytest.raises(SecondSkinError, match=r"its data, two moves\.bin, is missing"):
        read_file(path, Reading(24))


def test_a_vrma_gives_its_bones_expressions_and_gaze(tmp_path):
    moves = {
        "hips.translation": [(0, 0, 0), (0, 0, 0.5)],
        "leftUpperArm": [(0, 0, 0), (0, 0, -1)],
        "head": [(0, 0, 0), (0, 0.6, 0)],
        "rightIndexIntermediate": [(0, 0, 0), (0, 0, 0.7)],
        "happy": [0.25, 1.5],
        "gaze": [(-0.2, 0, 0), (0, 0.3, 0)],
    }
    clip = read_file(animations.write_vrma(tmp_path / "wave.vrma", moves), Reading(30))["wave"]
    detail, body = clip.detail, to_rotvec(clip.rotations[-1])
    turns = dict(zip(detail.skeleton.names, to_rotvec(detail.rotations[[0, -1]]).swapaxes(0, 1), strict=True))
    assert clip.duration == pytest.approx(1)
    assert clip.roots[-1] == pytest.approx([0, -0.5, 0.98], abs=0.005)
    assert body[BONE_INDEX["LeftArm"]] == pytest.approx([0, 1, 0], abs=0.002)
    assert body[BONE_INDEX["Head"]] == pytest.approx([0, 0, 0.6], abs=0.002)
    assert turns["RightHandIndex2"][1] == pytest.approx([0, -0.7, 0], abs=0.002)
    assert turns["LeftEye"] == pytest.approx(np.array([[-0.2, 0, 0], [0, 0, 0.3]]), abs=0.002)
    assert (detail.shapes, *detail.weights[[0, -1], 0]) == (("happy",), pytest.approx(0.25), 1)


def test_files_that_cannot_be_used_say_why_and_leave_nothing(hero, tmp_path):
    bpy.ops.export_scene.fbx(filepath=str(tmp_path / "still.fbx"))
    bpy.ops.export_scene.fbx(filepath=str(tmp_path / "mesh.fbx"), object_types={"MESH"})
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "still.glb"))
    export_actions(hero[0], [bake_clip(hero[0], DANCE, "dance")], tmp_path / "cut.glb")
    (tmp_path / "cut.glb").write_bytes((tmp_path / "cut.glb").read_bytes()[:-500])
    animations.write_vrma(tmp_path / "lame.vrma", {"aa": [0, 1]}, without=["leftFoot", "leftToes"])
    for name in ("text.fbx", "text.glb"):
        (tmp_path / name).write_text("[1]")
    before = animations.blender_state()
    for name, cause in {
        "absent.fbx": "cannot be read",
        "text.fbx": "Blender cannot import it",
        "text.glb": "not a glTF",
        "cut.glb": "Blender cannot import it",
        "still.fbx": "it holds no animation",
        "still.glb": "it holds no animation",
        "mesh.fbx": "it holds no armature",
        "lame.vrma": "its humanoid lacks leftFoot",
    }.items():
        with pytest.raises(SecondSkinError, match=f"{name}: {cause}"):
            read_file(tmp_path / name, Reading(30))
    assert animations.blender_state() == before
