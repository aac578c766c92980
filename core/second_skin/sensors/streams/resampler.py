"""Puts a stream's frames on our clock and rate."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from second_skin.sensors.base import DeviceClock
from second_skin.sensors.streams.avatar import Avatar

PERIOD = 1 / 60  # s
_LONGEST = 0.25  # s: a longer gap is not filled, and no frame is taken to be older than this
_EARLY = 0.4 * PERIOD  # by which a frame may come before its turn

FrameT = TypeVar("FrameT", bound="Frame")


@dataclass(frozen=True, eq=False)
class Frame:
    """As it was sent. Each format adds its fields."""

    arrived: float  # s, when its last part did
    stamp: float | None  # s on the sender's clock


@dataclass(eq=False)
class Resampler:
    """A fast sender's frames are thinned. A slow one's are filled in, once the later frame is here."""

    _clock: DeviceClock = field(default_factory=DeviceClock)
    _stamp: float = -math.inf  # the sender's newest
    _newest: float = -math.inf  # s, the time of the newest frame, used or not
    _next: float = -math.inf  # s, when the next is wanted
    _given: tuple[float, Avatar] | None = None

    def wants(self, time: float) -> bool:
        return time >= self._next - _EARLY

    def add(self, frames: Sequence[FrameT], read: Callable[[FrameT], Avatar]) -> list[tuple[float, Avatar]]:
        """From the frames of one read. Only those that are wanted are read."""
        resampled, waiting = [], Counter(frame.arrived for frame in frames)
        for frame in frames:
            self._newest = time = self._time(frame, waiting[frame.arrived])
            waiting[frame.arrived] -= 1
            if self.wants(time):
                self._next = max(self._next + PERIOD, time + PERIOD - _EARLY)
                avatar = read(frame)
                resampled += [*self._between(time, avatar), (time, avatar)]
                self._given = time, avatar
        return resampled

    def _time(self, frame: Frame, waiting: int) -> float:
        """`waiting` frames came at once, from this one on. With no stamps, they are spread evenly."""
        earliest = max(self._newest, frame.arrived - _LONGEST)
        if frame.stamp is None or frame.stamp == self._stamp:
            if earliest > self._newest:
                earliest = max(earliest, frame.arrived - waiting * PERIOD)
            return earliest + (frame.arrived - earliest) / waiting
        self._stamp = frame.stamp
        time = self._clock.time(frame.stamp, frame.arrived)
        if time < frame.arrived - _LONGEST:
            # The sender's clock has paused, or does not count seconds.
            self._clock = DeviceClock()
            time = self._clock.time(frame.stamp, frame.arrived)
        return max(time, earliest)

    def _between(self, time: float, avatar: Avatar) -> list[tuple[float, Avatar]]:
        if self._given is None or time - self._given[0] > _LONGEST:
            return []
        then, earlier = self._given
        steps = round((time - then) / PERIOD)
        fractions = (step / steps for step in range(1, steps))
        return [(then + fraction * (time - then), earlier.toward(avatar, fraction)) for fraction in fractions]
