"""Keeping a trunk's lean and the shoulders' places on a body of other proportions."""

from functools import lru_cache

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.bones import SIDES
from second_skin.body.rotations import from_rotvec, rotate, shortest_arc, to_rotvec, unit
from second_skin.body.skeleton import BONE_INDEX, PARENTS, Skeleton
from second_skin.retarget.t_pose import THIGHS

COLLARBONES = np.array([BONE_INDEX[side + "Shoulder"] for side in SIDES])
_SPINE, _CHEST = BONE_INDEX["Spine"], BONE_INDEX["Spine1"]
_OWN_POSTURE, _MOST_GIVEN = np.radians((5, 4))
_LEANING = [_SPINE, _CHEST, *COLLARBONES]
_JOINTS = np.eye(len(PARENTS))
_LINES = np.array([_JOINTS[COLLARBONES + 1].mean(0), _JOINTS[_SPINE]]) - _JOINTS[THIGHS].mean(0)


def with_unrolled_collarbones(skeleton: Skeleton, rotations: Floats) -> Floats:
    """World rotations (..., 19, 3, 3) in which each collarbone only swings from the chest.

    A roll moves no joint of this skeleton, but would swing the shoulder of one whose collarbone lies
    another way.
    """
    chest, bones = rotations[..., PARENTS[COLLARBONES], :, :], skeleton.offsets[COLLARBONES + 1]
    swings = shortest_arc(rotate(chest, bones), rotate(rotations[..., COLLARBONES, :, :], bones))
    unrolled = rotations.copy()
    unrolled[..., COLLARBONES, :, :] = swings @ chest
    return unrolled


def fitted_trunk(source: Skeleton, target: Skeleton, rotations: Floats) -> Floats:
    """World rotations (frames, 19, 3, 3) with which `target` leans as far from its rest as `source` does.

    The same bend leans a body less if its spine starts higher. The lean is that of the line from between
    the hip joints to between the shoulders.
    """
    rotations = with_unrolled_collarbones(source, rotations)
    posed, (rest, posture) = _trunk(source, rotations)[0], _standing(source, target)
    own, waist = _trunk(target, rotations)
    pelvis = rotations[:, 0]
    wanted = rotate(shortest_arc(pelvis @ rest, posed) @ pelvis, posture)
    # The spine turns about its head, until the shoulders meet that line.
    along = (waist * wanted).sum(1, keepdims=True)
    squared = ((own - waist) ** 2 - waist**2).sum(1, keepdims=True) + along**2
    lean = shortest_arc(own - waist, wanted * (along + np.sqrt(np.maximum(squared, 0))) - waist)
    rotations[:, _LEANING] = lean[:, None] @ rotations[:, _LEANING]
    return rotations


@lru_cache(maxsize=4)
def _standing(source: Skeleton, target: Skeleton) -> tuple[Floats, Floats]:
    """The source's line at rest, and the direction of the target's."""
    rest = _line(source.heads)[0]
    return rest, _posture(_line(target.heads)[0], rest)


def _posture(own: Floats, source: Floats) -> Floats:
    """A character keeps how it stands. Where that is far from the source's way, it gives a little."""
    apart = to_rotvec(shortest_arc(own, source))
    given = np.clip(np.linalg.norm(apart) - _OWN_POSTURE, 0, _MOST_GIVEN)
    return rotate(from_rotvec(unit(apart) * given), unit(own))


def _trunk(skeleton: Skeleton, rotations: Floats) -> tuple[Floats, Floats]:
    return _line(skeleton.joints(np.zeros(3), rotations))


def _line(joints: Floats) -> tuple[Floats, Floats]:
    """From between the hip joints: to between the shoulders, and to the spine's head."""
    lines = _LINES @ joints
    return lines[..., 0, :], lines[..., 1, :]
