"""What plays on an object or on its shape keys: the active action, and the NLA's strips."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from .layers import posed_values
from .pose import REST, write_values
from .versions import curves_of


@dataclass(frozen=True)
class Playing:
    """An action on the timeline, where its own frame f falls on offset + scale f."""

    action: Any
    first: float
    last: float
    offset: float = 0.0
    scale: float = 1.0


def playing(owner: Any) -> list[Playing]:
    """From the bottom of the stack up, without what is muted or silenced by a solo track."""
    if not (animation := owner.animation_data):
        return []
    tracks = list(animation.nla_tracks) if animation.use_nla else []
    solo = [track for track in tracks if track.is_solo]
    heard = solo or [track for track in tracks if not track.mute]
    found = [each for track in heard for each in _strips(track.strips)]
    # In tweak mode the active action is that of a strip, and plays where the strip is.
    if (action := animation.action) and not solo and not animation.use_tweak_mode:
        found.append(Playing(action, *action.frame_range))
    return found


def _strips(strips: Any) -> Iterator[Playing]:
    for strip in strips:
        if not strip.mute:
            yield from _strips(strip.strips)
            if strip.action:
                offset = strip.frame_start - strip.action_frame_start * strip.scale
                yield Playing(strip.action, strip.frame_start, strip.frame_end, offset, strip.scale)


def shape_keys_of(owner: Any) -> Any:
    return getattr(owner.data, "shape_keys", None)


def animatable(objects: Iterable[Any]) -> list[Any]:
    """The objects, and their shape keys."""
    return list(dict.fromkeys(each for owner in objects for each in (owner, shape_keys_of(owner)) if each))


def stop_playing(owner: Any) -> None:
    """Bones and shapes are left as the animator posed them before a bake, or else at rest if they played."""
    if not (animation := owner.animation_data):
        return
    paths = {curve.data_path for each in playing(owner) for curve in curves_of(each.action)}
    posed = posed_values(owner)
    animation.use_tweak_mode = False
    animation.action = None
    animation.action_blend_type, animation.action_extrapolation = "REPLACE", "HOLD"
    animation.action_influence = 1.0
    for track in list(animation.nla_tracks):
        track.is_solo = False
        animation.nla_tracks.remove(track)
    rest = REST | {"value": (0.0,)}
    names = {path: path.rpartition(".")[2] for path in paths if path.startswith(("pose.bones", "key_blocks"))}
    write_values(owner, {path: rest[name] for path, name in names.items() if name in rest} | posed)
