"""Reads a take's leader again as a later solve will, to find whether live capture saw the same samples."""

import math
import zlib
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from second_skin.pipeline.tracking import feed_sensors
from second_skin.sensors.base import Sample, Sensor
from second_skin.sensors.ports import Arrival

_RAGGED = 0.3  # s at each end of a take, in which some of a sensor's links have delivered and others not


@dataclass(frozen=True, eq=False)
class Comparison:
    shift: int  # the live sample with which the take starts, counted from the one that was expected to
    differing: int  # samples, apart from the ends
    rest: list[Sample]  # the take's last, which live capture was still waiting to complete


class Rereader:
    """For a sensor that reads a whole take afresh, and may then align or order its links better."""

    def __init__(self, sensor: Sensor[Any]) -> None:
        """`sensor` is a twin of the live one, on which `begin_recording` was called."""
        self.sensor = sensor
        self._samples: list[Sample] = []
        self._live = array("q")  # checksums

    def feed(self, arrival: Arrival) -> None:
        self._samples += feed_sensors([self.sensor], arrival)[0]

    def add_live(self, samples: Sequence[Sample]) -> None:
        """Those of one moment."""
        self._live.append(_checksum(samples[-1]) if samples else -1)

    def compare(self, first: int) -> Comparison:
        """At the end. `first` is the live moment with which the take should start."""
        self.feed(Arrival(math.inf, ()))
        samples = self.sensor.end_recording(self._samples)
        heard = [number for number, sample in enumerate(samples) if not sample.is_blank]
        numbers = range(heard[0], heard[-1] + 1) if heard else range(0)
        own, live = np.array([_checksum(samples[number]) for number in numbers]), np.array(self._live)
        ragged = math.ceil(_RAGGED / self.sensor.period)

        def matches(start: int) -> int:
            count = min(len(own), len(live) - start)
            return int(np.count_nonzero(own[:count] == live[start : start + count]))

        starts = range(max(first - ragged, 0), min(first + ragged, len(live)) + 1)
        start = max(starts, key=lambda each: (matches(each), -abs(each - first)))
        shared = min(len(own), len(live) - start)
        inner = slice(ragged, max(min(shared, len(own) - ragged), ragged))
        differing = int(np.count_nonzero(own[inner] != live[start:][inner]))
        if len(own) - shared > 2 * ragged:
            return Comparison(start - first, differing + len(own) - shared, [])
        return Comparison(start - first, differing, [samples[number] for number in numbers[shared:]])


def _checksum(sample: Sample) -> int:
    """Of its readings. Its time is an estimate, and may differ."""
    readings = (each.tobytes() for each in vars(sample).values() if isinstance(each, np.ndarray))
    return zlib.crc32(b"".join(readings))
