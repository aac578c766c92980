"""Observations as linear equations about one posture, and their robust sum."""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.rotations import inverse, to_rotvec
from second_skin.body.skeleton import ANCESTOR_MASK
from second_skin.solve.observations import Observations
from second_skin.solve.performer import Performer
from second_skin.solve.state import BONES, DOF, DOF_BONES, DOF_MASK, BodyState

OUTLIER = 4.5  # sigmas at which a reading keeps a quarter of its weight
_FEWEST_FOR_SCALE = 20
_AT_OR_ABOVE = ANCESTOR_MASK[DOF_BONES][:, DOF_BONES]
_HALVED_WITHIN_BONES = _AT_OR_ABOVE * (1 - _AT_OR_ABOVE.T / 2)
_NEXT, _PREVIOUS = np.array([1, 2, 0]), np.array([2, 0, 1])
_TURNS = np.eye(6)[3:]


class Groups:
    """Rows sorted into groups of unequal size, padded so that one product sums them all."""

    def __init__(self, labels: Ints, count: int) -> None:
        self.sizes = np.bincount(labels, minlength=count)
        self._width = int(self.sizes.max(initial=0))
        order = labels.argsort(kind="stable")
        gaps = np.arange(count) * self._width - (self.sizes.cumsum() - self.sizes)
        self._slots = np.empty(len(labels), int)
        self._slots[order] = np.arange(len(labels)) + gaps[labels[order]]

    def padded(self, rows: Floats, filler: float = 0.0) -> Floats:
        """From (n, ...) to (groups, largest size, ...)."""
        table = np.full((len(self.sizes) * self._width, *rows.shape[1:]), filler)
        table[self._slots] = rows
        return table.reshape(len(self.sizes), self._width, *rows.shape[1:])


@dataclass(frozen=True, eq=False)
class Equations:
    """One row for each plane, then three for each orientation, all in sigmas."""

    jacobian: Floats  # (n, 6) of the reading, by its bone's v and w
    residuals: Floats  # (n,) the reading less what the posture gives
    screws: Floats  # (DOF, 6)


class Readings:
    """One frame's observations of one performer, to be compared with many postures."""

    def __init__(self, observations: Observations, performer: Performer) -> None:
        self.observations, self.performer = observations, performer
        planes, rotations = observations.all_planes, observations.orientations
        self.plane_count = len(planes.sites)
        self.bones = np.concatenate([performer.sites.bones[planes.sites], rotations.bones.repeat(3)])
        self.delays = np.concatenate([planes.delays, rotations.delays.repeat(3)])
        self.by_bone = Groups(self.bones, BONES)
        self._normals = planes.normals / planes.sigmas[:, None]
        self._distances = planes.distances / planes.sigmas
        self._rolled = self._normals.take(_NEXT, 1), self._normals.take(_PREVIOUS, 1)

    def equations(self, body: BodyState) -> Equations:
        joints = self.performer.skeleton.joints(body.root, body.rotations)
        screws = body.screws(joints)
        positions = self.performer.sites.positions(joints, body.rotations)
        positions = positions.take(self.observations.all_planes.sites, 0)
        moments = positions.take(_NEXT, 1) * self._rolled[1] - positions.take(_PREVIOUS, 1) * self._rolled[0]
        jacobian = np.concatenate([self._normals, moments], 1)
        residuals = self._distances - np.einsum("ni,ni->n", self._normals, positions)
        rotations = self.observations.orientations
        if len(rotations.bones):
            errors = to_rotvec(rotations.rotations @ inverse(body.rotations[rotations.bones]))
            jacobian = np.concatenate([jacobian, (_TURNS / rotations.sigmas[:, None, None]).reshape(-1, 6)])
            residuals = np.concatenate([residuals, (errors / rotations.sigmas[:, None]).ravel()])
        velocities = (DOF_MASK * body.rates) @ screws
        residuals -= self.delays * np.einsum("ni,ni->n", jacobian, velocities.take(self.bones, 0))
        return Equations(jacobian, residuals, screws)

    def residuals_after(self, equations: Equations, correction: Floats) -> Floats:
        """The misses once the posture has had a small correction (2 * DOF,)."""
        twists = (DOF_MASK * correction.reshape(2, 1, DOF)) @ equations.screws
        shifts, speeds = np.einsum("ni,kni->kn", equations.jacobian, twists.take(self.bones, 1))
        residuals: Floats = equations.residuals - shifts - self.delays * speeds
        return residuals

    def normal_equations(self, equations: Equations, root_weights: Floats) -> tuple[Floats, Floats]:
        """The matrix and vector for the freedoms and their rates, given the weights' square roots."""
        jacobian = equations.jacobian * root_weights[:, None]
        rows = np.concatenate(
            [jacobian, jacobian * self.delays[:, None], (equations.residuals * root_weights)[:, None]], 1
        )
        table = self.by_bone.padded(rows)
        # Summed over each bone, then over all that a joint carries, before the chain rule.
        sums = (ANCESTOR_MASK @ (table.swapaxes(1, 2) @ table).reshape(BONES, -1)).reshape(BONES, 13, 13)
        sums, screws = sums.take(DOF_BONES, 0), equations.screws
        forces = screws[:, None, None] @ sums[:, :12].reshape(DOF, 2, 6, 13)
        hessian = np.empty((2, DOF, 2, DOF))
        for first, second in (0, 0), (0, 1), (1, 1):
            half = screws @ forces[:, first, 0, 6 * second : 6 * second + 6].T * _HALVED_WITHIN_BONES
            hessian[first, :, second] = hessian[second, :, first] = half + half.T
        return hessian.reshape(2 * DOF, -1), forces[:, :, 0, 12].T.ravel()


def robust_scale(residuals: Floats) -> float:
    """How many sigmas the good readings miss by, and at least one; a tenth or so may be wrong."""
    if len(residuals) < _FEWEST_FOR_SCALE:
        return 1.0
    rank = len(residuals) * 3 // 5
    return max(float(np.partition(np.abs(residuals), rank)[rank]), 1.0)


def robust_root_weights(residuals: Floats, reach: Floats | float) -> Floats:
    """The square roots of Geman-McClure weights: 1 for a hit, a half at `reach`, and soon 0."""
    root_weights: Floats = 1 / (1 + (residuals / reach) ** 2)
    return root_weights
