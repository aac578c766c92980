"""A turn about the vertical, which gravity cannot show, integrated from the acceleration along its arc."""

from dataclasses import dataclass, field

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import about_vertical, rotate, unit

_DC_TIME = 30.0  # s, the DC blocker's time constant: long, since it must not take the swing for gravity
_NOISE = 0.05  # m/s2, a floor under the turn's residual
_MIN_RATIO, _FULL_RATIO = 1.2, 2.5  # how many times better than a tilt a turn explains the readings
_UPRIGHT = 0.5  # of a lever's length: with less of it horizontal, a bone turns as the other does


@dataclass(eq=False)
class Swing:
    """One movement from rest, taken as a turn of each bone about the vertical.

    With d = reading - gravity and the lever r, both in the horizontal plane, the angular acceleration is
    cross(r, d) / |r|², which is integrated twice. A turn keeps a reading's vertical part and a tilt keeps its
    length, so their residuals are d . up and |reading| - |gravity|.
    """

    start: Floats  # (2, 3, 3) the bones' rotations at rest
    gravity: Floats  # (2, 3) m/s2 in each bone's axes: the DC term
    angles: Floats = field(default_factory=lambda: np.zeros(2))  # rad
    rates: Floats = field(default_factory=lambda: np.zeros(2))  # rad/s
    misfits: Floats = field(default_factory=lambda: np.zeros(2))  # squared residuals: turn, tilt
    seconds: float = 0.0

    @property
    def rotations(self) -> Floats:
        return about_vertical(self.angles) @ self.start

    @property
    def weight(self) -> float:
        """0 to 1, by the ratio of the tilt's RMS residual to the turn's."""
        ratio = self.misfits[1] / (self.misfits[0] + _NOISE**2 * self.seconds + 1e-12)
        return float(np.clip((ratio**0.5 - _MIN_RATIO) / (_FULL_RATIO - _MIN_RATIO), 0, 1))

    def advance(self, readings: Floats, levers: Floats, interval: float) -> None:
        """`readings` (2, 3) are averaged, in the bones' axes; `levers` are the limb's."""
        dynamic, magnitude = readings - self.gravity, np.linalg.norm(self.gravity, axis=1)
        as_turn, as_tilt = (dynamic * unit(self.gravity)).sum(1), np.linalg.norm(readings, axis=1) - magnitude
        self.misfits = self.misfits + interval * np.square([as_turn, as_tilt]).sum(1)
        self.gravity = self.gravity + dynamic * interval / _DC_TIME
        self.rates = self.rates + interval * self._accelerations(dynamic, levers)
        self.angles = np.clip(self.angles + interval * self.rates, -np.pi, np.pi)
        self.seconds += interval

    def stop(self) -> None:
        """Any speed that is left at rest is drift, so it is damped away with the angle that it added."""
        self.angles, self.rates = self.angles - self.rates * self.seconds / 2, np.zeros(2)

    def _accelerations(self, dynamic: Floats, levers: Floats) -> Floats:
        """(2,) rad/s2."""
        rotations = self.rotations
        horizontal, arms = rotate(rotations, dynamic)[:, :2], rotate(rotations, levers[:2])[:, :2]
        # The lower bone is carried along by the middle joint.
        horizontal[1] -= horizontal[0] * np.linalg.norm(levers[2]) / np.linalg.norm(levers[0])
        squares, least = np.square(arms).sum(1), np.square(_UPRIGHT * levers[:2]).sum(1)
        own = (arms[:, 0] * horizontal[:, 1] - arms[:, 1] * horizontal[:, 0]) / np.maximum(squares, least)
        accelerations: Floats = own + np.maximum(1 - squares / least, 0) * own[::-1]
        return accelerations
