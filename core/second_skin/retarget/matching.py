"""Which bone of a rig stands for each of ours."""

from collections.abc import Mapping

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.bones import SIDES as SIDES
from second_skin.body.rotations import unit
from second_skin.body.skeleton import BONE_NAMES
from second_skin.errors import SecondSkinError
from second_skin.retarget.animals import refuse_animal
from second_skin.retarget.bone_map import chosen_bones
from second_skin.retarget.limbs import Limb, Pair, find_limbs, limb_length
from second_skin.retarget.names import meaning_of
from second_skin.retarget.rig import Rig

ARM = ("Arm", "ForeArm", "Hand")
LEG = ("UpLeg", "Leg", "Foot")


def match_bones(rig: Rig, corrections: Mapping[str, str] | None = None) -> dict[str, int]:
    """From our names to the rig's bones. The limbs are always there; a bone that the rig lacks is not."""
    chosen = chosen_bones(rig, corrections or {})
    match: dict[str, int] = {}
    for pair, parts in zip(find_limbs(rig) or (), (ARM, LEG), strict=False):
        for side, limb in zip(SIDES, pair, strict=True):
            match |= {side + part: bone for part, bone in zip(parts, limb, strict=True)}
    match |= chosen
    if missing := [side + part for side in SIDES for part in ARM + LEG if side + part not in match]:
        raise SecondSkinError(
            f"{rig.name}: not a humanoid: no two arms and two legs among its {len(rig.names)} bones. "
            f"Choose another, or name the bones for {', '.join(missing)} in a bone map."
        )
    arms, legs = limbs_of(match, ARM), limbs_of(match, LEG)
    _check_limbs(rig, match, arms + legs)
    taken = set(match.values())
    match = {name: bone for name, bone in _trunk(rig, arms, legs).items() if bone not in taken} | match
    refuse_animal(rig, match)
    return {name: match[name] for name in BONE_NAMES if name in match}


def limbs_of(match: Mapping[str, int], parts: tuple[str, str, str]) -> Pair:
    left, right = (Limb(*(match[side + part] for part in parts)) for side in SIDES)
    return left, right


def _check_limbs(rig: Rig, match: dict[str, int], limbs: tuple[Limb, ...]) -> None:
    for bone in match.values():
        if len(claims := [name for name, other in match.items() if other == bone]) > 1:
            raise SecondSkinError(
                f"{rig.name}: '{rig.names[bone]}' stands for both {claims[0]} and {claims[1]}. "
                "Give one of them another bone in the bone map."
            )
    for first, second in (ends for limb in limbs for ends in (limb[:2], limb[1:])):
        if rig.distance(first, second) == 0:
            raise SecondSkinError(
                f"{rig.name}: '{rig.names[first]}' and '{rig.names[second]}' start at one point, so they "
                "cannot be two joints of a limb. Correct the bone map."
            )


def _trunk(rig: Rig, arms: Pair, legs: Pair) -> dict[str, int]:
    shoulders, seat = (rig.heads[[limb.upper for limb in pair]].mean(0) for pair in (arms, legs))
    size, up = limb_length(rig, legs[0]), unit(shoulders - seat)
    fork = rig.common_ancestor(arms[0].upper, arms[1].upper)
    if fork < 0 or (rig.heads[fork] - seat) @ up < -0.3 * size:
        fork = _loose_chest(rig, shoulders, seat, size)
    head = _named_head(rig, fork, shoulders)
    if head < 0:
        head = _shaped_head(rig, fork, arms, shoulders, up)
    line = rig.lineage(head if head >= 0 else fork)
    if not line:
        raise SecondSkinError(f"{rig.name}: not a humanoid: no spine joins its arms. Choose another.")
    hips, waist = _hips(rig, line, legs, seat, size)
    above = line[line.index(waist) + 1 : -1 if head >= 0 else None]
    named_necks = [bone for bone in above if "neck" in meaning_of(rig.names[bone]).parts]
    # Biped hangs the collarbones from the neck, so height tells the neck from the chest.
    high = [bone for bone in above if (rig.heads[bone] - shoulders) @ up > 0.06 * size]
    past_fork = above[above.index(fork) + 1 :] if fork in above else []
    neck = (named_necks or past_fork or high or [-1])[0]
    spine = above[: above.index(neck)] if neck >= 0 else above
    found = {"Hips": hips, "Neck": neck, "Head": head}
    if spine:
        found["Spine1"] = spine[-1]
    if len(spine) > 1:
        found["Spine"] = spine[0]
    for side, arm in zip(SIDES, arms, strict=True):
        found[side + "Shoulder"] = _collarbone(rig, side, arm, fork, line, shoulders)
    return {name: bone for name, bone in found.items() if bone >= 0}


