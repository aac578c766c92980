"""Gauss-Newton over a whole clip: the terms of each frame, joined by smoothness and by planted feet.

Frames touch only their neighbours, so the points' normal equations are banded, and the scene, which touches
them all, is solved by its Schur complement.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.progress import Progress, reported
from second_skin.sensors.video.monocular.equations import COORDINATES, Evidence, normal_equations
from second_skin.sensors.video.monocular.figure import HIPS, POINTS, TRUNK
from second_skin.sensors.video.monocular.scene import FOCAL, INFORMATION, USUAL

# m^2/s^3 of white acceleration. Against the pixels' noise a limb's passes 6 Hz. The trunk is heavier, and
# its distance is known only from its size, so that is held hardest.
AGILITY = np.full((POINTS, 3), 50.0)
AGILITY[TRUNK] = 10, 10, 3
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
BLOCK, _OVERLAP = 900, 60  # frames that are fitted at once, which bounds the memory
_ROWS, _COLUMNS = np.tril_indices(COORDINATES)


@dataclass(frozen=True, eq=False)
class Solution:
    points: Floats  # (frames, points, 3) m in the camera's axes
    scene: Floats


def improved(evidence: Evidence, solution: Solution, fits_scene: bool) -> Solution:
    """After one step."""
    points, scene = solution.points, solution.scene
    hessians, gradients = normal_equations(evidence, points, scene, fits_scene)
    times, agility = evidence.sightings.times, AGILITY * (_LOOSENING if fits_scene else 1)
    band, gradient = joined(times, evidence.periods, evidence.planted, points, hessians, gradients, agility)
    if not fits_scene:
        return Solution(points + solved_band(band, gradient).reshape(points.shape), scene)
    border = hessians[:, :COORDINATES, COORDINATES:].reshape(points.size, -1)
    solved = solved_band(band, np.column_stack([gradient, border]))
    information = INFORMATION.copy()
    information[FOCAL, FOCAL] += evidence.periods.sum() / _FOCAL_SIGMA**2
    reduced = hessians[:, COORDINATES:, COORDINATES:].sum(0) + information - border.T @ solved[:, 1:]
    pull = gradients[:, COORDINATES:].sum(0) + information @ (USUAL - scene) - border.T @ solved[:, 0]
    step = np.linalg.solve(reduced, pull)
    step *= _LARGEST_STEP / max(abs(step[FOCAL]), _LARGEST_STEP)
    return Solution(points + (solved[:, 0] - solved[:, 1:] @ step).reshape(points.shape), scene + step)


def joined(
    times: Floats,
    periods: Floats,
    planted: Bools,
    points: Floats,
    hessians: Floats,
    gradients: Floats,
    agility: Floats,
) -> tuple[Floats, Floats]:
    """The band and the gradient of all the points, from each frame's normal equations."""
    band = np.zeros((len(points), COORDINATES, 2 * COORDINATES + 1))
    band[:, _COLUMNS, _ROWS - _COLUMNS] = hessians[:, _ROWS, _COLUMNS]
    band[..., 0] += _DAMPING * periods[:, None]
    gradient, flat = gradients[:, :COORDINATES].copy(), points.reshape(-1, COORDINATES)

    intervals = np.diff(times)[:, None]
    before, after = 1 / intervals[:-1], 1 / intervals[1:]
    weights = 2 / (intervals[:-1] + intervals[1:]) / agility.ravel()
    _add_differences(band, gradient, flat, [before, -before - after, after], weights)
    held = (planted[1:] & planted[:-1] & (intervals < 0.5)).repeat(3, 1)
    _add_differences(band, gradient, flat, [-1.0, 1.0], held / intervals / CREEP.ravel() ** 2)
    return band.reshape(flat.size, -1).T, gradient.ravel()


def solved_band(band: Floats, sides: Floats) -> Floats:
    from scipy.linalg import solveh_banded

    return np.asarray(solveh_banded(band, sides, True, lower=True, check_finite=False))


def in_blocks(points: Floats, fitted: Callable[[slice, Floats], Floats], progress: Progress) -> Floats:
    """All the frames' points, `fitted` block by block from those given."""
    points, starts = points.copy(), range(0, max(len(points) - _OVERLAP, 1), BLOCK - _OVERLAP)
    for first in reported(starts, len(starts), progress):
        block = slice(first, first + BLOCK)
        found = fitted(block, points[block])
        fading = np.minimum(np.arange(len(found)) / _OVERLAP + (first == 0), 1)[:, None, None]
        points[block] += fading * (found - points[block])
    return points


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
