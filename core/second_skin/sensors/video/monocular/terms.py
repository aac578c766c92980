"""The least-squares terms of single frames: pixels, the network's depth, lengths, the floor and balance.

The unknowns are each frame's points, in the camera's axes, and the scene. A network's errors last for many
frames, so each term has a time in which it counts as one reading, and the frame rate changes nothing.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.rotations import unit
from second_skin.sensors.video.monocular.figure import (
    ANKLES,
    FEET,
    HEELS,
    HIP_HEIGHT,
    HIPS,
    LENGTHS,
    LINK_KINDS,
    LINKS,
    MASSES,
    PELVIS,
    POINTS,
    SOLE_HEIGHTS,
    SOLVED,
    STRETCH_SIGMAS,
    TOES,
)
from second_skin.sensors.video.monocular.scene import (
    ELEVATION,
    FOCAL,
    LEAN,
    PITCH,
    ROLL,
    SIZES,
    UNKNOWNS,
    focal_of,
    stage_axes,
    vertical,
)
from second_skin.sensors.video.monocular.sightings import Sightings

COORDINATES = 3 * POINTS
# Each is a sigma, and the seconds for which the error lasts.
_PIXEL = 0.015, 0.07  # m across the ray
_DIRECTION = 0.2, 0.3  # rad, of a link as the network has it
_STRETCH_TIME = 0.1
_FLOOR = 0.015, 0.3  # m, of a planted foot's height
_UNDERGROUND = 0.01, 0.05  # m
_BALANCE = 0.05, 0.5  # m from the centre of mass to above the feet
_UPRIGHT = 0.08, 1.0  # m from the shoulders to above the hips
_SEAT = 0.05, 1.0  # m, of the hips' height where no feet show the floor
_OUTLIER = 2.5  # sigmas at which a reading has half its weight
_SHORTEST = 0.25  # m: the network places the ends of a shorter link no better than those of this one
_STRAIGHT = 0.9  # of a leg's length from hip to ankle, above which it stands and does not sit
_NEAREST = 0.05  # m before the camera
_EYE = np.eye(POINTS)
_SIZE_COLUMNS = np.eye(UNKNOWNS)[SIZES][LINK_KINDS]  # (links, unknowns)
_LINK_ENDS = (LINKS != 0) / (LINKS != 0).sum(1, keepdims=True)
_SOLES = _EYE[np.r_[HEELS, TOES]].mean(0)


@dataclass(frozen=True, eq=False)
class Evidence:
    sightings: Sightings
    periods: Floats  # (frames,) s that each stands for
    planted: Bools  # (frames, points) those that stand still
    has_floor: bool  # otherwise the floor is put where the hips would have it, standing


@dataclass(frozen=True, eq=False)
class _Term:
    """Each of its n rows depends on the points through one weighted sum of them."""

    sums: Floats  # (n, points)
    residuals: Floats  # (frames, n)
    by_sum: Floats  # (frames, n, 3) derivatives, or what broadcasts to that
    by_scene: Floats  # (frames, n, unknowns), likewise
    weights: Floats  # (frames, n) roots, for each root of a second


def normal_equations(evidence: Evidence, points: Floats, scene: Floats) -> tuple[Floats, Floats]:
    """Each frame's J^T W J and -J^T W r, over its COORDINATES and then the scene."""
    terms = [*_pixels(evidence, points, scene), *_links(evidence, points, scene)]
    terms += _standing(evidence, points, scene)
    rows = np.empty((len(points), sum(len(term.sums) for term in terms), COORDINATES + UNKNOWNS + 1))
    first = 0
    for term in terms:
        block = rows[:, first : (first := first + len(term.sums))]
        weights = (term.weights * np.sqrt(evidence.periods)[:, None])[..., None]
        by_points = term.sums[..., None] * (weights * term.by_sum)[:, :, None]
        block[..., :COORDINATES] = by_points.reshape(len(points), -1, COORDINATES)
        block[..., COORDINATES:-1] = weights * term.by_scene
        block[..., -1:] = -weights * term.residuals[..., None]
    products = rows.swapaxes(1, 2) @ rows
    return products[:, :-1, :-1], products[:, :-1, -1]


def heights(points: Floats, scene: Floats) -> Floats:
    """(frames, FEET) m above where each would be with the foot flat on the floor."""
    return np.asarray(points[:, FEET] @ vertical(scene)[0] + scene[ELEVATION] - SOLE_HEIGHTS)


def is_standing(evidence: Evidence, points: Floats) -> Bools:
    """(frames,) where a planted leg is nearly straight, so that the body must be over its feet."""
    reach = np.linalg.norm(points[:, HIPS] - points[:, ANKLES], axis=2) / LENGTHS[1:3].sum()
    planted = evidence.planted[:, FEET].reshape(-1, 3, 2).any(1)
    return np.asarray((planted & (reach > _STRAIGHT)).any(1))


