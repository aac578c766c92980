"""A character with chosen actions, or with what its timeline plays, as glTF, FBX, BVH or .blend."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bpy

from second_skin.errors import SecondSkinError
from second_skin.files.library import file_name
from second_skin.progress import Progress, unreported

from .armature import check_armature
from .character import character_objects, listed, other_armatures, plain_name
from .export_clips import ExportClip, action_clips, distinct, timeline_clip
from .export_files import HELD_TYPES, PRESETS, write_files
from .playback import animatable

EXPORT_SUFFIXES = (".glb", ".gltf", ".fbx", ".bvh", ".blend")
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
    objects, clips = _checked_clips(armature_object, actions, names, path, preset)
    if path.suffix.lower() == ".bvh" and len(clips) > 1:
        raise SecondSkinError(f"{path}: a BVH holds one action. Export them one by one, or as .glb or .fbx.")
    write_files(objects, {path: clips}, preset, reduce_degrees, lock_feet, progress)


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
    objects, clips = _checked_clips(armature_object, actions, names, path, preset)
    paths = each_path(path, [clip.name for clip in clips])
    files = {each: [clip] for each, clip in zip(paths, clips, strict=True)}
    write_files(objects, files, preset, reduce_degrees, lock_feet, progress)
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
    write_files(objects, {path: [clip]}, preset, reduce_degrees, lock_feet, progress)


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
    if suffix != ".blend" and (others := [each for each in objects if each.type not in HELD_TYPES]):
        _log.warning("Left out, since the file holds only bones, meshes and empties: %s.", listed(others))
    return objects


def _checked_clips(
    armature_object: Any, actions: Sequence[Any], names: Sequence[str] | None, path: Path, preset: str
) -> tuple[list[Any], list[ExportClip]]:
    """The character's objects, and a clip for each action."""
    objects = _checked_objects(armature_object, path, preset)
    if not actions:
        raise SecondSkinError(f"{path}: no action to export. Bake a take first.")
    if names is None:
        actions = list(dict.fromkeys(actions))
        names = [plain_name(action.name) for action in actions]
    if len(names) != len(actions) or not all(name.strip() for name in names):
        raise SecondSkinError(f"{path}: give one name for each action, and none empty.")
    return objects, action_clips(objects, actions, distinct(names))
