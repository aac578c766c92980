"""Where the hips are: from what rests on the floor, and between contacts from the trunk's accelerometer."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.rotations import UP, about_vertical, from_rotvec, inverse, rotate
from second_skin.body.skeleton import BONE_INDEX, Skeleton
from second_skin.sensors.inertial.wire import GRAVITY

FEET = np.array([BONE_INDEX["LeftFoot"], BONE_INDEX["RightFoot"]])
# What a body kneels, leans or lies on, with the metres from that joint to the floor when it does.
_RADII = {"LeftLeg": 0.05, "RightLeg": 0.05, "LeftHand": 0.03, "RightHand": 0.03}
_RADII |= {"Hips": 0.12, "Spine1": 0.1, "Head": 0.1}
_OTHERS, _PADDING = [BONE_INDEX[name] for name in _RADII], np.outer(list(_RADII.values()), UP)
_HEEL = 0.04  # m behind the ankle
_ANKLE = np.radians(20)  # of a shin's lean, beyond which the foot tips with it
_PLANTED = 0.04  # m above the floor

_LIFT_SCALE = 0.03  # m above the lowest point, at which a point is 1/e as likely to bear the weight
_HOVER_SCALE = 0.05  # m between the floor and the lowest point, likewise
_SUPPORT_RANGE = (0.25, 0.6)  # g of upward specific force, over which a contact becomes possible
_NO_CONTACT = 0.12  # its weight, where a perfect contact has 1
_LANDING_TIME, _SINKING_TIME = 0.15, 2.0  # s in which a body comes down: with a contact, and without

# Each sigma is in m/s under a calm trunk, and then the rise for each m/s2 of its acceleration.
_MEASUREMENT_SIGMA = (0.05, 0.05)  # the apparent speed of a point at rest
_STANCE_SIGMA = (0.01, 0.14)  # the unevenness of that speed
_PROCESS_SIGMA = (0.03, 0.06)  # what the accelerometer adds in a second
_MAX_VARIANCE = 1.0  # (m/s)^2

_ACTIVITY_TIME, _MEAN_TIME, _STATISTIC_TIME, _INFLATION_TIME = 0.3, 0.15, 0.08, 0.3  # s
_MAX_STATISTIC = 20.0  # so that a swing is forgotten soon after the foot lands
_IDLE_ACTIVITY, _DEFAULT_ACTIVITY = 1.5, 10.0  # m/s2: of a body half idle, and with no accelerometer
_DAMPING_TIME = 0.15  # s in which an idle body loses its speed
_BIAS_TIME = 6 * _DAMPING_TIME  # s; over 4 times, so that the bias does not ring
_MAX_BIAS = 0.5  # m/s2, as from a tilt that is three degrees wrong
_ZEROS = partial(np.zeros, 3)


@dataclass(frozen=True, eq=False)
class SpecificForce:
    """What an accelerometer on the trunk measures."""

    bone: int
    force: Floats  # (3,) m/s2 in the world's axes, upward at rest


@dataclass
class ZeroVelocityFilter:
    """A zero-velocity-update Kalman filter of the trunk's velocity v, with one variance P for all axes.

    Prediction, from the specific force f:  v += (f - g - bias) dt,  P += Q dt.
    Were contact point i at rest, the trunk's velocity would be z_i. Its prior falls with its height, and in
    free fall. With the innovation y_i = z_i - v and S = P + R, the points are weighed against no contact:
        w_i = prior_i exp(-|y_i|² / 2S),  p_i = w_i / (sum w + w_none),  y = sum p_i y_i.
    Update, with K = P / S:  v += K y,  P *= 1 - K sum p.  Q and R grow with the trunk's acceleration.
    The hips move by the predicted v plus all of y, so that a contact does not slide.
    """

    root: Floats  # (3,) m
    velocity: Floats = field(default_factory=_ZEROS)  # (3,) m/s
    variance: float = _MAX_VARIANCE
    bias: Floats = field(default_factory=_ZEROS)  # (3,) m/s2
    activity: float = 0.0  # m/s2, the trunk's recent acceleration
    mean_velocities: Floats = field(default_factory=_ZEROS)  # (points, 3) m/s, the running mean of each z
    stance_statistics: Floats = field(default_factory=partial(np.zeros, 1))  # (points,) z's scatter about it
    points: Floats | None = None  # (points, 3) m from the hips, a step ago
    middles: Floats | None = None  # (bones, 3) m, likewise

    def step(
        self, skeleton: Skeleton, rotations: Floats, force: SpecificForce | None, interval: float
    ) -> None:
        joints = skeleton.joints(np.zeros(3), rotations)
        points = _contact_points(skeleton, joints, rotations)
        middles = joints + rotate(rotations, skeleton.tails - skeleton.heads) / 2
        last_points, last_middles, self.points, self.middles = self.points, self.middles, points, middles
        standing = -points[:, 2].min()  # the hips' height with the lowest point on the floor
        if last_points is None or last_middles is None:
            self.root = np.append(self.root[:2], standing)
            return
        support, hover = self._predict(force, interval), self.root[2] + last_points[:, 2].min()
        priors = support * np.exp(-(points[:, 2] + standing) / _LIFT_SCALE - hover / _HOVER_SCALE)
        sway = (middles - last_middles)[force.bone if force else 0]  # (3,) m, of the trunk about the hips
        measurements = (last_points - points + sway) / interval  # (points, 3) z
        self._inflate_variance(measurements, priors, interval)
        contact, velocity = self._update(measurements, priors)
        idleness = support * (1 - contact) ** 2 / (1 + (self.activity / _IDLE_ACTIVITY) ** 2)
        self._damp(idleness * interval / _DAMPING_TIME)
        root = self.root + velocity * interval - sway
        settling = np.exp(-interval * (contact / _LANDING_TIME + 1 / _SINKING_TIME))
        self.root = np.append(root[:2], standing + max(root[2] - standing, 0) * settling)

    def planted(self) -> Bools:
        """(2,) whether the left foot and the right are on the floor."""
        if self.points is None:
            return np.zeros(2, bool)
        planted: Bools = self.root[2] + self.points[:4, 2].reshape(2, 2).min(0) < _PLANTED
        return planted

    def _predict(self, force: SpecificForce | None, interval: float) -> float:
        """Returns 1 if something supports the body's weight, down to 0 in free fall."""
        acceleration = force.force - GRAVITY * UP if force else np.zeros(3)
        magnitude = float(np.linalg.norm(acceleration)) if force else _DEFAULT_ACTIVITY
        self.activity += min(interval / _ACTIVITY_TIME, 1) * (magnitude - self.activity)
        self.velocity = self.velocity + (acceleration - self.bias) * interval
        self.mean_velocities = self.mean_velocities + acceleration * interval
        self.variance += _variance_at(_PROCESS_SIGMA, magnitude) * interval
        return float(np.interp(1 + acceleration[2] / GRAVITY, _SUPPORT_RANGE, (0, 1)))

    def _inflate_variance(self, measurements: Floats, priors: Floats, interval: float) -> None:
        """Adaptive process noise: a low point that seems to glide evenly is at rest, and v is wrong."""
        means, statistics = self.mean_velocities, self.stance_statistics
        self.mean_velocities = means = means + min(interval / _MEAN_TIME, 1) * (measurements - means)
        scatter = ((measurements - means) ** 2).sum(1) / _variance_at(_STANCE_SIGMA, self.activity)
        scatter = np.minimum(scatter, _MAX_STATISTIC)
        self.stance_statistics = statistics + min(interval / _STATISTIC_TIME, 1) * (scatter - statistics)
        weights = priors * np.exp(-self.stance_statistics)
        innovation = measurements[weights.argmax()] - self.velocity
        inflation = float(weights.max() * innovation @ innovation) * interval / _INFLATION_TIME
        self.variance = min(self.variance + inflation, _MAX_VARIANCE)

    def _update(self, measurements: Floats, priors: Floats) -> tuple[float, Floats]:
        """Returns the probability of a contact, and the velocity that keeps it from sliding."""
        innovations = measurements - self.velocity  # (points, 3)
        innovation_variance = self.variance + _variance_at(_MEASUREMENT_SIGMA, self.activity)
        probabilities = priors * np.exp(-(innovations**2).sum(1) / (2 * innovation_variance))
        probabilities /= probabilities.sum() + _NO_CONTACT
        contact, innovation = float(probabilities.sum()), probabilities @ innovations
        gain = self.variance / innovation_variance
        velocity, self.velocity = self.velocity + innovation, self.velocity + gain * innovation
        self.variance *= 1 - gain * contact
        return contact, velocity

    def _damp(self, fraction: float) -> None:
        """A calm body that something else supports, such as a chair, is going nowhere: its speed is bias."""
        self.bias = np.clip(self.bias + fraction * self.velocity / _BIAS_TIME, -_MAX_BIAS, _MAX_BIAS)
        self.velocity = self.velocity * np.exp(-fraction)


