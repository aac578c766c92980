"""A whole video's keypoints as a body that travels over a floor."""

from dataclasses import dataclass, replace

import numpy as np

from second_skin.arrays import Bools, Floats, Ints
from second_skin.errors import SecondSkinError
from second_skin.progress import Progress, part, reported, unreported
from second_skin.sensors.video.landmarks import STANDARD_HEIGHT
from second_skin.sensors.video.monocular.clip_fit import Solution, improved
from second_skin.sensors.video.monocular.contacts import find_contacts
from second_skin.sensors.video.monocular.figure import PELVIS
from second_skin.sensors.video.monocular.mending import mended, running_median
from second_skin.sensors.video.monocular.placing import first_scene, guesses, staged
from second_skin.sensors.video.monocular.scene import USUAL, focal_of, lens_row
from second_skin.sensors.video.monocular.sightings import Sightings, is_usable
from second_skin.sensors.video.monocular.terms import Evidence, is_standing
from second_skin.sensors.video.view import View

_FEWEST_FRAMES = 5
_ENOUGH = 0.3  # s of planted feet that show the floor, and of standing that show the vertical
_BLOCK, _OVERLAP = 900, 60  # frames that are fitted at once, which bounds the memory
_EXCERPTS = 10  # of a longer clip, from which the scene is fitted
_SCENE_STEPS, _BLOCK_STEPS = 14, 8
_BRIDGED = 0.5  # s, the longest gap that is filled


@dataclass(frozen=True, eq=False)
class Lifted:
    positions: Floats  # (frames, 33, 3) m in the stage's axes; NaN where unknown
    sigmas: Floats  # (frames, 33) m
    camera: Floats  # a row as in sensors.camera.lens
    warnings: tuple[str, ...]


def lift_view(view: View, person: int, height: float, progress: Progress = unreported) -> Lifted:
    """The landmarks at the view's times. The origin is below the first pose, and the camera faces +Y."""
    evidence = _evidence(view, person)
    solution = _fitted(evidence, progress)
    scale, start = height / STANDARD_HEIGHT, PELVIS @ solution.points[0]
    positions, sigmas = staged(evidence, solution.points, solution.scene, start, scale)
    has_stood = evidence.periods @ is_standing(evidence, solution.points) >= _ENOUGH
    return Lifted(
        *_at_times(view.times, evidence.sightings.times, positions, sigmas),
        lens_row(solution.scene, start, view.size, scale),
        tuple(guesses(evidence.has_floor, has_stood)),
    )


def _evidence(view: View, person: int) -> Evidence:
    columns = view.pixels[person], view.visibility[person], view.world[person]
    usable = is_usable(*columns)
    if usable.sum() >= _FEWEST_FRAMES:
        period = float(np.median(np.diff(view.times)))
        found = Sightings.of(view.times[usable], view.size, *(each[usable].astype(float) for each in columns))
        sightings = mended(found, period)
        if len(sightings) >= _FEWEST_FRAMES:
            sightings = replace(sightings, spans=running_median(sightings.spans, period, _BRIDGED))
            planted = find_contacts(sightings, period)
            has_floor = period * (planted.any(1) & sightings.shows_feet()).sum() >= _ENOUGH
            return Evidence(sightings, np.full(len(sightings), period), planted, bool(has_floor))
    raise SecondSkinError(f"{view.name} shows the performer in too few frames to follow.")


def _fitted(evidence: Evidence, progress: Progress) -> Solution:
    count = len(evidence.sightings)
    if count <= _BLOCK:
        return _fit(evidence, None, progress)
    length = _BLOCK // _EXCERPTS
    # Spread over the frames that show the floor, if any do.
    telling = np.flatnonzero(
        evidence.planted.any(1) & evidence.sightings.shows_feet() | (not evidence.has_floor)
    )
    firsts = np.minimum(telling[np.linspace(0, len(telling) - 1, _EXCERPTS).astype(int)], count - length)
    share = 2 * _BLOCK / (2 * _BLOCK + count)
    excerpts = _some(evidence, np.unique(firsts[:, None] + np.arange(length)))
    scene = _fit(excerpts, None, part(progress, 0, share)).scene
    points = evidence.sightings.rough_points(focal_of(scene))
    starts = range(0, count - _OVERLAP, _BLOCK - _OVERLAP)
    for first in reported(starts, len(starts), part(progress, share, 1)):
        block = slice(first, first + _BLOCK)
        fitted = _fit(_some(evidence, block), scene, unreported).points
        fading = np.minimum(np.arange(len(fitted)) / _OVERLAP + (first == 0), 1)[:, None, None]
        points[block] += fading * (fitted - points[block])
    return Solution(points, scene)


def _some(evidence: Evidence, kept: slice | Bools | Ints) -> Evidence:
    sightings = evidence.sightings.frames(kept)
    return Evidence(sightings, evidence.periods[kept], evidence.planted[kept], evidence.has_floor)


def _fit(evidence: Evidence, scene: Floats | None, progress: Progress) -> Solution:
    """With no `scene`, that is fitted too."""
    points = evidence.sightings.rough_points(focal_of(USUAL if scene is None else scene))
    solution = Solution(points, first_scene(evidence, points) if scene is None else scene)
    steps = _SCENE_STEPS if scene is None else _BLOCK_STEPS
    for _ in reported(range(steps), steps, progress):
        solution = improved(evidence, solution, scene is None)
    return solution


def _at_times(times: Floats, solved: Floats, positions: Floats, sigmas: Floats) -> tuple[Floats, Floats]:
    """With the short gaps between the `solved` times filled."""
    after = np.minimum(np.searchsorted(solved, times), len(solved) - 1)
    before = np.maximum(np.searchsorted(solved, times, "right") - 1, 0)
    gaps = solved[after] - solved[before]
    fractions = ((times - solved[before]) / np.where(gaps > 0, gaps, np.inf))[:, None, None]
    filled = positions[before] + fractions * (positions[after] - positions[before])
    filled[(gaps > _BRIDGED) | (times < solved[0]) | (times > solved[-1])] = np.nan
    return filled, np.maximum(sigmas[before], sigmas[after])
