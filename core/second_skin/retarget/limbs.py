"""Finding a rig's arms and legs: by name where names help, otherwise by shape."""

from collections.abc import Iterator
from itertools import combinations, product
from typing import NamedTuple, TypeAlias

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import unit
from second_skin.retarget.names import meaning_of
from second_skin.retarget.rig import Rig

ARM_WORDS = ("upper_arm", "forearm", "hand")
LEG_WORDS = ("thigh", "shin", "foot")
_LONGEST_CHAIN = 12  # joints from the trunk within which a wrist or an ankle is sought
_PAIRS_TRIED = 40
_MOST_NAMESAKES = 8
_CONNECTOR = 0.2  # the most that two connectors start apart, over how far apart they end


class Limb(NamedTuple):
    upper: int
    lower: int
    end: int


Pair: TypeAlias = tuple[Limb, Limb]
_Chains: TypeAlias = tuple[list[int], list[int]]


def find_limbs(rig: Rig) -> tuple[Pair, Pair] | None:
    """The arms and the legs, each as left and right."""
    arms, legs = named_pair(rig, ARM_WORDS), named_pair(rig, LEG_WORDS)
    if arms and legs:
        return arms, legs
    twins = sorted(_twin_chains(rig), key=lambda chains: -_extent(rig, chains[0]))[:_PAIRS_TRIED]
    arm_choices = [arms] if arms else [pair for c in twins if (pair := _jointed_pair(rig, c, True))]
    leg_choices = [legs] if legs else [pair for c in twins if (pair := _jointed_pair(rig, c, False))]
    scored = [(_likeness(rig, *choice), choice) for choice in product(arm_choices, leg_choices)]
    score, best = max(scored, default=(0.0, None))
    return _sided(rig, *best) if best and score > 0 else None


def limb_length(rig: Rig, limb: Limb) -> float:
    return rig.distance(limb.upper, limb.lower) + rig.distance(limb.lower, limb.end)


def named_pair(rig: Rig, parts: tuple[str, str, str]) -> Pair | None:
    left, right = (_named_limb(rig, side, parts) for side in ("Left", "Right"))
    return _past_connectors(rig, left, right) if left and right else None


def _past_connectors(rig: Rig, left: Limb, right: Limb) -> Pair:
    """A bone that only leads from the spine out to a limb may bear the limb's name."""
    inner = (rig.between(limb.upper, limb.lower) for limb in (left, right))
    for one, other in zip(*inner, strict=False):
        if rig.distance(left.upper, right.upper) < _CONNECTOR * rig.distance(one, other):
            left, right = left._replace(upper=one), right._replace(upper=other)
    return left, right


def _named_limb(rig: Rig, side: str, parts: tuple[str, str, str]) -> Limb | None:
    meanings = [meaning_of(name) for name in rig.names]

    def bones(part: str) -> list[int]:
        named = [bone for bone, said in enumerate(meanings) if said.side == side and part in said.parts]
        # Of upperarm01 and upperarm02, or of wrist and hand, the joint is at the first.
        first = [b for b in named if rig.parents[b] not in named or meanings[rig.parents[b]].parts != {part}]
        return first[:_MOST_NAMESAKES]

    def cost(limb: Limb) -> float:
        strays = (limb.upper not in rig.lineage(limb.lower)) + (limb.lower not in rig.lineage(limb.end))
        # A second "shoulder" or "hip" below the first is the better guess at the limb's start.
        passed = sum(parts[0] in meanings[b].parts - {parts[1]} for b in rig.between(limb.upper, limb.lower))
        vague = len(meanings[limb.upper].parts) > 1
        return _imbalance(rig, limb) + 2 * strays + vague * (0.1 + passed)

    limbs = [Limb(*choice) for choice in product(*map(bones, parts)) if len(set(choice)) == 3]
    return min((limb for limb in limbs if _imbalance(rig, limb) < 1.2), key=cost, default=None)


def _imbalance(rig: Rig, limb: Limb) -> float:
    """How unlike the two halves of a limb are in length; 0 for equal."""
    upper, lower = rig.distance(limb.upper, limb.lower), rig.distance(limb.lower, limb.end)
    return abs(float(np.log(upper / lower))) if min(upper, lower) > 0 else np.inf


def _extent(rig: Rig, chain: list[int]) -> float:
    return rig.distance(chain[0], chain[-1])


def _twin_chains(rig: Rig) -> Iterator[_Chains]:
    """Chains that leave one bone and are of a size."""
    tops = [bone for bone, parent in enumerate(rig.parents) if parent < 0]
    for siblings in (tops, *rig.children):
        if len(siblings) < 2:
            continue
        chains = [chain for bone in siblings if len(chain := main_chain(rig, bone)) >= 3]
        for first, second in combinations(chains, 2):
            sizes = _extent(rig, first), _extent(rig, second)
            if min(sizes) > 0.8 * max(sizes):
                yield first, second


def main_chain(rig: Rig, start: int) -> list[int]:
    """From `start` to the joint that is furthest along the bones."""
    travelled = {start: 0.0}
    for bone in rig.family(start)[1:]:
        travelled[bone] = travelled[rig.parents[bone]] + rig.distance(bone, rig.parents[bone])
    line = rig.lineage(max(travelled, key=lambda bone: travelled[bone]))
    return line[line.index(start) :]


