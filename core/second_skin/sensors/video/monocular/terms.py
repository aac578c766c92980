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
    DEPTH_SHARES,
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
    BIASES,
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
_STRETCH_TIME = 0.2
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
_UNKNOWNS = np.eye(UNKNOWNS)
_BIAS_COLUMNS = _UNKNOWNS[BIASES]
_GAIN, _HS, _TW, _PS, _HABIT_TIME, _SS, _HANG = 0.9, 1.0, 0.2, 0.15, 0.5, 1.5, 0.15
_DEPTH = 0.06, 0.3
_sh, _el, _wr, _hp, _kn, _an, _he, _to = _EYE.reshape(-1, 2, POINTS)
_HABITS = np.array([LINKS[0], *(_kn - (_hp + _an) / 2), (_el-_sh).sum(0), (_wr-_el).sum(0), (_an-_hp).sum(0), (_to-_he).sum(0)])
_HABIT_SIGMAS = np.array([0.04, 0.03, 0.03, 0.08, 0.12, 0.15, 0.08])
_ACROSS = np.tile((_sh[0]-_sh[1]+_hp[0]-_hp[1]), (len(_HABITS), 1))
_TWIST = ((_sh[0]-_sh[1])/LENGTHS[5]-(_hp[0]-_hp[1])/LENGTHS[6])[None]
_PAIRS = np.array([x[0]-x[1] for x in (_el-_sh,_wr-_el,_kn-_hp,_an-_kn)])
_SOLES = _EYE[np.r_[HEELS, TOES]].mean(0)


@dataclass(frozen=True, eq=False)
class Evidence:
    sightings: Sightings
    periods: Floats  # (frames,) s that each stands for
    planted: Bools  # (frames, points) those that stand still
    has_floor: bool  # otherwise the floor is put where the hips would have it, standing


@dataclass(frozen=True, eq=False)
class _Term:
    by_points: Floats  # (frames, n, points, 3) derivatives, or what broadcasts to that
    residuals: Floats  # (frames, n)
    by_scene: Floats | float  # (frames, n, unknowns), likewise
    weights: Floats  # (frames, n) roots, for each root of a second


def normal_equations(evidence: Evidence, points: Floats, scene: Floats) -> tuple[Floats, Floats]:
    """Each frame's J^T W J and -J^T W r, over its COORDINATES and then the scene."""
    terms = [*_pixels(evidence, points, scene), *_links(evidence, points, scene)]
    terms += [*_standing(evidence, points, scene), *_habits(points)]
    rows = np.empty((len(points), sum(term.residuals.shape[1] for term in terms), COORDINATES + UNKNOWNS + 1))
    first = 0
    for term in terms:
        block = rows[:, first : (first := first + term.residuals.shape[1])]
        weights = (term.weights * np.sqrt(evidence.periods)[:, None])[..., None]
        by_points = weights[..., None] * term.by_points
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


def _through(sums: Floats, by_sum: Floats) -> Floats:
    """Derivatives by the points, from those (..., 3) by their weighted `sums` (n, points)."""
    return np.asarray(sums[..., None] * by_sum[..., None, :])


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
        yield _Term(_through(_EYE, by_point), errors[..., axis], by_scene, weights)


def _links(evidence: Evidence, points: Floats, scene: Floats) -> Iterator[_Term]:
    sightings, vectors, lengths = evidence.sightings, LINKS @ points, scene[SIZES][LINK_KINDS]
    stretches = np.linalg.norm(vectors, axis=2) - lengths
    weights = np.broadcast_to(1 / _SS / STRETCH_SIGMAS[LINK_KINDS] / _STRETCH_TIME**0.5, stretches.shape)
    yield _Term(_through(LINKS, unit(vectors)), stretches, -_SIZE_COLUMNS, weights)

    told, rays = LINKS @ sightings.world[:, SOLVED], sightings.crop_axes(focal_of(scene))[:, None, :, 2]
    errors = (vectors * rays).sum(2) - _GAIN * told[..., 2] - scene[LEAN] * told[..., 1] - scene[BIASES]
    by_scene = -_BIAS_COLUMNS - told[..., 1:2] * _UNKNOWNS[LEAN]
    trust = np.sqrt(sightings.trust[:, SOLVED] @ _LINK_ENDS.T)
    sigmas = _DEPTH[0] * DEPTH_SHARES
    yield _Term(_through(LINKS, rays), errors, by_scene, trust * _cauchy(trust * errors, sigmas, _DEPTH[1]))


def _habits(points: Floats) -> Iterator[_Term]:
    vectors, across = _HABITS @ points, _ACROSS @ points
    width = np.linalg.norm(across, axis=2, keepdims=True) + 1e-9
    left = across / width
    errors = (vectors * left).sum(2)
    by_points = _through(_HABITS, left) + _through(_ACROSS, (vectors - errors[..., None] * left) / width)
    yield _Term(by_points, errors, 0, _cauchy(errors, _HABIT_SIGMAS*_HS, _HABIT_TIME))
    twist = _TWIST @ points
    for axis in range(3):
        yield _Term(_through(_TWIST, np.eye(3)[axis]), twist[..., axis], 0, _cauchy(twist[...,axis], _TW, _HABIT_TIME))
    ahead = unit(np.cross(left[:, :1], vectors[:, :1]))
    errors = (_PAIRS @ points * ahead).sum(2)
    yield _Term(_through(_PAIRS, ahead), errors, 0, _cauchy(errors, _PS, _HABIT_TIME))


def _standing(evidence: Evidence, points: Floats, scene: Floats) -> Iterator[_Term]:
    up, by_slopes = vertical(scene)

    def level(sums: Floats, errors: Floats, weights: Floats) -> _Term:
        by_scene = np.zeros((*errors.shape, UNKNOWNS))
        by_scene[..., [PITCH, ROLL]], by_scene[..., ELEVATION] = sums @ points @ by_slopes, 1
        return _Term(_through(sums, up), errors, by_scene, weights)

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

    sums = np.array([MASSES - _SOLES, LINKS[0], *(_el - _sh)])
    vectors, across = sums @ points, stage_axes(scene)[:2]
    offsets = vectors @ across.T
    distances = np.linalg.norm(offsets, axis=2)
    balanced = is_standing(evidence, points) * _cauchy(distances[:, 0], *_BALANCE)
    weights = np.column_stack([balanced, _cauchy(distances[:, 1], *_UPRIGHT), _cauchy(distances[:, 2:], _HANG, _HABIT_TIME)])
    for axis in range(2):
        by_scene = np.zeros((*distances.shape, UNKNOWNS))
        by_scene[..., [PITCH, ROLL]] = -(vectors @ up)[..., None] * (across[axis] @ by_slopes)
        yield _Term(_through(sums, across[axis]), offsets[..., axis], by_scene, weights)
