"""Fits the suit to another sensor's body: a Kalman filter of what is still wrong with each node."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.rotations import about_vertical, from_rotvec, heading_of, identity, inverse, to_rotvec

# The unknowns are the whole suit's heading, then each node's own heading and the three of its mounting.
_SUIT_SIGMA, _NODE_SIGMA = np.radians(10), np.radians([2, 5, 5, 5])
_SUIT_DRIFT, _NODE_DRIFT = np.radians(0.2), np.radians([0.15, 0.1, 0.1, 0.1])  # in one second
_FREE_DRIFT = np.radians(1.0)  # of a heading with no compass
_NOISE = np.radians(0.7)  # of one second's comparison, at rest
_BRISK = 1.5  # rad/s at which the two sensors' unequal instants double the variance
_OUTLIER = np.radians(12)
_ADRIFT = np.radians(25)  # of heading, which is then put right at once


@dataclass
class Alignment:
    heading: float  # rad
    headings: Floats  # (nodes,) rad
    mountings: Floats  # (nodes, 3, 3) in each bone's axes
    covariance: Floats  # (1 + 4 nodes, 1 + 4 nodes)
    is_found: bool = False

    @classmethod
    def of(cls, nodes: int) -> Self:
        return cls(
            0.0, np.zeros(nodes), identity(nodes), np.diag([_SUIT_SIGMA, *np.tile(_NODE_SIGMA, nodes)]) ** 2
        )

    def applied(self, bones: Floats) -> Floats:
        """The nodes' bones (nodes, 3, 3) in the other sensor's axes."""
        turned: Floats = about_vertical(self.heading + self.headings) @ bones @ self.mountings
        return turned

    def learn(
        self, bones: Floats, seen: Floats, compared: Bools, speeds: Floats, northed: Bools, period: float
    ) -> None:
        """`seen` (nodes, 3, 3) is where the other sensor has the same bones; `speeds` are in rad/s."""
        drifts = np.tile(_NODE_DRIFT, (len(bones), 1))
        drifts[~northed, 0] = _FREE_DRIFT
        self.covariance = self.covariance + np.diag(np.append(_SUIT_DRIFT, drifts) ** 2 * period)
        if not compared.any():
            return
        offsets = (seen @ inverse(self.applied(bones)))[compared]
        heading = float(heading_of(offsets.sum(0)))
        if not self.is_found or (np.abs(heading_of(offsets)) > _ADRIFT).all():
            self.heading, self.is_found = self.heading + heading, True
            return
        rows, residuals = np.flatnonzero(compared), to_rotvec(offsets)
        jacobian = np.zeros((len(rows), 3, len(bones), 4))
        jacobian[np.arange(len(rows)), 2, rows, 0] = 1
        jacobian[np.arange(len(rows)), :, rows, 1:] = seen[rows]
        jacobian = np.column_stack([np.tile([0, 0, 1], len(rows)), jacobian.reshape(3 * len(rows), -1)])
        variances = (1 + (speeds[rows] / _BRISK) ** 2) * (1 + (residuals**2).sum(1) / _OUTLIER**2) ** 2
        shared = jacobian @ self.covariance
        gain = np.linalg.solve(
            shared @ jacobian.T + np.diag(variances.repeat(3) * _NOISE**2 / period), shared
        ).T
        covariance, step = self.covariance - gain @ shared, gain @ residuals.ravel()
        self.covariance, own = (covariance + covariance.T) / 2, step[1:].reshape(-1, 4)
        self.heading, self.headings = self.heading + float(step[0]), self.headings + own[:, 0]
        self.mountings = self.mountings @ from_rotvec(own[:, 1:])
