"""A whole video's keypoints as a body that travels over a floor."""

from dataclasses import dataclass, replace

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.rotations import unit
from second_skin.errors import SecondSkinError
from second_skin.progress import Progress, part, reported, unreported
from second_skin.sensors.video.landmarks import STANDARD_HEIGHT
from second_skin.sensors.video.monocular.clip_fit import BLOCK, Solution, improved, in_blocks
from second_skin.sensors.video.monocular.contacts import find_contacts
from second_skin.sensors.video.monocular.corrections import corrected, running_median
from second_skin.sensors.video.monocular.equations import Evidence, is_standing
from second_skin.sensors.video.monocular.figure import FEET, PELVIS, SHOULDER_HEIGHT, SHOULDERS
from second_skin.sensors.video.monocular.placing import first_scene, guesses, staged
from second_skin.sensors.video.monocular.scene import USUAL, focal_of, lens_row, vertical
from second_skin.sensors.video.monocular.sightings import Sightings, centred, is_usable
from second_skin.sensors.video.view import View

_FEWEST_FRAMES = 5
_ENOUGH = 0.3  # s of planted feet that show the floor, and of standing that show the vertical
_EXCERPTS = 10  # of a longer clip, from which the scene is fitted
_SCENE_PERIOD = 0.07  # s between the frames of those, at most
_SCENE_STEPS, _BLOCK_STEPS = 10, 5
_HEADS = 0.25, 0.45  # m from the shoulders to the crown, at the least and the most
_FAR = 1.5  # m toward the camera or away
_BURST = 0.002  # s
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
    scale, start = height / _stature(view, person, evidence, solution), PELVIS @ solution.points[0]
    positions, sigmas = staged(evidence, solution.points, solution.scene, start, scale)
    has_stood = evidence.periods @ is_standing(evidence, solution.points) >= _ENOUGH
    warnings = guesses(evidence.has_floor, bool(has_stood))
    if (approach := scale * np.ptp(solution.points[..., 2] @ PELVIS)) > _FAR:
        warnings.append(
            f"The performer's distance from the camera changes by about {approach:.1f} m, which is a guess:"
            " one camera hardly shows its lens, so a main lens at no zoom is assumed, and even then it can be"
            " a quarter off. Travel across the picture is measured better."
        )
    return Lifted(
        *_at_times(view.times, evidence.sightings.times, positions, sigmas),
        lens_row(solution.scene, start, view.size, scale),
        tuple(warnings),
    )


def _evidence(view: View, person: int) -> Evidence:
    columns = view.pixels[person], view.visibility[person], view.world[person]
    # Frames that a live link delivered in a burst have no time between them to move in.
    usable = is_usable(*columns) & (np.diff(view.times, prepend=-np.inf) > _BURST)
    if usable.sum() >= _FEWEST_FRAMES:
        period = float(np.median(np.diff(view.times[usable])))
        found = Sightings.of(view.times[usable], view.size, *(each[usable].astype(float) for each in columns))
        sightings = corrected(found, period)
        if len(sightings) >= _FEWEST_FRAMES:
            sightings = replace(sightings, spans=running_median(sightings.spans, period, _BRIDGED))
            planted = find_contacts(sightings, period)
            has_floor = period * (planted.any(1) & sightings.shows_feet()).sum() >= _ENOUGH
            return Evidence(sightings, np.full(len(sightings), period), planted, bool(has_floor))
    raise SecondSkinError(f"{view.name} shows the performer in too few frames to follow.")


def _fitted(evidence: Evidence, progress: Progress) -> Solution:
    """The scene first, and then the points of every frame, block by block."""
    count = len(evidence.sightings)
    stride = int(np.clip(_SCENE_PERIOD / evidence.periods[0], 1, count / _FEWEST_FRAMES))
    chosen = _excerpts(evidence, stride)
    share = len(chosen) * _SCENE_STEPS / (len(chosen) * _SCENE_STEPS + count * _BLOCK_STEPS)
    excerpts = replace(evidence.frames(chosen), periods=stride * evidence.periods[chosen])
    points = excerpts.sightings.rough_points(focal_of(USUAL))
    solution = Solution(points, first_scene(excerpts, points))
    for _ in reported(range(_SCENE_STEPS), _SCENE_STEPS, part(progress, 0, share)):
        solution = improved(excerpts, solution, fits_scene=True)
    scene, points = solution.scene, evidence.sightings.rough_points(focal_of(solution.scene))
    for later in range(stride):
        points[np.minimum(chosen + later, count - 1)] = solution.points

    def fitted(block: slice, start: Floats) -> Floats:
        some, solution = evidence.frames(block), Solution(start, scene)
        for _ in range(_BLOCK_STEPS):
            solution = improved(some, solution, fits_scene=False)
        return solution.points

    return Solution(in_blocks(points, fitted, part(progress, share, 1)), scene)


def _excerpts(evidence: Evidence, stride: int) -> Ints:
    """At most a block of frames, spread over those that show the floor if any do."""
    count, length = len(evidence.sightings), stride * BLOCK // _EXCERPTS
    if count <= stride * BLOCK:
        return np.arange(0, count, stride)
    telling = np.flatnonzero(evidence.planted[:, FEET].any(1) | (not evidence.has_floor))
    firsts = telling[np.linspace(0, len(telling) - 1, _EXCERPTS).astype(int)]
    firsts = np.minimum(firsts, count - length) // stride * stride
    return np.asarray(np.unique(firsts[:, None] + np.arange(0, length, stride)))


def _stature(view: View, person: int, evidence: Evidence, solution: Solution) -> float:
    """m of the fitted body, which is standard up to its shoulders: heads and hair differ the most."""
    sightings = evidence.sightings
    if view.crown is None:
        return STANDARD_HEIGHT
    crowns = centred(view.crown[person, np.searchsorted(view.times, sightings.times)], view.size)
    known = np.isfinite(crowns).all(1) & sightings.shows_feet()
    if known.sum() < _FEWEST_FRAMES:
        return STANDARD_HEIGHT
    shoulders = solution.points[known][:, SHOULDERS].mean(1)
    rays = unit(np.column_stack([crowns[known] / focal_of(solution.scene), np.ones(known.sum())]))
    # How far straight above the shoulders the crown's ray passes. A bowed head makes it less, never more.
    across = np.linalg.norm(np.cross(rays, vertical(solution.scene)[0]), axis=1)
    rises = np.linalg.norm(np.cross(rays, shoulders), axis=1) / np.maximum(across, 0.5)
    return SHOULDER_HEIGHT + float(np.clip(np.quantile(rises, 0.75), *_HEADS))


def _at_times(times: Floats, solved: Floats, positions: Floats, sigmas: Floats) -> tuple[Floats, Floats]:
    """With the short gaps between the `solved` times filled."""
    after = np.minimum(np.searchsorted(solved, times), len(solved) - 1)
    before = np.maximum(np.searchsorted(solved, times, "right") - 1, 0)
    gaps = solved[after] - solved[before]
    fractions = ((times - solved[before]) / np.where(gaps > 0, gaps, np.inf))[:, None, None]
    filled = positions[before] + fractions * (positions[after] - positions[before])
    filled[(gaps > _BRIDGED) | (times < solved[0]) | (times > solved[-1])] = np.nan
    return filled, np.maximum(sigmas[before], sigmas[after])
