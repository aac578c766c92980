"""The doubts of a solve, kept on its action, and the frames on which they play."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import bpy

from second_skin.body.doubts import Doubt, describe_doubts, merged_spans

from . import origin
from .action_records import format_record, parse_record

DOUBTS = "second_skin_doubts"  # on an action: ActionDoubts as JSON
_VERSION = 1


@dataclass(frozen=True)
class ActionDoubts:
    """Its fields' names are part of the .blend format."""

    doubts: tuple[Doubt, ...]  # in seconds from the first key
    scene_fps: float
    frames: float | None  # from the first key to the last, as baked; None for a loop, whose time is its own

    @cached_property
    def sentences(self) -> list[str]:
        return describe_doubts(self.doubts, repeat_remedies=False)

    @cached_property
    def spans(self) -> list[tuple[float, float]]:
        return merged_spans(self.doubts)


def store(action: bpy.types.Action, doubts: Sequence[Doubt], scene_fps: float, is_loop: bool) -> None:
    if doubts:
        first, last = action.curve_frame_range[:]
        kept = ActionDoubts(tuple(doubts), scene_fps, None if is_loop else last - first)
        action[DOUBTS] = format_record(kept, _VERSION)


def of(action: Any) -> ActionDoubts | None:
    return _parsed(str(action.get(DOUBTS, "")))


@lru_cache(maxsize=256)
def _parsed(text: str) -> ActionDoubts | None:
    return parse_record(text, _VERSION, _built)


def _built(fields: dict[str, Any]) -> ActionDoubts:
    fields["doubts"] = tuple(Doubt(**each) for each in fields["doubts"])
    return ActionDoubts(**fields)


def scene_spans(armature: bpy.types.Object) -> list[tuple[float, float]]:
    """The first and last scene frame of each doubtful span of what the armature plays, in order."""
    spans = [span for strip in origin.playing_strips(armature) for span in _strip_spans(strip)]
    if action := origin.active_action(armature):
        on_scene = armature.animation_data.nla_tweak_strip_time_to_scene
        spans += [(on_scene(first), on_scene(last)) for first, last in _action_spans(action)]
    return sorted({(min(span), max(span)) for span in spans})


def _action_spans(action: bpy.types.Action) -> list[tuple[float, float]]:
    """Keys that were slid along together still show the same instants, but retimed ones do not."""
    if not (kept := of(action)) or kept.frames is None:
        return []
    first, last = action.curve_frame_range[:]
    if abs(last - first - kept.frames) > 0.01:
        return []
    return [(first + start * kept.scene_fps, first + end * kept.scene_fps) for start, end in kept.spans]


def _strip_spans(strip: Any) -> Iterator[tuple[float, float]]:
    """Of its first repeat."""
    low, high = strip.action_frame_start, strip.action_frame_end

    def on_scene(frame: float) -> float:
        return float(strip.frame_start + strip.scale * (high - frame if strip.use_reverse else frame - low))

    for first, last in () if strip.use_animated_time else _action_spans(strip.action):
        if last >= low and first <= high:
            yield on_scene(max(first, low)), on_scene(min(last, high))
