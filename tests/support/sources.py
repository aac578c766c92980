"""Animations as other tools make them: a plain body in a pose, with any zero pose and joint axes."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from second_skin.body.rotations import identity, inverse, rotate, shortest_arc, unit
from second_skin.retarget.rig import Rig
from support.rigs import rig_of

X, Y, Z = np.eye(3)
Y_UP = np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]])
SIDES = (("Left", 1), ("Right", -1))


def turn(axis, degrees):
    return Rotation.from_rotvec(np.multiply.outer(np.radians(degrees), unit(np.array(axis)))).as_matrix()


def plain_bones(spine=(1.06, 1.2), collar=(0.03, 0, 1.42), ball=(0.13, 0.02)):
    """{name: (parent, head)} of a T-pose with its ankles at 8 cm and its shoulders 36 cm apart."""
    bones, last = {"Hips": (None, (0, 0, 0.96))}, "Hips"
    for number, height in enumerate(spine):
        name = f"Spine{number or ''}"
        bones[name], last = (last, (0, 0, height)), name
    bones |= {"Neck": (last, (0, 0, 1.48)), "Head": ("Neck", (0, 0, 1.58))}
    for side, x in SIDES:
        arm = {
            "Shoulder": collar,
            "Arm": (0.18, 0, 1.42),
            "ForeArm": (0.46, 0, 1.42),
            "Hand": (0.72, 0, 1.42),
        }
        leg = {"UpLeg": (0.09, 0, 0.92), "Leg": (0.09, 0, 0.5), "Foot": (0.09, 0, 0.08)}
        for parent, limb in ((last, arm), ("Hips", leg | {"ToeBase": (0.09, -ball[0], ball[1])})):
            for part, head in limb.items():
                bones[side + part], parent = (parent, np.multiply(head, (x, 1, 1))), side + part
    return bones


@dataclass
class Performance:
    """An `Animation` whose rest pose is the T-pose, and whose joints have the stage's axes."""

    rest: Rig
    heads: np.ndarray
    axes: np.ndarray
    frame_time: float = 0.5

    def __len__(self):
        return len(self.heads)

    def posed(self, frames):
        return self.heads[frames], self.axes[frames]

    def at(self, name):
        return self.heads[:, self.rest.index[name]]


def perform(turns=None, hips=((0, 0, 0.96),) * 2, bones=None):
    """`turns` has each bone's rotations as its parent sees them, one or one for each frame."""
    rig = rig_of(bones or plain_bones())
    rig = replace(rig, tails=rig.heads, axes=identity(len(rig.names)))
    heads, axes = np.zeros((len(hips), *rig.heads.shape)), identity(len(hips), len(rig.names))
    heads[:, 0] = hips
    for bone in rig.family(0):
        axes[:, bone] = (turns or {}).get(rig.names[bone], np.eye(3))
        if (parent := rig.parents[bone]) >= 0:
            heads[:, bone] = heads[:, parent] + axes[:, parent] @ (rig.heads[bone] - rig.heads[parent])
            axes[:, bone] = axes[:, parent] @ axes[:, bone]
    return Performance(rig, heads, axes)


def along_x(rig, seed=None):
    """From the T-pose to a zero pose with every bone along X. A seed rolls them as a rigger might."""
    random, folds = np.random.default_rng(seed), identity(len(rig.names))
    for bone in rig.family(0):
        name, children = rig.names[bone], rig.children[bone]
        if not children and "Toe" not in name:
            folds[bone] = folds[rig.parents[bone]]
            continue
        level = np.eye(3)
        reach = rig.heads[children[0]] - rig.heads[bone] if children else -Y
        if name.endswith("Foot"):
            level = shortest_arc(reach, -Y)
        # Maya's mirrored joints point the other way.
        aim = -X if seed is not None and name.startswith("Right") else X
        rolls = 0 if seed is None else random.integers(4)
        folds[bone] = turn(X, 90 * rolls) @ shortest_arc(level @ reach, aim) @ level
        if name == "Neck" or name.endswith("ForeArm"):
            folds[bone] = folds[rig.parents[bone]]
    return folds


def write(path, performance, folds=None, axes=Y_UP):
    """As a BVH in centimetres. `folds` (bones, 3, 3) turn each bone from the T-pose into the zero pose."""
    rig = performance.rest
    folds = identity(len(rig.names)) if folds is None else folds
    world = axes @ performance.axes @ inverse(folds) @ axes.T
    columns = [100 * performance.heads[:, 0] @ axes.T]

    def joint(bone):
        parent = rig.parents[bone]
        local = inverse(world[:, parent]) @ world[:, bone] if bone else world[:, 0]
        columns.append(Rotation.from_matrix(local).as_euler("ZXY", degrees=True))
        offset = 100 * axes @ rotate(folds[parent], rig.heads[bone] - rig.heads[parent]) * bool(bone)
        return (
            f"{'JOINT' if bone else 'ROOT'} {rig.names[bone]}\n{{\nOFFSET {' '.join(map(str, offset))}\n"
            f"CHANNELS {'3' if bone else '6 Xposition Yposition Zposition'} Zrotation Xrotation Yrotation\n"
            f"{''.join(map(joint, rig.children[bone]))}}}\n"
        )

    header = f"HIERARCHY\n{joint(0)}MOTION\nFrames: {len(performance)}\nFrame Time: {performance.frame_time}"
    np.savetxt(path, np.hstack(columns), header=header, comments="")
    return path
