"""The shape of a body on our bones: its soles, its palms, and a box for each part."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.bones import BONE_INDEX, BONE_NAMES, SIDES
from second_skin.body.rotations import unit
from second_skin.body.skeleton import STANDARD_SKELETON, Skeleton
from second_skin.retarget.rig import Rig
from second_skin.retarget.skin import Skin
from second_skin.retarget.t_pose import FEET, TPose, leg_length

HANDS = [BONE_INDEX[side + "Hand"] for side in SIDES]
# In m, for a person of 1.75 m: half of each part's width, depth and height across its bone.
_GIRTHS = {
    "Hips": (0.16, 0.1, 0.1),
    "Spine": (0.14, 0.1, 0.04),
    "Spine1": (0.15, 0.1, 0.02),
    "Neck": (0.05, 0.05, 0.02),
    "Head": (0.075, 0.095, 0.04),
    "Shoulder": (0.02, 0.05, 0.05),
    "Arm": (0.04, 0.045, 0.045),
    "ForeArm": (0.02, 0.035, 0.035),
    "Hand": (0.02, 0.04, 0.018),
    "UpLeg": (0.07, 0.07, 0.05),
    "Leg": (0.05, 0.05, 0.03),
}
_HEEL, _TOES, _HALF_SOLE = 0.05, 0.05, 0.035  # m behind the ankle, ahead of the ball, and to each side
_FEWEST = 4  # vertices that show a part's shape
_STRAYS = 1  # percent of a part's vertices that may lie outside each face of its box


def directions(count: int) -> Floats:
    """(count + 6, 3) unit vectors, spread evenly, and the axes."""
    heights, angles = np.linspace(-1, 1, count + 2)[1:-1], np.arange(count) * np.pi * (3 - np.sqrt(5))
    around = np.sqrt(1 - heights**2)
    spread = np.column_stack([around * np.cos(angles), around * np.sin(angles), heights])
    return np.vstack([spread, np.eye(3), -np.eye(3)])


_BALL = directions(40)


@dataclass(frozen=True, eq=False)
class Measure:
    """All in the skeleton's units, from the head of the part's bone and along the T-pose's axes."""

    skeleton: Skeleton
    parts: tuple[Floats, ...]  # for each of our bones, (n, 3) points of the skin that it carries
    is_skinned: bool = False  # or else guessed from the bones
    real: frozenset[str] = frozenset(BONE_NAMES)  # the bones that the character has

    @cached_property
    def size(self) -> float:
        """Units to the metre, were this a person of 1.75 m, going by the legs."""
        return leg_length(self.skeleton) / leg_length(STANDARD_SKELETON)

    @cached_property
    def boxes(self) -> Floats:
        """(19, 2, 3) the lowest and the highest corner of each part."""
        return np.array([np.percentile(part, (_STRAYS, 100 - _STRAYS), axis=0) for part in self.parts])

    @cached_property
    def palms(self) -> Floats:
        """(2, 3) the middle of each palm's surface, which faces down in the T-pose."""
        palms = []
        for hand in HANDS:
            points, (low, high) = self.parts[hand], self.boxes[hand]
            middle = (low + high) / 2
            near = np.linalg.norm(((points - middle) / np.maximum(high - low, 1e-9))[:, :2], axis=1) < 0.25
            palms.append((*middle[:2], points[near, 2].min() if near.sum() >= _FEWEST else low[2]))
        return np.array(palms)


def measure_bones(skeleton: Skeleton) -> Measure:
    """A body of ordinary build."""
    size = leg_length(skeleton) / leg_length(STANDARD_SKELETON)
    parts = []
    for bone, name in enumerate(BONE_NAMES):
        reach = skeleton.tails[bone] - skeleton.heads[bone]
        if bone in FEET:
            along = (_HEEL * size, reach[1], reach[1] - _TOES * size)
            sole = [(x * size, y, -skeleton.heads[bone, 2]) for x in (-_HALF_SOLE, _HALF_SOLE) for y in along]
            parts.append(np.vstack([sole, _BALL * min(_HALF_SOLE * size, skeleton.heads[bone, 2])]))
            continue
        ball = _BALL * _GIRTHS[name.removeprefix("Left").removeprefix("Right")] * size
        if name == "Head" or bone in HANDS:
            # Where these end is seldom known, and a hand goes on past its knuckles.
            usual = STANDARD_SKELETON.tails[bone] - STANDARD_SKELETON.heads[bone]
            reach = (usual * (0.75 if name == "Head" else 1.6)) * size
        start = unit(reach) * -0.04 * size if name == "Hips" else np.zeros(3)
        parts.append(np.vstack([ball + start, ball + (start + reach) / 2, ball + reach]))
    return Measure(skeleton, tuple(parts))


def measure_character(rig: Rig, match: dict[str, int], t_pose: TPose) -> Measure:
    """From its skin. A part that has none is guessed from its bone."""
    guessed, real = measure_bones(t_pose.skeleton), frozenset(match)
    skin: Skin | None = getattr(rig, "skin", None)
    if skin is None or not len(skin.vertices):
        return Measure(t_pose.skeleton, guessed.parts, False, real)
    owners = carriers(rig, {BONE_INDEX[name]: bone for name, bone in match.items()})
    shares = np.zeros((len(skin.vertices), len(BONE_NAMES) + 1))
    np.add.at(shares, (np.arange(len(shares))[:, None], owners[skin.bones]), skin.weights)
    strongest, parts = shares.argmax(1), list(guessed.parts)
    for name, bone in match.items():
        if len(own := skin.vertices[strongest == BONE_INDEX[name]]) >= _FEWEST:
            parts[BONE_INDEX[name]] = (own - rig.heads[bone]) @ t_pose.from_rest[BONE_INDEX[name]].T
    return Measure(t_pose.skeleton, tuple(parts), True, real)


def carriers(rig: Rig, driven: dict[int, int]) -> Ints:
    """For each of the rig's bones, the key in `driven` of the nearest at or above it, or -1."""
    keys = {bone: key for key, bone in driven.items()}
    lines = (rig.lineage(bone)[::-1] for bone in range(len(rig.names)))
    return np.array([next((keys[each] for each in line if each in keys), -1) for line in lines])
