"""The solver's unknowns: where the hips are, how each joint is turned, and how fast both change."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.rotations import from_rotvec, inverse, skew, to_rotvec
from second_skin.body.skeleton import ANCESTOR_MASK, BONE_NAMES, PARENTS

BONES = len(BONE_NAMES)
# The hips' travel along the world's axes, then each bone's turn about its parent's axes.
DOF = 3 + 3 * BONES
DOF_BONES = np.concatenate([[0], np.arange(BONES)]).repeat(3)
CHILDREN = np.arange(BONES)[:, None] == PARENTS  # (parents, children)
DOF_MASK = ANCESTOR_MASK[DOF_BONES].T  # (bones, freedoms) 1 where the freedom moves the bone


def _ancestor_leaps() -> list[Ints]:
    """Each bone's parent, grandparent, fourth ancestor and so on; BONES stands for the world."""
    leaps = [np.append(np.where(PARENTS < 0, BONES, PARENTS), BONES)]
    while (leaps[-1][leaps[-1]] < BONES).any():
        leaps.append(leaps[-1][leaps[-1]])
    return leaps


_LEAPS = _ancestor_leaps()
_WORLD = np.eye(3)[None]


@dataclass(frozen=True, eq=False)
class BodyState:
    root: Floats  # (3,) m
    local: Floats  # (bones, 3, 3) each bone in its parent's axes
    rates: Floats  # (DOF,) m/s and rad/s

    @cached_property
    def _chained(self) -> Floats:
        # Three whole-array products, where to_world takes one for each bone.
        chained: Floats = np.concatenate([self.local, _WORLD])
        for leap in _LEAPS:
            chained = chained.take(leap, 0) @ chained
        return chained

    @property
    def rotations(self) -> Floats:
        """(bones, 3, 3) world."""
        return self._chained[:BONES]

    @property
    def parent_rotations(self) -> Floats:
        """(bones, 3, 3) world; the identity for the hips."""
        return self._chained.take(PARENTS, 0)

    @cached_property
    def angles(self) -> Floats:
        """(bones, 3) rad, the rotation vectors of `local`."""
        return to_rotvec(self.local)

    def moved(self, step: Floats, rates: Floats) -> "BodyState":
        """After a `step` (DOF,), with new rates."""
        return BodyState(self.root + step[:3], from_rotvec(step[3:].reshape(-1, 3)) @ self.local, rates)

    def corrected(self, correction: Floats) -> "BodyState":
        """After a change (2 * DOF,) of the freedoms, then of their rates."""
        return self.moved(correction[:DOF], self.rates + correction[DOF:])

    def correction_from(self, other: "BodyState") -> Floats:
        """What `other` must be corrected by to give this."""
        rotations = to_rotvec(self.local @ inverse(other.local))
        return np.concatenate([self.root - other.root, rotations.ravel(), self.rates - other.rates])

    def screws(self, joints: Floats) -> Floats:
        """(DOF, 6): each freedom's v and w, such that it moves a place p by v + w x p."""
        axes = self.parent_rotations
        screws = np.zeros((BONES + 1, 3, 6))
        screws[0, :, :3] = _WORLD[0]
        screws[1:, :, :3] = inverse(skew(joints) @ axes)
        screws[1:, :, 3:] = inverse(axes)
        return screws.reshape(DOF, 6)
