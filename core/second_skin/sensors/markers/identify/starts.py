"""First guesses at the mannequin's poses: from the points' names, or from their mean shape."""

from itertools import product

import numpy as np

from second_skin.arrays import Bools, Floats, Ints
from second_skin.body.rotations import about_vertical, inverse, nearest_rotation, rotate
from second_skin.body.skeleton import BONE_KINDS, STANDARD_SKELETON
from second_skin.sensors.markers.identify.limbs import LIMBS, aimed
from second_skin.sensors.markers.identify.mannequin import Mannequin
from second_skin.sensors.markers.identify.registration import (
    PART_BONES,
    PARTS,
    Evidence,
    Registration,
    median_seen,
    pulled,
    register,
)

SIZES = (0.42, 1.3)  # of people, from a toddler up, over the standard body's
_STEADINESS = {"Hips": 1.0, "Spine": 0.5, "Spine1": 0.3, "Shoulder": 0.3, "Head": 0.05, "UpLeg": 0.03}
# (bones,) how well each shows where the hips face.
_ROOT_WEIGHTS = np.array([_STEADINESS.get(kind, 0.003) for kind in BONE_KINDS])
_POSING = (0.1, 0.07, 0.05, 0.04, 0.03)  # m, each step's sigma
_SHAPING = (0.1, 0.08, 0.06, 0.045, 0.03, 0.02)  # m, each round's blur
_LEGS, _UPPER, _ALL = (np.array(each, bool) for each in ((0, 0, 1, 1, 0), (1, 1, 0, 0, 1), (1,) * 5))
# What a set may cover: the heights in metres of its lowest and highest markers, and the parts.
_EXTENTS = ((0.04, 1.72, _ALL), (0.04, 1.49, _ALL), (0.04, 1.02, _LEGS), (0.85, 1.72, _UPPER))
_LARGEST = 1.2  # size that is tried
_STOOPED = 1.25  # m, the least height of an adult who leans
_LEAN, _HIPS_BACK = 0.6, 0.3  # rad; m for each radian, by which the hips are then behind the middle
_NEAR = 0.25  # m from a joint, within which a marker can aim a limb


def posed(frames: Floats, bones: Ints, offsets: Floats, size: float) -> Mannequin:
    """In frames (n, points, 3) of points at known offsets from their bones; a bone of -1 is unknown."""
    upright = Mannequin.standing(np.zeros((1, 3)), np.eye(3), size)
    rest = upright.carried(bones, offsets)[0]
    weights = np.isfinite(frames[..., 0]) * np.where(bones < 0, 0, _ROOT_WEIGHTS[bones]) + 1e-12
    weights /= weights.sum(1, keepdims=True)
    centres = np.einsum("fm,fmi->fi", weights, np.nan_to_num(frames))
    facings = nearest_rotation(inverse(np.nan_to_num(frames - centres[:, None]) * weights[..., None]) @ rest)
    body = Mannequin.standing(centres - rotate(facings, weights @ rest), facings, size)
    for limb in LIMBS:
        places = STANDARD_SKELETON.heads[bones] + offsets
        gaps = np.linalg.norm(
            places - STANDARD_SKELETON.heads[PARTS[limb] + 1 : PARTS[limb] + 3, None], axis=-1
        )
        gaps[:, (bones < 0) | ~PART_BONES[limb, bones]] = np.inf
        middle, end = (frames[:, row.argmin()] * (1 if row.min() < _NEAR else np.nan) for row in gaps)
        body = aimed(body, limb, middle, end)
    for sigma in _POSING:
        body = pulled(body, frames, bones, offsets, sigma)
    return body


def by_shape(frames: Floats) -> list[Registration]:
    """Fits of a standing body to the mean shape of frames (n, points, 3) with Z up, the best first."""
    cloud = _mean_shape(frames)
    evidence = Evidence(cloud[None], (None,) * len(cloud), np.zeros(len(cloud)))
    lowest, highest = cloud[:, 2].min(), cloud[:, 2].max()
    middle = np.median(cloud[:, :2], axis=0)
    widest = np.linalg.svd(cloud[:, :2] - middle, full_matrices=False)[2][0]
    sized = [((highest - lowest) / (top - bottom), bottom, parts) for bottom, top, parts in _EXTENTS]
    guesses = [(size, bottom, parts, 0.0) for size, bottom, parts in sized if SIZES[0] < size < _LARGEST]
    # Raised arms, a club or a stoop hide a body's height, so an adult's is tried too.
    if highest - lowest > _STOOPED:
        is_tried = any(parts is _ALL and abs(size - 1) < 0.07 for size, _, parts, _ in guesses)
        guesses += [(1.0, _EXTENTS[0][0], _ALL, lean) for lean in (0.0, _LEAN)[is_tried:]]
    fits = []
    for (size, bottom, parts, lean), quarter in product(guesses, range(4)):
        facing = about_vertical(np.arctan2(widest[1], widest[0]) + quarter * np.pi / 2)
        root = np.append(middle, lowest + size * (STANDARD_SKELETON.heads[0, 2] - bottom))
        root += facing[:, 1] * _HIPS_BACK * lean
        fits.append(register(evidence, Mannequin.standing(root[None], facing, size, lean), parts, _SHAPING))
    return sorted(fits, key=lambda fit: fit.cost)


def _mean_shape(frames: Floats) -> Floats:
    """(points, 3) the median of the more upright frames, turned and moved onto one another."""
    seen: Bools = np.isfinite(frames[..., 0])
    frames = frames - np.nanmedian(frames, axis=1, keepdims=True)
    heights = np.nanpercentile(frames[..., 2], 80, axis=1) - np.nanmin(frames[..., 2], axis=1)
    is_upright = heights >= 0.9 * np.percentile(heights, 75)
    reference = frames[np.argmax(seen.sum(1) * is_upright + heights)]
    plans, target = frames[..., 0] + 1j * frames[..., 1], reference[:, 0] + 1j * reference[:, 1]
    shared = np.isfinite(plans * target)
    weights, shifts = shared * 1.0, np.zeros((len(frames), 1))
    for _ in range(4):
        weights = weights / np.maximum(weights.sum(1, keepdims=True), 1e-12)
        centres, middles = (np.nansum(weights * each, axis=1, keepdims=True) for each in (plans, target))
        turns = np.nansum(weights * (target - middles) * np.conj(plans - centres), axis=1, keepdims=True)
        plans = (plans - centres) * np.exp(1j * np.angle(turns)) + middles
        shifts = np.nansum(weights * (reference[:, 2] - frames[..., 2]), axis=1, keepdims=True)
        squares = np.abs(plans - target) ** 2 + (frames[..., 2] + shifts - reference[:, 2]) ** 2
        weights = np.nan_to_num(1 / (squares + 0.05**2) ** 1.5)
    aligned = np.stack([plans.real, plans.imag, frames[..., 2] + shifts], -1)
    # A point that no upright frame shows is taken from the others.
    used = seen & (is_upright[:, None] | ~seen[is_upright].any(0))
    return median_seen(np.where(used[..., None], aligned, np.nan), used.sum(0)[:, None])
