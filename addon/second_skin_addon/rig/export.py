"""A character and chosen actions as glTF, FBX, BVH or .blend."""

import math
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from second_skin.errors import SecondSkinError
from second_skin.files.disk import replacing
from second_skin.files.library import file_name
from second_skin.progress import Progress, unreported
from second_skin.retarget.gltf_keys import as_text, with_fewer_keys
from second_skin.retarget.rig_bvh import write_rig_bvh

from .armature import check_armature, is_rigify, read_matrices, read_rig
from .bake import RATE_PROPERTY
from .export_copy import ExportCopy, export_copy, retime
from .fbx_keys import reduce_fbx
from .scene import failure_cause, scene_fps, scene_kept, select_only, set_fps
from .versions import LINEAR, add_strip, assign_action, curves_of, enable_fbx_and_gltf, known_options

EXPORT_SUFFIXES = (".glb", ".gltf", ".fbx", ".bvh", ".blend")
# glTF fixes its axes and units, so the engines differ only in what they want of an FBX.
_FBX_PRESETS: dict[str, dict[str, Any]] = {
    "generic": {},
    "unity": {"apply_scale_options": "FBX_SCALE_ALL", "use_armature_deform_only": True},
    "unreal": {"mesh_smooth_type": "FACE", "use_armature_deform_only": True},
    "godot": {"apply_scale_options": "FBX_SCALE_ALL", "use_armature_deform_only": True},
}
PRESETS = tuple(_FBX_PRESETS)


def check_export_path(path: Path) -> None:
    if path.suffix.lower() not in EXPORT_SUFFIXES:
        raise SecondSkinError(f"{path}: cannot be exported. End the name in {', '.join(EXPORT_SUFFIXES)}.")


def export_actions(
    armature_object: bpy.types.Object,
    actions: Sequence[bpy.types.Action],
    path: Path | str,
    preset: str = "generic",
    reduce_degrees: float = 0.0,
    *,
    names: Sequence[str] | None = None,
    progress: Progress = unreported,
) -> None:
    """The character with exactly these actions. The scene is left as found, and so is `path` on failure.

    Where `is_sampled`, a bake's key reduction is lost, and `reduce_degrees` reduces the samples instead.
    """
    path, actions = Path(path), list(dict.fromkeys(actions))
    suffix = path.suffix.lower()
    check_armature(armature_object)
    check_export_path(path)
    if preset not in PRESETS:
        raise SecondSkinError(f"No export preset '{preset}'. Use {', '.join(PRESETS)}.")
    if not actions:
        raise SecondSkinError(f"{path}: no action to export. Bake a take first.")
    if suffix == ".bvh" and len(actions) > 1:
        raise SecondSkinError(f"{path}: a BVH holds one action. Export them one by one, or as .glb or .fbx.")
    enable_fbx_and_gltf()
    with replacing(path.resolve()) as draft, scene_kept(), export_copy(armature_object, actions) as character:
        for action, name in zip(character.actions, names or (), strict=False):
            action.name = name
        progress(0.0)
        try:
            if suffix == ".blend":
                _write_blend(character, draft)
                return
            _to_baked_rate(character)
            select_only(set(character.objects))
            if suffix == ".bvh":
                _write_bvh(character, draft)
            elif suffix == ".fbx":
                _write_fbx(character, draft, preset)
                if reduce_degrees:
                    reduce_fbx(draft, reduce_degrees)
            else:
                _write_gltf(character, draft, reduce_degrees)
        except RuntimeError as error:
            raise SecondSkinError(f"{path}: Blender could not export it: {failure_cause(error)}.") from error


def export_each(
    armature_object: bpy.types.Object,
    actions: Sequence[bpy.types.Action],
    path: Path | str,
    preset: str = "generic",
    reduce_degrees: float = 0.0,
    *,
    names: Sequence[str] | None = None,
    progress: Progress = unreported,
) -> list[Path]:
    """One file for each action, named as `path` with the clip's name after its stem."""
    path, names = Path(path), names or [action.name for action in actions]
    paths = [path.with_stem(f"{path.stem} {file_name(name)}") for name in names]
    for action, name, each in zip(actions, names, paths, strict=True):
        export_actions(
            armature_object, [action], each, preset, reduce_degrees, names=[name], progress=progress
        )
    return paths


def export_timeline(
    armature_object: bpy.types.Object,
    path: Path | str,
    preset: str = "generic",
    reduce_degrees: float = 0.0,
    *,
    name: str = "Timeline",
    progress: Progress = unreported,
) -> None:
    """The character with one clip: its active action, or else its top strip."""
    animation: Any = armature_object.animation_data
    actions = [animation.action or animation.nla_tracks[-1].strips[0].action]
    export_actions(armature_object, actions, path, preset, reduce_degrees, names=[name], progress=progress)


def _to_baked_rate(character: ExportCopy) -> None:
    """The exporters sample whole frames, so the scene runs at the finest rate that was baked."""
    factor = 1 / min(float(action.get(RATE_PROPERTY, 1)) for action in character.actions)
    for action in character.actions:
        retime(action, factor)
    set_fps(bpy.context.scene, scene_fps(bpy.context.scene) * factor)


