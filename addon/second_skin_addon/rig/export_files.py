"""Writing an export's files: all of them, or none.

Blender's exporters write the character at rest, and the clips are sampled here and added to that file. Their
own sampling cannot be stopped, skins every mesh at every frame, and parts a face from its clip.
"""

import logging
import tempfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from second_skin.errors import SecondSkinError
from second_skin.files.disk import replacing
from second_skin.progress import Progress, part
from second_skin.retarget.gltf_keys import GltfCharacter
from second_skin.retarget.node_motion import Part
from second_skin.retarget.rig_bvh import write_rig_bvh

from .armature import is_rigify, match_armature, read_rig
from .character import listed
from .export_blend import write_blend
from .export_clips import ExportClip, distinct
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
from .playback import shape_keys_of
from .scene import failure_cause, scene_fps, scene_kept, select_only, set_fps
from .versions import curves_of, enable_fbx_and_gltf, known_options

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
HELD_TYPES = ("ARMATURE", "MESH", "EMPTY", *CURVE_TYPES)
_log = logging.getLogger("second_skin")


def write_files(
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
        held = [each for each in character.objects if each.type in HELD_TYPES]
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
