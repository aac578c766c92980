"""One instant of a whole inertial suit."""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Bools, Floats, Ints
from second_skin.sensors.base import Sample
from second_skin.sensors.inertial.wire import COUNTER, NodeReading

GYROSCOPE, ACCELEROMETER, COMPASS = range(3)
_LATE = 8  # periods by which a packet may trail the newest, and not mean that the counter went round
_TIMEOUT = 0.05  # s of silence after which a missing packet is given up
_FORGOTTEN = 0.25  # s after which a silent node is no longer waited for


@dataclass(frozen=True, eq=False)
class InertialSample(Sample):
    """Rows follow the suit's nodes. What a node did not send is NaN."""

    tick: int  # sample periods since the stream began
    raw: Floats  # (nodes, instruments, 3) rad/s, m/s2 and microtesla, as sent
    readings: Floats  # the same, calibrated
    quaternions: Floats  # (nodes, 4) from each node's axes to its earth's, with Z up
    northed: Bools  # (nodes,) its earth's Y is magnetic north, and not wherever the node started

    @property
    def present(self) -> Bools:
        present: Bools = np.isfinite(self.quaternions[:, 0])
        return present


@dataclass
class Assembly:
    """Sets come out as their tick and their readings (nodes, instruments, 3), NaN where there is none."""

    period: float  # s
    heard: Ints  # (nodes,) the tick at which each last sent
    tick: int = -1
    counter: int = 0
    arrival: float = 0.0  # s, of the newest packet
    collected: Floats | None = None  # None once the set of this tick has gone out

    def add(self, row: int, reading: NodeReading, time: float) -> list[tuple[int, Floats]]:
        step, done = (reading.counter - self.counter) % COUNTER if self.tick >= 0 else 1, []
        silence = (time - self.arrival) / self.period
        if step != 1 and silence > COUNTER / 2:
            step += COUNTER * max(round((silence - step) / COUNTER), 0)
        elif step >= COUNTER - _LATE:
            self.heard[row] = self.tick
            return []
        if step:
            done = self._finished()
            self.tick, self.counter = self.tick + step, reading.counter
            self.collected = np.full((len(self.heard), 3, 3), np.nan)
        self.heard[row], self.arrival = self.tick, time
        if self.collected is None:
            return done
        self.collected[row, GYROSCOPE] = reading.gyroscope
        self.collected[row, ACCELEROMETER] = reading.accelerometer
        if reading.compass is not None:
            self.collected[row, COMPASS] = reading.compass
        silent = (self.tick - self.heard) * self.period > _FORGOTTEN
        awaited = np.isnan(self.collected[:, GYROSCOPE, 0]) & ~silent
        return done if awaited.any() else done + self._finished()

    def overdue(self, time: float) -> list[tuple[int, Floats]]:
        return self._finished() if time - self.arrival > _TIMEOUT else []

    def _finished(self) -> list[tuple[int, Floats]]:
        collected, self.collected = self.collected, None
        return [] if collected is None else [(self.tick, collected)]
