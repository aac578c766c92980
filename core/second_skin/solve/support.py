"""How well one frame's readings bear out each bone."""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.skeleton import PARENTS
from second_skin.solve.equations import Readings, robust_scale
from second_skin.solve.state import BONES, CHILDREN

ENOUGH = 5  # readings that miss, to tell that a bone is lost
_LOST = 0.55  # share of a bone's readings that fit
_CHANCE = 0.3  # the share that may fit a wrong pose
_SOUND = 0.7  # the share that fits when nothing is amiss
_TELLING = 6.0  # readings that give a confidence of 1 - 1/e
_POINT = 2.0  # planes that one axis of a point is worth, since points are seldom wrong
_ORIENTATION = 5.0  # planes that one axis of an orientation is worth: three of them settle a bone


@dataclass(frozen=True, eq=False)
class Support:
    robust_scale: float  # sigmas by which good readings miss
    inliers: Bools  # for each reading
    counts: Floats  # (bones,) readings
    inlier_counts: Floats  # (bones,) believed readings

    @classmethod
    def of(cls, readings: Readings, residuals: Floats, usual_scale: float) -> "Support":
        own_scale = robust_scale(residuals)
        inliers = np.abs(residuals) < 3 * min(own_scale, 1.5 * usual_scale)
        # An orientation is one reading: wrong about any axis, it is wrong.
        rotations = inliers[readings.plane_count :].reshape(-1, 3)
        rotations &= rotations.all(1, keepdims=True)
        worth = np.ones(len(residuals))
        worth[len(readings.observations.planes.sites) :] = _POINT
        worth[readings.plane_count :] = _ORIENTATION
        counts, inlier_counts = (
            np.bincount(readings.bones, rows, BONES) for rows in (worth, worth * inliers)
        )
        return cls(own_scale, inliers, counts, inlier_counts)

    def void(self) -> "Support":
        """With no reading believed."""
        return Support(1.0, np.zeros_like(self.inliers), self.counts, np.zeros(BONES))

    def lost(self, started: bool) -> Bools:
        """(bones,) those that are seen, but somewhere else; all, if nothing was being followed."""
        if not started:
            return np.full(BONES, self.counts.sum() >= ENOUGH)
        lost: Bools = (self.inlier_counts < _LOST * self.counts) & (
            self.counts - self.inlier_counts >= ENOUGH
        )
        # When most readings miss, the fault lies with the hips, whether or not they are seen.
        lost[0] |= lost.any() and self.inlier_counts.sum() < _LOST * self.counts.sum()
        return lost

    def convinces(self, bones: Bools) -> bool:
        """Whether more of the readings on `bones` fit than the freedom of those bones would explain."""
        counts, inlier_counts = self.counts[bones], self.inlier_counts[bones].sum()
        return bool(inlier_counts > max(2 * np.count_nonzero(counts), _CHANCE * counts.sum()))

    def confidence(self) -> Floats:
        """(bones,) 0 to 1."""
        agreement = np.minimum(self.inlier_counts / (_SOUND * self.counts + 1e-9), 1)
        own = (1 - np.exp(-self.inlier_counts / _TELLING)) * agreement**2
        # A bone between two seen ones has little room to be wrong.
        between = np.minimum(own[PARENTS] * (PARENTS >= 0), (CHILDREN * own).max(1))
        confidence: Floats = np.maximum(own, 0.75 * between)
        return confidence
