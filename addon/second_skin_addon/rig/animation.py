"""An armature's evaluated animation, with its meshes' shape keys, as clips."""

import logging
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import bpy
import numpy as np

from second_skin.arrays import Floats
from second_skin.body.detail import Detail
from second_skin.body.motion import Clip
from second_skin.errors import SecondSkinError
from second_skin.progress import Progress, part, reported, unreported
from second_skin.retarget.rigify import body_of
from second_skin.retarget.sampled import SampledArmature

from .animation_actions import Cast, cast_of, check_fit, playing_alone, set_until
from .armature import is_rigify, read_rig, read_vectors
from .character import character_objects
from .export_clips import timeline_clip
from .faces import shape_keys_of
from .playback import playing
from .scene import scene_fps, scene_of
from .versions import curves_of

Reader = Callable[[Progress], Clip]
_MAX_POSES = 30_000_000  # frames times bones, which take 2 GB

_log = logging.getLogger("second_skin")


@dataclass(frozen=True)
class Reading:
    fps: float  # of the bake. SampledArmature fall on its keys, so that no pose is interpolated twice
    reference_frame: int | None = None  # of the timeline; the body stands upright in it
    corrections: Mapping[str, str] = field(default_factory=dict)  # from our bones' names to the source's


def read_armature(
    armature: Any, actions: Sequence[Any], reading: Reading, progress: Progress
) -> dict[str, Clip]:
    """A clip for each of `actions` by its name; with none, one of what the timeline plays."""
    fps = scene_fps(bpy.context.scene)

    def read(action: Any, name: str, progress: Progress) -> Clip:
        return sample(
            armature, cast_of(armature, action) if action else {}, name, fps, reading, progress
        ).clip()

    if not actions:
        played = playing(armature)
        name = played[0].action.name if len(played) == 1 else armature.name
        return {name: read(None, armature.name, progress)}
    readers = {each.name: partial(read, each, f"{armature.name}, {each.name}") for each in actions}
    return read_all(readers, progress)


def ready(clip: Clip) -> Reader:
    return lambda _: clip


def read_all(readers: Mapping[str, Reader], progress: Progress) -> dict[str, Clip]:
    """One that fails is named in a warning. If all do, the first one's error is raised."""
    clips, failures = {}, []
    for number, (name, read) in enumerate(readers.items()):
        try:
            clips[name] = read(part(progress, number / len(readers), (number + 1) / len(readers)))
        except SecondSkinError as error:
            failures.append(error)
    if not clips:
        others = f" Nor can the other {len(failures) - 1} be baked." if len(failures) > 1 else ""
        raise SecondSkinError(f"{failures[0]}{others}") from failures[0]
    for failure in failures:
        _log.warning("Not baked: %s", failure)
    return clips


def sample(
    armature: Any, cast: Cast, name: str, fps: float, reading: Reading, progress: Progress = unreported
) -> SampledArmature:
    """`cast` alone, or if it is empty the timeline, whose frames pass at `fps`. `name` is for messages."""
    rig, keys = replace(read_rig(armature), name=name), shape_keys_of(armature)
    with ExitStack() as undo:
        set_until(undo, armature, "hide_viewport", False)
        set_until(undo, armature.data, "pose_position", "POSE")
        if cast:
            check_fit(armature, cast[armature])
            undo.enter_context(playing_alone(armature, cast))
        shapes = {key: found for key in keys if (found := _animated_shapes(key))}
        scene = undo.enter_context(scene_of(armature, [key.user for key in shapes]))
        scene.frame_set(bpy.context.scene.frame_current)
        span = _span(armature, cast, list(shapes), name)
        frames, rate, reference = _frames(span, fps, reading, name, len(rig.names))
        objects, bones, values = _evaluated(scene, armature, list(shapes), frames, progress)
    order = [armature.pose.bones.find(bone) for bone in rig.names]
    samples = SampledArmature(rig, objects, bones[:, order], 1 / rate, _face(shapes, values), {}, reference)
    if is_rigify(armature):
        return samples.of_bones(body_of(rig))
    return replace(samples, corrections=reading.corrections)


