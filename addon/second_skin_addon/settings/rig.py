"""How one armature is driven, saved with it. Names and enum numbers are part of the .blend format."""

import json
import math
from collections.abc import Iterator
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from second_skin.body.bones import HUMANOID
from second_skin.body.face_names import STANDARD_SHAPES, standard_shapes

from .. import lazy
from .scene import NAME

UNDRIVEN = "(none)"
_VERSION = 1
_OVERRIDABLE: Any = {"LIBRARY_OVERRIDABLE"}
_SPACING: Any = {
    "subtype": "ANGLE",
    "min": -math.pi / 4,
    "max": math.pi / 4,
    "options": set(),
    "override": _OVERRIDABLE,
}
_BONE_FIELDS = {name: name for name in HUMANOID}
SHAPE_FIELDS = {name: f"face_{name}" for name in STANDARD_SHAPES}


def _bones(rig_settings: Any, _context: bpy.types.Context, _text: str) -> Iterator[str]:
    yield UNDRIVEN
    yield from (bone.name for bone in rig_settings.id_data.data.bones)


def shape_key_choices(armature: bpy.types.Object) -> Iterator[str]:
    from ..rig.faces import shape_key_names

    yield UNDRIVEN
    yield from shape_key_names(armature)


def _shape_keys(rig_settings: Any, _context: bpy.types.Context, _text: str) -> Iterator[str]:
    return shape_key_choices(rig_settings.id_data)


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
    relaxed_hands: BoolProperty(
        name="Relaxed Hands",
        description="Curl the fingers a little if the source has none. Otherwise they stay as posed",
        options=set(),
        override=_OVERRIDABLE,
    )
    contacts: BoolProperty(
        name="Contacts",
        description="Keep the mesh on the floor and out of it, and hands on what they touch in the source",
        default=True,
        options=set(),
        override=_OVERRIDABLE,
    )
    arm_spacing: FloatProperty(
        name="Arm Spacing", description="Hold the arms further from the body, or nearer", **_SPACING
    )
    leg_spacing: FloatProperty(
        name="Leg Spacing", description="Hold the legs further apart, or nearer", **_SPACING
    )
    height: FloatProperty(
        name="Height",
        description="Raise the whole character, with its floor",
        subtype="DISTANCE",
        soft_min=-0.5,
        soft_max=0.5,
        step=1,
        precision=3,
        options=set(),
        override=_OVERRIDABLE,
    )
    lineage: StringProperty(
        description="The identities by which actions know this armature",
        options={"HIDDEN"},
        override=_OVERRIDABLE,
    )
    # JSON: the corrections of shapes that are not standard.
    other_shapes: StringProperty(options={"HIDDEN"}, override=_OVERRIDABLE)


# A field for each of our bones and shapes, because a library override cannot reliably add to a collection.
_field: Any = StringProperty
for _name in HUMANOID:
    RigSettings.__annotations__[_name] = _field(
        name=_name,
        description=f"The rig's bone for this one. Empty is automatic; {UNDRIVEN} leaves it undriven",
        search=_bones,
        override=_OVERRIDABLE,
    )
for _name in STANDARD_SHAPES:
    RigSettings.__annotations__[SHAPE_FIELDS[_name]] = _field(
        name=_name,
        description=f"The shape key for this face shape. Empty is automatic; {UNDRIVEN} leaves it undriven",
        search=_shape_keys,
        override=_OVERRIDABLE,
    )


def of(armature: bpy.types.Object) -> RigSettings:
    found: RigSettings = getattr(armature, NAME)
    return found


def retarget_options(armature: bpy.types.Object) -> "lazy.RetargetOptions":
    chosen = of(armature)
    return lazy.RetargetOptions(
        _corrections(chosen, _BONE_FIELDS),
        chosen.root_motion.lower(),
        chosen.root_bone,
        chosen.relaxed_hands,
        _corrections(chosen, SHAPE_FIELDS) | other_shapes(armature),
        chosen.contacts,
        math.degrees(chosen.arm_spacing),
        math.degrees(chosen.leg_spacing),
        chosen.height,
    )


def other_shapes(armature: bpy.types.Object) -> dict[str, str]:
    return dict(json.loads(of(armature).other_shapes or "{}"))


def correct(armature: bpy.types.Object, bone_map: dict[str, str]) -> None:
    """Replaces all corrections of bones."""
    _fill(of(armature), _BONE_FIELDS, bone_map)


def correct_shapes(armature: bpy.types.Object, shape_map: dict[str, str]) -> None:
    """Replaces all corrections of face shapes. A standard one may come in any spelling."""
    spelled = {shape: name for shape, name in standard_shapes(shape_map).items() if shape in SHAPE_FIELDS}
    _fill(of(armature), SHAPE_FIELDS, {shape: shape_map[name] for shape, name in spelled.items()})
    others = {name: key for name, key in shape_map.items() if name not in spelled.values()}
    of(armature).other_shapes = json.dumps(others) if others else ""


def _corrections(chosen: RigSettings, fields: dict[str, str]) -> dict[str, str]:
    given = {ours: theirs for ours, name in fields.items() if (theirs := getattr(chosen, name))}
    return {ours: "" if theirs == UNDRIVEN else theirs for ours, theirs in given.items()}


def _fill(chosen: RigSettings, fields: dict[str, str], corrections: dict[str, str]) -> None:
    for ours, name in fields.items():
        setattr(chosen, name, (corrections[ours] or UNDRIVEN) if ours in corrections else "")


CLASSES = (RigSettings,)
