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
from second_skin.sensors.video.multiview.tracks import blurred, median_of_known

_SOLES, _UP = np.array([HEELS, TOES]), np.array([0.0, 0, 1])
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
_STEADY_TIME, _STILL = 0.05, 0.4  # s, and m/s
_FEWEST = 4  # contacts in a footprint, to count in full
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
    return float(size * (STANDARD_HEIGHT - _CROWN) + head + _ankle_excess(positions, size))


def _ankle_excess(positions: Floats, size: float) -> float:
    """m by which the ankles are higher above the soles than the standard's at that size, as in boots."""

    def rises(body: Floats) -> Floats:
        soles = unit(body[..., TOES, :] - body[..., HEELS, :])
        return np.asarray(
            np.linalg.norm(np.cross(body[..., ANKLES, :] - body[..., HEELS, :], soles), axis=-1)
        )

    return float(np.nan_to_num(median_of_known((rises(positions) - size * rises(T_POSE)).ravel())))


def levelling(positions: Floats, period: float, cameras: Floats, size: float) -> tuple[Floats, float | None]:
    """The rotation that makes Z the vertical, and then the floor's height; None if no foot was seen.

    Three things tell, each under a Cauchy loss: a foot that stands still is mostly on the floor, the body's
    mass is on the whole above its feet, and most cameras are not rolled. The positions (n, 33, 3) are
    `period` s apart, roughly upright, and of a body `size` times the standard.
    """
    rights, up = lens.axes(cameras)[:, :, 0], _UP
    centres = np.sum([mass * positions[:, part].mean(1) for part, mass in _MASSES], 0)
    whole = np.isfinite(positions[:, _SOLES].sum((1, 2, 3)) + centres.sum(1))
    if not whole.any():
        trunk = unit(np.nan_to_num(positions[:, SHOULDERS] - positions[:, HIPS]).sum((0, 1)))
        return shortest_arc(_vertical(trunk, trunk, rights, np.zeros((0, 3))), _UP), None
    steady = blurred(positions[:, _SOLES], _STEADY_TIME / period)
    speeds = np.linalg.norm(np.gradient(steady, period, axis=0), axis=-1)[whole]
    positions, centres = positions[whole], centres[whole]
    for _ in range(3):
        soles = positions[:, _SOLES] - size * T_POSE[_SOLES, 2:] * up  # (n, heel or toes, side, 3)
        heights = soles @ up
        feet = heights.min(1, keepdims=True)
        # A foot bears weight along its whole length, though only its heel or its toes be lowest.
        bearing = np.exp((feet.min(2, keepdims=True) - feet) / _BEARING)[:, 0, :, None]
        balance = unit((centres - (soles.mean(1) * bearing).sum(1) / bearing.sum(1)).mean(0))
        up = _vertical(up, balance, rights, soles[(heights == feet) & (speeds < _STILL)])
    # By the ankles and toes, so that it is the solved body's feet that stand on it.
    lifts = positions[:, [ANKLES, TOES]] @ up - size * T_POSE[[ANKLES, TOES], 2]
    return shortest_arc(up, _UP), float(np.percentile(lifts.mean(1).min(1), _PLANTED))


def _vertical(start: Floats, balance: Floats, rights: Floats, contacts: Floats) -> Floats:
    from scipy.optimize import least_squares

    cells = np.unique(np.floor(contacts[:, :2] / _FOOTPRINT) @ [1, 1e4], return_inverse=True)[1]
    counts = np.concatenate([1 / np.maximum(np.bincount(cells)[cells], _FEWEST), np.ones(len(rights) + 2)])

    def residuals(unknowns: Floats) -> Floats:
        normal = unit(np.append(unknowns[:2], 1))
        heights = (contacts @ normal - unknowns[2]) / _SOLE_SIGMA
        scaled = (
            np.concatenate([heights, rights @ normal / _ROLL_SIGMA, (normal - balance)[:2] / _BALANCE_SIGMA])
            / 2
        )
        return np.asarray(np.sign(scaled) * np.sqrt(counts * np.log1p(scaled**2)))

    # A loss that gives up on outliers has several minima.
    guesses = [
        np.append(up[:2] / up[2], np.median(contacts @ up) if len(contacts) else 0) for up in (start, balance)
    ]
    best = min((least_squares(residuals, guess, x_scale=0.01) for guess in guesses), key=lambda fit: fit.cost)
    return unit(np.append(best.x[:2], 1))
