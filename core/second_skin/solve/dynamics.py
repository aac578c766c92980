"""How a body is expected to move between two frames, and how sure that is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from second_skin.arrays import Floats
from second_skin.solve.anatomy import NATURAL_ANGLES, PRIOR_SIGMAS, PosePrior
from second_skin.solve.state import DOF, DOF_BONES, BodyState

_USUAL_STEP = 0.016  # s, the step for which accelerations and springs are stated
_LEAST_ACCELERATION = np.concatenate(
    [np.full(3, 1.5), np.where(PRIOR_SIGMAS.ravel() < 0.1, 2.5, 7.0)]
)  # m/s^2 and rad/s^2
_MOST_ACCELERATION = np.concatenate([np.full(3, 40.0), np.full(DOF - 3, 300.0)])
_ADAPTATION_GAIN = 3.0
_ADAPTATION_TIME = 0.08  # s
_COASTING, _MOMENTUM = 0.07, 1.0  # s in which a joint loses its speed, hidden and seen
_RELAXING = 2.0  # s in which a hidden joint finds its natural pose
_WANDER = 0.7  # rad and m: the doubt that an unseen freedom settles at
# The diagonals of a covariance's four blocks, flattened.
_NOISE_ENTRIES = np.arange(4 * DOF**2).reshape(2, DOF, 2, DOF).diagonal(0, 1, 3).reshape(4, -1)
TETHER = 1 / _WANDER**2  # the information that keeps the doubt about unseen hips from growing for ever
_SLACK = np.minimum(PRIOR_SIGMAS, _WANDER)
_SPRUNG = np.isfinite(PRIOR_SIGMAS)


@dataclass(frozen=True, eq=False)
class ProcessModel:
    """One step of constant but fading velocity."""

    interval: float  # s
    seen: Floats  # (bones,) 1 where a joint carries something that was seen, down to 0
    adaptive_noise: Floats  # (DOF,) the recent mean square of acceleration

    @cached_property
    def _fading(self) -> tuple[Floats, Floats]:
        """For each freedom, the seconds for which its rate acts, and the share of it that is left."""
        lives = 1 / (1 / _MOMENTUM + (1 - self.seen[DOF_BONES]) / _COASTING)
        left = np.exp(-self.interval / lives)
        return lives * (1 - left), left

    def predict_mean(self, body: BodyState) -> BodyState:
        seconds, left = self._fading
        step = body.rates * seconds
        relaxing = (1 - self.seen[1:, None]) * min(self.interval / _RELAXING, 1)
        step[6:] += (relaxing * (NATURAL_ANGLES - body.angles)[1:]).ravel()
        return body.moved(step, body.rates * left)

    def cross_covariance(self, matrix: Floats) -> Floats:
        """The transition matrix times `matrix` (2 * DOF, n)."""
        seconds, left = self._fading
        rates = matrix[DOF:]
        return np.concatenate([matrix[:DOF] + seconds[:, None] * rates, left[:, None] * rates])

    def covariance(self, cross_covariance: Floats) -> Floats:
        """The covariance after the step, from the one before it once carried."""
        covariance = self.cross_covariance(cross_covariance.T.copy())
        noise = (
            np.minimum(_LEAST_ACCELERATION**2 + _ADAPTATION_GAIN * self.adaptive_noise, _MOST_ACCELERATION**2)
            * _USUAL_STEP
        )
        step = self.interval
        covariance.reshape(-1)[_NOISE_ENTRIES] += np.outer(
            (step**3 / 3, step**2 / 2, step**2 / 2, step), noise
        )
        return covariance

    def adapted_noise(self, rate_change: Floats) -> Floats:
        """The agitation once the frame has corrected the rates by `rate_change`."""
        fraction = 1 - np.exp(-self.interval / _ADAPTATION_TIME)
        squares = np.minimum(rate_change**2 / (max(self.interval, 1e-4) * _USUAL_STEP), _MOST_ACCELERATION**2)
        # A joint that starts to move about one axis is likely to about the others.
        squares = (squares + squares.reshape(-1, 3).sum(1).repeat(3) / 3) / 2
        adaptive_noise: Floats = self.adaptive_noise + fraction * (squares - self.adaptive_noise)
        return adaptive_noise

    def pose_prior(self, predicted: BodyState) -> PosePrior:
        """Seen joints lean to the natural pose where anatomy has a say; the others to where they are."""
        fraction = _SPRUNG * self.seen[:, None]
        angles = predicted.angles + fraction * (NATURAL_ANGLES - predicted.angles)
        weights = min(self.interval / _USUAL_STEP, 1) / _SLACK**2
        weights[0] = 0
        return PosePrior(angles, weights)
