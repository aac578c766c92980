"""A character with chosen actions, or with what its timeline plays, as glTF, FBX, BVH or .blend.

Blender's exporters write the character at rest, and the clips are sampled here and added to that file. Their
own sampling cannot be stopped, skins every mesh at every frame, and parts a face from its clip.
"""

import logging
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from second_skin.errors import SecondSkinError
from second_skin.files.disk import replacing
from second_skin.files.library import file_name
from second_skin.progress import Progress, part, unreported
from second_skin.retarget.gltf_keys import GltfCharacter
from second_skin.retarget.node_motion import Part
from second_skin.retarget.rig_bvh import write_rig_bvh

from .armature import check_armature, is_rigify, match_armature, read_rig
from .character import character_objects, listed, other_armatures, plain_name
from .export_blend import write_blend
from .export_clips import ExportClip, action_clips, distinct, timeline_clip
from .export_copy import ExportCopy, export_copy
from .export_rest import (
    CURVE_TYPES,
    apply_modifiers,
    hold_in_place,
    name_by_number,
    part_skeletons,
    put_at_rest,
)
from .export_sampling import sample
from .fbx_keys import FbxCharacter
from .playback import animatable, shape_keys_of
from .scene import failure_cause, scene_fps, scene_kept, select_only, set_fps
from .versions import curves_of, enable_fbx_and_gltf, known_options

EXPORT_SUFFIXES = (".glb", ".gltf", ".fbx", ".bvh", ".blend")
# glTF fixes its axes and units, so the engines differ only in what they want of an FBX.
_FBX_PRESETS: dict[str, dict[str, Any]] = {
    "generic": {},
    "unity": {"apply_scale_options": "FBX_SCALE_ALL", "use_armature_deform_only": True},
    # The copy is in centimetres already, so the exporter's factor of 100 is cancelled.
    "unreal": {
        "mesh_smooth_type": "FACE",
        "use_armature_deform_only": True,
        "apply_unit_scale": False,
        "global_scale": 0.01,
    },
    "godot": {"apply_scale_options": "FBX_SCALE_ALL", "use_armature_deform_only": True},
}
PRESETS = tuple(_FBX_PRESETS)
_UNREAL_ROOT = "Armature"  # Unreal turns an armature object of any other name into one more root bone
_HELD_TYPES = ("ARMATURE", "MESH", "EMPTY", *CURVE_TYPES)
_log = logging.getLogger("second_skin")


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
    lock_feet: bool = False,
    progress: Progress = unreported,
) -> None:
    """The character with exactly these actions. The scene is left as found, and so is `path` on failure.

    Where `is_sampled`, a bake's key reduction is lost, and `reduce_degrees` reduces the samples instead.
    With `lock_feet`, that spares the hips and legs as a bake does.
    """
    path = Path(path)
    objects = _checked_objects(armature_object, path, preset)
    clips = _clips(objects, actions, names, path)
    if path.suffix.lower() == ".bvh" and len(clips) > 1:
        raise SecondSkinError(f"{path}: a BVH holds one action. Export them one by one, or as .glb or .fbx.")
    _export(objects, {path: clips}, preset, reduce_degrees, lock_feet, progress)


def export_each(
    armature_object: bpy.types.Object,
    actions: Sequence[bpy.types.Action],
    path: Path | str,
    preset: str = "generic",
    reduce_degrees: float = 0.0,
    *,
    names: Sequence[str] | None = None,
    lock_feet: bool = False,
    progress: Progress = unreported,
) -> list[Path]:
    """As `export_actions`, but one file for each action, at `each_path`: all of them, or none."""
    path = Path(path)
    objects = _checked_objects(armature_object, path, preset)
    clips = _clips(objects, actions, names, path)
    paths = each_path(path, [clip.name for clip in clips])
    files = {each: [clip] for each, clip in zip(paths, clips, strict=True)}
    _export(objects, files, preset, reduce_degrees, lock_feet, progress)
    return paths


def export_timeline(
    armature_object: bpy.types.Object,
    path: Path | str,
    preset: str = "generic",
    reduce_degrees: float = 0.0,
    *,
    name: str = "Timeline",
    lock_feet: bool = False,
    progress: Progress = unreported,
) -> None:
    """As `export_actions`, but one clip of all that plays on the character over `timeline_range`."""
    path = Path(path)
    objects = _checked_objects(armature_object, path, preset)
    if not (clip := timeline_clip(objects, name)):
        raise SecondSkinError(f"{path}: nothing plays on {objects[0].name}. Bake a take, or unmute a track.")
    if any(each.animation_data and each.animation_data.use_tweak_mode for each in animatable(objects)):
        _log.warning("An NLA strip is being edited, so the tracks above it may be off, in the file as here.")
    _export(objects, {path: [clip]}, preset, reduce_degrees, lock_feet, progress)


def each_path(path: Path, names: Sequence[str]) -> list[Path]:
    """Hero.glb and the clip Walk give "Hero Walk.glb"."""
    return [path.with_stem(f"{path.stem} {name}") for name in distinct(map(file_name, distinct(names)))]