def _cauchy(errors: Floats, sigmas: Floats | float, seconds: float) -> Floats:
    return np.asarray(1 / np.sqrt((sigmas**2 + (errors / _OUTLIER) ** 2) * seconds))


def _pixels(evidence: Evidence, points: Floats, scene: Floats) -> Iterator[_Term]:
    sightings, focal = evidence.sightings, focal_of(scene)
    depths = np.maximum(points[..., 2:], _NEAREST)
    slopes = points[..., :2] / depths
    spans = sightings.spans[:, None, None]
    errors = spans * (focal * slopes - sightings.pixels[:, SOLVED])
    trust = sightings.trust[:, SOLVED]
    weights = trust * _cauchy(trust * np.linalg.norm(errors, axis=2), *_PIXEL)
    for axis in range(2):
        slope = slopes[..., axis, None]
        by_point = spans * focal / depths * (np.eye(3)[axis] - slope * (0, 0, 1))
        by_scene = spans * focal * slope * np.eye(UNKNOWNS)[FOCAL]
        yield _Term(_EYE, errors[..., axis], by_point, by_scene, weights)


def _links(evidence: Evidence, points: Floats, scene: Floats) -> Iterator[_Term]:
    sightings, vectors, lengths = evidence.sightings, LINKS @ points, scene[SIZES][LINK_KINDS]
    stretches = np.linalg.norm(vectors, axis=2) - lengths
    weights = np.broadcast_to(1 / STRETCH_SIGMAS[LINK_KINDS] / _STRETCH_TIME**0.5, stretches.shape)
    yield _Term(LINKS, stretches, unit(vectors), -_SIZE_COLUMNS, weights)

    axes = sightings.crop_axes(focal_of(scene))
    told = unit(LINKS @ sightings.world[:, SOLVED])
    turning = np.cross((1, 0, 0), told)
    told = told + np.sin(scene[LEAN]) * turning + (1 - np.cos(scene[LEAN])) * np.cross((1, 0, 0), turning)
    turning = np.cross((1, 0, 0), told) * lengths[:, None]
    errors = vectors @ axes - told * lengths[:, None]
    trust = np.sqrt(sightings.trust[:, SOLVED] @ _LINK_ENDS.T)
    sigmas = _DIRECTION[0] * np.maximum(LENGTHS[LINK_KINDS], _SHORTEST)
    weights = trust * _cauchy(trust * np.linalg.norm(errors, axis=2), sigmas, _DIRECTION[1])
    for axis in range(3):
        by_scene = -told[..., axis, None] * _SIZE_COLUMNS
        by_scene[..., LEAN] = -turning[..., axis]
        yield _Term(LINKS, errors[..., axis], axes[:, None, :, axis], by_scene, weights)


def _standing(evidence: Evidence, points: Floats, scene: Floats) -> Iterator[_Term]:
    up, by_slopes = vertical(scene)

    def level(sums: Floats, errors: Floats, weights: Floats) -> _Term:
        by_scene = np.zeros((*errors.shape, UNKNOWNS))
        by_scene[..., [PITCH, ROLL]], by_scene[..., ELEVATION] = sums @ points @ by_slopes, 1
        return _Term(sums, errors, up, by_scene, weights)

    if evidence.has_floor:
        above = heights(points, scene)
        # Squared, so that a foot at rest on a step or in the air lets go of the floor altogether.
        resting = (
            evidence.planted[:, FEET] * _cauchy(above, *_FLOOR) / np.hypot(1, above / _FLOOR[0] / _OUTLIER)
        )
        sunk = (
            (above < -_FLOOR[0]) * evidence.sightings.trust[:, SOLVED[FEET]] * _cauchy(above, *_UNDERGROUND)
        )
        yield level(_EYE[FEET], above, resting)
        yield level(_EYE[FEET], above + _FLOOR[0], sunk)
    else:
        above = PELVIS[None] @ points @ up + scene[ELEVATION] - HIP_HEIGHT
        yield level(PELVIS[None], above, _cauchy(above, *_SEAT))

    sums = np.array([MASSES - _SOLES, LINKS[0]])
    vectors, across = sums @ points, stage_axes(scene)[:2]
    offsets = vectors @ across.T
    distances = np.linalg.norm(offsets, axis=2)
    balanced = is_standing(evidence, points) * _cauchy(distances[:, 0], *_BALANCE)
    weights = np.column_stack([balanced, _cauchy(distances[:, 1], *_UPRIGHT)])
    for axis in range(2):
        by_scene = np.zeros((*distances.shape, UNKNOWNS))
        by_scene[..., [PITCH, ROLL]] = -(vectors @ up)[..., None] * (across[axis] @ by_slopes)
        yield _Term(sums, offsets[..., axis], across[axis], by_scene, weights)
