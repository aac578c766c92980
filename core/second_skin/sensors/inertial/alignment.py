"""Fits the suit to another sensor's body, by an error-state Kalman filter."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.rotations import about_vertical, from_rotvec, heading_of, identity, inverse, to_rotvec

_SUIT_SIGMA, _NODE_SIGMA = np.radians(10), np.radians([2, 5, 5, 5])  # a node has a heading and a mounting
_SUIT_DRIFT, _NODE_DRIFT = np.radians(0.2), np.radians([0.15, 0.1, 0.1, 0.1])  # rad in one second
_FREE_DRIFT = np.radians(1.0)  # of a heading with no compass
_MEASUREMENT_SIGMA = np.radians(0.7)  # of one second's comparison, at rest
_BRISK = 1.5  # rad/s at which the two sensors' unequal instants double the variance
_OUTLIER = np.radians(12)
_REINITIALISE = np.radians(25)  # of heading, which is then put right at once


@dataclass
class Alignment:
    """The other sensor sees a node's bone B as Z = Rz(heading + headings) B M, where M is its mounting.

    The error state is the suit's heading, then four for each node: its heading, and m in M exp(m).
    Prediction: P += diag(drift²) dt. Update: the residual is log(Z predicted'), with the Jacobian
    [up, up, Z] and the variance noise² / dt (1 + (speed / brisk)²) (1 + (|residual| / outlier)²)².
    """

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
        return about_vertical(self.heading + self.headings) @ bones @ self.mountings

    def update(
        self, bones: Floats, measured: Floats, compared: Bools, speeds: Floats, northed: Bools, period: float
    ) -> None:
        """`measured` (nodes, 3, 3) is where the other sensor has the same bones; `speeds` are in rad/s."""
        drifts = np.tile(_NODE_DRIFT, (len(bones), 1))
        drifts[~northed, 0] = _FREE_DRIFT
        self.covariance = self.covariance + np.diag(np.append(_SUIT_DRIFT, drifts) ** 2 * period)
        if not compared.any():
            return
        offsets = (measured @ inverse(self.applied(bones)))[compared]
        heading = float(heading_of(offsets.sum(0)))
        if not self.is_found or (np.abs(heading_of(offsets)) > _REINITIALISE).all():
            self.heading, self.is_found = self.heading + heading, True
            return
        rows, residuals = np.flatnonzero(compared), to_rotvec(offsets)  # (rows,) and (rows, 3)
        jacobian = np.zeros((len(rows), 3, len(bones), 4))
        jacobian[np.arange(len(rows)), 2, rows, 0] = 1
        jacobian[np.arange(len(rows)), :, rows, 1:] = measured[rows]
        jacobian = np.column_stack([np.tile([0, 0, 1], len(rows)), jacobian.reshape(3 * len(rows), -1)])
        variances = (1 + (speeds[rows] / _BRISK) ** 2) * (1 + (residuals**2).sum(1) / _OUTLIER**2) ** 2
        cross_covariance = jacobian @ self.covariance  # (3 rows, 1 + 4 nodes), as the Jacobian is
        noise = np.diag(variances.repeat(3) * _MEASUREMENT_SIGMA**2 / period)
        gain = np.linalg.solve(cross_covariance @ jacobian.T + noise, cross_covariance).T
        covariance, step = self.covariance - gain @ cross_covariance, gain @ residuals.ravel()
        self.covariance, per_node = (covariance + covariance.T) / 2, step[1:].reshape(-1, 4)
        self.heading, self.headings = self.heading + float(step[0]), self.headings + per_node[:, 0]
        self.mountings = self.mountings @ from_rotvec(per_node[:, 1:])