def timeline_range(armature_object: bpy.types.Object) -> tuple[float, float] | None:
    """The first and last frames that `export_timeline` writes; None if nothing plays."""
    clip = timeline_clip(_character(armature_object)[0], "")
    return (clip.first, clip.last) if clip else None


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


def _character(armature_object: Any) -> tuple[list[Any], list[Any], list[Any]]:
    """All its objects, and the other armatures in view: those that it wears, and those that stay behind."""
    scene: Any = bpy.context.scene
    worn, apart = other_armatures(armature_object, (each for each in scene.objects if each.visible_get()))
    parts = (each for owner in (armature_object, *worn) for each in character_objects(owner))
    return (
        list(dict.fromkeys([armature_object, *(each for each in parts if each.users_collection)])),
        worn,
        apart,
    )


def _checked_objects(armature_object: Any, path: Path, preset: str) -> list[Any]:
    check_armature(armature_object)
    check_export_path(path)
    if preset not in PRESETS:
        raise SecondSkinError(f"No export preset '{preset}'. Use {', '.join(PRESETS)}.")
    # World matrices lag behind a transform that a script has just set.
    bpy.context.evaluated_depsgraph_get()
    objects, worn, apart = _character(armature_object)
    name, suffix = armature_object.name, path.suffix.lower()
    if suffix == ".bvh":
        if others := [each for each in objects[1:] if each.pose]:
            _log.warning("A BVH holds one skeleton, so it leaves out %s.", listed(others))
        return objects
    if worn:
        _log.warning("Exported with %s, but not attached and so not following it: %s.", name, listed(worn))
    if apart:
        _log.warning("Left out with their meshes, since not attached to %s: %s.", name, listed(apart))
    if suffix != ".blend" and (others := [each for each in objects if each.type not in _HELD_TYPES]):
        _log.warning("Left out, since the file holds only bones, meshes and empties: %s.", listed(others))
    return objects


def _clips(
    objects: list[Any], actions: Sequence[Any], names: Sequence[str] | None, path: Path
) -> list[ExportClip]:
    if not actions:
        raise SecondSkinError(f"{path}: no action to export. Bake a take first.")
    if names is None:
        actions = list(dict.fromkeys(actions))
        names = [plain_name(action.name) for action in actions]
    if len(names) != len(actions) or not all(name.strip() for name in names):
        raise SecondSkinError(f"{path}: give one name for each action, and none empty.")
    return action_clips(objects, actions, distinct(names))


def _export(
    objects: list[Any],
    files: dict[Path, list[ExportClip]],
    preset: str,
    degrees: float,
    lock_feet: bool,
    progress: Progress,
) -> None:
    path, clips = next(iter(files)), [clip for each in files.values() for clip in each]
    suffix = path.suffix.lower()
    for each in files:
        if each.is_dir():
            raise SecondSkinError(f"{each}: a folder has that name. Choose another.")
    _check_animation(objects, clips, suffix)
    pinned = _stance(objects[0]) if lock_feet and degrees else frozenset()
    enable_fbx_and_gltf()
    progress(0.0)
    # No draft takes its file's place until all are written.
    with ExitStack() as drafts, scene_kept():
        try:
            at_rest = None
            if suffix not in (".bvh", ".blend"):
                at_rest = _file_at_rest(objects, clips, suffix, preset, part(progress, 0, 0.2))
            starts = np.linspace(0.2 if at_rest else 0, 1, len(files) + 1).tolist()
            for (path, clips), start, end in zip(files.items(), starts, starts[1:], strict=False):
                draft, share = drafts.enter_context(replacing(path.resolve())), part(progress, start, end)
                if at_rest:
                    _write_clips(at_rest, draft, objects, clips, degrees, pinned, share)
                elif suffix == ".bvh":
                    _write_bvh(draft, objects, clips[0], share)
                else:
                    write_blend(draft, objects, clips)
                share(1.0)
        except RuntimeError as error:
            raise SecondSkinError(f"{path}: Blender could not export it: {failure_cause(error)}.") from error


def _stance(armature_object: Any) -> frozenset[Part]:
    """All that carries a joint of the legs. On a control rig, several chains of bones share those joints."""
    rig = read_rig(armature_object)
    try:
        match = match_armature(armature_object)
    except SecondSkinError:
        match = {}
    legs = [rig.index[name] for ours, name in match.items() if ours.endswith(("Leg", "Foot"))]
    gaps = np.linalg.norm(rig.heads[:, None] - rig.heads[legs], axis=-1)
    # Where the legs are not known, any bone may be one.
    joints = np.flatnonzero((gaps < 0.02 * np.ptp(rig.heads, axis=0).max()).any(1) | (not legs))
    return frozenset({(0, ""), *((0, rig.names[bone]) for joint in joints for bone in rig.lineage(joint))})


