"""Finding a hand's fingers and their phalanges: by name where names help, otherwise by shape."""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.bones import FINGERS
from second_skin.body.rotations import unit
from second_skin.retarget.names import detail_of
from second_skin.retarget.rig import Rig

_PHALANGES = 3
_SAME_POINT = 0.01  # of the hand's length
_SHORTEST = 0.25  # of the longest finger; a shorter branch is a corrective bone
# A joint's distance from the wrist over the next one's: above 0.6 for a knuckle, below 0.45 for a metacarpal.
_METACARPAL, _SURE_METACARPAL = 0.53, 0.35
_THUMB_APART = 0.45  # the least of `_thumbness`
_THUMB_KNUCKLE = 0.6  # of the fingers' knuckles' distance from the wrist; a thumb's base is nearer


@dataclass(frozen=True, eq=False)
class _Hand:
    rig: Rig
    joints: Floats  # (bones, 3) from the wrist, in the T-pose's axes and in lengths of the hand

    def reach(self, bone: int) -> float:
        return float(np.linalg.norm(self.joints[bone]))

    def length(self, chain: list[int]) -> float:
        return float(np.linalg.norm(np.diff(self.joints[chain], axis=0), axis=1).sum())

    def coincide(self, first: int, second: int) -> bool:
        return self.length([first, second]) < _SAME_POINT

    def says(self, bone: int) -> str:
        return detail_of(self.rig.names[bone])

    def named(self, chain: list[int]) -> str:
        """A metacarpal may be named for another finger that it also bears, so the tip's name counts."""
        return next((word for word in map(self.says, reversed(chain)) if word in FINGERS), "")


def find_fingers(rig: Rig, wrist: int, from_rest: Floats) -> dict[str, int]:
    """By names such as Index2. `from_rest` (3, 3) turns the hand into the T-pose."""
    joints = (rig.heads - rig.heads[wrist]) @ from_rest.T
    size = np.linalg.norm(joints[rig.family(wrist)], axis=1).max()
    if not size:
        return {}
    hand = _Hand(rig, joints / size)
    chains = _without_connectors(hand, _chains(hand, wrist))
    if len(chains) == 1 and not hand.says(chains[0][-1]):
        return {}
    # Metacarpals hide which is the thumb, and the thumb keeps its own.
    fingers = [_from_knuckle(hand, chain) for chain in chains]
    thumb = _thumb(hand, chains, fingers)
    others = [finger for number, finger in enumerate(fingers) if number != thumb]
    front = hand.joints[chains[thumb]].mean(0) if thumb >= 0 else None
    found = {
        f"{name}{number}": bone
        for name, finger in _in_order(hand, others, front).items()
        for number, bone in enumerate(finger[:_PHALANGES], 1)
    }
    return found | (_thumb_bones(hand, chains[thumb], others) if thumb >= 0 else {})


def _chains(hand: _Hand, wrist: int) -> list[list[int]]:
    """The branches that may be fingers, each from where it leaves the others, with no end markers."""
    rig = hand.rig
    paths = []
    for leaf in (bone for bone in rig.family(wrist)[1:] if not rig.children[bone]):
        path = [*rig.between(wrist, leaf), leaf]
        while path and hand.says(path[-1]) in ("end", "helper"):
            path.pop()
        # A bone of no length cannot be aimed.
        path = [a for a, b in zip(path, [*path[1:], -1], strict=False) if b < 0 or not hand.coincide(a, b)]
        if path and "helper" not in map(hand.says, path):
            paths.append(path)
    paths.sort(key=lambda path: -hand.length([wrist, *path]))
    branches: list[list[int]] = []
    for path in paths:
        branches.append([bone for bone in path if not any(bone in branch for branch in branches)])
    longest = max((hand.length(_from_knuckle(hand, branch)) for branch in branches if branch), default=0)
    return [
        branch
        for branch, path in zip(branches, paths, strict=True)
        if (len(branch) > 1 and hand.length(branch) > _SHORTEST * longest)
        or (branch == path and (hand.named(branch) or hand.says(branch[-1]) == "finger"))
    ]


def _without_connectors(hand: _Hand, chains: list[list[int]]) -> list[list[int]]:
    """Some files start every finger at one point, with a bone from there to each knuckle but one."""

    def has_connector(chain: list[int]) -> bool:
        shorter = (other for other in chains if len(other) < len(chain))
        return len(chain) > _PHALANGES and any(hand.coincide(chain[0], other[0]) for other in shorter)

    return [chain[has_connector(chain) :] for chain in chains]


def _from_knuckle(hand: _Hand, chain: list[int]) -> list[int]:
    while len(chain) > 1:
        limit = _METACARPAL if len(chain) > _PHALANGES else _SURE_METACARPAL
        if hand.says(chain[0]) != "palm" and hand.reach(chain[0]) > limit * hand.reach(chain[1]):
            break
        chain = chain[1:]
    return chain


def _thumb(hand: _Hand, chains: list[list[int]], fingers: list[list[int]]) -> int:
    """Which of `chains` it is, or -1."""
    names = [hand.named(chain) for chain in chains]
    if "Thumb" in names:
        return names.index("Thumb")
    unnamed = [number for number, name in enumerate(names) if not name]
    if len(chains) < 2 or not unnamed:
        return -1
    scores = _thumbness(hand, fingers)[unnamed]
    return unnamed[scores.argmax()] if scores.max() > _THUMB_APART or len(chains) >= len(FINGERS) else -1


def _thumbness(hand: _Hand, fingers: list[list[int]]) -> Floats:
    """How far each ends short of the others, starts nearer the wrist and points another way."""
    bases, tips = (hand.joints[[finger[end] for finger in fingers]] for end in (0, -1))
    reaches, aims = np.linalg.norm(bases, axis=1), unit(tips)
    apart = np.linalg.norm(aims - np.median(aims, axis=0), axis=1)
    scores: Floats = apart + 1 - reaches / max(reaches.max(), _SAME_POINT)
    return scores


def _in_order(hand: _Hand, fingers: list[list[int]], thumb: Floats | None) -> dict[str, list[int]]:
    """Those that no name settles are counted across the knuckles, from the thumb or else the front."""
    found: dict[str, list[int]] = {}
    for finger in fingers:
        if (name := hand.named(finger)) in FINGERS[1:]:
            found.setdefault(name, finger)
    unnamed = [finger for finger in fingers if not hand.named(finger)][: len(FINGERS) - 1 - len(found)]
    if unnamed:
        knuckles = hand.joints[[finger[0] for finger in fingers]]
        along = unit(knuckles.mean(0))
        across = knuckles - np.outer(knuckles @ along, along)
        row = np.linalg.svd(across - across.mean(0))[2][0]
        row *= np.copysign(1, row[1] if thumb is None else (knuckles.mean(0) - thumb) @ row)
        unnamed.sort(key=lambda finger: hand.joints[finger[0]] @ row)
    return found | dict(zip((name for name in FINGERS[1:] if name not in found), unnamed, strict=False))


def _thumb_bones(hand: _Hand, chain: list[int], fingers: list[list[int]]) -> dict[str, int]:
    # A thumb of more bones than a finger starts with a bone of the wrist.
    chain = chain[-max([_PHALANGES, *map(len, fingers)]) :][:_PHALANGES]
    knuckles = max((hand.reach(finger[0]) for finger in fingers), default=np.inf)
    has_base = len(chain) == _PHALANGES or hand.reach(chain[0]) < _THUMB_KNUCKLE * knuckles
    return {f"Thumb{number}": bone for number, bone in enumerate(chain, 1 if has_base else 2)}
