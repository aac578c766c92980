"""Whether a pose is one that a body can stand in, and so may be a rest pose."""

from itertools import pairwise

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import (
    unit,
)
from second_skin.retarget.limbs import limb_length
from second_skin.retarget.matching import ARM, LEG, SIDES, limbs_of
from second_skin.retarget.rig import Rig
from second_skin.retarget.t_pose import LEAST_OUTWARD, LEFT, UP, facing_of

SHORT = 0.05  # of the leg's length: a shorter bone's direction means little
_MIRRORED = np.cos(np.radians(15))


def uprightness(heads: Floats, match: dict[str, int]) -> Floats:
    """(frames,): 1 where the legs are straight, in line with the trunk and square to the shoulders."""
    arms, legs = heads[:, np.array(limbs_of(match, ARM))], heads[:, np.array(limbs_of(match, LEG))]
    up = unit(arms[:, :, 0].mean(1) - legs[:, :, 0].mean(1))
    straight = np.einsum("fsi,fi->fs", unit(legs[:, :, 0] - legs[:, :, 2]), up).min(1)
    square = (unit(arms[:, 0, 0] - arms[:, 1, 0]) * unit(legs[:, 0, 0] - legs[:, 1, 0])).sum(1)
    both: Floats = np.minimum(straight, square)
    return both


def stands(rig: Rig, match: dict[str, int]) -> bool:
    """Whether a body can take this pose on its feet."""
    if uprightness(rig.heads[None], match)[0] < 0.6:
        return False
    heads, short = rig.heads @ facing_of(rig, match).T, SHORT * limb_length(rig, limbs_of(match, LEG)[0])

    def points(start: int, end: int, direction: Floats, least: float) -> bool:
        return rig.distance(start, end) < short or bool(unit(heads[end] - heads[start]) @ direction > least)

    return all(points(*link, UP, 0.15) for link in pairwise(trunk_line(rig, match)[1:])) and all(
        points(match.get(side + "Shoulder", arm.upper), arm.upper, outward, LEAST_OUTWARD)
        for side, arm, outward in zip(SIDES, limbs_of(match, ARM), (LEFT, -LEFT), strict=True)
    )


def is_symmetric(rig: Rig, match: dict[str, int]) -> bool:
    """A rest pose that is not is a frame of some motion, as in files that have no skin to bind."""
    joints = rig.heads[np.array([limbs_of(match, ARM), limbs_of(match, LEG)])] @ facing_of(rig, match).T
    left, right = unit(np.diff(joints, axis=2)).swapaxes(0, 1)
    return bool((left * right * (-1, 1, 1)).sum(-1).min() > _MIRRORED)


def trunk_line(rig: Rig, match: dict[str, int]) -> list[int]:
    """From the hips to the head, or as far as it goes."""
    top = next((match[name] for name in ("Head", "Neck", "Spine1") if name in match), -1)
    return [match["Hips"], *rig.between(match["Hips"], top), top] if top >= 0 else [match["Hips"]]
