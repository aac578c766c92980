"""Normalises an avatar whose bones have rotations in its T-pose, as VRM 1 allows.

A sender does not give those rest rotations G. But each bone's position is in its parent's axes, which shows
how the parent's length lies in them. With G, a local rotation L becomes G_parent L G^T.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import permutations, product

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.bones import HUMANOID, SIDES
from second_skin.body.rotations import about_vertical, inverse, nearest_rotation, rotate, shortest_arc, unit
from second_skin.sensors.streams.unity import BONE_PARTS, Bones

_INDEX = {name: number for number, name in enumerate(BONE_PARTS)}
_PARENTS = {name: bone.parent.replace("Spine1", "UpperChest") for name, bone in HUMANOID.items()}
_PARENTS["UpperChest"] = "Spine1"
_ORDER = sorted(BONE_PARTS, key=lambda name: _INDEX["Spine1"] + 0.5 if name == "UpperChest" else _INDEX[name])
# From each bone's head to its tail, in the T-pose.
_AIMS = unit(np.array([np.subtract(bone.tail, bone.head) for bone in HUMANOID.values()]))
_AIMS = np.insert(_AIMS, _INDEX["UpperChest"], _AIMS[_INDEX["Spine1"]], 0)
_AIMS[: _INDEX["Head"] + 1] = _AIMS[_INDEX["UpperChest"]] = (0, 0, 1)
_AIMS[[_INDEX[side + "Shoulder"] for side in SIDES]] = (1, 0, 0), (-1, 0, 0)
_LIMBS = [_INDEX[side + part] for side in SIDES for part in ("Arm", "ForeArm", "UpLeg", "Leg")]
# Two children that lie across a bone, and the way from the second to the first.
_ACROSS = {"Hips": ("LeftUpLeg", "RightUpLeg", (1, 0, 0))} | {
    side + "Hand": (side + "HandPinky1", side + "HandIndex1", (0, 1, 0)) for side in SIDES
}
_SQUARE = np.array(
    [
        matrix
        for order, signs in product(permutations(range(3)), product((1, -1), repeat=3))
        if np.linalg.det(matrix := np.eye(3)[list(order)] * signs) > 0
    ]
)  # the 24 rotations that take axes to axes
_ASKEW = np.cos(np.radians(50))  # a limb that rests in an A-pose is still normalised
_SHORTEST = 0.005  # m
_SAME = 0.01  # m, within which the bones are those of the same avatar


@dataclass(eq=False)
class RestRotations:
    is_calibrated: bool = False  # from a T-pose, and not from the axes that riggers usually choose
    _rotations: Floats | None = None  # (bone parts, 3, 3) G, or None if the bones are normalised
    _positions: Floats | None = None  # (bone parts - 1, 3), of the avatar that they are for

    @property
    def is_guessed(self) -> bool:
        return self._rotations is not None and not self.is_calibrated

    def normalised(self, bones: Bones, is_t_pose: bool) -> Bones:
        if not _is_raw(bones):
            self._rotations = None
            return bones
        parents = _parents(tuple(bones.sent.tolist()))
        is_new = self._positions is None or np.abs(bones.positions[1:] - self._positions).max() > _SAME
        if is_t_pose or is_new or self._rotations is None:
            self._rotations, self._positions = _rest_rotations(bones, parents, is_t_pose), bones.positions[1:]
            self.is_calibrated = is_t_pose
        above = np.concatenate([self._rotations, np.eye(3)[None]])[parents]
        rotations = above @ bones.rotations @ inverse(self._rotations)
        return Bones(rotate(above, bones.positions), rotations, bones.sent)


def _is_raw(bones: Bones) -> bool:
    """A limb, or the line between the hip joints, does not lie as it does in a T-pose."""
    left, right, _ = _ACROSS["Hips"]
    across = bones.positions[_INDEX[left]] - bones.positions[_INDEX[right]]
    reaches = np.vstack([bones.positions[np.add(_LIMBS, 1)], across])
    lengths, along = np.linalg.norm(reaches, axis=1), (reaches * np.vstack([_AIMS[_LIMBS], (1, 0, 0)])).sum(1)
    return bool(((along < _ASKEW * lengths) & (lengths > _SHORTEST)).any())


@lru_cache(8)
def _parents(sent: tuple[bool, ...]) -> Ints:
    """Each part's nearest ancestor that is sent, or -1."""

    def nearest(name: str) -> int:
        return -1 if not name else _INDEX[name] if sent[_INDEX[name]] else nearest(_PARENTS[name])

    return np.array([nearest(_PARENTS[name]) for name in BONE_PARTS])


def _rest_rotations(bones: Bones, parents: Ints, is_t_pose: bool) -> Floats:
    """Each joint is taken to be at rest, and the bone is then turned to lie as its children say."""
    rests = np.tile(np.eye(3), (len(BONE_PARTS), 1, 1))
    posed = rests.copy()
    for name in _ORDER:
        bone, parent = _INDEX[name], parents[_INDEX[name]]
        reach, across = _reach(bones, parents, name), _across(bones, name)
        if parent >= 0:
            posed[bone], rest = posed[parent] @ bones.rotations[bone], rests[parent] @ bones.rotations[bone]
        else:
            left = bones.rotations[bone] @ (np.eye(3)[0] if across is None else across)
            posed[bone] = rest = about_vertical(-np.arctan2(left[1], left[0])) @ bones.rotations[bone]
        is_straight = bone in _LIMBS or "Hand" in name
        if not bones.sent[bone]:
            rests[bone] = rest
        elif is_t_pose and not is_straight:
            rests[bone] = posed[bone]
        elif reach is not None and across is not None:
            second = unit(across - reach * (across @ reach))
            rests[bone] = nearest_rotation(np.outer(_AIMS[bone], reach) + np.outer(_ACROSS[name][2], second))
        elif reach is not None:
            rests[bone] = shortest_arc(rest @ reach, _AIMS[bone]) @ rest
            if not is_t_pose:
                rests[bone] = _nearest(shortest_arc(_SQUARE @ reach, _AIMS[bone]) @ _SQUARE, rests[bone])
        elif "Hand" in name and parent >= 0:
            # Riggers give a hand's or a finger's last bone the axes of the one before.
            rests[bone] = rest if is_t_pose else _nearest(rests[parent] @ _SQUARE, rest, rests[parent])
        else:
            rests[bone] = rest if "Foot" in name else _nearest(_SQUARE, rest)
    return rests


def _reach(bones: Bones, parents: Ints, name: str) -> Floats | None:
    """The direction of a bone's length, in its own axes."""
    children = [BONE_PARTS[child] for child in np.flatnonzero((parents == _INDEX[name]) & bones.sent)]
    if name.endswith("Hand"):
        children = [each for each in children if "Thumb" not in each]
    elif not name.startswith(SIDES):
        children = [each for each in children if not each.startswith((*SIDES, "Jaw"))]
    reach = bones.positions[[_INDEX[each] for each in children]].sum(0)
    return unit(reach) if np.linalg.norm(reach) > _SHORTEST else None


def _across(bones: Bones, name: str) -> Floats | None:
    ends = [_INDEX[each] for each in _ACROSS[name][:2]] if name in _ACROSS else []
    if not (ends and bones.sent[ends].all()):
        return None
    across = bones.positions[ends[0]] - bones.positions[ends[1]]
    return unit(across) if np.linalg.norm(across) > _SHORTEST else None


def _nearest(candidates: Floats, *rotations: Floats) -> Floats:
    nearest: Floats = candidates[(candidates * sum(rotations)).sum((1, 2)).argmax()]
    return nearest
