"""Each node's orientation from vqf: live and offline."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.rotations import (
    about_vertical,
    from_quaternion,
    heading_of,
    inverse,
    rotate,
    to_quaternion,
)
from second_skin.sensors.inertial.assembly import ACCELEROMETER, COMPASS, GYROSCOPE, InertialSample

_LONGEST_GAP = 0.3  # s of lost readings that can be bridged; after more, the filter starts afresh
_COMPASS_WAIT = 2.5  # compass periods, after which a node is taken to have none
_SHORTEST = 4.0  # s; on a shorter stretch the live filter, which knows what came before, does better
_OVERLAP = 1.0  # s over which the offline filter takes its heading from the live filter
_UNKNOWN = np.full(4, np.nan)


@dataclass(eq=False)
class NodeFilter:
    """With a `compass_period` of 0 the compass is not used."""

    _vqf: Any
    northed: bool = False
    _has_compass: bool = False  # since the filter last started
    _started: int = -1  # the tick of that
    _tick: int = -1
    _spin: Floats | None = None  # (3,) rad/s, the last gyroscope reading
    _shown: Floats | None = None  # (4,) the last quaternion given out
    _heading_offset: float | None = None  # rad added to vqf's heading; None until that is known

    def __init__(self, period: float, compass_period: float) -> None:
        from vqf import VQF

        self._vqf = VQF(period, period, compass_period or period)
        self._period, self._compass_period = period, compass_period

    def update(self, tick: int, readings: Floats) -> Floats:
        """The quaternion, from readings (instruments, 3); NaN while the first compass reading is awaited."""
        gyroscope, force, field = readings
        missed = tick - self._tick - 1
        if self._spin is None or missed * self._period > _LONGEST_GAP:
            self._restart(tick)
        else:
            for step in range(missed):
                self._vqf.updateGyr(self._spin + (gyroscope - self._spin) * (step + 1) / (missed + 1))
        self._tick, self._spin = tick, gyroscope
        self._vqf.update(gyroscope, force)
        if self._compass_period and abs(field[0]) + abs(field[1]) + abs(field[2]) > 0:
            self._vqf.updateMag(field)
            if not self._has_compass:
                self._has_compass, self._heading_offset = True, None
        if self._heading_offset is None:
            waited = (tick - self._started) * self._period
            if not self._has_compass and waited < _COMPASS_WAIT * self._compass_period:
                return _UNKNOWN
            self._heading_offset = self._continuous_heading()
        self._shown = np.asarray(self._vqf.quatApplyDelta(self._vqf.getQuat9D(), self._heading_offset))
        return self._shown

    def _restart(self, tick: int) -> None:
        bias, sigma = self._vqf.getBiasEstimate()
        self._vqf.resetState()
        if self._tick >= 0:
            self._vqf.setBiasEstimate(bias, sigma)
        self._started, self._has_compass, self._heading_offset = tick, False, None

    def _continuous_heading(self) -> float:
        """A node that has shown a heading of its own keeps to it, so that its bone does not jump."""
        self.northed = self._has_compass and (self._shown is None or self.northed)
        if self.northed or self._shown is None:
            return 0.0
        return float(heading_of(from_quaternion(self._shown) @ from_quaternion(self._vqf.getQuat9D()).T))


def offline_orientations(samples: Sequence[InertialSample], period: float) -> Floats:
    """(samples, nodes, 4) quaternions from vqf's offline form, in the same earths as the live ones."""
    return _stretches(samples, period, _SHORTEST, compass=True)


def compass_free_orientations(samples: Sequence[InertialSample], period: float) -> Floats:
    """Likewise, but they only start in those earths: steel cannot turn them, and they drift smoothly."""
    return _stretches(samples, period, _OVERLAP, compass=False)


def _stretches(samples: Sequence[InertialSample], period: float, shortest: float, compass: bool) -> Floats:
    ticks = np.array([sample.tick for sample in samples])
    quaternions = np.array([sample.quaternions for sample in samples])
    readings = np.array([sample.readings for sample in samples])
    northed = np.array([sample.northed for sample in samples])
    for node in range(quaternions.shape[1]):
        heard = np.flatnonzero(np.isfinite(quaternions[:, node, 0]))
        steps = np.diff(ticks[heard])
        breaks = np.flatnonzero(((steps - 1) * period > _LONGEST_GAP) | (steps < 1)) + 1
        for rows in np.split(heard, breaks):
            if len(rows) * period >= shortest:
                live, north = quaternions[rows, node], compass and northed[rows, node].all()
                quaternions[rows, node] = _offline(ticks[rows], readings[rows, node], live, north, period)
    return quaternions


def _offline(ticks: Ints, readings: Floats, live: Floats, is_northed: bool, period: float) -> Floats:
    from vqf import offlineVQF

    def interpolated(vectors: Floats) -> Floats:
        every = np.arange(ticks[0], ticks[-1] + 1)
        return np.ascontiguousarray(np.transpose([np.interp(every, ticks, axis) for axis in vectors.T]))

    inputs = interpolated(readings[:, GYROSCOPE]), interpolated(readings[:, ACCELEROMETER])
    fields = readings[:, COMPASS]
    rotations, read = from_quaternion(live), np.flatnonzero(np.abs(fields).sum(1) > 0)
    if is_northed and len(read):
        # The offline form wants a compass reading in every sample, so the last one is turned with the node.
        last = read[np.maximum(np.searchsorted(read, np.arange(len(ticks)), "right") - 1, 0)]
        fields = rotate(inverse(rotations), rotate(rotations[last], fields[last]))
        return np.asarray(offlineVQF(*inputs, interpolated(fields), period)["quat9D"][ticks - ticks[0]])
    own = from_quaternion(offlineVQF(*inputs, None, period)["quat6D"])
    own, start = own[ticks - ticks[0]], slice(round(_OVERLAP / period) + 1)
    return to_quaternion(about_vertical(heading_of((rotations[start] @ inverse(own[start])).sum(0))) @ own)
