"""Kinect views as observations: the joints' positions, and each limb's roll, which only its bend shows."""

import numpy as np

from second_skin.arrays import Bools, Floats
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
from second_skin.solve.limb_rolls import limb_rolls
from second_skin.solve.observations import Observations, Points

_LIMBS = np.array([SHOULDERS, ELBOWS, WRISTS, THUMBS, HIPS, KNEES, ANKLES, FEET])
_TRACKED_SIGMAS = np.full(len(NAMES), 0.015)  # m
_TRACKED_SIGMAS[THUMBS + pair("HandTip") + pair("Foot")] = 0.02
_INFERRED_SIGMA = 0.08  # m
_SWAP_RATIO = 0.5  # of the residual as labelled, that the residual with sides swapped must be under


def observations(views: Floats, delays: Floats) -> Observations:
    """From views (Kinects, 25, 4). A joint that one Kinect tracks is not taken from another's guess."""
    states = views[..., 3]
    kinects, joints = np.nonzero((states > 0) & (states == states.max(0)))
    if not len(joints):
        return Observations()
    sigmas = np.where(states[kinects, joints] == TRACKED, _TRACKED_SIGMAS[joints], _INFERRED_SIGMA)
    points = Points(joints, views[kinects, joints, :3], sigmas, delays[kinects])
    frame = fused(views)
    rolls = limb_rolls(known(frame, TRACKED)[_LIMBS], known(frame)[_LIMBS], SITES.offsets[FEET])
    return Observations(points=points, orientations=rolls)


def seen_from_behind(views: Floats, predicted: Floats) -> Bools:
    """(Kinects,) those that have left and right swapped: a Kinect takes every body to be facing it."""
    kept, swapped = (
        (np.linalg.norm(views[:, TORSO, :3] - positions[TORSO], axis=2) * views[:, TORSO, 3]).sum(1)
        for positions in (predicted, predicted[TWINS])
    )
    behind: Bools = swapped < _SWAP_RATIO * kept
    return behind
