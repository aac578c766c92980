"""Characters with no hands, elbows, knees or legs, made whole with virtual bones that nothing keys."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.bones import BONE_INDEX, SIDES
from second_skin.body.rotations import rotate, shortest_arc, unit
from second_skin.body.skeleton import STANDARD_SKELETON, Skeleton
from second_skin.retarget.bone_map import chosen_bones
from second_skin.retarget.detail_match import direction_of
from second_skin.retarget.limbs import ARM_WORDS, LEG_WORDS, Pair, find_limbs, main_chain, named_pair
from second_skin.retarget.matching import ARM, LEG
from second_skin.retarget.names import detail_of, is_twist, meaning_of
from second_skin.retarget.rig import Rig
from second_skin.retarget.t_pose import FEET, UP, snapped

_Joints = list[int | None]  # a limb's upper, lower and end bone, of which it has at least the first
_TO_LAST_JOINT = 0.84 / 0.92  # of a limb's whole length: a leg's, from the hip to the ankle and to the sole
_UPRIGHT, _ABOVE = np.cos(np.radians((35, 70)))
_CLEAR = 0.02  # of a leg's length, for a sign of where the front is


class WholeBody(NamedTuple):
    rig: Rig  # the character's bones, then the virtual ones
    corrections: dict[str, str]  # with which it is matched


def whole_body(rig: Rig, corrections: Mapping[str, str], by_shape: bool = True) -> WholeBody:
    """A rig that is whole already, or is no humanoid, is left as it is.

    Without `by_shape` only names count, for a rest pose that may not stand, and a bust is left too.
    """
    unchanged = WholeBody(rig, dict(corrections))
    chosen = chosen_bones(rig, corrections)
    if all(side + part in chosen for side in SIDES for part in ARM + LEG):
        return unchanged
    found = find_limbs(rig)
    if found and (named_pair(rig, ARM_WORDS) or not _starts_at_collarbone(rig, found[0], by_shape)):
        return unchanged
    arms, legs = _named(rig, chosen, ARM, ARM_WORDS), _named(rig, chosen, LEG, LEG_WORDS)
    if found:
        arms = arms or [[arm.lower, arm.end, None] for arm in found[0]]
        legs = legs or [list(leg) for leg in found[1]]
    elif by_shape and not (arms and legs) and (shaped := _shaped(rig)):
        arms, legs = arms or shaped[0], legs or shaped[1]
    if not arms or (not legs and not (by_shape and _is_bust(rig, arms))):
        return unchanged
    if legs and not chosen.keys() & {side + ARM[0] for side in SIDES} and _is_mirrored(rig, legs):
        arms, legs = arms[::-1], legs[::-1]
    return _Builder(rig, arms, legs).body(corrections)


def stiffened(
    skeleton: Skeleton, roots: Floats, rotations: Floats, hinges: list[int]
) -> tuple[Floats, Floats]:
    """Each limb whose elbow or knee is among `hinges` lies straight toward its wrist or ankle."""
    lower, joints = np.array(hinges), skeleton.joints(roots, rotations)
    rotations, upper = rotations.copy(), rotations[:, lower - 1]
    aims = shortest_arc(rotate(upper, skeleton.offsets[lower]), joints[:, lower + 1] - joints[:, lower - 1])
    rotations[:, lower - 1] = rotations[:, lower] = aims @ upper
    # A leg that cannot bend reaches further, and must not go into the floor.
    lowest = np.minimum(joints[:, FEET, 2], skeleton.heads[FEET, 2])
    sunk = (lowest - skeleton.joints(roots, rotations)[:, FEET, 2]).max(1).clip(0)
    return roots + sunk[:, None] * UP, rotations


def _starts_at_collarbone(rig: Rig, arms: Pair, by_shape: bool) -> bool:
    """Whether three joints that look like an arm are a collarbone and an arm that lacks one."""
    left, right = arms
    upper, lower, end = (meaning_of(rig.names[bone]).parts for bone in left)
    if "forearm" in lower or len(rig.children[left.end]) > 1:
        return False
    is_first = rig.parents[left.upper] == rig.parents[right.upper]
    is_short = rig.distance(left.upper, left.lower) < 0.75 * rig.distance(left.lower, left.end)
    is_central = rig.distance(left.upper, right.upper) < 0.35 * rig.distance(left.lower, right.lower)
    return "forearm" in end or (by_shape and is_first and is_short and is_central and upper != {"upper_arm"})


def _named(
    rig: Rig, chosen: dict[str, int], parts: tuple[str, str, str], words: tuple[str, str, str]
) -> list[_Joints]:
    """Both limbs, or none."""
    limbs, whole = [], named_pair(rig, words)
    for number, side in enumerate(SIDES):
        upper = chosen.get(side + parts[0], whole[number].upper if whole else _start(rig, side, words))
        if upper is None:
            return []
        joints = list(whole[number]) if whole else _joints_from(rig, upper, words)
        limbs.append([chosen.get(side + part, bone) for part, bone in zip(parts, joints, strict=True)])
    return limbs


def _start(rig: Rig, side: str, words: tuple[str, str, str]) -> int | None:
    said = [meaning_of(name) for name in rig.names]
    named = [bone for bone, each in enumerate(said) if each.side == side and words[0] in each.parts]
    # A "shoulder" or a "hip" starts the limb only if the elbow or knee comes next.
    plain = [bone for bone in named if not said[bone].parts & {"collar", "hips"}]
    vague = [bone for bone in named if any(words[1] in said[below].parts for below in rig.children[bone])]
    return min(plain or vague, key=lambda bone: len(rig.lineage(bone)), default=None)


def _joints_from(rig: Rig, upper: int, words: tuple[str, str, str]) -> _Joints:
    def first(word: str) -> int | None:
        return next((bone for bone in below if word in meaning_of(rig.names[bone]).parts), None)

    below = [bone for bone in rig.family(upper) if rig.distance(bone, upper)]
    lower, end = first(words[1]), first(words[2])
    chain = rig.between(upper, end) if end is not None else main_chain(rig, upper)
    others = [b for b in chain if b in below and not detail_of(rig.names[b]) and not is_twist(rig.names[b])]
    if lower is None and others:
        lower = others[0]
    if end is None and lower in others:
        end = next(iter(others[others.index(lower) + 1 :]), None)
    return [upper, lower, end]


def _shaped(rig: Rig) -> list[list[_Joints]] | None:
    """Limbs that lack only their last bone are found by shape, once every chain goes on by one more."""
    leaves = [bone for bone, parent in enumerate(rig.parents) if parent >= 0 and not rig.children[bone]]
    tips = 2 * rig.heads[leaves] - rig.heads[[rig.parents[bone] for bone in leaves]]
    found = find_limbs(_with_bones(rig, [f"{number}" for number in range(len(leaves))], leaves, tips))
    if not found:
        return None
    return [[[bone if bone < len(rig.names) else None for bone in limb] for limb in pair] for pair in found]


def _with_bones(rig: Rig, names: list[str], parents: list[int], heads: Floats) -> Rig:
    heads = heads.reshape(-1, 3)
    return replace(
        rig,
        names=(*rig.names, *names),
        virtual=rig.virtual | set(names),
        parents=(*rig.parents, *parents),
        heads=np.vstack([rig.heads, heads]),
        tails=np.vstack([rig.tails, heads]),
        axes=np.concatenate([rig.axes, np.tile(np.eye(3), (len(names), 1, 1))]),
    )


def _starts(limbs: list[_Joints]) -> list[int]:
    return [limb[0] for limb in limbs if limb[0] is not None]


def _is_bust(rig: Rig, arms: list[_Joints]) -> bool:
    """A head above two arms on an upright trunk, and nothing that is called a leg."""
    said, chest = [meaning_of(name) for name in rig.names], rig.common_ancestor(*_starts(arms))
    if chest < 0 or any(each.side and each.parts & set(LEG_WORDS) for each in said):
        return False
    up, of_arms = unit(rig.to_world[2, :3]), {bone for arm in _starts(arms) for bone in rig.family(arm)}
    trunk = [bone for bone in rig.family(chest)[1:] if bone not in of_arms and not said[bone].side]
    if not trunk:
        return False
    head = rig.heads[max(trunk, key=lambda bone: ("head" in said[bone].parts, rig.heads[bone] @ up))]
    below = [rig.heads[_starts(arms)].mean(0), *rig.heads[rig.lineage(chest)[-3:]]]
    return bool(all(unit(head - point) @ up > _UPRIGHT for point in below))


def _is_mirrored(rig: Rig, legs: list[_Joints]) -> bool:
    """Whether the sides are named as seen from the front, so that the feet and knees would point back."""
    hip, knee, ankle = legs[0]
    if hip is None or knee is None or ankle is None:
        return False
    left, right = rig.heads[_starts(legs)]
    leg = left - rig.heads[ankle]
    back = unit(np.cross(leg, left - right)) / np.linalg.norm(leg)
    if toes := rig.children[ankle]:
        return bool((rig.heads[toes].mean(0) - rig.heads[ankle]) @ back > _CLEAR)
    signs = np.array([rig.tails[ankle] - rig.heads[ankle], rig.heads[knee] - (left + rig.heads[ankle]) / 2])
    return bool((signs @ back > _CLEAR).all())


class _Builder:
    def __init__(self, rig: Rig, arms: list[_Joints], legs: list[_Joints]) -> None:
        self._own = self._rig = rig
        self._arms, self._legs = arms, legs
        self._match: dict[str, int] = {}
        self._shoulders = rig.heads[_starts(arms)]
        self._left = unit(self._shoulders[0] - self._shoulders[1])
        # Skin that ends nearer than this to its joint is not the whole limb.
        self._least_limb = 0.15 * np.linalg.norm(self._shoulders[0] - self._shoulders[1])
        self._up = unit(rig.to_world[2, :3])
        seat = rig.heads[_starts(legs)].mean(0) if legs else None
        # A body whose hips are above its origin stands on the world's floor, even if it is on all fours.
        if seat is not None and unit(seat - np.linalg.inv(rig.to_world)[:3, 3]) @ self._up < _ABOVE:
            self._up = snapped(self._shoulders.mean(0) - seat, self._up[None], np.eye(3))

    def body(self, corrections: Mapping[str, str]) -> WholeBody:
        for side, arm, outward in zip(SIDES, self._arms, (self._left, -self._left), strict=True):
            self._limb(side, ARM, arm, outward)
        for side, leg in zip(SIDES, self._legs, strict=False):
            self._limb(side, LEG, leg, -self._up)
        if self._legs:
            self._pelvis()
        else:
            self._lower_body()
        found = {ours: self._rig.names[bone] for ours, bone in self._match.items()}
        named = {ours: theirs for ours, theirs in corrections.items() if theirs or ours not in found}
        return WholeBody(self._rig, found | named)

    def _add(self, ours: str, parent: int, head: Floats) -> int:
        self._match[ours] = len(self._rig.names)
        self._rig = _with_bones(self._rig, [f"(no {ours})"], [parent], head)
        return self._match[ours]

    def _limb(self, side: str, parts: tuple[str, str, str], joints: _Joints, usual: Floats) -> None:
        upper, lower, end = joints
        assert upper is not None
        self._match |= {side + part: b for part, b in zip(parts, joints, strict=True) if b is not None}
        heads = self._own.heads
        tip = heads[end] if end is not None else self._tip(upper, lower, usual, parts == LEG)
        if lower is None:
            lower = self._add(side + parts[1], upper, (heads[upper] + tip) / 2)
            if end is not None:
                self._hang([end], lower)
        if end is None:
            self._add(side + parts[2], lower, tip)

    def _hang(self, bones: list[int], parent: int) -> None:
        parents = tuple(parent if bone in bones else old for bone, old in enumerate(self._rig.parents))
        self._rig = replace(self._rig, parents=parents)

    def _tip(self, upper: int, lower: int | None, usual: Floats, is_leg: bool) -> Floats:
        """Where the wrist or ankle would be: by the skin, or else by what the bones show."""
        rig, last = self._own, upper if lower is None else lower
        head, flesh, tail = rig.heads[last], self._flesh(last), rig.tails[last] - rig.heads[last]
        # An importer that knows no better points every bone up.
        is_true_tail = unit(tail) @ usual > (0.7 if is_leg else -0.1) and unit(tail) @ self._up < 0.5
        if lower is not None:
            direction = direction_of(rig, lower)
            if direction is None:
                direction = unit(flesh.mean(0) if len(flesh) and not is_leg else head - rig.heads[upper])
        elif is_true_tail:
            direction = unit(tail)
        elif len(flesh) and not is_leg:
            direction = unit(flesh.min(0) + flesh.max(0))
        else:
            direction = usual
        height = float((head - np.linalg.inv(rig.to_world)[:3, 3]) @ self._up)
        if len(flesh) and (flesh @ direction).max() > self._least_limb:
            length = (flesh @ direction).max()
        elif is_leg and height > 0.2 * np.linalg.norm(self._shoulders.mean(0) - head):
            length = height
        elif lower is not None:
            length = rig.distance(upper, lower)
        else:
            length = np.linalg.norm(tail if is_true_tail else self._shoulders[0] - self._shoulders[1])
        above = rig.distance(upper, last)
        tip: Floats = head + direction * max((above + length) * _TO_LAST_JOINT - above, length / 2)
        return tip

    def _flesh(self, bone: int) -> Floats:
        """(vertices, 3) from the head of a bone, those that it carries."""
        rig = self._own
        if rig.skin is None:
            return np.empty((0, 3))
        carried = (rig.skin.weights * np.isin(rig.skin.bones, rig.family(bone))).sum(1) > 0.5
        flesh: Floats = rig.skin.vertices[carried] - rig.heads[bone]
        return flesh if np.abs(flesh).max(initial=0) > self._least_limb else flesh[:0]

    def _pelvis(self) -> None:
        """A trunk of one bone that stands beside the legs leans as a chest does, and not as the hips do."""
        rig, thighs = self._own, _starts(self._legs)
        chest = rig.common_ancestor(*_starts(self._arms))
        if chest < 0 or any(rig.parents[bone] != rig.parents[chest] for bone in thighs):
            return
        seat, root = rig.heads[thighs].mean(0), rig.parents[chest]
        leg = self._rig.distance(thighs[0], self._match["LeftFoot"])
        if root < 0 or np.linalg.norm(rig.heads[root] - seat) > 0.6 * leg:
            self._hang([chest, *thighs], self._add("Hips", root, seat))

    def _lower_body(self) -> None:
        """Legs of a person with such arms, and hips unless a bone is called so or lies there."""
        rig, standard = self._own, STANDARD_SKELETON.heads
        arm = sum(
            self._rig.distance(*(self._match["Left" + part] for part in ARM[n : n + 2])) for n in (0, 1)
        )
        scale = arm / (standard[BONE_INDEX["LeftHand"], 0] - standard[BONE_INDEX["LeftArm"], 0])
        line = rig.lineage(rig.common_ancestor(*_starts(self._arms)))
        hips = next((bone for bone in line if "hips" in meaning_of(rig.names[bone]).parts), None)
        if hips is None:
            drop = (standard[BONE_INDEX["LeftArm"], 2] - standard[0, 2]) * scale
            depths = (self._shoulders.mean(0) - rig.heads[line]) @ self._up
            first = next((b for b, depth in zip(line, depths, strict=True) if depth < 1.3 * drop), line[-1])
            while rig.names[first] in rig.connected:
                first = rig.parents[first]
            hips, lower = first, drop - depths[line.index(first)]
            if lower > 0.15 * drop or first == line[-1]:
                hips = self._add("Hips", rig.parents[first], rig.heads[first] - max(lower, 0) * self._up)
                self._hang([first], hips)
        self._match["Hips"] = hips
        for side in SIDES:
            parent = hips
            for part in LEG:
                x, _, z = (standard[BONE_INDEX[side + part]] - standard[0]) * scale
                parent = self._add(side + part, parent, self._rig.heads[hips] + x * self._left + z * self._up)
