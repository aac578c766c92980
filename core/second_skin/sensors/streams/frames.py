"""Gathers bones into frames, which the protocol does not mark, and puts those on our clock and rate."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.sensors.base import DeviceClock
from second_skin.sensors.streams.avatar import AT_REST, PARTS, ROOT, Avatar, read_avatar

if TYPE_CHECKING:
    from second_skin.sensors.streams.wire import Packet

_PAUSE = 0.008  # s without a bone, which ends a frame
_LATELY = 1.0  # s for which a part is waited for in every frame
PERIOD = 1 / 60  # s
_LONGEST = 0.25  # s: a longer gap is not filled, and no frame is taken to be older than this
_EARLY = 0.4 * PERIOD  # by which a frame may come before its turn


@dataclass(frozen=True, eq=False)
class AvatarFrame:
    rows: Floats  # (parts, 13)
    sent: Bools  # (parts,) ever: each holds its pose until it is sent again
    arrived: float  # s, when its last part did
    stamp: float | None  # s on the sender's clock, if that came in one packet with some of its parts


@dataclass(eq=False)
class Assembler:
    """A frame ends when all the parts sent lately are in, when one comes again, or at a pause."""

    _rows: Floats  # (parts, 13)
    _heard: Floats  # (parts,) s, when each last came
    _fresh: Bools  # (parts,) those of the frame so far
    _expected: Bools  # (parts,)
    _stamp: float | None = None

    def __init__(self) -> None:
        self._rows, self._heard = np.tile(AT_REST, (len(PARTS), 1)), np.full(len(PARTS), -np.inf)
        self._fresh, self._expected = np.zeros((2, len(PARTS)), bool)

    def has_bones(self, time: float) -> bool:
        return bool(self._lately(time)[:ROOT].any())

    def add(self, packet: "Packet", time: float) -> list[AvatarFrame]:
        if not packet.parts:
            return []
        frames = self.due(time)
        for part, row in packet.parts:
            if self._fresh[part]:
                frames += self._finish()
            self._rows[part], self._heard[part], self._fresh[part] = row, time, True
            if packet.stamp is not None:
                self._stamp = packet.stamp
        if self._expected.any() and self._fresh[self._expected].all():
            frames += self._finish()
        return frames

    def due(self, time: float) -> list[AvatarFrame]:
        return self._finish() if self._fresh.any() and time - self._heard.max() > _PAUSE else []

    def _lately(self, time: float) -> Bools:
        return self._heard > time - _LATELY

    def _finish(self) -> list[AvatarFrame]:
        arrived = float(self._heard.max())
        frame = AvatarFrame(self._rows.copy(), np.isfinite(self._heard), arrived, self._stamp)
        has_bones = self._fresh[:ROOT].any()
        self._fresh[:], self._stamp = False, None
        if not has_bones:
            return []
        self._expected[:] = self._lately(arrived)
        return [frame]


@dataclass(eq=False)
class Resampler:
    """A fast sender's frames are thinned. A slow one's are filled in, once the later frame is here."""

    _clock: DeviceClock = field(default_factory=DeviceClock)
    _stamp: float = -math.inf  # the sender's newest
    _newest: float = -math.inf  # s, the time of the newest frame, used or not
    _next: float = -math.inf  # s, when the next is wanted
    _given: tuple[float, Avatar] | None = None

    def add(self, frames: Sequence[AvatarFrame]) -> list[tuple[float, Avatar]]:
        """From the frames of one read."""
        resampled, waiting = [], Counter(frame.arrived for frame in frames)
        for frame in frames:
            self._newest = time = self._time(frame, waiting[frame.arrived])
            waiting[frame.arrived] -= 1
            if time >= self._next - _EARLY:
                self._next = max(self._next + PERIOD, time + PERIOD - _EARLY)
                avatar = read_avatar(frame.rows, frame.sent)
                resampled += [*self._between(time, avatar), (time, avatar)]
                self._given = time, avatar
        return resampled

    def _time(self, frame: AvatarFrame, waiting: int) -> float:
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
