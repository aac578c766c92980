"""A clip as an action on an armature, and one on the shape keys of each mesh of its face."""

import logging
import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import bpy
import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.motion import Clip
from second_skin.errors import SecondSkinError
from second_skin.progress import Progress, part, unreported
from second_skin.retarget.curves import to_curves
from second_skin.retarget.edits import Edits, edited
from second_skin.retarget.following import MeantPoses
from second_skin.retarget.options import RetargetOptions
from second_skin.retarget.reduction import location_keys, rotation_keys, weight_keys
from second_skin.retarget.retargeter import Retargeter

from .armature import check_armature, retargeter_for
from .character import editable
from .faces import Face, add_face, editable_shape_keys, face_actions, faces_of, some_of
from .following import played_matrices
from .layers import (
    actions_on,
    baked_in_strips,
    play_alone,
    posed_values,
    remember_pose,
    restored_on_failure,
    take_off,
)
from .pose import bone_path, read_value, rotation_property, settings_for
from .scene import scene_fps
from .versions import CurveWriter, curves_of

RATE_PROPERTY = "second_skin_frames_per_key"  # on an action: scene frames from one baked frame to the next
_MAX_FPS = 1000.0  # frames a second
_LAST_FRAME = 1_048_574  # Blender's own limit
_PINNED_DEGREES = 0.05  # keeps a locked foot within a few millimetres when keys are reduced
_DETAIL_LEVER = 0.25  # of a thigh's length
_VISIBLE = 0.01  # a face shape's weight
_UNPOSED = 1e-3  # importers leave bones this near their rest
_FACE_GROUP, _HELD_GROUP = "Face", "As Posed"
_log = logging.getLogger("second_skin")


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
    edits: Edits = field(default_factory=Edits)  # made to the trimmed clip


@dataclass(frozen=True, eq=False)
class Keys:
    group: str  # a bone's name, if they are a bone's
    path: str
    frames: Ints  # (keys,) of the bake
    values: Floats  # (keys, curves)
    face: int | None = None  # the session_uid of the shape keys that they are for
    meant: MeantPoses | None = None  # what the bones' keys, together, should do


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
        self._modes = {bone.name: bone.rotation_mode for bone in armature_object.pose.bones}
        self._face = Face(armature_object, options.retarget.shape_map)

    def keys(self, clip: Clip, name: str, progress: Progress = unreported) -> list[Keys]:
        options = self._options
        _check_options(clip, name, options, self._fps, self._scene_fps)
        excerpt = _resampled_range(clip, self._fps, options)
        return [
            *_bone_keys(self._modes, self._retargeter, excerpt, options, part(progress, 0, 0.8)),
            *_face_keys(self._face, excerpt, name, options.reduce_degrees, part(progress, 0.8, 1)),
        ]

    def write(self, armature_object: Any, name: str, keys: list[Keys], play: bool = True) -> bpy.types.Action:
        _check_animatable(armature_object)
        # What is read of the pose must be this frame's.
        bpy.context.evaluated_depsgraph_get()
        ends = np.unique([0, max(each.frames[-1] for each in keys)])
        body = [each for each in keys if each.face is None]
        body += _constant_keys(armature_object, self._retargeter, body)
        with all_or_none(armature_object):
            action: bpy.types.Action = self._action(armature_object, name, body, ends)
            for shape_keys in editable_shape_keys(armature_object):
                own = [each for each in keys if each.face == shape_keys.session_uid]
                if face := self._action(shape_keys, f"{action.name} {shape_keys.user.name}", own, ends):
                    add_face(action, shape_keys, face)
            self._check(armature_object, action, next((each.meant for each in keys if each.meant), None))
            if play:
                play_bake(armature_object, action, self._options.nla_strip)
        return action

    def _check(self, armature_object: Any, action: Any, meant: MeantPoses | None) -> None:
        options, name = self._options, armature_object.name
        if "LeftUpLeg" in self._retargeter.lacks:
            _log.warning("%s: no legs were found. If it has any, name their bones in a bone map.", name)
        if not meant:
            return
        frames = options.first_frame + meant.frames * self._scene_fps / self._fps
        played = played_matrices(armature_object, action, frames, meant.names)
        if strays := meant.strays(played, self._retargeter.leg_length, options.reduce_degrees):
            _log.warning(
                "%s: these bones do not follow the bake: %s. Look for a constraint, a driver or a limit on "
                "them or their controls, or name other bones in a bone map.",
                name,
                some_of(strays),
            )

    def _action(self, owner: Any, name: str, keys: list[Keys], ends: Ints) -> Any:
        """A new action for an armature or for shape keys, or None if there is nothing to key."""
        posed, keyed = posed_values(owner), {each.path for each in keys}
        # An earlier performance's fingers must not go on moving under this one.
        held = [path for path in baked_in_strips(owner) if path not in keyed and read_value(owner, path)]
        keys = keys + [Keys(_HELD_GROUP, path, ends, np.array([posed[path]] * len(ends))) for path in held]
        if not keys:
            return None
        first, step, action = (
            self._options.first_frame,
            self._scene_fps / self._fps,
            bpy.data.actions.new(name),
        )
        writer = CurveWriter(action, owner)
        for each in keys:
            writer.write(each.path, each.group, first + each.frames * step, each.values)
        action[RATE_PROPERTY] = step
        if self._options.edits.loop != "none":
            action.frame_start, action.frame_end = first + ends[[0, -1]] * step
            action.use_frame_range = action.use_cyclic = True
        remember_pose(
            action, {each.path: posed.get(each.path) or read_value(owner, each.path) for each in keys}
        )
        # The next bake takes this one's place on the armature, and saving must not drop it then.
        action.use_fake_user = True
        return action


