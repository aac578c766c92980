"""Kinect views as observations: the joints' positions, and each limb's roll, which only its bend shows."""

from dataclasses import dataclass, field

import numpy as np

from second_skin.arrays import Bools, Floats, Ints
from second_skin.body.rotations import UP, angle_between, rotate
from second_skin.sensors.base import Estimate
from second_skin.sensors.kinect.floor import FloorGuard, lifts, pitched
from second_skin.sensors.kinect.joints import (
    ANKLES,
    FEET,
    LIMBS,
    NAMES,
    SITES,
    THUMBS,
    TORSO,
    TRACKED,
    TWINS,
    fused,
    known,
    pair,
)
from second_skin.sensors.kinect.limb_filter import BONES, JOINTS, LimbFilter
from second_skin.solve.limb_rolls import limb_rolls
from second_skin.solve.observations import Observations, Orientations, Planes, Points

_TRACKED_SIGMAS = np.full(len(NAMES), 0.015)  # m
_TRACKED_SIGMAS[THUMBS + pair("HandTip") + FEET] = 0.02
_INFERRED_SIGMA = 0.08  # m
_ENDS = pair("Hand") + pair("HandTip") + THUMBS + FEET  # which the filter turns into orientations
_FEET = BONES[2, 2:]
_BONE_SIGMA = 0.2  # rad
_INLIER = 2.2  # sigmas
_NEAR_FLOOR, _FLOOR_SIGMA = 0.03, 0.005  # m
_SWAP_RATIO = 0.5  # of the residual as labelled, that the residual with sides swapped must be under


@dataclass(eq=False)
class FilteredObserver:
    limbs: LimbFilter = field(default_factory=LimbFilter)
    floor: FloorGuard = field(default_factory=FloorGuard)

    def observations(self, views: Floats, delays: Floats, estimate: Estimate, period: float) -> Observations:
        """From views (Kinects, 25, 4). The floor is only known to be at Z = 0 while the Kinects lead."""
        skeleton, sites, raw = estimate.performer.skeleton, estimate.performer.sites, fused(views)
        toes = sites.offsets[sites.names.index(SITES.names[0]) + np.array(FEET)]
        heights = skeleton.heads[_FEET, 2]
        solved = estimate.pose.rotations if estimate.pose.confidence.any() else None
        frame = self.floor.guarded(raw, heights, period) if estimate.leads else raw.copy()
        joints, whole = self.limbs.update(frame, toes, solved, period)
        frame[JOINTS[:, whole], :3] = joints[:, whole]
        rotations, planes = self.limbs.rotations.copy(), Planes.none()
        if estimate.leads:
            frame[ANKLES, 2] += lifts(frame[ANKLES, 2], heights)
            clearances, legs = frame[ANKLES, 2] - heights, whole[2:]
            tails = (skeleton.tails - skeleton.heads)[_FEET]
            rotations[2, 2:][legs] = pitched(rotations[2, 2:][legs], tails[legs], clearances[legs])
            frame[FEET, :3] = frame[ANKLES, :3] + rotate(np.nan_to_num(rotations[2, 2:]), toes)
            planes = _levels(frame, legs & (clearances < _NEAR_FLOOR))
        views = views + (frame - raw) * (1, 1, 1, 0)
        views[:, _ENDS] = 0
        orientations = _orientations(BONES[:, whole].ravel(), rotations[:, whole].reshape(-1, 3, 3), solved)
        return Observations(planes, _points(views, delays), orientations)


def raw_observations(views: Floats, delays: Floats) -> Observations:
    """Each frame by itself, with no filter."""
    if not views[..., 3].any():
        return Observations()
    frame = fused(views)
    rolls = limb_rolls(known(frame, TRACKED)[LIMBS], known(frame)[LIMBS], SITES.offsets[FEET])
    return Observations(points=_points(views, delays), orientations=rolls)


def _points(views: Floats, delays: Floats) -> Points:
    """A joint that one Kinect tracks is not taken from another's guess."""
    states = views[..., 3]
    kinects, joints = np.nonzero((states > 0) & (states == states.max(0)))
    sigmas = np.where(states[kinects, joints] == TRACKED, _TRACKED_SIGMAS[joints], _INFERRED_SIGMA)
    return Points(joints, views[kinects, joints, :3], sigmas, delays[kinects])


def _orientations(bones: Ints, rotations: Floats, solved: Floats | None) -> Orientations:
    """One far from the solver's is loosened: as an outlier it would restart its bone, in a jump."""
    apart = np.zeros(len(bones)) if solved is None else angle_between(rotations, solved[bones])
    return Orientations.undelayed(bones, rotations, np.maximum(apart / _INLIER, _BONE_SIGMA))


def _levels(frame: Floats, grounded: Bools) -> Planes:
    """The heights of the `grounded` (2,) feet, held firmly so that a leg that is too long bends instead."""
    joints = np.array([ANKLES, FEET])[:, grounded].ravel()
    count = len(joints)
    return Planes(
        joints, np.tile(UP, (count, 1)), frame[joints, 2], np.full(count, _FLOOR_SIGMA), np.zeros(count)
    )


def seen_from_behind(views: Floats, predicted: Floats) -> Bools:
    """(Kinects,) those that have left and right swapped: a Kinect takes every body to be facing it."""
    kept, swapped = (
        (np.linalg.norm(views[:, TORSO, :3] - positions[TORSO], axis=2) * views[:, TORSO, 3]).sum(1)
        for positions in (predicted, predicted[TWINS])
    )
    behind: Bools = swapped < _SWAP_RATIO * kept
    return behind
