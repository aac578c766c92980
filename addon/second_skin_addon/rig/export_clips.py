"""The clips of an export: their names, what plays in each, and on which frames."""

import itertools
import logging
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from second_skin.arrays import Floats

from .armature import read_vectors
from .bake import RATE_PROPERTY
from .character import constraint_targets, listed
from .faces import face_actions
from .playback import Playing, animatable, playing
from .versions import curves_of

ON_FRAME = 0.02  # of a step: how far rounding may leave a key from its frame
_log = logging.getLogger("second_skin")


@dataclass(frozen=True, eq=False)
class ExportClip:
    name: str
    actions: dict[Any, Any] | None  # by the object or shape keys that play each; None for the timeline
    first: float
    last: float
    step: float  # scene frames from one sample to the next

    @property
    def frames(self) -> Floats:
        count = math.ceil((self.last - self.first) / self.step - ON_FRAME) + 1
        return np.minimum(self.first + self.step * np.arange(count), self.last)

    def plays_on(self, owner: Any) -> list[Any]:
        if self.actions is None:
            return [each.action for each in playing(owner)]
        return [self.actions[owner]] if owner in self.actions else []


def distinct(names: Iterable[str]) -> list[str]:
    """Walk, Walk 2: names that differ even as files on a system that ignores case."""
    taken: dict[str, str] = {}
    for name in names:
        numbered = (name if count == 1 else f"{name} {count}" for count in itertools.count(1))
        free = next(each for each in numbered if each.casefold() not in taken)
        taken[free.casefold()] = free
    return list(taken.values())


def action_clips(objects: list[Any], actions: Sequence[Any], names: Sequence[str]) -> list[ExportClip]:
    """Each action with its own face. Says what else is animated, since these clips leave it out."""
    armature, *others = animatable(objects)
    clips = []
    for action, name in zip(actions, names, strict=True):
        # From Blender 4.4, one action may animate several things, each through a slot.
        slotted = {each: action for each in others if _has_slot(action, each)}
        played = (
            {armature: action} | slotted | {key: face for key, face in face_actions(action) if key in others}
        )
        first, last = action.frame_range
        if first == last:
            first, last = _span([Playing(each, *each.frame_range) for each in played.values()])
        step = float(action.get(RATE_PROPERTY, 1))
        if step > 1 and not _is_on_steps(action, step):
            step = 1.0
        clips.append(ExportClip(name, played, first, last, step))
    faces = {face for action in bpy.data.actions for _, face in face_actions(action)}
    known = faces | {each.action for each in playing(armature)} | set(actions)
    if unknown := {each.action for owner in others for each in playing(owner)} - known:
        _log.warning("Not part of these clips: %s. Export the timeline to include it.", listed(unknown))
    return clips


def timeline_clip(objects: list[Any], name: str) -> ExportClip | None:
    """From the first key or strip that moves the character to the last; None if there is none."""
    movers = list(objects)
    for each in movers:
        holders = (each, *(each.pose.bones if each.pose else ()))
        targets = {target for holder in holders for target in constraint_targets(holder.constraints)}
        movers += (targets | {each.parent}) - {None, *movers}
    found = [each for owner in animatable(movers) for each in playing(owner) if curves_of(each.action)]
    if not found:
        return None
    first, last = _span(found)
    active = [owner.animation_data.action for owner in animatable(movers) if owner.animation_data]
    if any(_is_cyclic(each.action) for each in found if each.action in active):
        scene: Any = bpy.context.scene
        first, last = min(first, scene.frame_start), max(last, scene.frame_end)
    step = min(1.0, *(float(each.action.get(RATE_PROPERTY, 1)) for each in found))
    if step == 1:
        # A scaled strip may begin between frames, and the animator sees whole ones.
        first = math.floor(first + ON_FRAME)
    return ExportClip(name, None, first, last, step)


def key_frames(curve: Any) -> Floats:
    return read_vectors(curve.keyframe_points, "co", 2)[:, 0].astype(float)


def _span(found: list[Playing]) -> tuple[float, float]:
    """A single key holds for ever, so it says nothing of where the motion is."""
    found = [each for each in found if each.last > each.first] or found
    return min(each.first for each in found), max(each.last for each in found)


def _is_cyclic(action: Any) -> bool:
    return any(each.type == "CYCLES" for curve in curves_of(action) for each in curve.modifiers)


def _is_on_steps(action: Any, step: float) -> bool:
    steps = ((key_frames(curve) - action.frame_range[0]) / step for curve in curves_of(action))
    return all((abs(each - each.round()) < ON_FRAME).all() for each in steps)


def _has_slot(action: Any, owner: Any) -> bool:
    last = getattr(owner.animation_data, "last_slot_identifier", None)
    slots = getattr(action, "slots", ())
    return len(slots) > 1 and any(slot.identifier == last for slot in slots)