def _collarbone(rig: Rig, side: str, arm: Limb, chest: int, trunk: list[int], middle: Floats) -> int:
    above = rig.lineage(arm.upper)[:-1]
    # An arm that does not hang from the chest may not hang from its collarbone either.
    bones = above if chest in above else range(len(rig.names))
    said = {bone: meaning_of(rig.names[bone]) for bone in bones if bone not in trunk and bone not in arm}
    named = [bone for bone, meaning in said.items() if "collar" in meaning.parts and meaning.side == side]
    first, *others = named or rig.between(chest, arm.upper) or [-1]
    if not others:
        return first
    # A connector starts on the spine, and ends before the middle of the way to the arm.
    across = rig.heads[arm.upper] - middle
    start, end = (rig.heads[[first, others[0]]] - middle) @ across / (across @ across)
    return others[0] if abs(start) < 0.02 < end < 0.5 and others[0] in above else first


def _loose_chest(rig: Rig, shoulders: Floats, seat: Floats, size: float) -> int:
    """Where arms hang from no spine, as in exports of deform bones alone: the chest by its position."""
    up = unit(shoulders - seat)
    near_seat = set(np.flatnonzero(np.linalg.norm(rig.heads - seat, axis=1) < 0.2 * size).tolist())
    low = np.flatnonzero((rig.heads - shoulders) @ up < 0.03 * size).tolist()
    spine = [bone for bone in low if rig.children[bone] and near_seat & set(rig.lineage(bone))]
    return min(spine, key=lambda bone: float(np.linalg.norm(rig.heads[bone] - shoulders)), default=-1)


def _hips(rig: Rig, line: list[int], legs: Pair, seat: Floats, size: float) -> tuple[int, int]:
    """The hips, and the last bone of `line` that carries the legs."""
    fork = rig.common_ancestor(legs[0].upper, legs[1].upper, line[-1])

    def away(bone: int) -> float:
        return float(np.linalg.norm(rig.heads[bone] - seat)) / size

    if fork < 0 or (away(fork) > 0.6 and rig.parents[legs[0].upper] == fork):
        # Exports of deform bones alone leave the legs on the root, beside the hips.
        nearest = min(line, key=away)
        return nearest, nearest
    parent = rig.parents[fork]
    # Biped may hang the thighs from the first bone of the spine.
    is_spine = "hips" not in meaning_of(rig.names[fork]).parts and parent >= 0
    return (parent if is_spine and away(parent) < min(0.5 * away(fork), away(fork) - 0.05) else fork), fork


def _named_head(rig: Rig, chest: int, shoulders: Floats) -> int:
    said = [meaning_of(name) for name in rig.names]
    heads = [bone for bone, meaning in enumerate(said) if "head" in meaning.parts and not meaning.side]

    def sigma(bone: int) -> tuple[bool, int, float]:
        line = rig.lineage(bone)
        return chest not in line, len(set(line) & set(heads)), np.abs(rig.heads[bone] - shoulders).sum()

    return min(heads, key=sigma, default=-1)


def _shaped_head(rig: Rig, chest: int, arms: Pair, shoulders: Floats, up: Floats) -> int:
    """Climbs the middle of the body from the chest, to where the face branches or the bones end."""
    across = rig.heads[arms[0].upper] - rig.heads[arms[1].upper]
    central = np.abs((rig.heads - shoulders) @ across) < 0.12 * (across @ across)
    heights = (rig.heads - shoulders) @ up
    of_arms = {bone for arm in arms for bone in rig.lineage(arm.upper)}
    chain, bone = [], chest
    while bone >= 0:
        rising = [b for b in rig.children[bone] if central[b] and b not in of_arms]
        rising = [b for b in rising if heights[rig.family(b)].max() > max(heights[bone], 0)]
        if not rising:
            break
        bone = max(rising, key=lambda b: heights[rig.family(b)].max())
        chain.append(bone)
        if len(rig.children[bone]) > 1 and (len(chain) > 1 or len(rig.children[bone]) > 3):
            return bone
    # A neck's links are much alike, so a last one that is not crosses the skull to a mere tip.
    if len(chain) > 2:
        last, before = rig.distance(chain[-1], chain[-2]), rig.distance(chain[-2], chain[-3])
        if not 0.7 * before < last < 1.3 * before:
            return chain[-2]
    return chain[-1] if chain else -1
