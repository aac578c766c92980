"""What plays on an armature or its shape keys, and how a bake takes its place among the animator's work."""

import json
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import bpy

from .pose import Value, read_value, write_values
from .versions import add_strip, assign_action, curves_of, slot_of

_POSED = "second_skin_posed"  # on a bake, JSON: by data path, the animator's value of all that it keys
_ALONE = {"action_blend_type": "REPLACE", "action_influence": 1.0, "action_extrapolation": "HOLD"}
_UNMOVED = 1e-5


def actions_on(owner: Any) -> set[Any]:
    if not (animation := owner.animation_data):
        return set()
    strips = (strip for track in animation.nla_tracks for strip in track.strips)
    return {animation.action, *(strip.action for strip in strips)} - {None}


def remember_pose(action: Any, values: Mapping[str, Value | None]) -> None:
    action[_POSED] = json.dumps({path: value for path, value in values.items() if value})


def _remembered(action: Any) -> dict[str, Value]:
    stored = action.get(_POSED, "{}") if action else "{}"
    return {path: tuple(value) for path, value in json.loads(stored).items()}


def _is_bake(action: Any) -> bool:
    return any(name.startswith("second_skin_") for name in action.keys())  # noqa: SIM118


def _heard_strips(animation: Any) -> list[Any]:
    """From the bottom up."""
    tracks = animation.nla_tracks if animation and animation.use_nla else ()
    return [strip for track in tracks if not track.mute for strip in track.strips if not strip.mute]


def baked_in_strips(owner: Any) -> dict[str, Value]:
    """The animator's value of all that strips of bakes key, unless a strip of their own above keys it."""
    values: dict[str, Value] = {}
    for strip in _heard_strips(owner.animation_data):
        if strip.action and strip.blend_type == "REPLACE":
            for curve in curves_of(strip.action):
                values.pop(curve.data_path, None)
        values |= _remembered(strip.action)
    return values


def posed_values(owner: Any) -> dict[str, Value]:
    """By data path, what the animator had set before the bakes that are now playing took it over."""
    animation = owner.animation_data
    active = _remembered(animation and animation.action)
    if active and not _is_blended(animation) and not any(track.is_solo for track in animation.nla_tracks):
        # A value that is not its curve's has been posed since.
        frame = bpy.context.scene.frame_current_final
        for curve in curves_of(animation.action):
            present = read_value(owner, curve.data_path) if curve.data_path in active else None
            if present and abs(present[curve.array_index] - curve.evaluate(frame)) > _UNMOVED:
                active[curve.data_path] = present
    return baked_in_strips(owner) | active


def _is_blended(animation: Any) -> bool:
    return bool(animation.action_blend_type != "REPLACE" or animation.action_influence < 1)


def play_alone(owner: Any, action: Any, as_strip: bool) -> None:
    """Makes a bake play as it was baked. With None, for a bake with no face, only an earlier one stops."""
    animation = owner.animation_data
    previous = animation.action if animation else None
    if action is None and not _remembered(previous):
        return
    animation, posed = animation or owner.animation_data_create(), posed_values(owner)
    if previous and (_is_blended(animation) or (_heard_strips(animation) and not _is_bake(previous))):
        _push_down(owner)
    for name, value in _ALONE.items():
        setattr(animation, name, value)
    for track in animation.nla_tracks:
        if track.is_solo:
            track.is_solo = False
    if action and as_strip:
        animation.use_nla = True
        # Holding neither end lets the strips below play outside this one's frames.
        add_strip(owner, action, action.name).strips[0].extrapolation = "NOTHING"
    # The active action plays over every strip, so it has to make way for one too.
    assign_action(owner, None if as_strip else action)
    if previous and not previous.users:
        previous.use_fake_user = True
    write_values(owner, posed)


def _push_down(owner: Any) -> None:
    """The active action becomes a strip that blends with those below just as it did."""
    animation = owner.animation_data
    strip = add_strip(owner, animation.action, animation.action.name).strips[0]
    if slot := slot_of(animation):
        strip.action_slot = slot
    if any(curve.modifiers or curve.extrapolation != "CONSTANT" for curve in curves_of(animation.action)):
        # Noise or a cycle goes on past the keys, but not past the end of a strip.
        scene = bpy.context.scene
        first, last = min(strip.frame_start, scene.frame_start), max(strip.frame_end, scene.frame_end)
        strip.frame_start_ui = strip.action_frame_start = first
        strip.action_frame_end = last
    strip.blend_type, strip.extrapolation = animation.action_blend_type, animation.action_extrapolation
    if animation.action_influence < 1:
        # A strip keeps an influence only as a curve, which this makes from the present value.
        strip.influence = animation.action_influence
        strip.use_animated_influence = True


def take_off(owner: Any, actions: Collection[Any]) -> None:
    """Stops `actions` playing, removes the tracks that this empties, and gives the animator's pose back."""
    if not actions_on(owner).intersection(actions) or owner.library:
        return
    animation, posed = owner.animation_data, posed_values(owner)
    animation.use_tweak_mode = False
    if animation.action in actions:
        assign_action(owner, None)
    for track in list(animation.nla_tracks):
        for strip in [strip for strip in track.strips if strip.action in actions]:
            track.strips.remove(strip)
            if not track.strips:
                animation.nla_tracks.remove(track)
    write_values(owner, posed)


@contextmanager
def restored_on_failure(owner: Any) -> Iterator[None]:
    """Takes back what `play_alone` did inside."""
    animation = owner.animation_data
    action, slot = (animation.action, slot_of(animation)) if animation else (None, None)
    settings = {name: getattr(animation, name) for name in (*_ALONE, "use_nla")} if animation else {}
    solos = [track.is_solo for track in animation.nla_tracks] if animation else []
    try:
        yield
    except BaseException:
        if owner.library:
            raise
        if not settings:
            owner.animation_data_clear()
            raise
        for track in animation.nla_tracks[len(solos) :]:
            animation.nla_tracks.remove(track)
        if any(solos):
            animation.nla_tracks[solos.index(True)].is_solo = True
        if animation.action != action:
            assign_action(owner, action)
            if slot:
                animation.action_slot = slot
        for name, value in settings.items():
            setattr(animation, name, value)
        raise
