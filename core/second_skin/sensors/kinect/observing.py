"""Kinect views as observations: the joints' positions, and each limb's roll, which only its bend shows."""

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.rotations import from_rotvec, rotate, shortest_arc, unit
from second_skin.body.skeleton import BONE_INDEX
from second_skin.sensors.kinect.joints import (
    ANKLES,
    ELBOWS,
    FEET,
    HIPS,
    KNEES,
    NAMES,
    SHOULDERS,
    SITES,
    THUMBS,
    TORSO,
    TRACKED,
    TWINS,
    WRISTS,
    fused,
    known,
    pair,
)
from second_skin.solve.observations import Observations, Orientations, Points

_ROLL_SIGMA = 0.35  # rad; so loose that the joints' own positions still decide where a bone points
_FRONT, _DOWN = np.array([0.0, -1, 0]), np.array([0.0, 0, -1])
_OUTWARD = np.array([[1.0, 0, 0], [-1, 0, 0]])
# Rolls are counted from arms held half down and forward, since they never point the opposite way.
_LOWERED = from_rotvec(np.radians([[0, 45, 0], [0, -45, 0]]))
_STRAIGHT, _BENT = 0.15, 0.45  # sines of a bend that is only noise, and of one that is certain
_PRIOR_WEIGHT = 0.25  # the weight of the prior of no roll, against a bend's sine
_THUMB = 0.1  # m from the forearm's line that count as a sine of one
_BONES = np.array(
    [BONE_INDEX[side + name] for name in ("Arm", "ForeArm", "UpLeg", "Foot") for side in ("Left", "Right")]
)
_TRACKED_SIGMAS = np.full(len(NAMES), 0.015)  # m
_TRACKED_SIGMAS[THUMBS + pair("HandTip") + pair("Foot")] = 0.02
_INFERRED_SIGMA = 0.08  # m
_SWAP_RATIO = 0.5  # of the residual as labelled, that the residual with sides swapped must be under


def _limb_rolls(frame: Floats) -> Orientations:
    """Loose orientations of the upper arms, forearms, thighs and feet, from one frame in the stage's axes."""
    positions, tracked = known(frame), known(frame, TRACKED)
    up = positions[SHOULDERS].mean(0) - positions[HIPS].mean(0)
    chest, pelvis = (_facing(positions[left] - positions[right], up) for left, right in (SHOULDERS, HIPS))
    # Each is (2, 3), left then right, and each rotation below is (2, 3, 3).
    upper, lower = unit(np.diff(tracked[np.array([SHOULDERS, ELBOWS, WRISTS])], axis=0))
    thigh, shin = unit(np.diff(tracked[np.array([HIPS, KNEES, ANKLES])], axis=0))
    arms = _rolled(_aimed(chest @ _LOWERED, _OUTWARD, upper), upper, lower)
    thumbs = np.nan_to_num(tracked[THUMBS] - tracked[WRISTS]) / _THUMB
    forearms = _rolled(_aimed(arms, _OUTWARD, lower), lower, thumbs)
    thighs = _rolled(_aimed(pelvis, _DOWN, thigh), thigh, -shin)
    feet = _aimed(_aimed(thighs, _DOWN, shin), SITES.offsets[FEET], tracked[FEET] - tracked[ANKLES])
    rotations = np.concatenate([arms, forearms, thighs, feet])
    # A joint that is lost, or a bone of no length, leaves a matrix that is no rotation.
    valid = np.abs((rotations**2).sum((1, 2)) - 3) < 1e-6
    sigmas = np.full(valid.sum(), _ROLL_SIGMA)
    return Orientations(_BONES[valid], rotations[valid], sigmas, np.zeros(len(sigmas)))


def _facing(left: Floats, up: Floats) -> Floats:
    back = unit(np.cross(up, left))
    return np.column_stack([unit(left), back, np.cross(unit(left), back)])


def _aimed(rotations: Floats, rest: Floats, directions: Floats) -> Floats:
    aimed: Floats = shortest_arc(rotate(rotations, rest), directions) @ rotations
    return aimed


def _rolled(rotations: Floats, axes: Floats, hints: Floats) -> Floats:
    """Rotated about `axes`, so that their fronts look toward the `hints` as far as those are certain."""
    fronts, hints = rotate(rotations, _FRONT), hints - axes * (hints * axes).sum(1, keepdims=True)
    sines = np.linalg.norm(hints, axis=1, keepdims=True)
    certainty = np.clip((sines - _STRAIGHT) / (_BENT - _STRAIGHT), 0, 1)
    wanted = certainty * hints + (1 - certainty) * _PRIOR_WEIGHT * fronts
    angles = np.arctan2((np.cross(fronts, wanted) * axes).sum(1), (fronts * wanted).sum(1))
    rolled: Floats = from_rotvec(axes * angles[:, None]) @ rotations
    return rolled


def observations(views: Floats, delays: Floats) -> Observations:
    """From views (Kinects, 25, 4). A joint that one Kinect tracks is not taken from another's guess."""
    states = views[..., 3]
    kinects, joints = np.nonzero((states > 0) & (states == states.max(0)))
    if not len(joints):
        return Observations()
    sigmas = np.where(states[kinects, joints] == TRACKED, _TRACKED_SIGMAS[joints], _INFERRED_SIGMA)
    points = Points(joints, views[kinects, joints, :3], sigmas, delays[kinects])
    return Observations(points=points, orientations=_limb_rolls(fused(views)))


def seen_from_behind(views: Floats, predicted: Floats) -> Bools:
    """(Kinects,) those that have left and right swapped: a Kinect takes every body to be facing it."""
    kept, swapped = (
        (np.linalg.norm(views[:, TORSO, :3] - positions[TORSO], axis=2) * views[:, TORSO, 3]).sum(1)
        for positions in (predicted, predicted[TWINS])
    )
    behind: Bools = swapped < _SWAP_RATIO * kept
    return behind