def _check_animation(objects: list[Any], clips: list[ExportClip], suffix: str) -> None:
    """Says which keys the format cannot hold."""
    if suffix == ".bvh":
        keys = [each for owner in objects if (each := shape_keys_of(owner))]
        if faces := [clip for clip in clips if any(map(clip.plays_on, keys))]:
            _log.warning(
                "A BVH cannot hold a face, so that of %s is left out. Use .glb or .fbx.", listed(faces)
            )
    elif suffix != ".blend":
        for owner in objects:
            actions = {action for clip in clips for action in clip.plays_on(owner)}
            paths = {curve.data_path for action in actions for curve in curves_of(action)}
            if any(each.startswith(("modifiers[", "hide_")) for each in paths):
                _log.warning("%s: the keys on its visibility or its modifiers are left out.", owner.name)


def _file_at_rest(
    objects: list[Any], clips: list[ExportClip], suffix: str, preset: str, progress: Progress
) -> GltfCharacter | FbxCharacter:
    scene: Any = bpy.context.scene
    units = scene.unit_settings
    centimetres = 100 * (1 if units.system == "NONE" else units.scale_length)
    for_unreal = suffix == ".fbx" and preset == "unreal"
    names = (
        distinct([_UNREAL_ROOT, *(each.name for each in objects[1:])])
        if for_unreal
        else [each.name for each in objects]
    )
    with export_copy(objects, clips[0]) as character, tempfile.TemporaryDirectory() as folder, scene_kept():
        rest = put_at_rest(character, clips[0].first)
        apply_modifiers(character, [each.name for each in objects], progress)
        if suffix == ".fbx":
            part_skeletons(character, for_unreal)
        hold_in_place(character, rest, centimetres if for_unreal else None)
        name_by_number(character, names, objects)
        held = [each for each in character.objects if each.type in _HELD_TYPES]
        # Blender's FBX importer can pass over a second armature that comes after a skinned mesh.
        held.sort(key=lambda each: each.type != "ARMATURE")
        for each in held:
            scene.collection.objects.link(each)
        select_only(set(held))
        draft = Path(folder, "character" + (".fbx" if suffix == ".fbx" else ".glb"))
        if suffix == ".fbx":
            # An FBX states one rate, at which engines sample all its clips.
            set_fps(scene, scene_fps(scene) / min(clip.step for clip in clips))
            _write_fbx(character, draft, preset)
            return FbxCharacter(draft, rest, names, centimetres, fix_armature=for_unreal)
        _write_gltf(character, draft)
        return GltfCharacter(draft.read_bytes(), rest, names)


def _write_gltf(character: ExportCopy, draft: Path) -> None:
    options = {
        "export_format": "GLB",
        "use_selection": True,
        "use_active_scene": True,
        "export_animations": False,
        # Otherwise the exporter changes the frame, which drops what the animator has posed and not keyed.
        "export_current_frame": True,
        "export_def_bones": is_rigify(character.armature),
    }
    bpy.ops.export_scene.gltf(filepath=str(draft), **known_options(bpy.ops.export_scene.gltf, options))


def _write_fbx(character: ExportCopy, draft: Path, preset: str) -> None:
    options: dict[str, Any] = {
        "use_selection": True,
        "object_types": {"ARMATURE", "MESH", "EMPTY"},
        "use_mesh_modifiers": False,
        "add_leaf_bones": False,
        "use_armature_deform_only": is_rigify(character.armature),
        "bake_anim": False,
        "path_mode": "COPY",
        "embed_textures": True,
    }
    bpy.ops.export_scene.fbx(filepath=str(draft), **(options | _FBX_PRESETS[preset]))


def _write_clips(
    at_rest: GltfCharacter | FbxCharacter,
    draft: Path,
    objects: list[Any],
    clips: list[ExportClip],
    degrees: float,
    pinned: frozenset[Part],
    progress: Progress,
) -> None:
    parts, sampled = list(at_rest.tree.parts.values()), 0.3 if degrees else 0.6
    starts = np.cumsum([0, *(len(clip.frames) for clip in clips)])
    starts = sampled * starts / starts[-1]
    motions = [
        replace(sample(objects, clip, parts, part(progress, start, end)), pinned=pinned)
        for clip, start, end in zip(clips, starts.tolist(), starts[1:].tolist(), strict=False)
    ]
    at_rest.write(draft, motions, degrees, part(progress, sampled, 1))


def _write_bvh(draft: Path, objects: list[Any], clip: ExportClip, progress: Progress) -> None:
    """Blender's own exporter ignores the object's transform and writes Z up, which other tools misread."""
    rig = read_rig(objects[0])
    motion = sample(objects, clip, [(0, name) for name in rig.names], part(progress, 0, 0.8))
    poses = np.stack([motion.poses[0, name] for name in rig.names], axis=1).astype(float)
    rig = replace(rig, to_world=motion.poses[0, ""][0])
    write_rig_bvh(draft, rig, poses, clip.step / scene_fps(bpy.context.scene), is_rigify(objects[0]))
