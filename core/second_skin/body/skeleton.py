"""The one humanoid skeleton that every sensor is solved to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.bones import BONE_INDEX as BONE_INDEX
from second_skin.body.bones import BONE_NAMES as BONE_NAMES
from second_skin.body.bones import BONES, mirrored_name
from second_skin.body.rotations import inverse

BONE_KINDS = np.array([name.removeprefix("Left").removeprefix("Right") for name in BONE_NAMES])  # no side
PARENTS = np.array([BONE_INDEX.get(bone.parent, -1) for bone in BONES])
MIRRORS = np.array([BONE_INDEX[mirrored_name(name)] for name in BONE_NAMES])
# ANCESTOR_MASK[a, b] is 1 where bone a is bone b or one of its ancestors.
ANCESTOR_MASK = np.linalg.inv(np.eye(len(PARENTS)) - (np.arange(len(PARENTS))[:, None] == PARENTS)).round()


@dataclass(frozen=True, eq=False)
class Skeleton:
    """One body's proportions, in the T-pose in which every bone's rotation is the identity."""

    heads: Floats  # (bones, 3) m, the joint that each bone turns about
    tails: Floats  # (bones, 3) m

    @cached_property
    def offsets(self) -> Floats:
        """(bones, 3) from the parent's head to each head; zero for the hips."""
        offsets: Floats = self.heads - self.heads[np.maximum(PARENTS, 0)]
        return offsets

    def joints(self, root: Floats, rotations: Floats) -> Floats:
        """Posed heads (..., bones, 3), from the hips (..., 3) and world rotations (..., bones, 3, 3)."""
        links = np.einsum("...bij,bj->...bi", rotations[..., PARENTS, :, :], self.offsets)
        joints: Floats = root[..., None, :] + ANCESTOR_MASK.T @ links
        return joints

    def tips(self, root: Floats, rotations: Floats) -> Floats:
        """Posed tails (..., bones, 3)."""
        reach = np.einsum("...bij,bj->...bi", rotations, self.tails - self.heads)
        tips: Floats = self.joints(root, rotations) + reach
        return tips

    def scaled(self, factor: float) -> "Skeleton":
        return Skeleton(self.heads * factor, self.tails * factor)


STANDARD_SKELETON = Skeleton(
    np.array([bone.head for bone in BONES], float), np.array([bone.tail for bone in BONES], float)
)


def to_local(rotations: Floats) -> Floats:
    """World rotations (..., bones, 3, 3) as each bone's parent sees them."""
    local = rotations.copy()
    local[..., 1:, :, :] = inverse(rotations[..., PARENTS[1:], :, :]) @ rotations[..., 1:, :, :]
    return local


def to_world(local: Floats) -> Floats:
    """The inverse of to_local."""
    world = local.copy()
    for bone, parent in enumerate(PARENTS[1:].tolist(), 1):
        world[..., bone, :, :] = world[..., parent, :, :] @ local[..., bone, :, :]
    return world
