"""Finds a limb in any pose, as a chain of points that keep their distances from the trunk outward."""

from dataclasses import replace

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import cross, inverse, rotate, shortest_arc, unit
from second_skin.body.skeleton import PARENTS, STANDARD_SKELETON
from second_skin.sensors.markers.distance_bounds import distances
from second_skin.sensors.markers.identify.mannequin import Mannequin
from second_skin.sensors.markers.identify.registration import (
    OFF_BODY,
    PART_BONES,
    PART_COSTS,
    PARTS,
    Evidence,
    Registration,
    median_seen,
)

LIMBS = range(4)  # of PARTS
_FRONT = np.array([0.0, -1, 0])
_AT_EASE = np.array([0.3, -0.3, -1])  # a left limb, from which it never points the opposite way
_USUAL_ROLL = 0.06  # the weight of no roll, against the square of a bend's sine
_ON_LIMB = -7.0  # nats, about what a marker costs there
_LENGTH_SIGMA, _DETOUR_SIGMA = 0.045, 0.06  # m, of a bone's length, and of the way along it past a marker
_STRETCH_SIGMA = 0.012  # m, of the median change in a distance within one bone
_TIP = 0.17  # m from a wrist or ankle, within which its hand or foot lies
_SAME = 0.13  # m, within which a joint is where a chain would put it


def aimed(body: Mannequin, limb: int, middles: Floats, ends: Floats) -> Mannequin:
    """With the limb's joints toward `middles` and `ends` (frames, 3), where those are seen."""
    bone, local = PARTS[limb], body.local.copy()
    rest, side = unit(STANDARD_SKELETON.offsets[bone + 1]), np.sign(STANDARD_SKELETON.heads[bone, 0])
    seen = np.isfinite(middles[:, 0])
    to_trunk = inverse(body.rotations[seen, PARENTS[bone]])
    upper = unit(rotate(to_trunk, (middles - body.joints[:, bone])[seen]))
    lower = unit(rotate(to_trunk, (ends - middles)[seen]))
    lower = np.where(np.isfinite(lower), lower, upper)
    # Elbows bend forward and knees back, so the bend shows the upper bone's roll.
    bend = (lower - upper * (lower * upper).sum(1, keepdims=True)) * (1 if rest[0] else -1)
    at_ease = _AT_EASE * (side, 1, 1)
    usual = rotate(shortest_arc(at_ease, upper) @ shortest_arc(rest, at_ease), _FRONT)
    front = unit(bend * np.linalg.norm(bend, axis=1, keepdims=True) + _USUAL_ROLL * usual)
    rotations = np.stack([upper, front, cross(upper, front)], -1) @ [rest, _FRONT, cross(rest, _FRONT)]
    local[seen, bone] = rotations
    local[seen, bone + 1] = shortest_arc(rest, rotate(inverse(rotations), lower))
    local[seen, bone + 2] = np.eye(3)
    return replace(body, local=local)


def exchanged(body: Mannequin, left: int) -> Mannequin:
    """With a left limb and its twin each aimed where the other lies."""
    joints = body.joints
    for limb, other in (left, left + 1), (left + 1, left):
        body = aimed(body, limb, joints[:, PARTS[other] + 1], joints[:, PARTS[other] + 2])
    return body


def likely_chains(evidence: Evidence, found: Registration, limb: int, most: int) -> list[tuple[int, int]]:
    """The points near the limb's middle and end joints that would gain the most, the best first."""
    bone, body = PARTS[limb], found.body
    nodes = np.concatenate([evidence.frames, body.joints[:, bone, None]], 1) / body.size
    lengths = distances(nodes, nodes)
    counts = np.isfinite(lengths).sum(0)
    spans = median_seen(lengths, counts)
    stretches = (median_seen(np.abs(lengths - spans), counts) / _STRETCH_SIGMA) ** 2
    upper, lower = np.linalg.norm(body.links[bone + 1 : bone + 3], axis=1) / body.size
    misfits = (((spans[-1, :-1, None] - upper) ** 2 + (spans[:-1, :-1] - lower) ** 2) / _LENGTH_SIGMA**2) / 2
    misfits += 2 * np.log1p(stretches[-1, :-1, None]) + 2 * np.log1p(stretches[:-1, :-1])
    middles, ends = np.nonzero(misfits < PART_COSTS[limb])

    def between(first: Floats | int, second: Floats) -> Floats:
        detours = spans[first] + spans[second] - spans[first, second][:, None]
        costs: Floats = (detours / _DETOUR_SIGMA) ** 2 / 2 + 3 * np.log1p(
            stretches[first] + stretches[second]
        )
        return costs

    on_tip = (np.maximum(spans[ends] - _TIP, 0) / _LENGTH_SIGMA) ** 2 + 3 * np.log1p(stretches[ends]) + 2
    costs = _ON_LIMB + np.fmin(np.fmin(between(-1, middles), between(middles, ends)), on_tip)[:, :-1]
    otherwise = np.minimum(found.bone_costs[:, ~PART_BONES[limb]].min(1), OFF_BODY)
    gains = np.fmax(otherwise - costs, 0).sum(1) - misfits[middles, ends] - PART_COSTS[limb] / 2
    chains: list[tuple[int, int]] = []
    for middle, end in ((middles[row], ends[row]) for row in np.argsort(-gains) if gains[row] > 0):
        if len(chains) < most and all(max(spans[middle, m], spans[end, e]) > _SAME for m, e in chains):
            chains.append((int(middle), int(end)))
    return chains


def follows(evidence: Evidence, found: Registration, limb: int, chain: tuple[int, int]) -> bool:
    """Whether the limb already lies along the chain, in nearly every frame."""
    joints = found.body.joints[:, PARTS[limb] + 1 : PARTS[limb] + 3]
    is_far = np.linalg.norm(evidence.frames[:, chain] - joints, axis=-1) > _SAME * found.body.size
    return bool(found.counts[limb] and is_far.any(1).mean() < 0.2)
