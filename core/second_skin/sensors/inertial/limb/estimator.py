"""Two accelerometers' readings as the rotations of a limb's two bones."""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.rotations import (
    UP,
    about_vertical,
    from_rotvec,
    identity,
    inverse,
    rotate,
    shortest_arc,
    slerp,
    to_quaternion,
    unit,
)
from second_skin.body.skeleton import to_world
from second_skin.sensors.inertial.limb.layout import LimbLayout
from second_skin.sensors.inertial.limb.swing import Swing
from second_skin.sensors.inertial.wire import GRAVITY
from second_skin.solve.anatomy import NATURAL_ANGLES

_AVERAGE = 0.1  # s of the moving average
_MEMORY = 0.5  # s of averages that are kept; the older half shows gravity from before a swing began
_REST_TOLERANCE = 0.4  # m/s2 within which an averaged reading means rest
_HOLD_TOLERANCE = 0.2  # m/s2 within which it stays in a pose that is held
_SETTLED = 0.1  # s of rest that end a swing
_OPENING = 1.0  # s from the start in which a pose near the T-pose is taken for it
_NEAR, _ASKED = np.radians(20), np.radians(35)  # from the layout, unasked and after begin_t_pose
_WEIGHTLESS = 0.3 * GRAVITY  # a reading shorter than this shows no direction
_BRISK = np.radians(60)  # rad/s, above which a reading holds much besides gravity
_FORGETTING = 0.5  # rad of such lifting in which a heading is mostly forgotten
_ACCEPTED = 0.5  # of a swing's weight, above which its heading is kept
_NATURAL = to_world(from_rotvec(NATURAL_ANGLES))


def heading_between(first: Floats, second: Floats) -> Floats:
    """Radians about the vertical that bring the rotations `first` closest to `second`."""
    quaternions = to_quaternion(second @ inverse(first))
    angles: Floats = 2 * np.arctan2(quaternions[..., 3], quaternions[..., 0])
    return angles


