"""The solver's state: the hips' position, each joint's rotation, and the rates of both."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.rotations import from_rotvec, inverse, skew, to_rotvec
from second_skin.body.skeleton import ANCESTOR_MASK, BONE_NAMES, PARENTS

BONES = len(BONE_NAMES)
# Degrees of freedom: the hips' position in the world's axes, then each bone's rotation in its parent's.
DOF = 3 + 3 * BONES
DOF_BONES = np.concatenate([[0], np.arange(BONES)]).repeat(3)
CHILDREN = np.arange(BONES)[:, None] == PARENTS  # (parents, children)
DOF_MASK = ANCESTOR_MASK[DOF_BONES].T  # (bones, DOF) 1 where the degree of freedom moves the bone


def _ancestor_jumps() -> list[Ints]:
    """Each bone's parent, grandparent, fourth ancestor and so on; BONES stands for the world."""
    jumps = [np.append(np.where(PARENTS < 0, BONES, PARENTS), BONES)]
    while (jumps[-1][jumps[-1]] < BONES).any():
        jumps.append(jumps[-1][jumps[-1]])
    return jumps


_JUMPS = _ancestor_jumps()
_WORLD = np.eye(3)[None]


@dataclass(frozen=True, eq=False)
class BodyState:
    root: Floats  # (3,) m
    local: Floats  # (bones, 3, 3) each bone in its parent's axes
    rates: Floats  # (DOF,) m/s and rad/s

    @cached_property
    def _world_rotations(self) -> Floats:
        # Pointer jumping: three whole-array products, where to_world takes one for each bone.
        world: Floats = np.concatenate([self.local, _WORLD])
        for jump in _JUMPS:
            world = world.take(jump, 0) @ world
        return world

    @property
    def rotations(self) -> Floats:
        """(bones, 3, 3) world."""
        return self._world_rotations[:BONES]

    @property
    def parent_rotations(self) -> Floats:
        """(bones, 3, 3) world; the identity for the hips."""
        return self._world_rotations.take(PARENTS, 0)

    @cached_property
    def angles(self) -> Floats:
        """(bones, 3) rad, the rotation vectors of `local`."""
        return to_rotvec(self.local)

    def moved(self, step: Floats, rates: Floats) -> "BodyState":
        """After a `step` (DOF,), with new rates."""
        return BodyState(self.root + step[:3], from_rotvec(step[3:].reshape(-1, 3)) @ self.local, rates)

    def corrected(self, correction: Floats) -> "BodyState":
        """After a correction (2 * DOF,): the degrees of freedom, then their rates."""
        return self.moved(correction[:DOF], self.rates + correction[DOF:])

    def correction_from(self, other: "BodyState") -> Floats:
        """What `other` must be corrected by to give this."""
        rotations = to_rotvec(self.local @ inverse(other.local))
        return np.concatenate([self.root - other.root, rotations.ravel(), self.rates - other.rates])

    def screws(self, joints: Floats) -> Floats:
        """(DOF, 6): each degree of freedom's unit twist (v, w), which moves a point p by v + w x p."""
        axes = self.parent_rotations
        screws = np.zeros((BONES + 1, 3, 6))
        screws[0, :, :3] = _WORLD[0]
        screws[1:, :, :3] = inverse(skew(joints) @ axes)
        screws[1:, :, 3:] = inverse(axes)
        return screws.reshape(DOF, 6)