def feet_under(shins: Floats) -> Floats:
    """(n, 3, 3) feet with no node: flat, until the shin leans further than an ankle bends."""
    facing = about_vertical(np.arctan2(shins[:, 1, 0], shins[:, 0, 0]))
    upright = inverse(facing) @ shins
    lean = np.arctan2(-upright[:, 1, 2], upright[:, 2, 2])
    feet: Floats = facing @ from_rotvec(np.outer(lean - np.clip(lean, -_ANKLE, _ANKLE), (1, 0, 0)))
    return feet


def _variance_at(sigma: tuple[float, float], acceleration: float) -> float:
    """The variance of one of the sigmas above, at this acceleration of the trunk."""
    return (sigma[0] + sigma[1] * acceleration) ** 2


def _contact_points(skeleton: Skeleton, joints: Floats, rotations: Floats) -> Floats:
    """(points, 3) the soles under both heels and both balls, then the others."""
    soles = np.array([skeleton.heads[FEET], skeleton.tails[FEET]]) * (1, 1, 0) - skeleton.heads[FEET]
    soles[0, :, 1] += _HEEL
    feet = joints[FEET] + rotate(rotations[FEET], soles)
    return np.concatenate([feet.reshape(-1, 3), joints[_OTHERS] - _PADDING])
