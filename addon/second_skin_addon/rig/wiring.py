"""Reading an armature's constraints and drivers, with no change to it and none of its scripts run."""

import ast
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import bpy

from second_skin.retarget.wiring import Kind, Link, Wiring

_KINDS: dict[str, Kind] = {
    "COPY_TRANSFORMS": "copy",
    "COPY_ROTATION": "copy",
    "COPY_LOCATION": "place",
    "CHILD_OF": "parent",
    "ARMATURE": "parent",
    "IK": "ik",
    "DAMPED_TRACK": "aim",
    "STRETCH_TO": "aim",
    "LOCKED_TRACK": "other",
    "TRACK_TO": "other",
    "SPLINE_IK": "other",
}
_SCRIPTED = {"AVERAGE": lambda values: sum(values) / len(values), "SUM": sum, "MIN": min, "MAX": max}
_FUNCTIONS = {"min": min, "max": max, "abs": abs, "int": int, "float": float, "round": round}
_ARITHMETIC = (
    *(ast.Expression, ast.Constant, ast.Name, ast.Load, ast.Call, ast.IfExp),
    *(ast.BinOp, ast.Add, ast.Sub, ast.Mult, ast.Div, ast.UnaryOp, ast.unaryop),
    *(ast.BoolOp, ast.boolop, ast.Compare, ast.cmpop),
)
_MOST_SWITCHES, _WIDEST_SWITCH = 3, 100
_CUSTOM = re.compile(r'(?:(pose\.bones\[".*"\]))?\["(.*)"\]')
_BONE = re.compile(r'pose\.bones\["((?:[^"\\]|\\.)*)"\]')


def read_wiring(armature_object: Any) -> Wiring:
    animation, bones = armature_object.animation_data, armature_object.pose.bones
    drivers: dict[str, list[Any]] = {}
    for curve in animation.drivers if animation else ():
        if not curve.mute:
            drivers.setdefault(curve.data_path, []).append(curve)
    choices: dict[str, tuple[float, ...]] = {}
    links = [link for bone in bones for link in _links(armature_object, bone, drivers, choices)]
    return Wiring(
        tuple(links),
        choices,
        frozenset(bone.name for bone in bones if bone.bone.use_deform),
        frozenset(bone.name for bone in bones if links and bone.custom_shape),
        frozenset(bone.name for bone in bones if links and all(bone.lock_rotation)),
    )


def _links(
    owner: Any, bone: Any, drivers: dict[str, list[Any]], choices: dict[str, tuple[float, ...]]
) -> Iterator[Link]:
    modes = ("euler", "quaternion", "axis_angle") if drivers else ()
    if turning := [each for mode in modes for each in drivers.get(bone.path_from_id(f"rotation_{mode}"), ())]:
        leaders = {_read_bone(owner, each) for curve in turning for each in curve.driver.variables}
        is_copy = len(turning) >= 3 and len(leaders) == 1
        yield Link("copy" if is_copy else "add", bone.name, min(leaders, default=""), "", is_local=True)
    for constraint in bone.constraints:
        switched = drivers.get(constraint.path_from_id("mute")) or drivers.get(
            constraint.path_from_id("enabled")
        )
        if (constraint.mute and not switched) or not (link := _link(owner, bone, constraint)):
            if constraint.type in ("TRANSFORM", "ACTION") and not constraint.mute:
                yield Link("add", bone.name, _bone_of(owner, constraint), "")
            continue
        if constraint.type == "ARMATURE":
            for each in constraint.targets:
                weighted = replace(link, target=_bone_of(owner, each), path="", influences={(): each.weight})
                path = f"{constraint.path_from_id()}.targets[{constraint.targets[:].index(each)}].weight"
                yield _driven(owner, weighted, drivers.get(path), choices)
            continue
        if switched:
            link = _driven(owner, link, switched, choices)
            is_muting = switched[0].data_path.endswith("mute") and link.switches
            heard = {
                key: constraint.influence * (bool(on) != bool(is_muting))
                for key, on in link.influences.items()
            }
            link = replace(
                link, influences=heard if link.switches else {(): constraint.influence * constraint.enabled}
            )
        else:
            link = _driven(owner, link, drivers.get(link.path), choices)
        yield link
        if constraint.type == "COPY_TRANSFORMS" and link.kind == "copy" and not link.is_local:
            yield replace(link, kind="place", path="")


def _bone_of(owner: Any, holder: Any, target: str = "target", subtarget: str = "subtarget") -> str:
    name: str = getattr(holder, subtarget, "")
    return name if getattr(holder, target, None) == owner and name in owner.pose.bones else ""


