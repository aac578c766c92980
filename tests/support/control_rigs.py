"""Control rigs of common patterns, built over a plain skeleton whose bones stay the ones that deform."""

from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise

import bpy
import numpy as np

from support import rigs

TRUNK = ["Hips", "Spine", "Chest", "UpperChest", "Neck", "Head"]
LEGS = [[side + part for part in ("UpperLeg", "LowerLeg", "Foot", "Toes")] for side in ("Left", "Right")]
ARMS = [[side + part for part in ("UpperArm", "LowerArm", "Hand")] for side in ("Left", "Right")]
JOINTS = [name for pair in zip(ARMS, LEGS, strict=True) for limb in pair for name in limb[:3]]


def skeleton():
    """Each bone ends at the next, as a rigger makes them."""
    rig = rigs.humanoid("unity", arm_drop=40, bend=8, fingers=False)[0]
    tails = rig.heads + np.array([0, -0.05, 0])
    for line in (TRUNK, *LEGS, *([arm[0].replace("UpperArm", "Shoulder"), *arm] for arm in ARMS)):
        bones = [rig.index[name] for name in line]
        tails[bones[:-1]] = rig.heads[bones[1:]]
    armature = rigs.add_armature(replace(rig, tails=tails))
    armature.data.bones["Base"].use_deform = False
    return armature


@contextmanager
def editing(armature):
    """Gives a function that adds a control in the place of a bone, or that far from it."""
    bpy.ops.object.mode_set(mode="EDIT")
    bones = armature.data.edit_bones

    def add(name, like, parent, shift=(0, 0, 0)):
        bone, model = bones.new(name), bones[like]
        bone.head, bone.tail, bone.roll = np.add(model.head, shift), np.add(model.tail, shift), model.roll
        bone.parent, bone.use_deform = bones[parent] if parent else None, False
        return name

    yield add
    bpy.ops.object.mode_set(mode="OBJECT")


def constrain(armature, bone, kind, target, **settings):
    constraint = armature.pose.bones[bone].constraints.new(kind)
    constraint.target, constraint.subtarget = armature, target
    for name, value in settings.items():
        setattr(constraint, name, value)
    return constraint


def drive(armature, constraint, path, expression):
    driver = constraint.driver_add("influence").driver
    variable = driver.variables.new()
    variable.name, variable.targets[0].id, variable.targets[0].data_path = "x", armature, path
    driver.expression = expression


def _add_ik_controls(add, limb):
    """The target hangs from a pivot under the control, as in a foot roll."""
    add(f"grip {limb[2]}", limb[2], "Base", (0, 0.05, -0.05))
    add(f"pivot {limb[2]}", limb[2], f"grip {limb[2]}", (0, -0.1, -0.05))
    add(f"goal {limb[2]}", limb[2], f"pivot {limb[2]}")
    add(f"pole {limb[2]}", limb[1], "Base", (0, -0.5 if limb in LEGS else 0.5, 0))


def _add_ik(armature, limb, prefix=""):
    first, second, end = (armature.data.bones[name] for name in limb[:3])
    line = (end.head_local - first.head_local).normalized()
    toward = armature.data.bones[f"pole {end.name}"].head_local - first.head_local
    x, _, z = (toward - line * toward.dot(line)) @ first.matrix_local.to_3x3()
    pole = {"pole_target": armature, "pole_subtarget": f"pole {end.name}", "pole_angle": np.arctan2(z, x)}
    constrain(armature, prefix + second.name, "IK", f"goal {end.name}", chain_count=2, **pole)
    constrain(armature, prefix + end.name, "COPY_ROTATION", f"goal {end.name}")
    armature.pose.bones[f"grip {end.name}"].custom_shape = bpy.data.objects.new("Shape", None)


def ik_only():
    armature = skeleton()
    with editing(armature) as add:
        for limb in ARMS + LEGS:
            _add_ik_controls(add, limb)
    for limb in ARMS + LEGS:
        _add_ik(armature, limb)
    return armature


def _add_chains(armature, limbs):
    with editing(armature) as add:
        for limb in limbs:
            above = armature.data.edit_bones[limb[0]].parent.name
            add(f"socket {limb[0]}", limb[0], above)
            for prefix, parent in (("a ", f"socket {limb[0]}"), ("b ", above)):
                for name in limb:
                    parent = add(prefix + name, name, parent)


def stacked():
    """Legs that copy one chain and then another, both in full, with no driver."""
    armature = skeleton()
    _add_chains(armature, LEGS)
    for name in (name for leg in LEGS for name in leg):
        for prefix in ("a ", "b "):
            constrain(armature, name, "COPY_TRANSFORMS", prefix + name)
    return armature


def switched():
    """FK and IK chains, half mixed. An arm's switch is the object's and has FK at 0, and a leg's at 1."""
    armature = skeleton()
    _add_chains(armature, ARMS + LEGS)
    with editing(armature) as add:
        for limb in ARMS + LEGS:
            _add_ik_controls(add, limb)
    for limb in ARMS + LEGS:
        _add_ik(armature, limb, "b ")
        holder = armature if limb in ARMS else armature.pose.bones[f"grip {limb[2]}"]
        holder[f"mix {limb[2]}"] = 0.5 if limb in ARMS else 0.0
        path = ("" if limb in ARMS else holder.path_from_id()) + f'["mix {limb[2]}"]'
        # The FK chain turns only half with the trunk.
        constrain(armature, f"socket {limb[0]}", "COPY_ROTATION", "Base", influence=0.5)
        for name in limb:
            constrain(armature, name, "COPY_TRANSFORMS", "a " + name)
            copy = constrain(armature, name, "COPY_TRANSFORMS", "b " + name)
            drive(armature, copy, path, "x" if limb in ARMS else "1 - x")
    return armature


def layered_spine():
    """Deform bones with no parents, which copy bones that hang from the controls. The head is on a hinge."""
    armature = skeleton()
    with editing(armature) as add:
        bones, parent = armature.data.edit_bones, add("body", "Hips", "Base", (0, 0.03, 0.08))
        for name in TRUNK:
            if name == "Head":
                add("level", name, "Base")
                parent = add("hinge", name, parent)
            control = add(f"turn {name}", name, parent)
            add(f"between {name}", name, control)
            parent = parent if name == "Hips" else control
            bones[name].parent = None
    for name in TRUNK:
        constrain(armature, name, "COPY_TRANSFORMS", f"between {name}")
    for name, following in pairwise(TRUNK[1:]):
        constrain(armature, name, "STRETCH_TO", f"between {following}")
    constrain(armature, "hinge", "COPY_ROTATION", "level")
    return armature
