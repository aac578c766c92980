"""The mannequin's form on the standard skeleton: pale shells over dark joints, and a visor for a face."""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import from_rotvec
from second_skin.body.skeleton import BONE_INDEX, BONE_NAMES, STANDARD_SKELETON

from .meshes import Finish
from .shapes import Shape, badge, ball, loft

_SHELL = Finish("Mannequin Shell", (0.82, 0.79, 0.74), 0.34)
_JOINT = Finish("Mannequin Joints", (0.04, 0.055, 0.08), 0.4)
_TRIM = Finish("Mannequin Trim", (0.95, 0.2, 0.035), 0.4)
_VISOR = Finish("Mannequin Visor", (0.004, 0.006, 0.012), 0.2)
_LIGHT = Finish("Mannequin Lights", (0.12, 0.75, 1.0), 0.4, glow=2.5)

_HEAD = (
    (1.532, 0, -0.05, 0.026, 0.028),
    (1.56, 0, -0.03, 0.058, 0.068),
    (1.61, 0, -0.01, 0.076, 0.094),
    (1.67, 0, -0.002, 0.084, 0.104),
    (1.718, 0, 0.002, 0.076, 0.094),
    (1.749, 0, 0.004, 0.052, 0.066),
    (1.764, 0, 0.004, 0.02, 0.026),
)
_CHEST = (
    (1.13, 0, 0.004, 0.102, 0.078),
    (1.15, 0, 0.004, 0.114, 0.088),
    (1.21, 0, 0.004, 0.122, 0.094),
    (1.29, 0, 0.002, 0.148, 0.112),
    (1.36, 0, 0.004, 0.164, 0.12),
    (1.43, 0, 0.015, 0.17, 0.098),
    (1.475, 0, 0.022, 0.14, 0.068),
    (1.508, 0, 0.024, 0.058, 0.05),
)
_WAIST = (
    (0.98, 0, 0.005, 0.12, 0.085),
    (1.05, 0, 0.005, 0.118, 0.085),
    (1.1, 0, 0.003, 0.104, 0.076),
    (1.14, 0, 0.003, 0.102, 0.076),
    (1.18, 0, 0.004, 0.102, 0.076),
    (1.21, 0, 0.004, 0.1, 0.074),
)
_PELVIS = (
    (0.845, 0, 0.004, 0.026, 0.05),
    (0.88, 0, 0.01, 0.09, 0.084),
    (0.94, 0, 0.01, 0.158, 0.102),
    (0.995, 0, 0.008, 0.152, 0.1),
    (1.045, 0, 0.005, 0.137, 0.095),
    (1.06, 0, 0.005, 0.124, 0.088),
)
_BELT = ((1.045, 0, 0.005, 0.132, 0.094), (1.056, 0, 0.005, 0.137, 0.098), (1.07, 0, 0.005, 0.126, 0.091))
_NECK = (
    (1.45, 0, 0.022, 0.06, 0.05),
    (1.5, 0, 0.02, 0.044, 0.044),
    (1.54, 0, 0.013, 0.037, 0.04),
    (1.58, 0, 0.008, 0.042, 0.045),
    (1.62, 0, 0.005, 0.042, 0.045),
)
# The arm lies along x, about the line through its joints.
_ARM_LINE = (0, 0.02, 1.43)
_UPPER_ARM = (
    (0.172, 0, 0.008, 0.04, 0.04),
    (0.2, 0, 0.006, 0.06, 0.06),
    (0.25, 0, 0.003, 0.058, 0.058),
    (0.3, 0, 0, 0.048, 0.047),
    (0.36, 0, 0, 0.05, 0.046),
    (0.435, 0, 0, 0.039, 0.038),
    (0.455, 0, 0, 0.035, 0.035),
)
_FOREARM = (
    (0.485, 0, 0, 0.034, 0.034),
    (0.505, 0, 0, 0.042, 0.04),
    (0.555, 0, 0, 0.046, 0.042),
    (0.64, 0, 0, 0.033, 0.029),
    (0.7, 0, 0, 0.028, 0.023),
    (0.716, 0, 0, 0.027, 0.022),
)
_CUFF = ((0.684, 0, 0, 0.033, 0.028), (0.7, 0, 0, 0.033, 0.028), (0.718, 0, 0, 0.031, 0.026))
_PALM = (
    (0.738, 0, 0, 0.025, 0.017),
    (0.76, -0.002, -0.001, 0.039, 0.02),
    (0.8, 0, 0, 0.044, 0.016),
    (0.826, 0, 0, 0.044, 0.013),
    (0.836, 0, 0, 0.04, 0.011),
)
# From the index to the little finger: the knuckle's x and y, the length, and the spread in radians.
_FINGERS = (
    (0.82, -0.031, 0.088, -0.09),
    (0.822, -0.01, 0.096, -0.02),
    (0.82, 0.011, 0.09, 0.05),
    (0.813, 0.031, 0.076, 0.15),
)
_THIGH = (
    (0.518, 0.09, -0.003, 0.046, 0.048),
    (0.55, 0.09, -0.004, 0.053, 0.057),
    (0.65, 0.092, -0.006, 0.066, 0.073),
    (0.78, 0.094, -0.004, 0.081, 0.088),
    (0.87, 0.098, 0, 0.079, 0.086),
    (0.92, 0.108, 0, 0.068, 0.076),
    (0.965, 0.128, 0, 0.036, 0.046),
)
_SHIN = (
    (0.104, 0.09, 0.002, 0.03, 0.032),
    (0.13, 0.09, 0.002, 0.031, 0.034),
    (0.21, 0.09, 0.004, 0.036, 0.039),
    (0.35, 0.091, 0.014, 0.058, 0.064),
    (0.45, 0.09, 0.004, 0.05, 0.053),
    (0.482, 0.09, 0, 0.044, 0.046),
)
_ANKLET = (
    (0.103, 0.09, 0.002, 0.035, 0.037),
    (0.12, 0.09, 0.002, 0.036, 0.039),
    (0.14, 0.09, 0.002, 0.036, 0.039),
)
# The toes curl up, so that the foot can roll over its ball with no toe bone.
_FOOT = (
    (-0.178, 0.089, 0.03, 0.026, 0.012),
    (-0.15, 0.091, 0.027, 0.044, 0.019),
    (-0.1, 0.092, 0.031, 0.047, 0.026),
    (-0.035, 0.09, 0.048, 0.039, 0.043),
    (0.01, 0.09, 0.044, 0.038, 0.039),
    (0.05, 0.09, 0.04, 0.036, 0.035),
    (0.066, 0.09, 0.034, 0.024, 0.026),
)
_SOLE = (
    (-0.182, 0.089, 0.023, 0.028, 0.007),
    (-0.152, 0.091, 0.011, 0.047, 0.009),
    (-0.1, 0.092, 0.01, 0.051, 0.01),
    (-0.035, 0.09, 0.011, 0.041, 0.011),
    (0.05, 0.09, 0.012, 0.041, 0.012),
    (0.07, 0.09, 0.013, 0.026, 0.011),
)


