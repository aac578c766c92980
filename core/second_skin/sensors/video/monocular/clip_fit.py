"""Gauss-Newton over a whole clip: the terms of each frame, joined by smoothness and by planted feet.

Frames touch only their neighbours, so the points' normal equations are banded, and the scene, which touches
them all, is solved by its Schur complement.
"""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Floats
from second_skin.sensors.video.monocular.equations import COORDINATES, Evidence, normal_equations
from second_skin.sensors.video.monocular.figure import HIPS, POINTS, TRUNK
from second_skin.sensors.video.monocular.scene import FOCAL, INFORMATION, USUAL

# m^2/s^3 of white acceleration. Against the pixels' noise a limb's passes 6 Hz. The trunk is heavier, and
# its distance is known only from its size, so that is held hardest.
_AGILITY = np.full((POINTS, 3), 50.0)
_AGILITY[TRUNK] = 10, 10, 3
# m in a second, as a random walk, of a planted point. Hips are only supposed to be, and give way up and down.
CREEP = np.full((POINTS, 3), 0.003)
CREEP[HIPS] = 0.1, 0.5, 0.1
# Smoothness favours any scene in which the motion is smaller, so it has little say while that is fitted.
_LOOSENING = 300
_DAMPING = 0.5  # 1 / (m^2 s), on each step
# Of the log of the focal length, for each second. A wider lens can explain more of the network's errors
# as perspective, however long the clip is, so the usual lens keeps its share of the say.
_FOCAL_SIGMA = 0.07
_LARGEST_STEP = 0.1  # of the log of the focal length
_ROWS, _COLUMNS = np.tril_indices(COORDINATES)


@dataclass(frozen=True, eq=False)
class Solution:
    points: Floats  # (frames, points, 3) m in the camera's axes
    scene: Floats


def improved(evidence: Evidence, solution: Solution, fits_scene: bool) -> Solution:
    """After one step."""
    from scipy.linalg import solveh_banded

    points, scene, own = solution.points, solution.scene, slice(COORDINATES)
    hessians, gradients = normal_equations(evidence, points, scene)
    band = np.zeros((len(points), COORDINATES, 2 * COORDINATES + 1))
    band[:, _COLUMNS, _ROWS - _COLUMNS] = hessians[:, _ROWS, _COLUMNS]
    band[..., 0] += _DAMPING * evidence.periods[:, None]
    gradient, flat = gradients[:, own].copy(), points.reshape(-1, COORDINATES)

    intervals = np.diff(evidence.sightings.times)[:, None]
    before, after = 1 / intervals[:-1], 1 / intervals[1:]
    weights = 2 / (intervals[:-1] + intervals[1:]) / _AGILITY.ravel() / (_LOOSENING if fits_scene else 1)
    _add_differences(band, gradient, flat, [before, -before - after, after], weights)
    held = (evidence.planted[1:] & evidence.planted[:-1] & (intervals < 0.5)).repeat(3, 1)
    _add_differences(band, gradient, flat, [-1.0, 1.0], held / intervals / CREEP.ravel() ** 2)

    border = hessians[:, own, COORDINATES:].reshape(flat.size, -1)
    sides = np.column_stack([gradient.ravel(), border] if fits_scene else [gradient.ravel()])
    solved = solveh_banded(band.reshape(flat.size, -1).T, sides, True, lower=True, check_finite=False)
    if not fits_scene:
        return Solution(points + solved.reshape(points.shape), scene)
    information = INFORMATION.copy()
    information[FOCAL, FOCAL] += evidence.periods.sum() / _FOCAL_SIGMA**2
    reduced = hessians[:, COORDINATES:, COORDINATES:].sum(0) + information - border.T @ solved[:, 1:]
    pull = gradients[:, COORDINATES:].sum(0) + information @ (USUAL - scene) - border.T @ solved[:, 0]
    step = np.linalg.solve(reduced, pull)
    step *= _LARGEST_STEP / max(abs(step[FOCAL]), _LARGEST_STEP)
    return Solution(points + (solved[:, 0] - solved[:, 1:] @ step).reshape(points.shape), scene + step)


def _add_differences(
    band: Floats, gradient: Floats, values: Floats, stencil: list[Floats] | list[float], weights: Floats
) -> None:
    """In place: the squares of a `stencil` over successive frames, with `weights` (stencils, coordinates)."""
    spans = [slice(first, first + len(weights)) for first in range(len(stencil))]
    residuals = sum(stencil[place] * values[span] for place, span in enumerate(spans))
    for place, span in enumerate(spans):
        gradient[span] -= weights * stencil[place] * residuals
        for later in range(place, len(stencil)):
            band[span, :, (later - place) * COORDINATES] += weights * stencil[place] * stencil[later]
