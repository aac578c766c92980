"""A clip as an action on an armature."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import bpy
import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.motion import Clip
from second_skin.errors import SecondSkinError
from second_skin.progress import Progress, unreported
from second_skin.retarget.curves import to_curves
from second_skin.retarget.options import RetargetOptions
from second_skin.retarget.reduction import location_keys, rotation_keys
from second_skin.retarget.retargeter import Retargeter

from .armature import check_armature, retargeter_for
from .character import editable
from .pose import REST, bone_path, posable_bones, rotation_property, switches_for
from .scene import scene_fps
from .versions import CurveWriter, add_strip, assign_action, curves_of

RATE_PROPERTY = "second_skin_frames_per_key"  # on an action: scene frames from one baked frame to the next
_MAX_FPS = 1000.0  # frames a second
_LAST_FRAME = 1_048_574  # Blender's own limit
_PINNED_DEGREES = 0.05  # keeps a locked foot within a few millimetres when keys are reduced


@dataclass(frozen=True)
class BakeOptions:
    retarget: RetargetOptions = field(default_factory=RetargetOptions)
    fps: float | None = None  # None for the scene's; at another, keys fall between the scene's frames
    start: float = 0.0  # s into the clip
    end: float | None = None  # s; None for the end of the clip
    first_frame: int = 1
    lock_feet: bool = False
    reduce_degrees: float = 0.0  # 0 keeps a key on every frame
    nla_strip: bool = False  # a strip on a new track, in place of the active action


@dataclass(frozen=True, eq=False)
class Keys:
    bone: str
    path: str
    frames: Ints  # (keys,) of the bake
    values: Floats  # (keys, curves)


def bake_clip(
    armature_object: bpy.types.Object, clip: Clip, name: str, options: BakeOptions | None = None
) -> bpy.types.Action:
    """A new action, playing on the armature. A failure leaves nothing behind."""
    baker = Baker(armature_object, options or BakeOptions())
    return baker.write(armature_object, name, baker.keys(clip, name))


class Baker:
    """A bake in steps, of which the slow one, `keys`, does not touch Blender and may run on any thread."""

    def __init__(self, armature_object: Any, options: BakeOptions) -> None:
        _check_animatable(armature_object)
        self._options, self._scene_fps = options, scene_fps(bpy.context.scene)
        self._fps = self._scene_fps if options.fps is None else options.fps
        # The world matrix lags behind a transform that a script has just set.
        bpy.context.evaluated_depsgraph_get()
        self._retargeter = retargeter_for(armature_object, options.retarget)
        self._modes = {
            name: armature_object.pose.bones[name].rotation_mode for name in self._retargeter.controls.names
        }

    def keys(self, clip: Clip, name: str, progress: Progress = unreported) -> list[Keys]:
        _check_options(clip, name, self._options, self._fps, self._scene_fps)
        excerpt = _resampled_range(clip, self._fps, self._options)
        return list(_motion_keys(self._modes, self._retargeter, excerpt, self._options, progress))

    def write(self, armature_object: Any, name: str, keys: list[Keys]) -> bpy.types.Action:
        _check_animatable(armature_object)
        keys = [*keys, *_constant_keys(armature_object, self._retargeter, {each.path for each in keys})]
        step, action = self._scene_fps / self._fps, bpy.data.actions.new(name)
        try:
            writer = CurveWriter(action, armature_object)
            for each in keys:
                writer.write(
                    each.path, each.bone, self._options.first_frame + each.frames * step, each.values
                )
            action[RATE_PROPERTY] = step
            # The next bake takes this one's place on the armature, and saving must not drop it then.
            action.use_fake_user = True
            _play(editable(armature_object), action, self._options.nla_strip)
        except BaseException:
            bpy.data.actions.remove(action)
            raise
        return action


def _check_animatable(armature_object: Any) -> None:
    check_armature(armature_object)
    if armature_object.animation_data and armature_object.animation_data.use_tweak_mode:
        raise SecondSkinError(
            f"{armature_object.name}: an NLA strip is being edited. Press Tab in the NLA editor to leave it."
        )


def _check_options(clip: Clip, name: str, options: BakeOptions, fps: float, scene_rate: float) -> None:
    if not 0 < fps <= _MAX_FPS:
        raise SecondSkinError(f"A frame rate of {fps:g}. Give one above 0 and up to {_MAX_FPS:g}.")
    if not 0 <= options.reduce_degrees <= 180:
        raise SecondSkinError(f"A key reduction of {options.reduce_degrees:g} degrees. Give 0 to 180.")
    if not len(clip) or not (np.isfinite(clip.roots).all() and np.isfinite(clip.rotations.sum())):
        raise SecondSkinError(f"{name}: it has no frames, or frames that are not numbers. Solve it again.")
    end = clip.duration if options.end is None else options.end
    if not 0 <= options.start <= min(end, clip.duration) or math.isnan(end):
        raise SecondSkinError(
            f"{name}: nothing lies from {options.start:g} s to {end:g} s. "
            f"Choose a range within 0 to {clip.duration:.2f} s."
        )
    frames = (min(end, clip.duration) - options.start) * max(fps, scene_rate)
    if abs(options.first_frame) + frames > _LAST_FRAME:
        raise SecondSkinError(
            f"{name}: more frames than Blender holds. Bake a shorter range or a lower rate."
        )


def _resampled_range(clip: Clip, fps: float, options: BakeOptions) -> Clip:
    whole = options.start == 0 and (options.end is None or options.end >= clip.duration)
    if whole and abs(clip.frame_time * fps - 1) * len(clip) < 0.01:
        return clip
    return clip.resampled(1 / fps, options.start, options.end)


def _motion_keys(
    modes: dict[str, str], retargeter: Retargeter, clip: Clip, options: BakeOptions, progress: Progress
) -> Iterator[Keys]:
    channels, controls = retargeter.clip(clip, options.lock_feet), retargeter.controls
    every = np.arange(len(clip))
    for number, name in enumerate(controls.names):
        progress(number / len(controls.names))
        degrees = options.reduce_degrees / (2 if name in retargeter.chained else 1)
        if options.lock_feet and name in retargeter.stance:
            degrees = min(degrees, _PINNED_DEGREES)
        if name in controls.located:
            values = channels.locations[:, controls.located.index(name)]
            # As far as the same error at the hip would move the knee.
            distance = np.radians(degrees) * retargeter.leg_length / 2
            keys = location_keys(values, distance) if degrees else (every, values)
            yield Keys(name, f"{bone_path(name)}.location", *keys)
        mode = modes[name]
        values = to_curves(channels.rotations[:, number], mode)
        keys = rotation_keys(values, mode, degrees) if degrees else (every, values)
        yield Keys(name, f"{bone_path(name)}.{rotation_property(mode)}", *keys)


def _constant_keys(armature_object: Any, retargeter: Retargeter, keyed: set[str]) -> Iterator[Keys]:
    """One key for each switch, and one at rest wherever a pose or another action could show through."""
    first = np.zeros(1, int)
    for switch in switches_for(armature_object, retargeter):
        yield Keys(switch.bone, switch.path, first, np.array([[switch.value]]))
    animated = {curve.data_path for action in _actions_on(armature_object) for curve in curves_of(action)}
    for bone in posable_bones(armature_object):
        for name in ("location", rotation_property(bone.rotation_mode), "scale"):
            path = f"{bone_path(bone.name)}.{name}"
            if path not in keyed and (path in animated or tuple(getattr(bone, name)) != REST[name]):
                yield Keys(bone.name, path, first, np.array([REST[name]]))


def _actions_on(armature_object: Any) -> set[Any]:
    if not (animation := armature_object.animation_data):
        return set()
    strips = (strip for track in animation.nla_tracks for strip in track.strips)
    return {animation.action, *(strip.action for strip in strips)} - {None}


def _play(armature_object: Any, action: Any, as_strip: bool) -> None:
    animation = armature_object.animation_data or armature_object.animation_data_create()
    if as_strip:
        # Holding neither end lets the strips below play outside this one's frames.
        add_strip(armature_object, action, action.name).strips[0].extrapolation = "NOTHING"
    previous = animation.action
    # The active action plays over every strip, so it has to make way for one too.
    assign_action(armature_object, None if as_strip else action)
    if previous and not previous.users:
        previous.use_fake_user = True