def play_bake(armature_object: Any, action: Any, as_strip: bool = False) -> None:
    """Plays a bake and its face in place of those before. As a strip, it goes on a new track."""
    _check_animatable(armature_object)
    bpy.context.evaluated_depsgraph_get()
    armature_object, faces = editable(armature_object), dict(face_actions(action))
    play_alone(armature_object, action, as_strip)
    for shape_keys in editable_shape_keys(armature_object):
        play_alone(shape_keys, faces.get(shape_keys), as_strip)


@contextmanager
def all_or_none(armature_object: Any) -> Iterator[None]:
    """After a failure inside, the actions made there are gone, and the character plays what it did before."""
    before = set(bpy.data.actions)
    with ExitStack() as undo:
        for owner in (armature_object, *editable_shape_keys(armature_object)):
            undo.enter_context(restored_on_failure(owner))
        try:
            yield
        except BaseException:
            bpy.data.batch_remove([action for action in bpy.data.actions if action not in before])
            raise


def remove_bake(action: Any) -> None:
    """Removes an action with its strips, and with the faces that no copy of it shares."""
    shared = {face for other in bpy.data.actions if other != action for face in faces_of(other)}
    doomed = [action, *(face for face in faces_of(action) if face not in shared)]
    for owner in (*bpy.data.objects, *bpy.data.shape_keys):
        take_off(owner, doomed)
    bpy.data.batch_remove(doomed)


def _check_animatable(armature_object: Any) -> None:
    check_armature(armature_object)
    for owner in (armature_object, *editable_shape_keys(armature_object)):
        if owner.animation_data and owner.animation_data.use_tweak_mode:
            raise SecondSkinError(
                f"{armature_object.name}: an NLA strip is being edited. "
                "Press Tab in the NLA editor to leave it."
            )


