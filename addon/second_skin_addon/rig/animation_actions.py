"""Which actions fit an armature, what plays along with each, and playing one for a while."""

import logging
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import bpy

from second_skin.errors import SecondSkinError

from .armature import read_vectors
from .bake import RATE_PROPERTY
from .faces import face_actions, shape_keys_of
from .playback import playing
from .pose import REST, write_values
from .versions import curves_of, slot_of

_BONE = re.compile(r'pose\.bones\["((?:[^"\\]|\\.)*)"\]')
_UNNAMED_TRACKS = ("NlaTrack", "[Action Stash]")
_CUT_SHORT = 59  # bytes from which Blender 4 may have cut a name, and numbered it
_PLAIN = {
    "use_nla": False,
    "action_blend_type": "REPLACE",
    "action_influence": 1.0,
    "action_extrapolation": "HOLD",
}

_log = logging.getLogger("second_skin")


class Played(NamedTuple):
    """An action, and from Blender 4.4 on its slot for one owner."""

    action: Any
    slot: Any = None

    def curves(self) -> list[Any]:
        if self.slot is None:
            return curves_of(self.action)
        bags = (strip.channelbag(self.slot) for layer in self.action.layers for strip in layer.strips)
        return [curve for bag in bags if bag for curve in bag.fcurves]

    def bones(self) -> set[str]:
        found = (_BONE.match(path) for path in {curve.data_path for curve in self.curves()})
        return {bpy.utils.unescape_identifier(each[1]) for each in found if each}


Cast = dict[Any, Played]  # by owner


def held_by(owner: Any) -> list[Played]:
    """The active action of an object or of shape keys, and those of its NLA strips, muted or not."""
    if not (animation := owner.animation_data):
        return []
    players = [animation, *(each for track in animation.nla_tracks for each in track.strips)]
    return [Played(each.action, slot_of(each)) for each in players if each.action]


def _on(armature: Any, action: Any) -> Played:
    """With the slot that the armature has used, or else the one that keys most of its bones."""
    slots = [Played(action, slot) for slot in getattr(action, "slots", ())] or [Played(action)]
    used, bones = held_by(armature), set(armature.pose.bones.keys())
    last = getattr(armature.animation_data, "last_slot_identifier", None)

    def claim(played: Played) -> tuple[bool, bool, int]:
        is_last = played.slot is not None and played.slot.identifier == last
        shared = len(played.bones() & bones)
        return played in used, is_last and shared > 0, shared

    return max(slots, key=claim)


def fits(armature: Any, action: Any) -> bool:
    keyed = _on(armature, action).bones()
    return 2 * len(keyed & set(armature.pose.bones.keys())) > len(keyed)


def check_fit(armature: Any, played: Played) -> None:
    action, keyed = played.action, played.bones()
    if not keyed:
        raise SecondSkinError(f"{action.name}: this action moves no bone. Choose one of an armature.")
    if missing := sorted(keyed - set(armature.pose.bones.keys())):
        text = (
            f"{action.name}: {armature.name} lacks {len(missing)} of the {len(keyed)} bones that it moves, "
            f"such as '{missing[0]}'."
        )
        if not fits(armature, action):
            raise SecondSkinError(f"{text} As the source, choose the armature that it was made for.")
        _log.warning("%s Their motion is left out.", text)


def actions_for(armature: Any) -> list[Any]:
    """Its own actions, and any other that fits it and is not a bake for someone else."""
    own = {each.action for each in held_by(armature)}
    actions: Any = bpy.data.actions
    return [each for each in actions if each in own or (RATE_PROPERTY not in each and fits(armature, each))]


def armature_for(action: Any) -> Any:
    """The one armature that holds the action, or else the only one that it fits."""
    objects: Any = bpy.data.objects
    armatures = [each for each in objects if each.type == "ARMATURE" and each.users_collection]
    holders = [each for each in armatures if action in (played.action for played in held_by(each))]
    found = holders or [each for each in armatures if fits(each, action)]
    if len(found) != 1:
        fitting = " and ".join(each.name for each in found) or "no armature in this file"
        raise SecondSkinError(f"{action.name}: it fits {fitting}. Choose the Source that it was made for.")
    return found[0]


def stacks_of(owner: Any) -> list[tuple[str, Any]]:
    """The FBX importer names actions OWNER|STACK. Each of an owner's, in the file's order, with its stack."""
    actions: Any = bpy.data.actions
    # The owner may have been renamed since.
    prefixes = {owner.name, *(each.action.name.partition("|")[0] for each in held_by(owner))}
    parts = ((each.name.partition("|"), each) for each in sorted(actions, key=lambda each: each.session_uid))
    return [(stack, action) for (prefix, _, stack), action in parts if stack and prefix in prefixes]