def _read_bone(owner: Any, variable: Any) -> str:
    """The bone that a driver's variable reads."""
    target = variable.targets[0]
    if variable.type != "SINGLE_PROP":
        return _bone_of(owner, target, "id", "bone_target")
    found = _BONE.match(target.data_path) if target.id == owner else None
    name: str = bpy.utils.unescape_identifier(found[1]) if found else ""
    return name if name in owner.pose.bones else ""


def _link(owner: Any, bone: Any, constraint: Any) -> Link | None:
    kind = _KINDS.get(constraint.type)
    if kind is None or (constraint.type not in ("ARMATURE", "IK") and not constraint.target):
        return None
    is_local = constraint.owner_space == "LOCAL" or constraint.target_space == "LOCAL"
    if kind == "copy":
        axes = [
            getattr(constraint, f"use_{a}", True) and not getattr(constraint, f"invert_{a}", False)
            for a in "xyz"
        ]
        if constraint.mix_mode != "REPLACE":
            kind = "add" if is_local else "other"
        elif not all(axes) or (is_local and constraint.owner_space != "LOCAL"):
            kind = "other"
    elif kind == "place" and is_local:
        return None
    chain: tuple[str, ...] = ()
    if hasattr(constraint, "chain_count"):
        line = [bone, *bone.parent_recursive][not getattr(constraint, "use_tail", True) :]
        # A chain of length zero runs to the root.
        chain = tuple(each.name for each in line[: constraint.chain_count or None])
        if not chain:
            return None
    pole = _bone_of(owner, constraint, "pole_target", "pole_subtarget")
    is_foreign = getattr(constraint, "pole_target", None) and not pole
    return Link(
        kind,
        bone.name,
        "" if is_foreign else _bone_of(owner, constraint),
        constraint.path_from_id("influence"),
        influences={(): constraint.influence},
        is_local=is_local,
        along=getattr(constraint, "head_tail", 0.0),
        chain=chain,
        pole=pole,
        pole_angle=getattr(constraint, "pole_angle", 0.0),
    )


def _driven(owner: Any, link: Link, curves: list[Any] | None, choices: dict[str, tuple[float, ...]]) -> Link:
    """With the influence for each position of its switches. One that cannot be worked out stays as it is."""
    if not curves:
        return link
    curve, link = curves[0], replace(link, path="")
    variables = {each.name: each.targets[0].data_path for each in curve.driver.variables}
    found = {each.targets[0].data_path: _positions(owner, each) for each in curve.driver.variables}
    if not 0 < len(found) <= _MOST_SWITCHES or not all(found.values()):
        return link
    influences = {}
    for values in product(*found.values()):
        at = dict(zip(found, values, strict=True))
        if (value := _value(curve, {name: at[path] for name, path in variables.items()})) is None:
            return link
        influences[values] = min(max(value, 0), 1)
    choices |= found
    return replace(link, switches=tuple(found), influences=influences)


def _positions(owner: Any, variable: Any) -> tuple[float, ...]:
    """Of a custom property of the armature or its bones, the nearest to its value first. Else none."""
    target = variable.targets[0]
    if (
        variable.type != "SINGLE_PROP"
        or target.id != owner
        or not (path := _CUSTOM.fullmatch(target.data_path))
    ):
        return ()
    try:
        holder, name = (
            owner.path_resolve(path[1]) if path[1] else owner,
            bpy.utils.unescape_identifier(path[2]),
        )
        value, limits = float(holder[name]), holder.id_properties_ui(name).as_dict()
    except (KeyError, TypeError, ValueError):
        return ()
    ends = {float(limits.get(end, default)) for end, default in (("min", 0), ("max", 1))}
    positions = {0.0, 1.0} | {end for end in ends if abs(end) <= _WIDEST_SWITCH}
    positions |= {value} if isinstance(holder[name], int) else set()
    return tuple(sorted(positions, key=lambda each: (abs(each - value), each)))


def _value(curve: Any, variables: dict[str, float]) -> float | None:
    """What a driver gives. Of expressions, only plain arithmetic on numbers is worked out."""
    driver = curve.driver
    try:
        if driver.type == "SCRIPTED":
            tree = ast.parse(driver.expression.strip(), mode="eval")
            for node in ast.walk(tree):
                if not isinstance(node, _ARITHMETIC) or not isinstance(
                    getattr(node, "value", 0), int | float
                ):
                    return None
            value = float(eval(compile(tree, "", "eval"), {"__builtins__": _FUNCTIONS}, variables))
        else:
            value = _SCRIPTED[driver.type](list(variables.values()))  # type: ignore[operator]
    except (SyntaxError, ArithmeticError, NameError, TypeError, ValueError):
        return None
    return float(curve.evaluate(value)) if curve.keyframe_points or curve.modifiers else value
