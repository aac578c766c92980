"""The scale, the vertical and the floor, from a body's landmarks and the cameras that saw it."""

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import shortest_arc, unit
from second_skin.sensors.camera import lens
from second_skin.sensors.video.landmarks import (
    ANKLES,
    EARS,
    ELBOWS,
    HEELS,
    HIPS,
    KNEES,
    SHOULDERS,
    STANDARD_HEIGHT,
    T_POSE,
    TOES,
    WRISTS,
    span_ratio,
)

_SOLES = HEELS + TOES
_CHAIN = ((ANKLES, KNEES, False), (KNEES, HIPS, False), (HIPS, SHOULDERS, True), (SHOULDERS, EARS, True))
_RISES = np.array([T_POSE[ends[0], 2] - T_POSE[starts[0], 2] for starts, ends, _ in _CHAIN])
_CROWN = STANDARD_HEIGHT - T_POSE[EARS[0], 2]
# The body's mass, as if it were all at these landmarks.
_MASSES = (
    (EARS, 0.08),
    (SHOULDERS, 0.25),
    (ELBOWS, 0.04),
    (WRISTS, 0.025),
    (HIPS, 0.385),
    (KNEES, 0.15),
    (ANKLES, 0.07),
)
_ROLL_SIGMA, _BALANCE_SIGMA = np.radians(2.0), np.radians(2.0)
_SOLE_SIGMA = 0.015  # m
_FOOTPRINT = 0.3  # m within which two steps say the same of the floor
_PLANTED = 30  # percentile of the lower foot's height at which it is flat on the floor
_BEARING = 0.03  # m above the lowest sole, at which a foot bears much less of the weight


def stature(positions: Floats, crown: float) -> float:
    """The standing height of a body (n, 33, 3) whose head ends `crown` above its ears, which may be NaN."""
    ratios = np.array([span_ratio(positions, *link) for link in _CHAIN])
    known = np.isfinite(ratios)
    if not known.any():
        return np.nan
    size = ratios[known] @ _RISES[known] / _RISES[known].sum()
    head = np.clip(crown, 0.7 * size * _CROWN, 1.8 * size * _CROWN) if np.isfinite(crown) else size * _CROWN
    return float(size * (STANDARD_HEIGHT - _CROWN) + head)


def levelling(positions: Floats, cameras: Floats, size: float) -> tuple[Floats, float | None]:
    """The rotation that makes Z the vertical, and then the floor's height; None if no foot was seen.

    Three things tell, each under a Cauchy loss: the lowest sole is mostly on the floor, the body's mass is
    on the whole above its feet, and most cameras are not rolled. `size` is of the standard body.
    """
    from scipy.optimize import least_squares

    rights, centres = (
        lens.axes(cameras)[:, :, 0],
        sum(mass * positions[:, at].mean(1) for at, mass in _MASSES),
    )
    whole = np.isfinite(positions[:, _SOLES].sum((1, 2)) + np.sum(centres, 1))
    soles, centres = positions[whole][:, _SOLES], np.asarray(centres)[whole]
    up = np.array([0.0, 0, 1])

    def residuals(unknowns: Floats, lowest: Floats, weights: Floats, balance: Floats) -> Floats:
        normal = unit(np.append(unknowns[:2], 1))
        heights = (lowest[:, :3] @ normal - lowest[:, 3] - unknowns[2]) / _SOLE_SIGMA
        leans = np.concatenate([rights @ normal / _ROLL_SIGMA, (normal - balance)[:2] / _BALANCE_SIGMA])
        scaled = np.concatenate([heights, leans]) / 2
        counts = np.concatenate([weights, np.ones(len(leans))])
        return np.asarray(np.sign(scaled) * np.sqrt(counts * np.log1p(scaled**2)))

    if not len(soles):
        trunk = unit(np.nan_to_num(positions[:, SHOULDERS] - positions[:, HIPS]).sum((0, 1)))
        best = least_squares(residuals, np.zeros(3), args=(np.zeros((0, 4)), np.zeros(0), trunk)).x
        return shortest_arc(unit(np.append(best[:2], 1)), up), None
    rests = size * T_POSE[_SOLES, 2]
    for _ in range(3):
        heights = soles @ up - rests
        index = heights.argmin(1)
        lowest = np.column_stack([soles[np.arange(len(soles)), index], rests[index]])
        cells = np.unique(np.floor(lowest[:, :2] / _FOOTPRINT) @ [1, 1e4], return_inverse=True)[1]
        counts = np.bincount(cells)[cells]
        # A foot bears weight along its whole length, though only its heel or its toes be lowest.
        feet = np.minimum(heights[:, :2], heights[:, 2:])
        bearing = np.tile(np.exp((feet.min(1, keepdims=True) - feet) / _BEARING), 2)[..., None]
        balance = unit((centres - (soles * bearing).sum(1) / bearing.sum(1)).mean(0))
        start = np.append(up[:2] / up[2], np.median(heights.min(1)))
        best = least_squares(
            residuals, start, args=(lowest, 1 / np.maximum(counts, 5), balance), x_scale=0.01
        ).x
        up = unit(np.append(best[:2], 1))
    # By the ankles and toes, so that it is the solved body's feet that stand on it.
    lifts = positions[whole][:, [ANKLES, TOES]] @ up - size * T_POSE[[ANKLES, TOES], 2]
    return shortest_arc(up, np.array([0.0, 0, 1])), float(np.percentile(lifts.mean(1).min(1), _PLANTED))
