"""Feet kept on the floor. In a squat a Kinect's ankles sink, and now and then a whole leg drops through."""

from dataclasses import dataclass, field

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import UP, rotate, shortest_arc, unit
from second_skin.sensors.kinect.joints import ANKLES, FEET, KNEES, LOST, TRACKED

_LEGS = np.array([KNEES, ANKLES, FEET])
_SINKING = 0.003  # m below its height at rest, that an ankle or a toe may be
_THROUGH = 0.12  # m below that height, at which an ankle is not believed
_LONGEST_HOLD = 0.7  # s, after which it is the floor that is in doubt


@dataclass(eq=False)
class FloorGuard:
    _legs: Floats = field(default_factory=lambda: np.zeros((3, 2, 4)))  # as they were last believed
    _seconds: Floats = field(default_factory=lambda: np.zeros(2))  # for which each has been through
    is_doubtful: bool = False  # a tracked ankle stays far under the floor

    def guarded(self, frame: Floats, heights: Floats, period: float) -> Floats:
        """The frame (25, 4) with no ankle under its height at rest. A leg that drops through stays put."""
        frame, states = frame.copy(), frame[ANKLES, 3]
        through = (states != LOST) & (frame[ANKLES, 2] < heights - _THROUGH)
        self._seconds = (self._seconds + period) * through
        is_held = through & (self._seconds < _LONGEST_HOLD) & (self._legs[1, :, 3] != LOST)
        self.is_doubtful = bool(((self._seconds > 2 * _LONGEST_HOLD) & (states == TRACKED)).any())
        self._legs = frame[_LEGS] = np.where(is_held[:, None], self._legs, frame[_LEGS])
        frame[_LEGS[1:], 2] += lifts(frame[ANKLES, 2], heights)
        return frame


def lifts(ankles: Floats, heights: Floats) -> Floats:
    """m by which ankles at these heights must rise."""
    shortfalls: Floats = np.maximum(heights - _SINKING - ankles, 0)
    return shortfalls


def pitched(feet: Floats, toes: Floats, clearances: Floats) -> Floats:
    """Rotations (2, 3, 3), pitched up until no toe is lower than at rest.

    `toes` (2, 3) are from the ankles at rest, and `clearances` (2,) how far those are above their rest.
    """
    lengths, directions = np.linalg.norm(toes, axis=1), unit(rotate(feet, toes))
    sines = np.maximum(directions[:, 2], (toes[:, 2] - clearances - _SINKING) / lengths)[:, None]
    wanted = unit(directions * (1, 1, 0)) * np.sqrt(np.maximum(1 - sines**2, 0)) + sines * UP
    raised: Floats = shortest_arc(directions, wanted) @ feet
    return raised