def _check_options(clip: Clip, name: str, options: BakeOptions, fps: float, scene_rate: float) -> None:
    if not 0 < fps <= _MAX_FPS:
        raise SecondSkinError(f"A frame rate of {fps:g}. Give one above 0 and up to {_MAX_FPS:g}.")
    if not 0 <= options.reduce_degrees <= 180:
        raise SecondSkinError(f"A key reduction of {options.reduce_degrees:g} degrees. Give 0 to 180.")
    detail = (clip.detail.rotations, clip.detail.weights) if clip.detail else ()
    if not len(clip) or not all(np.isfinite(each.sum()) for each in (clip.roots, clip.rotations, *detail)):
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
    if options.edits != Edits():
        return edited(clip.between(options.start, options.end), options.edits).resampled(1 / fps)
    whole = options.start == 0 and (options.end is None or options.end >= clip.duration)
    if whole and abs(clip.frame_time * fps - 1) * len(clip) < 0.01:
        return clip
    return clip.resampled(1 / fps, options.start, options.end)


def _bone_keys(
    modes: dict[str, str], retargeter: Retargeter, clip: Clip, options: BakeOptions, progress: Progress
) -> Iterator[Keys]:
    channels, every = retargeter.clip(clip, options.lock_feet), np.arange(len(clip))
    for number, name in enumerate(channels.names):
        progress(number / len(channels.names))
        degrees = options.reduce_degrees / (2 if name in retargeter.chained else 1)
        if options.lock_feet and name in retargeter.stance:
            degrees = min(degrees, _PINNED_DEGREES)
        if name in channels.located:
            values = channels.locations[:, channels.located.index(name)]
            # As far as the same error at the hip would move the knee.
            distance = np.radians(degrees) * retargeter.leg_length / 2
            # An eye's control is a hand's breadth in front of it, where that much would be a squint.
            distance *= 1 if name in retargeter.controls.located else _DETAIL_LEVER
            keys = location_keys(values, distance) if degrees else (every, values)
            yield Keys(name, f"{bone_path(name)}.location", *keys)
        mode = modes[name]
        values = to_curves(channels.rotations[:, number], mode)
        frames, values = rotation_keys(values, mode, degrees) if degrees else (every, values)
        yield Keys(name, f"{bone_path(name)}.{rotation_property(mode)}", frames, values, meant=channels.meant)


def _face_keys(face: Face, clip: Clip, name: str, degrees: float, progress: Progress) -> Iterator[Keys]:
    if not (clip.detail and clip.detail.shapes):
        return
    shapes, weights, every = clip.detail.shapes, clip.detail.weights, np.arange(len(clip))
    for problem in face.problems(shapes, compress(shapes, weights.max(0) > _VISIBLE)):
        _log.warning("%s: %s", name, problem)
    curves = [
        (owner, *curve) for owner, each in face.values(shapes, weights).items() for curve in each.items()
    ]
    for number, (owner, path, values) in enumerate(curves):
        progress(number / len(curves))
        frames, keys = weight_keys(values[:, None], degrees) if degrees else (every, values[:, None])
        yield Keys(_FACE_GROUP, path, frames, keys, owner)


def _constant_keys(armature_object: Any, retargeter: Retargeter, motion: list[Keys]) -> Iterator[Keys]:
    """One key for each switch, and one at rest wherever a pose or another action would move a driven bone."""
    names = list(dict.fromkeys(each.group for each in motion))
    located = [each.group for each in motion if each.path.endswith(".location")]
    animated = {curve.data_path for action in actions_on(armature_object) for curve in curves_of(action)}
    overruled = set()
    for path, setting in settings_for(armature_object, retargeter, names, located).items():
        present = read_value(armature_object, path) or ()
        if setting.is_switch or path in animated or present != setting.value:
            yield Keys(setting.bone, path, np.zeros(1, int), np.array([setting.value]))
            by_hand = not (setting.is_switch or path in animated or setting.bone in names)
            if by_hand and not np.allclose(present, setting.value, atol=_UNPOSED):
                overruled.add(setting.bone)
    if overruled:
        _log.warning(
            "%s: keyed at rest, since their pose would move driven bones: %s. "
            "To place the performance, move the armature's object.",
            armature_object.name,
            some_of(sorted(overruled)),
        )