def _span(armature: Any, cast: Cast, keys: list[Any], name: str) -> tuple[float, float]:
    if cast:
        ends = np.array([played.action.frame_range for played in cast.values()])
        return float(ends.min()), float(ends.max())
    faces = [each for each in character_objects(armature) if getattr(each.data, "shape_keys", None) in keys]
    if timeline := timeline_clip([armature, *faces], name):
        return timeline.first, timeline.last
    raise SecondSkinError(f"{name}: nothing animates it. Choose an action, or another armature.")


def _frames(
    span: tuple[float, float], fps: float, reading: Reading, name: str, bones: int
) -> tuple[Floats, float, int | None]:
    """The frames to sample, how many make a second, and which of them is the reference."""
    (first, last), reference = span, reading.reference_frame
    # At least as fine as both rates, and a multiple of the one whose frames must be met exactly.
    exact = reading.fps if reference is None else fps
    rate = exact * math.ceil(max(fps, reading.fps) / exact - 1e-6)
    count = round((last - first) / fps * rate) + 1
    if count * bones > _MAX_POSES:
        raise SecondSkinError(f"{name}: {last - first:.0f} frames are too many at once. Split it.")
    if reference is not None:
        if not first - 0.5 <= reference <= last + 0.5:
            raise SecondSkinError(
                f"{name}: it has no frame {reference}. Give a reference frame from {first:.0f} to {last:.0f}."
            )
        reference = min(max(round((reference - first) / fps * rate), 0), count - 1)
    return np.minimum(first + np.arange(count) * fps / rate, last), rate, reference


def _evaluated(
    scene: Any, armature: Any, keys: list[Any], frames: Floats, progress: Progress
) -> tuple[Floats, Floats, list[Floats]]:
    """At each frame the object's matrix, its pose bones', and the values of each of `keys`."""
    depsgraph = scene.view_layers[0].depsgraph
    objects = np.empty((len(frames), 4, 4))
    bones = np.empty((len(frames), len(armature.pose.bones) * 16), np.float32)
    values = [np.empty((len(frames), len(key.key_blocks))) for key in keys]
    for number, frame in enumerate(reported(frames.round(4).tolist(), len(frames), progress)):
        scene.frame_set(math.floor(frame), subframe=frame % 1)
        evaluated = armature.evaluated_get(depsgraph)
        objects[number] = evaluated.matrix_world
        evaluated.pose.bones.foreach_get("matrix", bones[number])
        for key, rows in zip(keys, values, strict=True):
            rows[number] = read_vectors(key.evaluated_get(depsgraph).key_blocks, "value", 1)[:, 0]
    return objects, bones.reshape(len(frames), -1, 4, 4).swapaxes(2, 3), values


def _animated_shapes(key: Any) -> dict[int, bool]:
    """The shape keys that something plays on, each with whether that is a curve and not only a driver."""
    keyed = {curve.data_path for each in playing(key) for curve in curves_of(each.action)}
    driven = {curve.data_path for curve in key.animation_data.drivers} if key.animation_data else set()
    paths = {
        number: block.path_from_id("value") for number, block in enumerate(key.key_blocks) if not block.mute
    }
    return {number: path in keyed for number, path in paths.items() if path in keyed or path in driven}


def _face(shapes: dict[Any, dict[int, bool]], values: list[Floats]) -> Detail | None:
    """A shape that several meshes have counts once, at its strongest."""
    weights: dict[str, Floats] = {}
    for (key, animated), rows in zip(shapes.items(), values, strict=True):
        for number, is_keyed in animated.items():
            if is_keyed or rows[:, number].any():
                name = key.key_blocks[number].name
                weights[name] = np.maximum(weights.get(name, 0.0), rows[:, number].clip(0, 1))
    return Detail.of_face(list(weights), np.column_stack(list(weights.values()))) if weights else None