def _write_gltf(character: ExportCopy, draft: Path, reduce_degrees: float) -> None:
    armature = character.armature
    for action in character.actions:
        add_strip(armature, action, action.name).mute = True
    deform_only = is_rigify(armature)
    scene: Any = bpy.context.scene
    fps = scene_fps(scene)
    # This exporter multiplies by fps_base where it should divide, so it gets a whole rate.
    if abs(fps - round(fps)) > 1e-4:
        for action in character.actions:
            retime(action, math.ceil(fps) / fps)
        set_fps(scene, math.ceil(fps))
    options = {
        "export_format": "GLB",
        "use_selection": True,
        "use_active_scene": True,
        "export_animation_mode": "ACTIONS",
        "export_anim_single_armature": False,
        "export_morph_animation": False,
        "export_def_bones": deform_only,
        "export_force_sampling": is_sampled(armature, draft) or any(map(_was_edited, character.actions)),
    }
    with tempfile.TemporaryDirectory() as folder:
        binary = Path(folder) / "character.glb"
        bpy.ops.export_scene.gltf(filepath=str(binary), **known_options(bpy.ops.export_scene.gltf, options))
        data = binary.read_bytes()
    if reduce_degrees and options["export_force_sampling"]:
        data = with_fewer_keys(data, reduce_degrees)
    draft.write_bytes(data if draft.suffix.lower() == ".glb" else as_text(data))


def is_sampled(armature_object: Any, path: Path) -> bool:
    """Whether the export holds samples of the pose, as every FBX does, in place of the action's keys."""
    animation = armature_object.animation_data
    plain = all(
        bone.rotation_mode == "QUATERNION"
        and not bone.constraints
        and bone.bone.use_inherit_rotation
        and bone.bone.use_local_location
        for bone in armature_object.pose.bones
    )
    if path.suffix.lower() in (".glb", ".gltf"):
        return not plain or bool(animation and animation.drivers)
    return path.suffix.lower() == ".fbx"


def _was_edited(action: Any) -> bool:
    """Whether an action is more than the straight lines of a bake, which is all that glTF keeps exactly."""
    for curve in curves_of(action):
        kinds = np.empty(len(curve.keyframe_points), np.int32)
        curve.keyframe_points.foreach_get("interpolation", kinds)
        if curve.modifiers or curve.mute or (len(kinds) > 1 and (kinds != LINEAR).any()):
            return True
    return False


def _write_fbx(character: ExportCopy, draft: Path, preset: str) -> None:
    armature = character.armature
    for action in character.actions:
        add_strip(armature, action, action.name).strips[0].extrapolation = "HOLD_FORWARD"
    # The file's default pose is that of the current frame, and engines want the rest pose there.
    scene: Any = bpy.context.scene
    scene.frame_set(-1)
    if preset == "unreal" and "Armature" not in bpy.data.objects:
        # Unreal turns an armature object of any other name into one more root bone.
        armature.name = "Armature"
    options: dict[str, Any] = {
        "use_selection": True,
        "object_types": {"ARMATURE", "MESH", "EMPTY"},
        "add_leaf_bones": False,
        "use_armature_deform_only": is_rigify(armature),
        "bake_anim_use_all_actions": False,
        "bake_anim_use_nla_strips": True,
        "bake_anim_simplify_factor": 0.0,
        "path_mode": "COPY",
        "embed_textures": True,
    }
    bpy.ops.export_scene.fbx(filepath=str(draft), **(options | _FBX_PRESETS[preset]))


def _write_bvh(character: ExportCopy, draft: Path) -> None:
    """Blender's own exporter ignores the object's transform and writes Z up, which other tools misread."""
    armature, (action,) = character.armature, character.actions
    scene: Any = bpy.context.scene
    assign_action(armature, action)
    rig, generated = read_rig(armature), is_rigify(armature)
    order = [armature.pose.bones.find(name) for name in rig.names]
    poses = []
    for frame in range(round(action.frame_range[1]) + 1):
        scene.frame_set(frame)
        poses.append(np.array(armature.matrix_world) @ read_matrices(armature.pose.bones, "matrix")[order])
    write_rig_bvh(draft, rig, np.array(poses), 1 / scene_fps(scene), generated)


def _write_blend(character: ExportCopy, draft: Path) -> None:
    first, *others = character.actions
    scene = bpy.data.scenes.new(first.name)
    try:
        for each in character.objects:
            scene.collection.objects.link(each)
        for action in others:
            add_strip(character.armature, action, action.name).mute = True
        assign_action(character.armature, first)
        set_fps(scene, scene_fps(bpy.context.scene))
        scene.frame_start, scene.frame_end = math.floor(first.frame_range[0]), math.ceil(first.frame_range[1])
        scene.frame_current = scene.frame_start
        scene.view_layers[0].update()
        bpy.data.libraries.write(str(draft), {scene}, path_remap="ABSOLUTE", compress=True)
    finally:
        bpy.data.scenes.remove(scene)
