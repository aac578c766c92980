"""A virtual person in the suit."""

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.rotations import unit
from second_skin.body.skeleton import ANCESTOR_MASK, BONE_INDEX, BONE_NAMES, MIRRORS, PARENTS, Skeleton
from second_skin.body.skeleton import STANDARD_SKELETON as _STANDARD
from second_skin.errors import SecondSkinError
from second_skin.sensors.optical.suit import Suit
from second_skin.solve.performer import Fit, Performer, Sites

_LENGTH_SPREAD = 0.04  # of each bone's length, either way
_DETECTOR_SPREAD = 0.004  # m along each axis


def dressed_wearer(suit: Suit, height: float = 1.75, seed: int = 0) -> Performer:
    """Someone `height` m tall with proportions of their own, who put the suit on a little askew."""
    if not 0.5 <= height <= 2.5:
        raise SecondSkinError(f"The virtual wearer cannot be {height} m tall. Give 0.5 to 2.5, in metres.")
    random = np.random.default_rng(seed)
    stretch = random.uniform(1 - _LENGTH_SPREAD, 1 + _LENGTH_SPREAD, (len(BONE_NAMES), 1))
    stretch = stretch[np.minimum(np.arange(len(BONE_NAMES)), MIRRORS)]
    heads = ANCESTOR_MASK.T @ (_STANDARD.offsets * stretch[PARENTS])
    foot = BONE_INDEX["LeftFoot"]
    heads[:, 2] += _STANDARD.heads[foot, 2] * stretch[foot] - heads[foot, 2]
    tails = heads + (_STANDARD.tails - _STANDARD.heads) * stretch
    skeleton = Skeleton(heads, tails).scaled(height / tails[BONE_INDEX["Head"], 2])
    offsets = fitted_offsets(skeleton, suit.bones, suit.positions)
    offsets += random.normal(0, _DETECTOR_SPREAD, offsets.shape)
    return Performer("Virtual wearer", skeleton, Sites(suit.names, suit.bones, offsets), Fit())


def size(skeleton: Skeleton) -> float:
    """Height, as a fraction of the standard skeleton's."""
    head = BONE_INDEX["Head"]
    return float(skeleton.tails[head, 2] / _STANDARD.tails[head, 2])


def fitted_offsets(skeleton: Skeleton, bones: Ints, positions: Floats) -> Floats:
    """Points (n, 3) on the standard body as offsets from `skeleton`'s heads: cloth stretches along a bone."""
    spans = (_STANDARD.tails - _STANDARD.heads)[bones]
    stretch = np.linalg.norm((skeleton.tails - skeleton.heads)[bones], axis=-1) / np.linalg.norm(
        spans, axis=-1
    )
    offsets = positions - _STANDARD.heads[bones]
    along = unit(spans) * (offsets * unit(spans)).sum(-1, keepdims=True)
    fitted: Floats = along * stretch[:, None] + (offsets - along) * size(skeleton)
    return fitted