@dataclass(frozen=True, eq=False)
class Part:
    shape: Shape
    finish: Finish
    bones: dict[str, float]  # rising: each bone, and the height in m at which it alone carries the part

    def weights(self) -> Floats:
        """(points, bones), adding up to one for each point."""
        heights, weights = list(self.bones.values()), np.zeros((len(self.shape.points), len(BONE_NAMES)))
        for name, alone in zip(self.bones, np.eye(len(heights)), strict=True):
            weights[:, BONE_INDEX[name]] = np.interp(self.shape.points[:, 2], heights, alone)
        return weights


def figure() -> list[Part]:
    left = [*_left_arm(), *_left_leg()]
    right = [
        Part(part.shape.mirrored(), part.finish, {name.replace("Left", "Right"): 0 for name in part.bones})
        for part in left
    ]
    return [*_trunk(), *_head(), *left, *right]


def _rigid(bone: str, *pieces: tuple[Shape, Finish]) -> list[Part]:
    return [Part(shape, finish, {bone: 0}) for shape, finish in pieces]


def _joint(bone: str, radius: float) -> tuple[Shape, Finish]:
    return ball(STANDARD_SKELETON.heads[BONE_INDEX[bone]], radius), _JOINT


def _trunk() -> list[Part]:
    return [
        *_rigid("Hips", (loft("z", _PELVIS, 2.3, 40), _JOINT), (loft("z", _BELT, 2.3, 40), _TRIM)),
        Part(loft("z", _WAIST, 2.3, 32), _JOINT, {"Hips": 1.05, "Spine": 1.13, "Spine1": 1.29}),
        Part(loft("z", _CHEST, 2.4, 40), _SHELL, {"Spine": 1.13, "Spine1": 1.29}),
        *_rigid(
            "Spine1",
            (badge(_CHEST, 2.4, (0, 1.37, 0.026, 0.026), 0.003), _JOINT),
            (badge(_CHEST, 2.4, (0, 1.37, 0.015, 0.015), 0.005), _LIGHT),
        ),
        Part(loft("z", _NECK), _JOINT, {"Spine1": 1.48, "Neck": 1.53, "Head": 1.6}),
    ]


