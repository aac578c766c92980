"""Gathers VMC's bones into frames, which the protocol does not mark."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.sensors.streams.held_detail import HeldDetail
from second_skin.sensors.streams.resampler import Frame
from second_skin.sensors.streams.unity import AT_REST, PARTS, ROOT, DetailFrame

if TYPE_CHECKING:
    from second_skin.sensors.streams.wire import Packet

_PAUSE = 0.008  # s without a bone, which ends a frame
_LATELY = 1.0  # s for which a part is waited for in every frame
_ALONE = 0.1  # s for which detail waits for a body, when a sender starts


@dataclass(frozen=True, eq=False)
class AvatarFrame(Frame):
    rows: Floats  # (parts, 13)
    sent: Bools  # (parts,) ever: each holds its pose until it is sent again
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
            [AvatarFrame(time, None, self._rows.copy(), np.zeros(len(PARTS), bool), detail)] if detail else []
        )

    def due(self, time: float) -> list[AvatarFrame]:
        return self._finish() if self._fresh.any() and time - self._heard.max() > _PAUSE else []

    def _lately(self, time: float) -> Bools:
        return self._heard > time - _LATELY

    def _finish(self) -> list[AvatarFrame]:
        arrived = float(self._heard.max())
        sent = np.isfinite(self._heard)
        frame = AvatarFrame(arrived, self._stamp, self._rows.copy(), sent, self.detail.frame())
        has_bones = self._fresh[:ROOT].any()
        self._fresh[:], self._stamp = False, None
        if not has_bones:
            return []
        self._expected[:], self._unused_since, self._is_bodiless = self._lately(arrived), None, False
        return [frame]
