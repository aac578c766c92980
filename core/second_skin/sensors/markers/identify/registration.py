"""Fits the mannequin to points whose places on it are unknown, by iterated assignment with annealing.

Each point is at a landmark, elsewhere on a bone's skin, or off the body. In nats, it costs

    -log(markers expected in a cubic metre at its median offset) + its wander about that offset - its name

so the shape and the motion both have a say. A landmark takes one point at most. Each round assigns the
points at the least total cost, and then moves the mannequin one step toward them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from second_skin.arrays import Bools, Floats, Ints
from second_skin.body.skeleton import ANCESTOR_MASK, BONE_INDEX, STANDARD_SKELETON
from second_skin.sensors.markers.identify.mannequin import INDEPENDENT_FRAMES, Mannequin
from second_skin.sensors.markers.identify.skin import on_skin
from second_skin.sensors.markers.landmarks import LANDMARKS, Landmark, across_wrist, odds_of, partner_of
from second_skin.solve.state import BONES

OFF_BODY = 6.0  # nats, the cost of a point that is not on the body
NAMED, MAPPED = 7.0, 200.0  # nats by which a name, or the user's map, favours its place
WANDER = 0.013  # m, of a marker about its place on the mannequin
# The first bone of each part that a set may leave bare. A part with markers costs PART_COSTS, since its
# joints could follow any stray point.
PARTS = np.array([BONE_INDEX[name] for name in ("LeftArm", "RightArm", "LeftUpLeg", "RightUpLeg", "Neck")])
PART_COSTS = np.array([14.0, 14.0, 14.0, 14.0, 5.0])
PART_BONES = ANCESTOR_MASK[PARTS] > 0  # (parts, bones)
_MODEL_ERROR = 0.014  # m, of a landmark's place on the mannequin
_ON_ITS_BONE, _ACROSS_WRIST = 0.5, 0.95  # of the trust in a name, that those other places get
_UNPAIRED = 2.5  # nats, of a marker at a landmark whose partner has none
_TAILS = 10  # degrees of freedom of Student's distribution
_CATALOGUE = tuple(each for each in dict.fromkeys(LANDMARKS.values()) if not each.is_loose)


@dataclass(frozen=True, eq=False)
class Evidence:
    frames: Floats  # (n, points, 3) m, NaN where hidden; each point is in one at least
    hints: tuple[Landmark | None, ...]  # what each point's name, or the user, says
    trust: Floats  # (points,) nats, of each hint

    @cached_property
    def seen(self) -> Bools:
        seen: Bools = np.isfinite(self.frames[..., 0])
        return seen

    @cached_property
    def landmarks(self) -> tuple[Landmark, ...]:
        return tuple(dict.fromkeys([*_CATALOGUE, *(h for h in self.hints if h and not h.is_loose)]))

    @cached_property
    def columns(self) -> tuple[Ints, Floats, Floats, Floats]:
        """Of the landmarks: their bones, offsets, sigmas and odds of being in a set."""
        bones = np.array([each.bone for each in self.landmarks])
        offsets = np.array([each.position for each in self.landmarks]) - STANDARD_SKELETON.heads[bones]
        sigmas = np.hypot([each.sigma for each in self.landmarks], _MODEL_ERROR)
        return bones, offsets, sigmas, np.array([odds_of(each) for each in self.landmarks])

    @cached_property
    def partners(self) -> Ints:
        numbers = {each: number for number, each in enumerate(self.landmarks)}
        return np.array([numbers[partner_of(each)] for each in self.landmarks])

    @cached_property
    def hinted(self) -> tuple[Floats, Floats]:
        """(points, landmarks) and (points, bones): the share of its trust that each place gets."""
        at, on = np.zeros((len(self.hints), len(self.landmarks))), np.zeros((len(self.hints), BONES))
        for point, hint in enumerate(self.hints):
            if hint and hint.is_loose:
                on[point, hint.bone] = 1
            elif hint:
                at[point, self.landmarks.index(hint)], on[point, hint.bone] = 1, _ON_ITS_BONE
                if (other := across_wrist(hint)) and self.trust[point] < MAPPED:
                    at[point, self.landmarks.index(other)] = _ACROSS_WRIST
        return at, on


@dataclass(frozen=True, eq=False)
class Registration:
    body: Mannequin
    parts: Bools  # (parts,) those that may have markers
    bones: Ints  # (points,) -1 off the body
    landmarks: Ints  # (points,) into the evidence's; -1 for none
    offsets: Floats  # (points, 3) m from the standard body's joints, as seen
    targets: Floats  # (points, 3) the same, of the landmark or the nearest skin
    sigmas: Floats  # (points, 3) m, of the targets
    costs: Floats  # (points,) nats
    bone_costs: Floats  # (points, bones) the least that each would cost on each bone
    wander: Floats  # (points,) m, the median distance from its offset

    @cached_property
    def counts(self) -> Ints:
        """(parts,) of markers."""
        counts: Ints = PART_BONES[:, self.bones[self.bones >= 0]].sum(1)
        return counts

    @cached_property
    def cost(self) -> float:
        return float(self.costs.sum() + self.body.cost + PART_COSTS @ (self.counts > 0))


def register(
    evidence: Evidence, body: Mannequin, parts: Bools, schedule: Sequence[float], trust: Floats | None = None
) -> Registration:
    """One round for each blur in `schedule`, in metres. For the first half, the names have `trust`."""
    for number, blur in enumerate(schedule):
        is_early = trust is not None and number < len(schedule) / 2
        found = assign(evidence, body, parts, blur, trust if is_early else None)
        # Each offset is the mean of its posterior, between where the point is seen and its target.
        sigma = np.hypot(WANDER, blur)
        pull = sigma**2 / (sigma**2 + INDEPENDENT_FRAMES * found.sigmas**2)
        offsets = found.offsets + pull * (found.targets - found.offsets)
        body = pulled(body, evidence.frames, found.bones, offsets, sigma)
    return assign(evidence, body, parts)


def pulled(body: Mannequin, frames: Floats, bones: Ints, offsets: Floats, sigma: float) -> Mannequin:
    """One robust step toward the points that are on a bone."""
    used = bones >= 0
    if not used.any():
        return body
    frames, bones, offsets = frames[:, used], bones[used], offsets[used]
    squares = ((frames - body.carried(bones, offsets)) ** 2).sum(-1)
    return body.stepped(frames, bones, offsets, np.nan_to_num(1 / (sigma**2 + squares / 6)))


def assign(
    evidence: Evidence, body: Mannequin, parts: Bools, blur: float = 0.0, trust: Floats | None = None
) -> Registration:
    from scipy.optimize import linear_sum_assignment

    trust = evidence.trust if trust is None else trust
    local, count = body.offsets_of(evidence.frames), len(trust)
    offsets = median_seen(local, evidence.seen.sum(0)[:, None])  # (bones, points, 3)
    local -= offsets
    squares = np.nan_to_num(np.einsum("...i,...i->...", local, local))  # (frames, bones, points)
    wandering = np.log1p(squares / (2 * (WANDER**2 + blur**2))).sum(0) / evidence.seen.sum(0)
    # A larger body spreads its markers over more space.
    common = 2.5 * INDEPENDENT_FRAMES * wandering + np.log(body.scales).sum(1)[:, None]
    common[PART_BONES[~parts].any(0)] = 10 * MAPPED
    skin_costs, skin, skin_sigmas = on_skin(offsets, blur)
    skin_costs = (skin_costs + common).T - trust[:, None] * evidence.hinted[1]
    bones, places, sigmas, odds = evidence.columns
    sigmas = np.hypot(sigmas, blur)
    distances = (((offsets[bones] - places[:, None]) / sigmas[:, None]) ** 2).sum(-1)
    volumes = (2 * np.pi) ** 1.5 * sigmas.prod(1) / odds
    at_landmarks = np.log(volumes)[:, None] + (_TAILS + 3) / 2 * np.log1p(distances / _TAILS) + common[bones]
    at_landmarks = at_landmarks.T - trust[:, None] * evidence.hinted[0]
    elsewhere = np.minimum(skin_costs.min(1), OFF_BODY)
    table = np.hstack([at_landmarks, np.where(np.eye(count, dtype=bool), elsewhere, np.inf)])
    is_taken = np.isin(np.arange(len(bones)), linear_sum_assignment(table)[1])
    is_taken = is_taken[evidence.partners] | (evidence.partners == range(len(bones)))
    table[:, : len(bones)] += _UNPAIRED * ~is_taken
    points, chosen = linear_sum_assignment(table)
    landmarks = np.where(chosen < len(bones), chosen, -1)
    is_at = landmarks >= 0
    own = np.where(is_at, bones[landmarks], np.where(elsewhere < OFF_BODY, skin_costs.argmin(1), -1))
    bone_costs = skin_costs.copy()
    bone_costs[points[is_at], own[is_at]] = table[points, chosen][is_at]
    own_squares = np.where(evidence.seen, squares[:, own, points], np.nan)
    return Registration(
        body,
        parts,
        own,
        landmarks,
        offsets[own, points],
        np.where(is_at[:, None], places[landmarks], skin[own, points]),
        np.where(is_at[:, None], sigmas[landmarks], skin_sigmas[own, points, None]),
        table[points, chosen],
        bone_costs,
        np.sqrt(median_seen(own_squares, evidence.seen.sum(0))),
    )


def without_part(
    evidence: Evidence, found: Registration, part: int, schedule: Sequence[float]
) -> Registration:
    parts = found.parts.copy()
    parts[part] = False
    return register(evidence, found.body, parts, schedule)


def median_seen(values: Floats, counts: Ints) -> Floats:
    """As np.nanmedian over the first axis, in a tenth of its time. `counts` are of the finite values."""
    ordered = np.sort(values, axis=0)
    middles = [np.broadcast_to(rank, values.shape[1:])[None] for rank in ((counts - 1) // 2, counts // 2)]
    low, high = (np.take_along_axis(ordered, middle, 0)[0] for middle in middles)
    median: Floats = (low + high) / 2
    return median
