"""The state of a pose apart from the motion: the rest values of bones, and the switches of a rig."""

from dataclasses import dataclass
from typing import Any

import bpy

from second_skin.retarget.retargeter import Retargeter
from second_skin.retarget.rigify import is_mechanism

from .armature import is_rigify

REST = {
    "location": (0.0, 0.0, 0.0),
    "rotation_quaternion": (1.0, 0.0, 0.0, 0.0),
    "rotation_euler": (0.0, 0.0, 0.0),
    "rotation_axis_angle": (0.0, 0.0, 1.0, 0.0),
    "scale": (1.0, 1.0, 1.0),
}
_ROTATING_CONSTRAINTS = ("IK", "SPLINE_IK", "COPY_ROTATION", "COPY_TRANSFORMS", "DAMPED_TRACK", "TRACK_TO")


def rotation_property(mode: str) -> str:
    return f"rotation_{mode.lower()}" if mode in ("QUATERNION", "AXIS_ANGLE") else "rotation_euler"


def bone_path(name: str) -> str:
    return f'pose.bones["{bpy.utils.escape_identifier(name)}"]'


def posable_bones(armature_object: Any) -> list[Any]:
    """The bones that an animator poses, as against those that Rigify's mechanism does."""
    generated = is_rigify(armature_object)
    return [bone for bone in armature_object.pose.bones if not (generated and is_mechanism(bone.name))]


def clear_pose(armature_object: Any) -> None:
    for bone in posable_bones(armature_object):
        for name, values in REST.items():
            if tuple(getattr(bone, name)) != values:
                setattr(bone, name, values)


@dataclass(frozen=True)
class Switch:
    """A bone's custom property, or the influence of its constraint, and a value for it."""

    bone: str
    name: str
    is_constraint: bool
    value: float

    @property
    def path(self) -> str:
        key = f'["{bpy.utils.escape_identifier(self.name)}"]'
        return bone_path(self.bone) + (f".constraints{key}.influence" if self.is_constraint else key)

    def read(self, armature_object: Any) -> float | None:
        """The present value; None if the bone or the property has gone."""
        bone = armature_object.pose.bones.get(self.bone)
        if bone and self.is_constraint:
            return getattr(bone.constraints.get(self.name), "influence", None)
        return bone.get(self.name) if bone else None

    def apply(self, armature_object: Any) -> None:
        present = self.read(armature_object)
        if present is None or present == self.value:
            return
        bone = armature_object.pose.bones[self.bone]
        if self.is_constraint:
            bone.constraints[self.name].influence = self.value
        else:
            bone[self.name] = type(present)(self.value)


def switches_for(armature_object: Any, retargeter: Retargeter) -> list[Switch]:
    """What must be set for the keyed bones to decide the pose."""
    bones = armature_object.pose.bones
    if is_rigify(armature_object):
        wanted = retargeter.switches.items()
        return [
            Switch(bone, name, False, value) for (bone, name), value in wanted if name in bones.get(bone, ())
        ]
    driven = set(retargeter.controls.names)
    return [
        Switch(bone.name, constraint.name, True, 0.0)
        for bone in bones
        for constraint in bone.constraints
        if constraint.type in _ROTATING_CONSTRAINTS and driven & _constrained_bones(bone, constraint)
    ]


def _constrained_bones(bone: Any, constraint: Any) -> set[str]:
    """The bones that a constraint turns. An IK chain of length zero runs to the root."""
    return {
        each.name for each in [bone, *bone.parent_recursive][: getattr(constraint, "chain_count", 1) or None]
    }
