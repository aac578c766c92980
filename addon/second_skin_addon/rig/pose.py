"""The state of a pose apart from the motion: the rest values of bones, and the switches of a rig."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import bpy

from second_skin.body.bones import DETAIL_NAMES
from second_skin.body.detail import carrier_of
from second_skin.retarget.retargeter import Retargeter
from second_skin.retarget.rigify import is_mechanism

from .armature import is_rigify

Value: TypeAlias = tuple[float, ...]  # of a property, with one number for each of its curves

REST: dict[str, Value] = {
    "location": (0.0, 0.0, 0.0),
    "rotation_quaternion": (1.0, 0.0, 0.0, 0.0),
    "rotation_euler": (0.0, 0.0, 0.0),
    "rotation_axis_angle": (0.0, 0.0, 1.0, 0.0),
    "scale": (1.0, 1.0, 1.0),
}
_AIMING_CONSTRAINTS = ("STRETCH_TO", "DAMPED_TRACK")


def rotation_property(mode: str) -> str:
    return f"rotation_{mode.lower()}" if mode in ("QUATERNION", "AXIS_ANGLE") else "rotation_euler"


def subscript(name: str) -> str:
    return f'["{bpy.utils.escape_identifier(name)}"]'


def bone_path(name: str) -> str:
    return "pose.bones" + subscript(name)


def posable_bones(armature_object: Any) -> list[Any]:
    """The bones that an animator poses, as against those that Rigify's mechanism does."""
    generated = is_rigify(armature_object)
    return [bone for bone in armature_object.pose.bones if not (generated and is_mechanism(bone.name))]


def clear_pose(armature_object: Any) -> None:
    for bone in posable_bones(armature_object):
        for name, values in REST.items():
            if tuple(getattr(bone, name)) != values:
                setattr(bone, name, values)


def read_value(owner: Any, path: str) -> Value | None:
    """The property at an F-curve's data path; None if it has gone."""
    try:
        value = owner.path_resolve(path)
        if isinstance(value, str):  # a custom property with a menu, whose curve holds the item's number
            holder, name = _custom_property(owner, path)
            value = holder[name]
    except ValueError:
        return None
    return (value,) if isinstance(value, int | float) else tuple(value)


def write_values(owner: Any, values: Mapping[str, Value]) -> None:
    """Sets those properties that are still there, by their data paths."""
    for path, value in values.items():
        present = read_value(owner, path)
        if present is None or present == value:
            continue
        if path.endswith("]"):
            holder, name = _custom_property(owner, path)
            holder[name] = type(present[0])(value[0])
            owner.update_tag()
        else:
            holder, _, name = path.rpartition(".")
            setattr(owner.path_resolve(holder), name, value if len(value) > 1 else value[0])


def _custom_property(owner: Any, path: str) -> tuple[Any, str]:
    holder, _, name = path.rpartition('["')
    return owner.path_resolve(holder) if holder else owner, bpy.utils.unescape_identifier(
        name.removesuffix('"]')
    )


@dataclass(frozen=True)
class Setting:
    """A value that one of a bone's properties must have for the driven bones to be right."""

    bone: str
    value: Value
    is_switch: bool  # as against a transform at rest


def settings_for(
    armature_object: Any, retargeter: Retargeter, names: Sequence[str], located: Sequence[str]
) -> dict[str, Setting]:
    """By data path, all that must be set for the controls `names` to decide their part of the pose."""
    settings = dict(_switches(armature_object, retargeter, set(names)))
    for bone in _supporting_bones(armature_object, retargeter, names):
        driven = {"location": located, rotation_property(bone.rotation_mode): names, "scale": ()}
        for name in (name for name, controls in driven.items() if bone.name not in controls):
            settings[f"{bone_path(bone.name)}.{name}"] = Setting(bone.name, REST[name], False)
    animation = armature_object.animation_data
    drivers = {curve.data_path for curve in animation.drivers if not curve.mute} if animation else set()
    return {path: setting for path, setting in settings.items() if path not in drivers}


def _supporting_bones(armature_object: Any, retargeter: Retargeter, names: Sequence[str]) -> list[Any]:
    """The controls, and every bone whose pose would move one of them."""
    bones, match, generated = armature_object.pose.bones, retargeter.match, is_rigify(armature_object)
    # Fingers go with a hand that the animator poses, and so do toes and eyes with what carries them.
    carried = {match[ours] for ours in DETAIL_NAMES if ours in match and carrier_of(ours) not in match}
    found = {name for name in names if name in carried or (generated and "_master" in name)}
    waiting = [name for name in names if name not in found]
    if generated:
        twins = (kind + name.replace("_fk", "") for name in waiting for kind in ("ORG-", "DEF-"))
        waiting += ["root", *twins]
    waiting += retargeter.needs(set(waiting))[1]
    while waiting:
        if (name := waiting.pop()) in found or name not in bones:
            continue
        found.add(name)
        bone = bones[name]
        waiting += [bone.parent.name] if bone.parent else []
        for constraint in bone.constraints if generated else ():
            target = getattr(constraint, "subtarget", "")
            # A foot aims at the head of its toe, however the toe is turned.
            if not (constraint.type in _AIMING_CONSTRAINTS and is_mechanism(target)):
                waiting.append(target)
    return [bone for bone in posable_bones(armature_object) if bone.name in found]


def _switches(
    armature_object: Any, retargeter: Retargeter, driven: set[str]
) -> Iterator[tuple[str, Setting]]:
    """The rig's own properties, and the constraints that would overrule a driven bone."""
    for (bone, name), value in retargeter.switches.items():
        if name in armature_object.pose.bones.get(bone, ()):
            yield bone_path(bone) + subscript(name), Setting(bone, (value,), True)
    for (bone, path), needed in retargeter.needs(driven)[0].items():
        yield path, Setting(bone, (needed,), True)
