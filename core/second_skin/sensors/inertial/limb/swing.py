"""A turn about the vertical, which gravity cannot show, integrated from the acceleration along its arc."""

from dataclasses import dataclass, field

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import about_vertical, rotate, unit

_BLOCKING = 30.0  # s, the DC blocker's time constant: long, since it must not take the swing for gravity
_NOISE = 0.05  # m/s2, which neither explanation of a movement is blamed for
_DOUBTFUL, _CERTAIN = 1.2, 2.5  # how many times better than a tilt a turn explains the readings
_UPRIGHT = 0.5  # of a lever's length: with less of it horizontal, a bone turns as the other does


@dataclass(eq=False)
class Swing:
    """One movement from rest, taken as a turn of each bone about the vertical."""

    start: Floats  # (2, 3, 3) the bones' rotations at rest
    gravity: Floats  # (2, 3) m/s2 in each bone's axes: the DC term
    angles: Floats = field(default_factory=lambda: np.zeros(2))  # rad
    rates: Floats = field(default_factory=lambda: np.zeros(2))  # rad/s
    misfits: Floats = field(default_factory=lambda: np.zeros(2))  # summed squares, as a turn and as a tilt
    seconds: float = 0.0

    @property
    def rotations(self) -> Floats:
        return about_vertical(self.angles) @ self.start

    @property
    def credit(self) -> float:
        """0 to 1. A tilt keeps a reading's length, while a turn keeps its vertical part."""
        ratio = self.misfits[1] / (self.misfits[0] + _NOISE**2 * self.seconds + 1e-12)
        return float(np.clip((ratio**0.5 - _DOUBTFUL) / (_CERTAIN - _DOUBTFUL), 0, 1))

    def advance(self, readings: Floats, levers: Floats, interval: float) -> None:
        """`readings` (2, 3) are averaged, in the bones' axes; `levers` are the limb's."""
        passed, weight = readings - self.gravity, np.linalg.norm(self.gravity, axis=1)
        as_turn, as_tilt = (passed * unit(self.gravity)).sum(1), np.linalg.norm(readings, axis=1) - weight
        self.misfits = self.misfits + interval * np.square([as_turn, as_tilt]).sum(1)
        self.gravity = self.gravity + passed * interval / _BLOCKING
        self.rates = self.rates + interval * self._accelerations(passed, levers)
        self.angles = np.clip(self.angles + interval * self.rates, -np.pi, np.pi)
        self.seconds += interval

    def stop(self) -> None:
        """Any speed that is left at rest is drift, so it is damped away with the angle that it added."""
        self.angles, self.rates = self.angles - self.rates * self.seconds / 2, np.zeros(2)

    def _accelerations(self, passed: Floats, levers: Floats) -> Floats:
        """(2,) rad/s2."""
        rotations = self.rotations
        felt, arms = rotate(rotations, passed)[:, :2], rotate(rotations, levers[:2])[:, :2]
        # The lower bone is carried along by the middle joint.
        felt[1] -= felt[0] * np.linalg.norm(levers[2]) / np.linalg.norm(levers[0])
        squares, least = np.square(arms).sum(1), np.square(_UPRIGHT * levers[:2]).sum(1)
        own = (arms[:, 0] * felt[:, 1] - arms[:, 1] * felt[:, 0]) / np.maximum(squares, least)
        accelerations: Floats = own + np.maximum(1 - squares / least, 0) * own[::-1]
        return accelerations