def _head() -> list[Part]:
    ear = loft(
        "x",
        [(x, 0.006, 1.648, radius, radius) for x, radius in ((0.07, 0.029), (0.086, 0.028), (0.09, 0.022))],
    )
    return _rigid(
        "Head",
        (loft("z", _HEAD, 2.2, 40), _SHELL),
        (badge(_HEAD, 2.2, (0, 1.652, 0.069, 0.039), 0.004, corners=2.8), _VISOR),
        *(
            (badge(_HEAD, 2.2, (x, 1.654, 0.0085, 0.014), 0.0062, corners=2.5), _LIGHT)
            for x in (-0.029, 0.029)
        ),
        (ear, _TRIM),
        (ear.mirrored(), _TRIM),
    )


def _left_arm() -> list[Part]:
    hand = [
        loft("x", _PALM, 2.6),
        _finger(0.082, 0.0135).placed((0.752, -0.018, -0.004), _rotation(0.3, 0.22, -0.72)),
    ]
    hand += [
        _finger(length, 0.0108).placed((x, y, 0), _rotation(0, 0.05, spread))
        for x, y, length, spread in _FINGERS
    ]
    return [
        *_rigid("LeftShoulder", (ball((0.172, 0.02, 1.425), 0.054), _JOINT)),
        *_rigid("LeftArm", (loft("x", _UPPER_ARM).placed(_ARM_LINE), _SHELL), _joint("LeftForeArm", 0.036)),
        *_rigid(
            "LeftForeArm",
            (loft("x", _FOREARM).placed(_ARM_LINE), _SHELL),
            (loft("x", _CUFF).placed(_ARM_LINE), _TRIM),
        ),
        *_rigid(
            "LeftHand", _joint("LeftHand", 0.023), *((shape.placed(_ARM_LINE), _SHELL) for shape in hand)
        ),
    ]


def _finger(length: float, radius: float) -> Shape:
    """Along x from the origin, relaxed into a slight curl."""
    rows = ((0, 0, 1), (0.4, -0.02, 1), (0.7, -0.11, 0.92), (0.93, -0.22, 0.85), (1, -0.26, 0.66))
    return loft("x", [(x * length, 0, z * length, r * radius, r * radius) for x, z, r in rows], sides=10)


def _rotation(roll: float, droop: float, spread: float) -> Floats:
    about_x, about_y, about_z = from_rotvec(np.diag([roll, droop, spread]))
    rotation: Floats = about_z @ about_y @ about_x
    return rotation


def _left_leg() -> list[Part]:
    return [
        *_rigid("LeftUpLeg", _joint("LeftUpLeg", 0.074), (loft("z", _THIGH, sides=28), _SHELL)),
        *_rigid("LeftLeg", _joint("LeftLeg", 0.048), (loft("z", _SHIN), _SHELL), (loft("z", _ANKLET), _TRIM)),
        *_rigid(
            "LeftFoot",
            _joint("LeftFoot", 0.032),
            (loft("y", _FOOT, 2.6), _SHELL),
            (loft("y", _SOLE, 4), _JOINT),
        ),
    ]
