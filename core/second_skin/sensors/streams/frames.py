"""Gathers bones into frames, which the protocol does not mark, and puts those on our clock and rate."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.sensors.base import DeviceClock
from second_skin.sensors.streams.avatar import AT_REST, PARTS, ROOT, Avatar, DetailFrame, read_avatar
from second_skin.sensors.streams.held_detail import HeldDetail

if TYPE_CHECKING:
    from second_skin.sensors.streams.wire import Packet

_PAUSE = 0.008  # s without a bone, which ends a frame
_LATELY = 1.0  # s for which a part is waited for in every frame
_ALONE = 0.1  # s for which detail waits for a body, when a sender starts
PERIOD = 1 / 60  # s
_LONGEST = 0.25  # s: a longer gap is not filled, and no frame is taken to be older than this
_EARLY = 0.4 * PERIOD  # by which a frame may come before its turn


@dataclass(frozen=True, eq=False)
class AvatarFrame:
    rows: Floats  # (parts, 13)
    sent: Bools  # (parts,) ever: each holds its pose until it is sent again
    arrived: float  # s, when its last part did
    stamp: float | None  # s on the sender's clock, if that came in one packet with some of its parts
    detail: DetailFrame | None


@dataclass(eq=False)
class Assembler:
    """A frame ends when all the parts sent lately are in, when one comes again, or at a pause.

    Only the body's parts count, so that a slow or a lost packet of detail never holds the body back.
    """

    _rows: Floats  # (parts, 13)
    _heard: Floats  # (parts,) s, when each last came
    _fresh: Bools  # (parts,) those of the frame so far
    _expected: Bools  # (parts,)
    detail: HeldDetail
    _stamp: float | None = None
    _unused_since: float | None = None  # s, when the oldest detail that is in no frame yet came
    _is_bodiless: bool = False

    def __init__(self) -> None:
        self.detail = HeldDetail()
        self._rows, self._heard = np.tile(AT_REST, (len(PARTS), 1)), np.full(len(PARTS), -np.inf)
        self._fresh, self._expected = np.zeros((2, len(PARTS)), bool)

    def has_bones(self, time: float) -> bool:
        return bool(self._lately(time)[:ROOT].any())

    def is_heard(self, time: float) -> bool:
        return self.has_bones(time) or self.detail.heard > time - _LATELY

    def add(self, packet: "Packet", time: float, frames: list[AvatarFrame]) -> None:
        """Appends to `frames`, which are those of this read."""
        frames += self.due(time) if packet.parts else []
        for part, row in packet.parts:
            if self._fresh[part]:
                frames += self._finish()
            self._rows[part], self._heard[part], self._fresh[part] = row, time, True
            if packet.stamp is not None:
                self._stamp = packet.stamp
        if packet.detail_parts or packet.face:
            self.detail.add(packet, time)
            self._unused_since = time if self._unused_since is None else self._unused_since
            # Senders give the fingers and the face after the body, whose frame has ended by then.
            if frames and not self._fresh.any():
                frames[-1] = replace(frames[-1], detail=self.detail.frame())
        if packet.parts and self._expected.any() and self._fresh[self._expected].all():
            frames += self._finish()

    def bodiless(self, time: float) -> list[AvatarFrame]:
        """From gloves or a face tracker that send no body: a frame if there is anything new."""
        since = self._unused_since
        if since is None or self.has_bones(time) or (not self._is_bodiless and time - since < _ALONE):
            return []
        self._unused_since, self._is_bodiless, detail = None, True, self.detail.frame()
        return (
            [AvatarFrame(self._rows.copy(), np.zeros(len(PARTS), bool), time, None, detail)] if detail else []
        )

    def due(self, time: float) -> list[AvatarFrame]:
        return self._finish() if self._fresh.any() and time - self._heard.max() > _PAUSE else []

    def _lately(self, time: float) -> Bools:
        return self._heard > time - _LATELY

    def _finish(self) -> list[AvatarFrame]:
        arrived = float(self._heard.max())
        sent = np.isfinite(self._heard)
        frame = AvatarFrame(self._rows.copy(), sent, arrived, self._stamp, self.detail.frame())
        has_bones = self._fresh[:ROOT].any()
        self._fresh[:], self._stamp = False, None
        if not has_bones:
            return []
        self._expected[:], self._unused_since, self._is_bodiless = self._lately(arrived), None, False
        return [frame]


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

    def add(self, frames: Sequence[AvatarFrame]) -> list[tuple[float, Avatar]]:
        """From the frames of one read."""
        resampled, waiting = [], Counter(frame.arrived for frame in frames)
        for frame in frames:
            self._newest = time = self._time(frame, waiting[frame.arrived])
            waiting[frame.arrived] -= 1
            if self.wants(time):
                self._next = max(self._next + PERIOD, time + PERIOD - _EARLY)
                avatar = read_avatar(frame.rows, frame.sent, frame.detail)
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
