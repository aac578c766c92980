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
_FLESH = {
    "LeftLeg": 0.05,
    "RightLeg": 0.05,
    "LeftHand": 0.03,
    "RightHand": 0.03,
    "Hips": 0.12,
    "Spine1": 0.1,
    "Head": 0.1,
}
_OTHERS, _PADDING = [BONE_INDEX[name] for name in _FLESH], np.outer(list(_FLESH.values()), UP)
_HEEL = 0.04  # m behind the ankle
_ANKLE = np.radians(20)  # of a shin's lean, beyond which the foot tips with it
_PLANTED = 0.04  # m

_LIFTED = 0.03  # m above the lowest point, at which a point is 1/e as likely to bear the weight
_HOVERING = 0.05  # m between the floor and the lowest point, likewise
_FALLING, _BORNE = 0.25, 0.6  # g felt upward, between which a contact becomes possible
_UNTOUCHED = 0.12  # the odds of no contact, against a perfect one
_LANDING, _SINKING = 0.15, 2.0  # s in which a body comes down to the floor: with a contact, and without

# Each is in m/s under a calm trunk, and then the rise for each m/s2 of its acceleration.
_SLIP = (0.05, 0.05)  # the seeming speed of a point at rest
_WAVER = (0.01, 0.14)  # the unevenness of that speed
_DRIFT = (0.03, 0.06)  # what the accelerometer adds in a second

_ACTIVITY_TIME, _MEAN_TIME, _STATISTIC_TIME, _INFLATION_TIME = 0.3, 0.15, 0.08, 0.3  # s
_LARGEST_STATISTIC = 20.0  # so that a swing is forgotten soon after the foot lands
_CALM, _UNFELT = 1.5, 10.0  # m/s2 of vigour: at which a body is half idle, and assumed with no accelerometer
_COASTING = 0.15  # s in which an idle body loses its speed
_MOST_BIAS = 0.5  # m/s2, as from a tilt that is three degrees wrong


@dataclass(frozen=True, eq=False)
class SpecificForce:
    """What an accelerometer on the trunk feels."""

    bone: int
    force: Floats  # (3,) m/s2 in the world's axes, upward at rest


