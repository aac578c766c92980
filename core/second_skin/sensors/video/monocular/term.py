"""One term of a least-squares fit, linearised about the points and the scene.

A network's errors last for many frames, so each term has a time in which it counts as one reading, and the
frame rate changes nothing.
"""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Floats

OUTLIER = 2.5  # sigmas at which a reading has half its weight


@dataclass(frozen=True, eq=False)
class Term:
    residuals: Floats  # (frames, n)
    weights: Floats  # (frames, n) roots, for each root of a second
    by_points: Floats  # (frames, n, points, 3) derivatives, or what broadcasts to that
    by_scene: Floats | float = 0.0  # (frames, n, unknowns), likewise


def through(sums: Floats, by_sums: Floats) -> Floats:
    """Derivatives by the points, from those (..., 3) by their weighted `sums` (n, points)."""
    return np.asarray(sums[..., None] * by_sums[..., None, :])


def cauchy(errors: Floats, sigmas: Floats | float, seconds: float) -> Floats:
    """Root weights that let go of an outlier."""
    return np.asarray(1 / np.sqrt((sigmas**2 + (errors / OUTLIER) ** 2) * seconds))
