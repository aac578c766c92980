"""One frame's inliers, bone by bone: which bones are lost, and the confidence of each."""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.skeleton import PARENTS
from second_skin.solve.equations import Readings, robust_scale
from second_skin.solve.state import BONES, CHILDREN

LOST_OUTLIERS = 5  # outliers that show a bone to be lost
GATE, _SCALE_GROWTH = 3, 1.5  # an inlier is within 3 robust scales, taken as at most 1.5 of the usual one
_LOST, _CHANCE, _SOUND = 0.55, 0.3, 0.7  # inlier fractions: of a lost bone, a wrong pose, and a sound fit
_BETWEEN = 0.75  # of its neighbours' confidence, for a bone between two seen ones
_CONFIDENCE_SCALE = 6.0  # inliers that give a confidence of 1 - 1/e
_POINT_WORTH = 2.0  # planes that one axis of a point is worth, since points are seldom wrong
_ORIENTATION_WORTH = 5.0  # planes that one axis of an orientation is worth: three of them settle a bone


@dataclass(frozen=True, eq=False)
class Support:
    robust_scale: float  # sigmas
    inliers: Bools  # (readings,)
    counts: Floats  # (bones,) readings
    inlier_counts: Floats  # (bones,)

    @classmethod
    def of(cls, readings: Readings, residuals: Floats, usual_scale: float) -> "Support":
        own_scale = robust_scale(residuals)
        inliers = np.abs(residuals) < GATE * min(own_scale, _SCALE_GROWTH * usual_scale)
        # An orientation is one reading: wrong about any axis, it is wrong.
        axes = inliers[readings.plane_count :].reshape(-1, 3)
        axes &= axes.all(1, keepdims=True)
        worth = np.ones(len(residuals))
        worth[len(readings.observations.planes.sites) :] = _POINT_WORTH
        worth[readings.plane_count :] = _ORIENTATION_WORTH
        counts, inlier_counts = (np.bincount(readings.bones, row, BONES) for row in (worth, worth * inliers))
        return cls(own_scale, inliers, counts, inlier_counts)

    def rejected(self) -> "Support":
        """With every reading an outlier."""
        return Support(1.0, np.zeros_like(self.inliers), self.counts, np.zeros(BONES))

    def lost(self, started: bool) -> Bools:
        """(bones,) those that are seen, but somewhere else; all, if nothing was being followed."""
        if not started:
            return np.full(BONES, self.counts.sum() >= LOST_OUTLIERS)
        outlier_counts = self.counts - self.inlier_counts
        lost: Bools = (self.inlier_counts < _LOST * self.counts) & (outlier_counts >= LOST_OUTLIERS)
        # When most readings are outliers, the fault lies with the hips, whether or not they are seen.
        lost[0] |= lost.any() and self.inlier_counts.sum() < _LOST * self.counts.sum()
        return lost

    def confirms(self, bones: Bools) -> bool:
        """Whether `bones` have more inliers than chance or their degrees of freedom would explain."""
        counts, inlier_counts = self.counts[bones], self.inlier_counts[bones].sum()
        return bool(inlier_counts > max(2 * np.count_nonzero(counts), _CHANCE * counts.sum()))

    def confidence(self) -> Floats:
        """(bones,) 0 to 1."""
        agreement = np.minimum(self.inlier_counts / (_SOUND * self.counts + 1e-9), 1)
        own = (1 - np.exp(-self.inlier_counts / _CONFIDENCE_SCALE)) * agreement**2
        # A bone between two seen ones has little room to be wrong.
        between = np.minimum(own[PARENTS] * (PARENTS >= 0), (CHILDREN * own).max(1))
        confidence: Floats = np.maximum(own, _BETWEEN * between)
        return confidence
