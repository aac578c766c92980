"""Twist bones: which they are, and the share of a limb's roll that each takes."""

from collections.abc import Container, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.bones import BONE_INDEX, BONE_NAMES, SIDES
from second_skin.body.rotations import inverse, to_quaternion, unit, wrapped
from second_skin.body.skeleton import PARENTS, Skeleton
from second_skin.retarget.names import detail_of, is_twist
from second_skin.retarget.rig import Rig

# Over the length of the limb's bone: how far from its line a twist bone may start, if named so or not.
_NEAR_LINE, _ON_LINE = 0.2, 0.03
_MOST_ROLL = np.radians(225)  # past this the shares run back to nothing, which they reach at a full turn
_CLEAR_ROLL = 0.35  # the cosine of half a swing beyond which a roll has less and less meaning
_TURN = 2 * np.pi


class Share(NamedTuple):
    bone: int  # the rig's
    fraction: float  # of the roll, added to the turn of the limb's bone
    in_chain: bool  # the next joint hangs from it


@dataclass(frozen=True)
class Twist:
    """The twist bones along one of our bones."""

    shares: tuple[Share, ...]  # parents first
    own: float  # the fraction of the limb's bone itself
    rolled: int  # the rig's bone that has the whole roll of ours


def find_twists(rig: Rig, match: Mapping[str, int], constrained: Container[str] = ()) -> dict[str, Twist]:
    """By the name of our bone. Bones that are `constrained` are left to whatever turns them."""
    twists, taken = {}, set(match.values())
    # The forearm is first: a twist bone that starts at the elbow is its own, whatever it hangs from.
    for name in (side + part for side in SIDES for part in ("ForeArm", "Arm", "UpLeg")):
        start, end = match.get(name), match.get(BONE_NAMES[BONE_INDEX[name] + 1])
        if start is None or end is None:
            continue
        line = rig.heads[end] - rig.heads[start]
        along = (rig.heads - rig.heads[start]) @ line / (line @ line)
        off = np.linalg.norm(rig.heads - rig.heads[start] - np.outer(along, line), axis=1)
        off /= np.linalg.norm(line)
        chain, below, body = rig.between(start, end), rig.family(end), rig.lineage(end)
        near = np.flatnonzero((off < _NEAR_LINE) & (along > -0.1) & (along < 1.05)).tolist()
        beside = [
            bone
            for bone in near
            if bone not in taken
            and bone not in body
            and bone not in below
            and rig.names[bone] not in constrained
            and _is_beside(rig, bone, start, along[bone], off[bone])
        ]
        taken |= {*chain, *beside}
        if any(rig.names[bone] in constrained or bone not in near for bone in chain):
            chain = []
        beside.sort(key=lambda bone: len(rig.lineage(bone)))
        if chain or beside:
            share = _toward_the_hand if "ForeArm" in name else _from_the_trunk
            twists[name] = share(rig, start, line, chain, beside, along.clip(0, 1))
    return twists


def _is_beside(rig: Rig, bone: int, limb: int, along: float, off: float) -> bool:
    if detail_of(rig.names[bone]) == "end" or rig.names[bone].endswith("_end"):
        return False
    if is_twist(rig.names[bone]):
        # Biped hangs a twist bone from the parent of its limb's bone.
        return limb in rig.lineage(bone) or (rig.parents[limb] in rig.lineage(bone) and along < 0.9)
    is_bare = rig.skin is not None and _flesh(rig, bone) is None
    is_plain = rig.parents[bone] == limb and not detail_of(rig.names[bone])
    return is_plain and not is_bare and off < _ON_LINE and 0.2 < along < 0.85


def _flesh(rig: Rig, bone: int) -> Floats | None:
    """(3,) the middle of the skin that a bone carries."""
    if rig.skin is None or not (weights := (rig.skin.weights * (rig.skin.bones == bone)).sum(1)).any():
        return None
    middle: Floats = weights @ rig.skin.vertices / weights.sum()
    return middle


def _toward_the_hand(
    rig: Rig, limb: int, line: Floats, chain: list[int], beside: list[int], along: Floats
) -> Twist:
    return Twist(tuple(Share(bone, along[bone], bone in chain) for bone in chain + beside), 0.0, limb)


def _from_the_trunk(
    rig: Rig, limb: int, line: Floats, chain: list[int], beside: list[int], along: Floats
) -> Twist:
    """The bone at the elbow or knee keeps the whole roll, so that the joint stays a hinge."""
    steps, own = chain, _flesh(rig, limb)
    if not chain and own is not None:
        middles = {bone: _flesh(rig, bone) for bone in beside}
        lower = [bone for bone, at in middles.items() if at is not None and (at - own) @ unit(line) > 0]
        steps = sorted(lower, key=lambda bone: along[bone]) if lower == beside else []
    fractions = {bone: step / (len(steps) + 1) - 1 for step, bone in enumerate([limb, *steps], 1)}
    shares = (Share(bone, fractions.get(bone, along[bone] - 1), bone in chain) for bone in chain + beside)
    return Twist(tuple(shares), fractions[limb], [limb, *steps][-1])


class Rolls:
    """The roll to share along each of some of our bones: the hand's for a forearm, or else its own."""

    def __init__(self, skeleton: Skeleton, names: list[str]) -> None:
        bones = np.array([BONE_INDEX[name] for name in names], int)
        self._rolling = bones + np.array(["ForeArm" in name for name in names], int)
        self._axes = unit(skeleton.offsets[bones + 1])
        self._last = np.zeros(len(names))

    def __call__(self, rotations: Floats, is_live: bool) -> Floats:
        """(frames, bones) rad, with no jump at half a turn. A live pose goes on from the one before."""
        if not len(self._rolling):
            return np.zeros((len(rotations), 0))
        deltas = to_quaternion(inverse(rotations[:, PARENTS[self._rolling]]) @ rotations[:, self._rolling])
        cosines, sines = deltas[..., 0], (deltas[..., 1:] * self._axes).sum(-1)
        angles = np.unwrap(2 * np.arctan2(sines, cosines), axis=0)
        if is_live:
            angles = self._last + wrapped(angles - self._last)
        else:
            angles -= _TURN * np.round(np.median(angles, axis=0) / _TURN)
        angles = _since_last_full_turn(angles)
        if is_live:
            self._last = angles[-1]
        bounded = np.sign(angles) * np.interp(np.abs(angles), (0, _MOST_ROLL, _TURN), (0, _MOST_ROLL, 0))
        rolls: Floats = bounded * np.minimum(np.hypot(cosines, sines) / _CLEAR_ROLL, 1) ** 2
        return rolls


def _since_last_full_turn(angles: Floats) -> Floats:
    """A source that winds a joint right round must not leave it wrung for good."""
    laps = np.floor(angles / _TURN)
    passed = np.vstack([np.trunc(angles[:1] / _TURN), np.maximum(laps[1:], laps[:-1])])
    frames = np.arange(len(angles))[:, None] * (np.diff(laps, axis=0, prepend=laps[:1]) != 0)
    unwound: Floats = angles - _TURN * np.take_along_axis(passed, np.maximum.accumulate(frames), axis=0)
    return unwound
