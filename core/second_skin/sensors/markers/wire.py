"""Frames of markers as the bytes that a take holds, and a port that plays a file as such bytes."""

import struct
import time
import zlib
from collections.abc import Callable

import numpy as np

from second_skin.arrays import Floats

_MAGIC = b"SSM\x01"  # the last byte is the version
_HEADER = struct.Struct("<4sHd")  # magic, points, seconds
_CRC = struct.Struct("<I")
_FURTHEST = 1000.0  # m
_FASTEST = 130.0  # Hz; of a faster file, every second or third frame is played
_BACKLOG = 10.0  # s that wait for a reader


def pack_frame(time: float, positions: Floats) -> bytes:
    """`positions` (points, 3) are in metres with Z up, and NaN where hidden."""
    body = _HEADER.pack(_MAGIC, len(positions), time) + positions.astype("<f4").tobytes()
    return body + _CRC.pack(zlib.crc32(body))


def unpack_frames(data: bytes, points: int) -> tuple[list[tuple[float, Floats]], int, bytes]:
    """The good frames of so many points, how many were bad, and the bytes that await more."""
    frames, bad, cursor = [], 0, 0
    size = _HEADER.size + 12 * points
    while (start := data.find(_MAGIC, cursor)) >= 0 and start + size + _CRC.size <= len(data):
        _, count, time = _HEADER.unpack_from(data, start)
        is_whole = _CRC.unpack_from(data, start + size)[0] == zlib.crc32(data[start : start + size])
        if is_whole and count == points and abs(time) < 1e10:
            positions = np.frombuffer(data, "<f4", 3 * points, start + _HEADER.size).reshape(-1, 3)
            seen = (np.abs(positions) < _FURTHEST).all(1, keepdims=True)
            frames.append((time, np.where(seen, positions, np.nan).astype(float)))
            cursor = start + size + _CRC.size
        else:
            bad, cursor = bad + 1, start + 1
    return frames, bad, data[start if start >= 0 else max(cursor, len(data) - len(_MAGIC) + 1) :]


def live_stride(rate: float) -> int:
    return int(rate // _FASTEST) + 1


class Player:
    """Plays frames (n, points, 3) in real time, in a loop."""

    def __init__(
        self, name: str, frames: Floats, rate: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.name = name
        self._frames, self._period = frames[:: live_stride(rate)], live_stride(rate) / rate
        self._clock, self._start, self._sent = clock, clock(), 0

    def read(self) -> bytes:
        due = int((self._clock() - self._start) / self._period) + 1
        numbers, self._sent = range(max(self._sent, due - round(_BACKLOG / self._period)), due), due
        return b"".join(pack_frame(n * self._period, self._frames[n % len(self._frames)]) for n in numbers)

    def close(self) -> None:
        """There is nothing to release."""
