"""How one armature is driven, saved with it. Names and enum numbers are part of the .blend format."""

from collections.abc import Iterator
from typing import Any

import bpy
from bpy.props import EnumProperty, IntProperty, StringProperty

from second_skin.body.bones import BONE_NAMES

from .. import lazy
from .scene import NAME

UNDRIVEN = "(none)"
_VERSION = 1
_OVERRIDABLE: Any = {"LIBRARY_OVERRIDABLE"}


def _bones(rig_settings: Any, _context: bpy.types.Context, _text: str) -> Iterator[str]:
    yield UNDRIVEN
    yield from (bone.name for bone in rig_settings.id_data.data.bones)


class RigSettings(bpy.types.PropertyGroup):
    version: IntProperty(default=_VERSION, options={"HIDDEN"})
    root_motion: EnumProperty(
        name="Travel",
        description="What becomes of the performer's way across the floor",
        items=[
            ("HIPS", "Hips", "The hips travel, scaled to the character's legs", 0),
            ("IN_PLACE", "In Place", "The character stays on its spot", 1),
            ("ROOT_BONE", "Root Bone", "A root bone takes the travel, as game engines expect", 2),
        ],
        options=set(),
        override=_OVERRIDABLE,
    )
    root_bone: StringProperty(
        name="Root",
        description="The bone that takes the travel. When empty, the top bone above the hips",
        override=_OVERRIDABLE,
    )


# A field for each of our bones, because a library override cannot reliably add to a collection.
_field: Any = StringProperty
for _name in BONE_NAMES:
    RigSettings.__annotations__[_name] = _field(
        name=_name,
        description=f"The rig's bone for this one. Empty is automatic; {UNDRIVEN} leaves it undriven",
        search=_bones,
        override=_OVERRIDABLE,
    )


def of(armature: bpy.types.Object) -> RigSettings:
    found: RigSettings = getattr(armature, NAME)
    return found


def retarget_options(armature: bpy.types.Object) -> "lazy.RetargetOptions":
    chosen = of(armature)
    corrections = {ours: theirs for ours in BONE_NAMES if (theirs := getattr(chosen, ours))}
    bone_map = {ours: "" if theirs == UNDRIVEN else theirs for ours, theirs in corrections.items()}
    return lazy.RetargetOptions(bone_map, chosen.root_motion.lower(), chosen.root_bone)


def correct(armature: bpy.types.Object, bone_map: dict[str, str]) -> None:
    """Replaces all corrections."""
    for ours in BONE_NAMES:
        setattr(of(armature), ours, (bone_map[ours] or UNDRIVEN) if ours in bone_map else "")


CLASSES = (RigSettings,)
