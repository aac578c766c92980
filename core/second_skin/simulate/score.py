"""A notation for scripted motion: eased moves of named controls, which add up where they overlap."""

from collections.abc import Iterator

import numpy as np

from second_skin.arrays import Floats

FRAME_TIME = 1 / 125  # s
_GRAVITY = 9.81  # m/s2
_PUSH = 0.24  # s from the bottom of a crouch to leaving the floor

# Every control is 0 in the T-pose. Angles are degrees, and lengths are metres on a 1.75 m body.
# Each has a lag in seconds, so that a movement runs outward from the hips and does not start all at once.
_TRUNK = {
    "weight": 0.0,  # -1 over the right foot to 1 over the left
    "back": 0.0,  # the hips, behind the feet
    "sink": 0.0,
    "hips_bend": 0.0,  # forward
    "hips_lean": 0.0,  # to the left
    "hips_turn": 0.0,  # to the left, from the way that the feet point
    **dict.fromkeys(("bend", "lean", "turn"), 0.04),  # the chest on the hips
    **dict.fromkeys(("nod", "tilt", "look"), 0.08),  # the head on the chest
}
_LIMBS = {
    "shrug": 0.02,
    "hunch": 0.02,  # the collarbone, forward
    "lift": 0.04,  # the arm, up to the side
    "sweep": 0.04,  # the arm, forward about the vertical
    "reach": 0.04,  # the hanging arm, forward
    "twist": 0.05,  # the upper arm, outward
    "elbow": 0.08,
    "palm": 0.1,  # the forearm, toward palm up
    "wrist": 0.13,  # toward the palm
    "wag": 0.13,  # the hand, toward the thumb
    **dict.fromkeys(("x", "y", "z"), 0.0),  # the foot from its place in the T-pose, in world axes
    "heading": 0.0,  # the foot, to the left
    "heel": 0.0,  # up, about the ball
    "edge": 0.0,  # the foot, about its length
}
SIDES = ("left", "right")
_LAGS = _TRUNK | {f"{side}_{name}": lag for side in SIDES for name, lag in _LIMBS.items()}


def eased(fraction: Floats) -> Floats:
    """From 0 to 1 with the least jerk, as a limb moves."""
    fraction = np.clip(fraction, 0, 1)
    curve: Floats = fraction**3 * (10 - 15 * fraction + 6 * fraction**2)
    return curve


class Score:
    """A limb's control is `left_elbow` or `right_elbow`, or `elbow` for both."""

    def __init__(self, seconds: float) -> None:
        self.times = np.arange(round(seconds / FRAME_TIME) + 1) * FRAME_TIME
        self.curves = {name: np.zeros_like(self.times) for name in _LAGS}
        self.flight = np.zeros_like(self.times)  # m by which the whole body is off the floor

    def move(self, start: float, end: float, **targets: float) -> None:
        """Goes to the targets, from wherever the moves written so far end."""
        for curve, fraction, target in self._each(start, end, targets):
            curve += (target - curve[-1]) * eased(fraction)

    def pulse(self, start: float, end: float, **amounts: float) -> None:
        """Goes out by the amounts and comes back."""
        for curve, fraction, amount in self._each(start, end, amounts):
            curve += amount * np.sin(np.pi * fraction) ** 2

    def swing(self, start: float, end: float, cycles: float, **amounts: float) -> None:
        """Swings to either side, first by the amounts."""
        for curve, fraction, amount in self._each(start, end, amounts):
            fade = eased(np.minimum(fraction, 1 - fraction) * cycles * 3.5)
            curve += amount * fade * np.sin(2 * np.pi * cycles * fraction)

    def step(self, side: str, start: float, end: float, x: float, y: float, heading: float = 0.0) -> None:
        """The heel peels off, and the foot travels only while it is clear of the floor."""
        edge = 0.1 * (end - start)
        self.move(start + edge, end - edge, **{f"{side}_x": x, f"{side}_y": y, f"{side}_heading": heading})
        self.pulse(start, end, **{f"{side}_z": 0.045})
        self.pulse(start - 0.16, end + 0.08, **{f"{side}_heel": 22})
        self.pulse(start - 0.3, end + 0.15, weight=-0.5 if side == "left" else 0.5)

    def jump(self, leave: float, land: float) -> None:
        """Crouches, flies and sinks again, with the hips meeting the flight at its own speed."""
        self.flight += np.maximum(_GRAVITY / 2 * (self.times - leave) * (land - self.times), 0)
        speed = _GRAVITY * (land - leave) / 2
        grounded = np.maximum(leave - self.times, self.times - land)
        push = np.clip(grounded / _PUSH, 0, 1)
        self.curves["sink"] += speed * _PUSH / 2 * push * (2 - push) * (1 - eased((grounded - _PUSH) / 0.6))

    def _each(
        self, start: float, end: float, values: dict[str, float]
    ) -> Iterator[tuple[Floats, Floats, float]]:
        for control, value in values.items():
            for name in [f"{side}_{control}" for side in SIDES] if control in _LIMBS else [control]:
                yield (
                    self.curves[name],
                    np.clip((self.times - _LAGS[name] - start) / (end - start), 0, 1),
                    value,
                )
