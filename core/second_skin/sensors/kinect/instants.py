"""Groups the frames of Kinects that run on their own clocks into instants."""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Floats
from second_skin.sensors.kinect.joints import NAMES, PERIOD

_JITTER = 0.1  # periods
_WAIT = 2 * PERIOD  # s for the frame of another Kinect
_SILENT = 0.5  # s, after which a Kinect is not waited for
_MOST_WAITING = 300  # frames of one Kinect


@dataclass(eq=False)
class Instants:
    _waiting: list[list[tuple[float, Floats, Floats]]]  # of each Kinect: time, view and floor
    _heard: list[float | None]  # s

    def __init__(self, count: int) -> None:
        self._waiting, self._heard = [[] for _ in range(count)], [None] * count

    def add(self, kinect: int, time: float, view: Floats, floor: Floats) -> None:
        self._waiting[kinect].append((time, view, floor))
        self._heard[kinect] = time
        del self._waiting[kinect][:-_MOST_WAITING]

    def due(self, now: float) -> list[tuple[float, Floats, Floats, Floats]]:
        """Each is its newest frame's time, then every Kinect's view, floor, and delay from that time."""
        instants, count = [], len(self._waiting)
        # However they are out of step, this is long enough to hold a frame of each.
        together = (1 - 1 / count + _JITTER) * PERIOD
        while any(self._waiting):
            first = min(frames[0][0] for frames in self._waiting if frames)
            is_expected = (
                not frames and heard is not None and first - heard < _SILENT
                for frames, heard in zip(self._waiting, self._heard, strict=True)
            )
            if now - first < _WAIT and any(is_expected):
                break
            times, views, floors = (
                np.full(count, first),
                np.zeros((count, len(NAMES), 4)),
                np.zeros((count, 4)),
            )
            for kinect, frames in enumerate(self._waiting):
                if frames and frames[0][0] <= first + together:
                    times[kinect], views[kinect], floors[kinect] = frames.pop(0)
            instants.append((float(times.max()), views, floors, times - times.max()))
        return instants
