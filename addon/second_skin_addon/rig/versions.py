"""What differs between Blender's versions: from 4.4 an action has slots, and 5.0 has no action.fcurves."""

import atexit
import ctypes
import importlib
import sys
from typing import Any

import bpy

from second_skin.arrays import Floats

from .. import lazy

CONSTANT, LINEAR = 0, 1  # Blender's numbers for a key's interpolation
_SLOTTED = bpy.app.version >= (4, 4, 0)
# From 4.5, a path property must say that it understands a path relative to the .blend.
PATH_OPTIONS: Any = {"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5, 0) else set()


class CurveWriter:
    """Adds curves to a new action, each in the group of its bone."""

    def __init__(self, action: Any, owner: bpy.types.ID) -> None:
        self._holder = action
        if _SLOTTED:
            strip = action.layers.new("Layer").strips.new(type="KEYFRAME")
            self._holder = strip.channelbag(action.slots.new(owner.id_type, owner.name), ensure=True)
        else:
            action.id_root = owner.id_type

    def write(
        self, path: str, group: str, frames: Floats, values: Floats, interpolation: int = LINEAR
    ) -> None:
        """A curve for each column of `values` (keys, curves), with keys on `frames` (keys,)."""
        points = lazy.np.empty((len(frames), 2), lazy.np.float32)
        points[:, 0] = frames
        interpolations = lazy.np.full(len(frames), interpolation, lazy.np.int32)
        for index, column in enumerate(values.T):
            points[:, 1] = column
            keys = self._new(path, index, group).keyframe_points
            keys.add(len(frames))
            keys.foreach_set("co", points.ravel())
            # These use no handles, so the costly update() that places them is left to the first edit.
            keys.foreach_set("interpolation", interpolations)

    def _new(self, path: str, index: int, group: str) -> Any:
        if not _SLOTTED:
            return self._holder.fcurves.new(path, index=index, action_group=group)
        curve = self._holder.fcurves.new(path, index=index)
        curve.group = self._holder.groups.get(group) or self._holder.groups.new(group)
        return curve


def curves_of(action: Any) -> list[Any]:
    if not _SLOTTED:
        return list(action.fcurves)
    bags = (bag for layer in action.layers for strip in layer.strips for bag in strip.channelbags)
    return [curve for bag in bags for curve in bag.fcurves]


def assign_action(owner: Any, action: Any) -> None:
    """Makes `action` play on an object or its shape keys; None clears it."""
    animation = owner.animation_data or owner.animation_data_create()
    animation.action = action
    if action is not None:
        _choose_slot(animation)


def add_strip(owner: Any, action: Any, name: str) -> Any:
    """Puts `action` at its own frames on a new top track, and returns the track."""
    track = (owner.animation_data or owner.animation_data_create()).nla_tracks.new()
    track.name = name
    strip = track.strips.new(name, int(action.frame_range[0]), action)
    strip.name = name
    if action.frame_range[0] != strip.frame_start:
        strip.frame_start_ui = action.frame_range[0]
    _choose_slot(strip)
    return track


def slot_of(animation: Any) -> Any:
    """The slot of its action that an animation or a strip plays; None before there were slots."""
    return animation.action_slot if _SLOTTED else None


def _choose_slot(player: Any) -> None:
    if _SLOTTED and player.action_slot is None and player.action_suitable_slots:
        player.action_slot = player.action_suitable_slots[0]


def enable_fbx_and_gltf() -> None:
    """Blender's own importers and exporters are add-ons, which a user may have switched off."""
    addon_utils: Any = importlib.import_module("addon_utils")
    for module in ("io_scene_fbx", "io_scene_gltf2"):
        if not addon_utils.check(module)[1]:
            addon_utils.enable(module)


def known_options(operator: Any, options: dict[str, Any]) -> dict[str, Any]:
    """Those of `options` that this version's operator takes."""
    properties = operator.get_rna_type().properties
    return {name: value for name, value in options.items() if name in properties}


def _skip_destructors() -> None:
    """After an add-on or a glTF export, bpy 4.2 frees its panels once Python has gone, and crashes.

    C calls the newest exit handler first and hands it the status, so `_exit` ends the process just before.
    """
    libc = ctypes.CDLL(None)
    if hasattr(libc, "on_exit"):
        libc.fflush(None)
        libc.on_exit(libc._exit, None)


# Blender as a Python module has no binary.
if not bpy.app.binary_path and sys.platform == "linux":
    atexit.register(_skip_destructors)