def tracks_of(owner: Any) -> dict[str, Played]:
    """The glTF importer puts each animation on a track of its name, for every owner that it moves."""
    tracks = owner.animation_data.nla_tracks if owner.animation_data else ()
    return {
        track.name: Played(track.strips[0].action, slot_of(track.strips[0]))
        for track in tracks
        if len(track.strips) == 1 and track.strips[0].action and not track.name.startswith(_UNNAMED_TRACKS)
    }


def _companion(owner: Any, armature: Any, action: Any) -> Played | None:
    """What a parent or shape keys play while the armature plays `action`."""
    if baked := dict(face_actions(action)).get(owner):
        return Played(baked, next(iter(getattr(baked, "slots", ())), None))
    if shared := [each for each in held_by(owner) if each.action == action]:
        return shared[0]
    for slot in getattr(action, "slots", ()):
        if slot.target_id_type == owner.id_type and slot.name_display == owner.name:
            return Played(action, slot)
    theirs = tracks_of(owner)
    for name, played in tracks_of(armature).items():
        if played.action == action and name in theirs:
            return theirs[name]
    if found := _of_same_stack(owner, armature, action):
        return Played(found, next(iter(getattr(found, "slots", ())), None))
    return None


def _of_same_stack(owner: Any, armature: Any, action: Any) -> Any:
    own, theirs = stacks_of(armature), stacks_of(owner)
    stack = next((stack for stack, each in own if each == action), None)
    if stack is None or not theirs:
        return None
    if all(len(each.name.encode()) < _CUT_SHORT for _, each in own + theirs):
        return dict(theirs).get(stack)
    # Names that were cut short may be alike, and then only their order tells them apart.
    length = max(_CUT_SHORT - 1 - max(len(each.name.encode()) for each in (owner, armature)), 0)
    ours, alike = ([each for name, each in both if name[:length] == stack[:length]] for both in (own, theirs))
    return alike[ours.index(action)] if len(alike) == len(ours) else dict(theirs).get(stack)


def _rest_keyed_channels(armature: Any) -> None:
    """What the playing actions left on the bones goes back to rest. What was posed by hand stays."""
    paths = {curve.data_path for each in playing(armature) for curve in curves_of(each.action)}
    names = {path: path[found.end() + 1 :] for path in paths if (found := _BONE.match(path))}
    write_values(armature, {path: REST[name] for path, name in names.items() if name in REST})


def set_until(undo: ExitStack, owner: Any, name: str, value: object) -> None:
    if (before := getattr(owner, name)) != value:
        setattr(owner, name, value)
        undo.callback(setattr, owner, name, before)


def cast_of(armature: Any, action: Any) -> Cast:
    """What the armature, its parents and its shape keys each play for `action`."""
    is_active = bool(armature.animation_data) and armature.animation_data.action == action
    cast = {armature: _on(armature, action)}
    for owner in _others(armature):
        if played := _companion(owner, armature, action):
            cast[owner] = played
        elif is_active and held_by(owner) and owner.animation_data.action and not stacks_of(owner):
            cast[owner] = held_by(owner)[0]
    return cast


@contextmanager
def playing_alone(armature: Any, cast: Cast) -> Iterator[None]:
    """The originals play it, because constraints and drivers elsewhere point at them and not at a copy."""
    bones = armature.pose.bones
    with ExitStack() as undo:
        for name, rest in REST.items():
            undo.callback(bones.foreach_set, name, read_vectors(bones, name, len(rest)).ravel())
        # Giving an action back has it evaluated, over whatever was posed since and not yet keyed.
        undo.callback(bpy.context.evaluated_depsgraph_get)
        _rest_keyed_channels(armature)
        for owner in (armature, *_others(armature)):
            if owner in cast or held_by(owner):
                _play_until(undo, owner, cast.get(owner, Played(None)))
        yield


def _others(armature: Any) -> list[Any]:
    others, child = shape_keys_of(armature), armature
    while child := child.parent:
        others.append(child)
    return others


def _play_until(undo: ExitStack, owner: Any, played: Played) -> None:
    if not (animation := owner.animation_data):
        animation = owner.animation_data_create()
        undo.callback(owner.animation_data_clear)
    if animation.use_tweak_mode:
        raise SecondSkinError(
            f"{owner.name}: an NLA strip is being edited. Press Tab in the NLA editor to leave it."
        )
    if hasattr(animation, "action_slot"):
        undo.callback(setattr, animation, "last_slot_identifier", animation.last_slot_identifier)
        if animation.action:
            undo.callback(setattr, animation, "action_slot", animation.action_slot)
    for name, value in {"action": played.action, **_PLAIN}.items():
        set_until(undo, animation, name, value)
    if played.slot is not None:
        animation.action_slot = played.slot