@dataclass(eq=False)
class LimbEstimator:
    """Tilt from gravity, and heading from swings. No result depends on a later reading.

    With a the moving average of a bone's readings, its rotation R is tilted by the least that fits:
    R = arc(R a, up) R. A movement from rest is also integrated as a `Swing` about the vertical, and the
    result is slerp(R, the swing's rotation, its weight).
    """

    mountings: Floats  # (2, 3, 3) from each node's axes to its bone's
    _raw: Floats  # (n, 2, 3) m/s2, the last readings in the nodes' axes
    _averages: Floats  # (n, 2, 3) their moving averages
    _tilted: Floats  # (2, 3, 3) the rotations, if the movement so far has been only a tilt
    _swing: Swing | None = None
    _age: float = 0.0  # s
    awaits_t_pose: bool = False

    def __init__(self, limb: LimbLayout, period: float) -> None:
        self._limb, self._period = limb, period
        self._window, self._kept = max(round(_AVERAGE / period), 1), max(round(_MEMORY / period), 4)
        self._settled = max(round(_SETTLED / period), 2)
        self.mountings, self._tilted = limb.mountings, identity(2)
        self._raw = self._averages = np.zeros((0, 2, 3))

    @property
    def delay(self) -> float:
        """Seconds by which the moving average lags."""
        return (self._window - 1) * self._period / 2

    def update(self, readings: Floats) -> Floats:
        """World rotations (2, 3, 3) from the next period's readings (2, 3); one that is NaN is held."""
        held = self._raw[-1] if len(self._raw) else GRAVITY * self._limb.mountings[:, 2]
        readings = np.where(np.isnan(readings), held, readings)
        self._raw = np.concatenate([self._raw, [readings]])[-self._window :]
        self._averages = np.concatenate([self._averages, [self._raw.mean(0)]])[-self._kept :]
        self._age += self._period
        if self.awaits_t_pose or self._age < _OPENING:
            self._register()
        averages = rotate(self.mountings, self._averages)  # (n, 2, 3) in the bones' axes
        self._tilted = self._relaxed(_levelled(self._tilted, averages[-1]))
        self._follow_swing(averages)
        if self._swing is None or self._swing.weight == 0:
            return self._tilted
        return slerp(self._tilted, self._swing.rotations, self._swing.weight)

    def interrupt(self) -> None:
        """After a gap, earlier readings say nothing of the next ones."""
        self._raw, self._averages, self._swing = self._raw[-1:], self._averages[:0], None

    def begin_t_pose(self) -> None:
        self.awaits_t_pose = True
        self.interrupt()

    def turn(self, angles: Floats) -> None:
        """Corrects each bone's heading by (2,) rad."""
        self._tilted = about_vertical(angles) @ self._tilted
        if self._swing:
            self._swing.start = about_vertical(angles) @ self._swing.start

    def _register(self) -> None:
        """A held T-pose shows how each node is tilted on its bone, and is the heading's zero."""
        averages = self._averages
        if len(averages) < self._kept or not _within(averages, averages.mean(0), _HOLD_TOLERANCE):
            return
        ups = unit(rotate(self._limb.mountings, averages.mean(0)))
        if (ups[:, 2] > np.cos(_ASKED if self.awaits_t_pose else _NEAR)).all():
            self.mountings = shortest_arc(ups, UP) @ self._limb.mountings
            self._tilted, self._swing = identity(2), None
            self.awaits_t_pose, self._age = False, _OPENING

    def _relaxed(self, tilted: Floats) -> Floats:
        """Brisk lifts leave false headings behind, so they also draw each bone to its likeliest one."""
        moved = rotate(tilted - self._tilted, unit(self._limb.levers[:2]))
        travel = np.maximum(np.linalg.norm(moved, axis=1) - _BRISK * self._period, 0)
        if not travel.any():
            return tilted
        likeliest = np.stack([_NATURAL[self._limb.bones[0]], tilted[0]])
        # Upside down, any heading is as likely as another.
        fractions = np.minimum(travel / _FORGETTING, 1) * (1 + (tilted[:, 2] * likeliest[:, 2]).sum(1)) / 2
        return about_vertical((fractions * heading_between(tilted, likeliest)).cumsum()) @ tilted

    def _follow_swing(self, averages: Floats) -> None:
        swing, levers, half = self._swing, self._limb.levers, self._kept // 2
        if swing is None and len(averages) == self._kept:
            gravity = averages[:half].mean(0)
            was_held = _within(averages[:half], gravity, _HOLD_TOLERANCE)
            if was_held and not _within(averages[-1], gravity, _REST_TOLERANCE):
                self._swing = Swing(_levelled(self._tilted, gravity), gravity)
                for readings in averages[half:]:
                    self._swing.advance(readings, levers, self._period)
        elif swing:
            swing.advance(averages[-1], levers, self._period)
            recent = averages[-half:]
            is_at_rest = _within(averages[-self._settled :], swing.gravity, _REST_TOLERANCE)
            if is_at_rest or _within(recent, recent.mean(0), _HOLD_TOLERANCE):
                swing.stop()
                if swing.weight > _ACCEPTED:
                    self._tilted = _levelled(swing.rotations, averages[-1])
                # The next swing may follow at once, and must not find this one in its gravity.
                self._averages = np.broadcast_to(self._averages[-1], self._averages.shape).copy()
                self._swing = None


def _within(readings: Floats, centres: Floats, tolerance: float) -> bool:
    return bool(np.square(readings - centres).sum(-1).max() < tolerance**2)


def _levelled(rotations: Floats, readings: Floats) -> Floats:
    """Tilted by the least that makes the readings point up, so that a lift in any plane keeps that plane."""
    has_direction: Bools = np.linalg.norm(readings, axis=1, keepdims=True) > _WEIGHTLESS
    return shortest_arc(np.where(has_direction, rotate(rotations, readings), UP), UP) @ rotations
