"""Finger angles from a hand's keypoints, within the joints' ranges, and the rotations that they mean."""

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.bones import FINGERS, HUMANOID, SIDES
from second_skin.body.rotations import from_rotvec, identity, inverse, rotate, unit, wrapped

FINGER_BONES = tuple(
    tuple(f"{side}Hand{finger}{number}" for finger in FINGERS for number in (1, 2, 3)) for side in SIDES
)
# A right hand is worked on as its mirror image, a left one.
_MIRRORS = np.array([[1.0, 1, 1], [-1, 1, 1]])
_THUMB_ROLL = np.radians(30)  # by which a thumb bends out of the palm's plane
# Degrees: the least and most bend of each phalanx, then the same sideways.
_THUMB_RANGES = (-25, 55, -45, 45), (-15, 65, -15, 15), (-20, 80, -10, 10)
_FINGER_RANGES = (-25, 95, -28, 28), (0, 110, 0, 0), (0, 80, 0, 0)
_RANGES = np.radians([_THUMB_RANGES, *[_FINGER_RANGES] * 4]).reshape(5, 3, 2, 2)
_FIST_SPREAD = 0.25  # of a knuckle's sideways range, which its ligaments leave when it is fully bent
_HINGE_TRUST = 3.0
_MISFIT = np.radians(12)  # the mean by which those ranges may move the phalanges


def _finger_axes() -> Floats:
    """(5, 3, 3) for a left T-pose. The columns are along the finger, the way it bends, and its hinge."""
    bones = [HUMANOID[name] for name in FINGER_BONES[0][::3]]
    along = unit(np.array([np.subtract(bone.tail, bone.head) for bone in bones]))
    inward = np.tile([0.0, 0, -1], (5, 1))
    inward[0] = np.sin(_THUMB_ROLL) * inward[0] + np.cos(_THUMB_ROLL) * np.cross(along[0], inward[0])
    return np.stack([along, inward, np.cross(along, inward)], -1)


_AXES = _finger_axes()


def _phalanges(points: Floats, side: int) -> Floats:
    """(..., 5, 3, 3) their directions, as on a left hand in the T-pose."""
    fingers = points[..., 1:, :].reshape(*points.shape[:-2], 5, 4, 3) * _MIRRORS[side]
    phalanges, knuckles = unit(np.diff(fingers, axis=-2)), fingers[..., 1:, 0, :]
    along = unit(knuckles[..., 1:3, :].mean(-2) - points[..., 0, :] * _MIRRORS[side])
    row = unit(knuckles[..., 3, :] - knuckles[..., 0, :])
    # The knuckles' depths are the network's weakest. Bent fingers show the same axis by their hinges.
    hinge = np.cross(phalanges[..., 1:, :-1, :], phalanges[..., 1:, 1:, :]).sum(-2).mean(-2)
    back = unit(np.cross(along, row + _HINGE_TRUST * hinge * np.sign((hinge * row).sum(-1, keepdims=True))))
    local: Floats = phalanges @ np.stack([along, np.cross(back, along), back], -1)[..., None, :, :]
    return local


def finger_angles(points: Floats, side: int) -> Floats:
    """(..., 5, 3, 2) rad by which each phalanx bends and turns sideways, from (..., 21, 3).

    `side` is 0 for the left hand. They are NaN where the keypoints are far from any pose of a hand.
    """
    phalanges, misfit = _phalanges(points, side), np.zeros(points.shape[:-2])
    angles, axes = np.zeros((*phalanges.shape[:-1], 2)), _AXES
    for joint in range(3):
        # Against the limited bone before it, so that this one makes up for what that could not reach.
        along, inward, aside = np.moveaxis(rotate(inverse(axes), phalanges[..., joint, :]), -1, 0)
        middle = _RANGES[:, joint, 0].mean(1)
        bend = (middle + wrapped(np.arctan2(inward, along) - middle)).clip(*_RANGES[:, joint, 0].T)
        free = np.maximum(np.cos(bend), _FIST_SPREAD)
        free[..., 0] = 1
        least, most = _RANGES[:, joint, 1].T
        turn = np.arcsin(aside.clip(-1, 1)).clip(least * free, most * free)
        angles[..., joint, :] = np.stack([bend, turn], -1)
        axes = axes @ _joint(angles[..., joint, :])
        misfit += np.arccos((axes[..., 0] * phalanges[..., joint, :]).sum(-1).clip(-1, 1)).mean(-1) / 3
    angles[~(misfit < _MISFIT)] = np.nan
    return angles


def finger_rotations(angles: Floats, side: int) -> Floats:
    """(..., 15, 3, 3) of FINGER_BONES, as each one's parent sees it."""
    left = _AXES[:, None] @ _joint(angles) @ inverse(_AXES)[:, None]
    rotations: Floats = left.reshape(*angles.shape[:-3], 15, 3, 3) * np.outer(_MIRRORS[side], _MIRRORS[side])
    return rotations


def _joint(angles: Floats) -> Floats:
    """In a finger's own axes. The bend comes first, since the other order locks in a fist."""
    _, inward, hinge = identity()
    return from_rotvec(angles[..., :1] * hinge) @ from_rotvec(-angles[..., 1:] * inward)
