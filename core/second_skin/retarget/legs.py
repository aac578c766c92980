"""Solving the legs onto planted feet.

A nearly straight knee turns far for a millimetre of reach, which is what makes knees pop. So the knees get
only a smooth correction, and the hips move by the few millimetres that are left.
"""

from dataclasses import replace

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.motion import Clip
from second_skin.body.rotations import from_rotvec, rotate, shortest_arc, to_rotvec, unit
from second_skin.retarget.easing import eased, smoothed
from second_skin.retarget.t_pose import FEET, THIGHS

_SHINS = [thigh + 1 for thigh in THIGHS]
_SWAY = 0.08  # s, over which the hips make their broad move
_NUDGE = 0.012  # s, over which they take up the rest
_KNEE_BLUR = 0.04  # s
_SWAY_COST = np.array([2.0, 2.0, 0.3])  # of a shift along each axis, against that of a leg's stretch
_NUDGE_COST = np.array([0.6, 0.6, 0.05])


class _Knees:
    """How the span from hip to ankle depends on a turn about each knee's own hinge."""

    def __init__(self, clip: Clip) -> None:
        thighs, offsets = clip.rotations[:, THIGHS], clip.skeleton.offsets
        self._upper = upper = rotate(thighs, offsets[_SHINS])
        self._lower = lower = rotate(clip.rotations[:, _SHINS], offsets[FEET])
        # The hinge is defined even when the leg is straight, which the plane of the bones is not.
        self._hinge = hinge = thighs[..., 0]
        axial = (lower * hinge).sum(-1, keepdims=True) * hinge
        cosine, sine = (upper * (lower - axial)).sum(-1), (upper * np.cross(hinge, lower)).sum(-1)
        self.bent = -np.arctan2(sine, cosine)  # (frames, legs) radians from straight
        self._swept = 2 * np.hypot(cosine, sine)
        self._fixed = (upper**2 + lower**2 + 2 * upper * axial).sum(-1)

    def rotations(self, bends: Floats) -> Floats:
        return from_rotvec(self._hinge * bends[..., None])

    def reach(self, bends: Floats) -> Floats:
        """(frames, legs, 3) from hip to ankle, with the knees bent further by `bends`."""
        reach: Floats = self._upper + rotate(self.rotations(bends), self._lower)
        return reach

    def bends_for(self, reach: Floats) -> Floats:
        cosine = np.clip(((reach**2).sum(-1) - self._fixed) / self._swept, -1, 1)
        bends: Floats = np.where(self.bent < 0, -1, 1) * np.arccos(cosine) - self.bent
        return bends


def reaching(clip: Clip, goals: Floats, planted: Bools) -> Clip:
    """The clip with each ankle at its goal (frames, legs, 3) while it is planted (frames, legs)."""
    knees, step = _Knees(clip), clip.frame_time

    def faded(values: Floats) -> Floats:
        """Off the floor it is the joints' corrections that fade: a fading goal would snap a straight knee."""
        sides = [eased(values[:, side].reshape(len(clip), -1), planted[:, side], step) for side in range(2)]
        return np.stack(sides, axis=1).reshape(values.shape)

    wanted = goals - clip.joints()[:, THIGHS]
    weights = planted / (np.sin(knees.bent / 2) ** 2 + 0.004)
    shifts = _hip_shifts(wanted, knees.reach(0 * knees.bent), weights, _SWAY / step, _SWAY_COST)
    bends = np.maximum(knees.bends_for(wanted - shifts[:, None]), -0.4 * np.abs(knees.bent))
    bends = smoothed(faded(bends), _KNEE_BLUR / step)
    shifts += _hip_shifts(wanted - shifts[:, None], knees.reach(bends), weights, _NUDGE / step, _NUDGE_COST)
    wanted -= shifts[:, None]
    bends += faded(knees.bends_for(wanted) - bends)
    swing = from_rotvec(faded(to_rotvec(shortest_arc(knees.reach(bends), wanted))))

    rotations = clip.rotations.copy()
    rotations[:, THIGHS] = swing @ rotations[:, THIGHS]
    rotations[:, _SHINS] = swing @ knees.rotations(bends) @ rotations[:, _SHINS]
    return replace(clip, roots=clip.roots + shifts, rotations=rotations)


def _hip_shifts(wanted: Floats, reach: Floats, weights: Floats, frames: float, cost: Floats) -> Floats:
    """(frames, 3): the small, smooth shift after which each goal is as far off as its leg reaches."""
    from scipy.linalg import solveh_banded

    count, spans = len(wanted), np.linalg.norm(reach, axis=-1)
    # Second differences, and one unknown for each axis of each frame, make a band six wide.
    stiffness = np.full(count - 2, frames**4)
    smoothing = np.zeros((7, count, 3))
    smoothing[0] = np.convolve(stiffness, (1, 4, 1))[:, None] + cost
    smoothing[3, :-1] = np.convolve(stiffness, (-2, -2))[:, None]
    smoothing[6, :-2] = stiffness[:, None]
    shifts = np.zeros((count, 3))
    for _ in range(3):
        along = unit(wanted - shifts[:, None])
        blocks = np.einsum("fs,fsi,fsj->fij", weights, along, along)
        bands = smoothing.copy()
        for row, column in zip(*np.tril_indices(3), strict=True):
            bands[row - column, :, column] += blocks[:, row, column]
        pulls = np.einsum("fs,fsi->fi", weights * ((along * wanted).sum(-1) - spans), along)
        shifts = solveh_banded(bands.reshape(7, -1), pulls.ravel(), lower=True).reshape(-1, 3)
    return shifts