@dataclass
class ZeroVelocityFilter:
    """A Kalman filter of the trunk's velocity. A low point corrects it, if its being at rest would agree."""

    root: Floats  # (3,) m
    velocity: Floats = field(default_factory=partial(np.zeros, 3))  # m/s
    variance: float = 1.0  # (m/s)^2
    bias: Floats = field(default_factory=partial(np.zeros, 3))  # m/s2
    activity: float = 0.0  # m/s2, the trunk's recent acceleration
    mean_velocities: Floats = field(
        default_factory=partial(np.zeros, 3)
    )  # (points, 3) the velocities each lately gave
    stance_statistics: Floats = field(
        default_factory=partial(np.zeros, 1)
    )  # (points,) how each strays from its pace
    points: Floats | None = None  # (points, 3) m from the hips, a step ago
    middles: Floats | None = None  # (bones, 3) m, likewise

    def step(
        self, skeleton: Skeleton, rotations: Floats, felt: SpecificForce | None, interval: float
    ) -> None:
        joints = skeleton.joints(np.zeros(3), rotations)
        points = _contact_points(skeleton, joints, rotations)
        middles = joints + rotate(rotations, skeleton.tails - skeleton.heads) / 2
        last_points, last_middles, self.points, self.middles = self.points, self.middles, points, middles
        standing = -points[:, 2].min()
        if last_points is None or last_middles is None:
            self.root = np.append(self.root[:2], standing)
            return
        borne, lift = self._predict(felt, interval), self.root[2] + last_points[:, 2].min()
        odds = borne * np.exp(-(points[:, 2] + standing) / _LIFTED - lift / _HOVERING)
        sway = (middles - last_middles)[felt.bone if felt else 0]
        velocities = (last_points - points + sway) / interval  # of the trunk, if that point is at rest
        self._inflate_variance(velocities, odds, interval)
        contact, stride = self._update(velocities, odds)
        self._idle(borne * (1 - contact) ** 2 / (1 + (self.activity / _CALM) ** 2) * interval / _COASTING)
        root = self.root + stride * interval - sway
        settling = np.exp(-interval * (contact / _LANDING + 1 / _SINKING))
        self.root = np.append(root[:2], standing + max(root[2] - standing, 0) * settling)

    def planted(self) -> Bools:
        """(2,) whether the left foot and the right are on the floor."""
        if self.points is None:
            return np.zeros(2, bool)
        planted: Bools = self.root[2] + self.points[:4, 2].reshape(2, 2).min(0) < _PLANTED
        return planted

    def _predict(self, felt: SpecificForce | None, interval: float) -> float:
        """Returns 1 if something bears the body's weight, down to 0 in free fall."""
        acceleration = felt.force - GRAVITY * UP if felt else np.zeros(3)
        magnitude = float(np.linalg.norm(acceleration)) if felt else _UNFELT
        self.activity += min(interval / _ACTIVITY_TIME, 1) * (magnitude - self.activity)
        self.velocity = self.velocity + (acceleration - self.bias) * interval
        self.mean_velocities = self.mean_velocities + acceleration * interval
        self.variance += _variance_at(_DRIFT, magnitude) * interval
        return float(np.interp(1 + acceleration[2] / GRAVITY, (_FALLING, _BORNE), (0, 1)))

    def _inflate_variance(self, velocities: Floats, odds: Floats, interval: float) -> None:
        """A low point that seems to glide evenly is more likely at rest, and the velocity wrong."""
        self.mean_velocities = self.mean_velocities + min(interval / _MEAN_TIME, 1) * (
            velocities - self.mean_velocities
        )
        deviations = np.minimum(
            ((velocities - self.mean_velocities) ** 2).sum(1) / _variance_at(_WAVER, self.activity),
            _LARGEST_STATISTIC,
        )
        self.stance_statistics = self.stance_statistics + min(interval / _STATISTIC_TIME, 1) * (
            deviations - self.stance_statistics
        )
        evenness = odds * np.exp(-self.stance_statistics)
        glide = velocities[evenness.argmax()] - self.velocity
        self.variance = min(
            self.variance + float(evenness.max() * glide @ glide) * interval / _INFLATION_TIME, 1
        )

    def _update(self, velocities: Floats, odds: Floats) -> tuple[float, Floats]:
        """Returns the chance of a contact, and the velocity that keeps it from sliding."""
        innovations, innovation_variance = (
            velocities - self.velocity,
            self.variance + _variance_at(_SLIP, self.activity),
        )
        chances = odds * np.exp(-(innovations**2).sum(1) / (2 * innovation_variance))
        chances /= chances.sum() + _UNTOUCHED
        contact, gain, innovation = (
            float(chances.sum()),
            self.variance / innovation_variance,
            chances @ innovations,
        )
        stride, self.velocity = self.velocity + innovation, self.velocity + gain * innovation
        self.variance *= 1 - gain * contact
        return contact, stride

    def _idle(self, fraction: float) -> None:
        """A calm body that something else bears, such as a chair, is going nowhere: its speed is bias."""
        self.bias = np.clip(self.bias + fraction * self.velocity / (6 * _COASTING), -_MOST_BIAS, _MOST_BIAS)
        self.velocity = self.velocity * np.exp(-fraction)


def feet_under(shins: Floats) -> Floats:
    """(n, 3, 3) feet with no node: flat, until the shin leans further than an ankle bends."""
    facing = about_vertical(np.arctan2(shins[:, 1, 0], shins[:, 0, 0]))
    upright = inverse(facing) @ shins
    lean = np.arctan2(-upright[:, 1, 2], upright[:, 2, 2])
    feet: Floats = facing @ from_rotvec(np.outer(lean - np.clip(lean, -_ANKLE, _ANKLE), (1, 0, 0)))
    return feet


def _variance_at(speeds: tuple[float, float], acceleration: float) -> float:
    """The variance of one of the speeds above, at this acceleration of the trunk."""
    return (speeds[0] + speeds[1] * acceleration) ** 2


def _contact_points(skeleton: Skeleton, joints: Floats, rotations: Floats) -> Floats:
    """The soles under both heels and both balls, then the others."""
    soles = np.array([skeleton.heads[FEET], skeleton.tails[FEET]]) * (1, 1, 0) - skeleton.heads[FEET]
    soles[0, :, 1] += _HEEL
    feet = joints[FEET] + rotate(rotations[FEET], soles)
    return np.concatenate([feet.reshape(-1, 3), joints[_OTHERS] - _PADDING])
