"""Playing a clip on a copy of the character, and reading where every part is at every frame."""

import logging
from collections.abc import Collection
from typing import Any

import bpy
import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.progress import Progress, reported
from second_skin.retarget.node_motion import Channel, Motion, Part

from .armature import read_matrices, read_vectors
from .character import constraint_targets, skinning_armatures
from .export_clips import ExportClip, key_frames
from .export_copy import export_copy
from .playback import playing, shape_keys_of
from .pose import bone_path
from .scene import scene_fps
from .versions import curves_of

_CHANNELS: dict[str, Channel] = {
    "location": "translation",
    "rotation_quaternion": "rotation",
    "scale": "scale",
}
_log = logging.getLogger("second_skin")


def sample(originals: list[Any], clip: ExportClip, parts: Collection[Part], progress: Progress) -> Motion:
    """The objects and bones of `parts`, and the shape keys of those objects."""
    frames = clip.frames
    with export_copy(originals, clip) as character:
        objects = {number: character.objects[number] for number, _ in parts}
        _skip_meshes(character.objects)
        bones = {number: [name for owner, name in parts if owner == number and name] for number in objects}
        rows = {
            n: [objects[n].pose.bones.find(name) for name in names] for n, names in bones.items() if names
        }
        shapes = {number: keys for number, each in objects.items() if (keys := shape_keys_of(each))}
        worlds = {number: np.empty((len(frames), 4, 4)) for number in objects}
        posed = {
            number: np.empty((len(each), len(frames), 4, 4), np.float32) for number, each in rows.items()
        }
        values = {number: np.empty((len(keys.key_blocks), len(frames))) for number, keys in shapes.items()}
        for at, frame in enumerate(reported(frames, len(frames), progress)):
            graph = character.at(frame)
            for number, each in objects.items():
                evaluated = each.evaluated_get(graph)
                world = worlds[number][at] = np.array(evaluated.matrix_world)
                if number in rows:
                    posed[number][:, at] = world @ read_matrices(evaluated.pose.bones, "matrix")[rows[number]]
                if number in shapes:
                    blocks = shapes[number].evaluated_get(graph).key_blocks
                    values[number][:, at] = read_vectors(blocks, "value", 1)[:, 0]
        poses: dict[Part, Floats] = {(number, ""): each for number, each in worlds.items()}
        poses |= {(n, name): each for n in rows for name, each in zip(bones[n], posed[n], strict=True)}
        weights = {
            (number, block.name): each * (not block.mute)
            for number, keys in shapes.items()
            for block, each in zip(keys.key_blocks, values[number], strict=True)
        }
        keyed = {key: at for n, each in objects.items() for key, at in _keyed(n, each, clip).items()}
    _check_skins(originals, worlds, clip.name)
    times = np.arange(len(frames)) * clip.step / scene_fps(bpy.context.scene)
    return Motion(clip.name, times, poses, weights, keyed)


def _skip_meshes(objects: list[Any]) -> None:
    """Skinning is most of the time that a frame takes, and matters only where something rides on a mesh."""
    holders = [holder for each in objects for holder in (each, *(each.pose.bones if each.pose else ()))]
    ridden = {target for holder in holders for target in constraint_targets(holder.constraints)}
    ridden |= {each.parent for each in objects if each.parent_type.startswith("VERTEX")}
    for each in set(objects) - ridden:
        each.modifiers.clear()


def _keyed(number: int, owner: Any, clip: ExportClip) -> dict[tuple[Part, Channel], Ints]:
    """The samples nearest to the keys of each channel."""
    names = {bone_path(bone.name): bone.name for bone in owner.pose.bones} if owner.pose else {}
    names[""] = ""
    keyed: dict[tuple[Part, Channel], Ints] = {}
    count = len(clip.frames)
    for each in playing(owner):
        for curve in curves_of(each.action):
            holder, _, name = curve.data_path.rpartition(".")
            if holder in names and name in _CHANNELS and len(curve.keyframe_points):
                steps = (each.offset + each.scale * key_frames(curve) - clip.first) / clip.step
                key, samples = ((number, names[holder]), _CHANNELS[name]), steps.round().clip(0, count - 1)
                keyed[key] = np.union1d(keyed.get(key, samples), samples).astype(int)
    return keyed


def _check_skins(originals: list[Any], worlds: dict[int, Floats], clip: str) -> None:
    by_object = {originals[number]: each for number, each in worlds.items()}
    for mesh, world in by_object.items():
        for armature in by_object.keys() & skinning_armatures(mesh):
            relative = np.linalg.pinv(by_object[armature]) @ world
            if np.ptp(relative, axis=0).max() > 0.01 * max(1, abs(relative).max()):
                _log.warning(
                    "%s: in %s it moves apart from %s, but in the file it follows the bones alone. "
                    "Parent it to the armature, with no keys of its own.",
                    *(mesh.name, clip, armature.name),
                )
