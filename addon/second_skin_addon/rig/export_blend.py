"""A character and its clips as a .blend, with its rig, modifiers and keys as they are."""

import math
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import bpy

from .export_clips import ExportClip
from .export_copy import export_copy
from .layers import actions_on
from .playback import animatable, playing
from .versions import add_strip, assign_action

_COLLECTIONS = {
    "OBJECT": "objects", "MESH": "meshes", "ARMATURE": "armatures", "CURVE": "curves", "KEY": "shape_keys",
    "ACTION": "actions", "SCENE": "scenes",
}  # fmt: skip


def write_blend(path: Path, originals: list[Any], clips: Sequence[ExportClip]) -> None:
    """The first clip plays, and the others wait on muted tracks."""
    first = clips[0]
    labels = {owner: each.name for each in originals for owner in animatable([each])}
    with export_copy(originals, first) as character, ExitStack() as undo:
        scene = character.scene
        names = {copy: original.name for original, copy in character.of.items()} | {scene: first.name}
        copies: dict[Any, Any] = {}
        for clip in clips:
            for owner, action in _actions(originals, clip).items():
                if action not in copies or owner == originals[0]:
                    copies[action] = character.own(action.copy())
                    names[copies[action]] = (
                        clip.name if owner == originals[0] else f"{clip.name} {labels[owner]}"
                    )
                if clip is first:
                    assign_action(character.of[owner], copies[action])
                else:
                    add_strip(character.of[owner], copies[action], clip.name).mute = True
        in_use = {action: action for owner in animatable(character.objects) for action in actions_on(owner)}
        for block in (*character.of.values(), *copies.values()):
            _repoint(block, in_use | copies)
        for block, name in names.items():
            _take_name(block, name, undo)
        scene.frame_start, scene.frame_end = math.floor(first.first), math.ceil(first.last)
        character.at(scene.frame_start)
        bpy.data.libraries.write(str(path), {scene}, path_remap="ABSOLUTE", compress=True)


def _actions(originals: list[Any], clip: ExportClip) -> dict[Any, Any]:
    """Those that take the clip's name. A timeline with strips keeps its tracks and their names instead."""
    if clip.actions is not None:
        return clip.actions
    owners = [owner for owner in animatable(originals) if playing(owner)]
    active = {owner: owner.animation_data.action for owner in owners}
    alone = all(clip.plays_on(owner) == [active[owner]] for owner in owners)
    return active if alone and not any(owner.animation_data.use_tweak_mode for owner in owners) else {}


def _repoint(properties: Any, actions: dict[Any, Any]) -> None:
    """A custom property that points to an action, as to a face, would bring it into the file."""
    for name, value in list(properties.items()):
        if isinstance(value, bpy.types.Action):
            properties[name] = actions.get(value)
        elif hasattr(value, "to_dict"):
            _repoint(value, actions)


def _take_name(block: Any, name: str, undo: ExitStack) -> None:
    """Whatever has the name gives it up until the file is written."""
    holder = getattr(bpy.data, _COLLECTIONS[block.id_type]).get((name, None))
    if holder and holder != block:
        undo.callback(setattr, holder, "name", name)
        holder.name = "Second Skin original"
    undo.callback(setattr, block, "name", "Second Skin copy")
    block.name = name
