"""Rigid transforms, as 4 x 4 matrices, fitted robustly to pairs of points.

The transform minimises the sum of w |R p + t - q|^2 over points p and targets q, by Kabsch's method:

    R = the nearest rotation to cov(q, p),    t = mean(q) - R mean(p)

Both follow from the moments, the sum of w [q; 1] [p; 1]^T. A pair whose residual is r under the last fit
has the robust weight w = 1 / (1 + (r / scale)^4), with scale = max(2 median(r), 40 mm).
"""

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.rotations import nearest_rotation

_ENOUGH_PAIRS = 10.0
_SCALE_FLOOR = 0.04  # m, the least robust scale: by this much two good views of a joint may differ
_ITERATIONS = 5  # of reweighting


def rigid_transform(rotation: Floats, translation: Floats) -> Floats:
    transform = np.eye(4)
    transform[:3, :3], transform[:3, 3] = rotation, translation
    return transform


def transformed(transform: Floats, frames: Floats) -> Floats:
    """Points (..., n, 3), or frames whose states are kept, moved by transforms (..., 4, 4)."""
    positions = frames[..., :3] @ transform[..., :3, :3].swapaxes(-1, -2) + transform[..., None, :3, 3]
    return np.concatenate([positions, frames[..., 3:]], -1)


def moments(points: Floats, targets: Floats, transform: Floats | None) -> Floats:
    """(4, 4) of pairs (n, 3), weighted by their residuals under `transform`, if there is one."""
    weights = np.ones(len(points))
    if transform is not None and len(points):
        residuals = np.linalg.norm(transformed(transform, points) - targets, axis=1)
        weights = 1 / (1 + (residuals / max(2 * float(np.median(residuals)), _SCALE_FLOOR)) ** 4)
    ones = np.ones((len(points), 1))
    sums: Floats = (np.hstack([targets, ones]).T * weights) @ np.hstack([points, ones])
    return sums


def has_enough(sums: Floats) -> Bools:
    enough: Bools = sums[..., 3, 3] >= _ENOUGH_PAIRS
    return enough


def fit_transform(sums: Floats, upright: float = 0.0) -> Floats:
    """The transform that best takes the points to their targets. `upright` (m^2) pulls Z toward Z."""
    means = sums / sums[3, 3]
    target, point = means[:3, 3], means[3, :3]
    rotation = nearest_rotation(means[:3, :3] - np.outer(target, point) + np.diag([0, 0, upright]))
    return rigid_transform(rotation, target - rotation @ point)


def robust_moments(points: Floats, targets: Floats) -> Floats:
    sums = moments(points, targets, None)
    for _ in range(_ITERATIONS):
        if has_enough(sums):
            sums = moments(points, targets, fit_transform(sums))
    return sums