def _jointed_pair(rig: Rig, chains: _Chains, is_arm: bool) -> Pair | None:
    """The three joints of each chain that best make a limb."""
    positions = combinations(range(min(*map(len, chains), _LONGEST_CHAIN)), 3)
    pairs = [(Limb(*(chains[0][i] for i in at)), Limb(*(chains[1][i] for i in at))) for at in positions]

    def cost(pair: Pair) -> float:
        limb, length = pair[0], limb_length(rig, pair[0])
        if max(_imbalance(rig, side) for side in pair) > 1:
            return np.inf
        skipped = [(b, *ends) for ends in (limb[:2], limb[1:]) for b in rig.between(*ends)]
        # A twist bone lies along its limb; a joint that was passed over makes a detour.
        detour = sum(rig.distance(a, b) + rig.distance(b, c) - rig.distance(a, c) for b, a, c in skipped)
        beyond = rig.distance(limb.end, chains[0][-1]) / length
        before = rig.distance(chains[0][0], limb.upper) / length
        width = rig.distance(limb.upper, pair[1].upper) / length
        return (
            _imbalance(rig, limb)
            + 10 * detour / length
            + 0.15 * len(skipped)
            + 3 * max(beyond - 0.4, 0)
            + 3 * max(before - (0.4 if is_arm else 0.2), 0)
            + 4 * max((0.35 if is_arm else 0.12) - width, 0)
            + 0.25 * (limb.end == chains[0][-1])
            - 0.5 * (is_arm and sum(bool(rig.children[b]) for b in rig.children[limb.end]) >= 3)
        )

    best = min(pairs, key=cost)
    return best if np.isfinite(cost(best)) else None


def _likeness(rig: Rig, arms: Pair, legs: Pair) -> float:
    """How much these look like the limbs of one upright body; 0 for not at all."""
    shoulders, hips = rig.heads[np.array(arms)], rig.heads[np.array(legs)]  # (sides, joints, 3)
    trunk = shoulders[:, 0].mean(0) - hips[:, 0].mean(0)
    up, height = unit(trunk), float(np.linalg.norm(trunk))
    arm, leg = limb_length(rig, arms[0]), limb_length(rig, legs[0])
    across = unit(shoulders[0, 0] - shoulders[1, 0])
    standing = float((unit(hips[:, 0] - hips[:, 2]) @ up).min())
    square = abs(float(across @ unit(hips[0, 0] - hips[1, 0]))) - abs(float(across @ up))
    if standing < 0.5 or square < 0.7 or not (0.25 < height / leg < 3 and 0.3 < arm / leg < 3):
        return 0.0
    chest, pelvis = (rig.common_ancestor(pair[0].upper, pair[1].upper) for pair in (arms, legs))
    if chest < 0 or chest == pelvis or (pelvis >= 0 and chest in rig.lineage(pelvis)):
        return 0.0
    # Hair, wings and skirts come in pairs too, but no head sits above them or they lack fingers and feet.
    rise = ((rig.heads[rig.family(chest)] - shoulders[:, 0].mean(0)) @ up).max() / height
    fingers = min(len(rig.family(arms[0].end)) - 1, 5)
    toes = rig.heads[rig.family(legs[0].end)] - hips[0, 2]
    stride = np.abs(toes @ np.cross(across, up)).max() / leg
    bonus = (1 + (rise > 0.1)) * (1 + 0.2 * fingers) * (1 + 0.5 * (stride > 0.05))
    proportion = np.exp(-abs(np.log(arm / height)))
    return float(standing**2 * square * bonus * proportion * leg * (1 if pelvis >= 0 else 0.5))


def _sided(rig: Rig, arms: Pair, legs: Pair) -> tuple[Pair, Pair]:
    across = rig.heads[arms[0].upper] - rig.heads[arms[1].upper]
    if across @ (rig.heads[legs[0].upper] - rig.heads[legs[1].upper]) < 0:
        legs = legs[::-1]
    said = [meaning_of(rig.names[pair[side].upper]).side for pair in (arms, legs) for side in (0, 1)]
    for sides in (said[:2], said[2:]):
        if set(sides) == {"Left", "Right"}:
            return (arms, legs) if sides[0] == "Left" else (arms[::-1], legs[::-1])
    forward = unit(np.cross(across, rig.heads[arms[0].upper] - rig.heads[legs[0].end]))
    return (arms, legs) if _faces(rig, legs, forward) else (arms[::-1], legs[::-1])


def _faces(rig: Rig, legs: Pair, forward: Floats) -> bool:
    """Whether the body faces `forward`, by the first clear sign: toes, feet, knees, then custom."""
    hip, knee, ankle = rig.heads[np.array(legs)].mean(0)
    toes = np.mean([rig.heads[main_chain(rig, leg.end)[-1]] for leg in legs], axis=0)
    tips = rig.tails[[leg.end for leg in legs]].mean(0)
    for sign in (toes - ankle, tips - ankle, knee - (hip + ankle) / 2):
        if abs(sign @ forward) > 0.02 * limb_length(rig, legs[0]):
            return bool(sign @ forward > 0)
    return bool(rig.to_world[:3, :3] @ forward @ (0, -1, 0.5) > 0)
