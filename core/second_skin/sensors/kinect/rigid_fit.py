"""Rigid placements, as 4 x 4 matrices, fitted to pairs of points."""

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.rotations import nearest_rotation

ENOUGH_PAIRS = 10.0
_AGREEMENT = 0.04  # m by which two good views of a joint may differ
_ROUNDS = 5


def rigid(rotation: Floats, shift: Floats) -> Floats:
    placement = np.eye(4)
    placement[:3, :3], placement[:3, 3] = rotation, shift
    return placement


def placed(placement: Floats, frames: Floats) -> Floats:
    """Points (..., n, 3), or frames whose states are kept, moved by placements (..., 4, 4)."""
    positions = frames[..., :3] @ placement[..., :3, :3].swapaxes(-1, -2) + placement[..., None, :3, 3]
    return np.concatenate([positions, frames[..., 3:]], -1)


def moments(points: Floats, targets: Floats, placement: Floats | None) -> Floats:
    """(4, 4) sums over pairs (n, 3), which add up and are all that `fitted` needs.

    Pairs count for less if `placement` leaves them further apart than most.
    """
    weights = np.ones(len(points))
    if placement is not None and len(points):
        residuals = np.linalg.norm(placed(placement, points) - targets, axis=1)
        weights = 1 / (1 + (residuals / max(2 * float(np.median(residuals)), _AGREEMENT)) ** 4)
    ones = np.ones((len(points), 1))
    sums: Floats = (np.hstack([targets, ones]).T * weights) @ np.hstack([points, ones])
    return sums


def has_enough(sums: Floats) -> Bools:
    enough: Bools = sums[..., 3, 3] >= ENOUGH_PAIRS
    return enough


def fitted(sums: Floats, upright: float = 0.0) -> Floats:
    """The placement that best takes the points to their targets. `upright` (m^2) pulls Z toward Z."""
    means = sums / sums[3, 3]
    target, point = means[:3, 3], means[3, :3]
    rotation = nearest_rotation(means[:3, :3] - np.outer(target, point) + np.diag([0, 0, upright]))
    return rigid(rotation, target - rotation @ point)


def robust_moments(points: Floats, targets: Floats) -> Floats:
    sums = moments(points, targets, None)
    for _ in range(_ROUNDS):
        if has_enough(sums):
            sums = moments(points, targets, fitted(sums))
    return sums
