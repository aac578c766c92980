"""Arrivals deflated against those before them, one record each, so that none waits in memory for a crash.

A compressed arrival is its time, the CRC-32 of the whole plain payload, and a piece of a raw deflate stream.
"""

import contextlib
import math
import struct
import zlib

_HEAD = struct.Struct("<8sI")  # the time stays plain, for a reader that starts in the middle
_TIME = 8  # bytes
_RAW = -15  # zlib's name for deflate with no header, and a window of 32 KB
_WINDOW = 1 << 15  # bytes
_FLUSH_MARK = b"\0\0\xff\xff"  # ends every piece, so it is not stored
_SMALLEST = 128  # bytes of a payload; a smaller one is stored plain, and nothing refers to it
_RESTART_EVERY = 0.2  # s; all that damage can cost beyond itself
# A slower source, or a smaller saving, does not pay for records that depend on others.
_SLOWEST = 8e6 / 60  # bytes a second
_WORTHWHILE = 0.8  # of the plain size
_LEVEL = 4


class Compressor:
    def __init__(self) -> None:
        self._stream, self._started = zlib.compressobj(_LEVEL, wbits=_RAW), -math.inf
        self._count, self._is_fast = 0, False  # bytes since the restart

    def compress(self, payload: bytes, time: float) -> bytes:
        """Empty if it is to be stored plain. Every arrival of a take must pass through, in order."""
        if len(payload) < _SMALLEST:
            return b""
        if time - self._started >= _RESTART_EVERY:
            self._is_fast = self._count > _SLOWEST * (time - self._started)
            self._stream, self._started, self._count = zlib.compressobj(_LEVEL, wbits=_RAW), time, 0
        self._count += len(payload)
        if not self._is_fast:
            return b""
        piece = self._stream.compress(payload[_TIME:]) + self._stream.flush(zlib.Z_SYNC_FLUSH)
        compressed = _HEAD.pack(payload[:_TIME], zlib.crc32(payload)) + piece.removesuffix(_FLUSH_MARK)
        return compressed if len(compressed) < _WORTHWHILE * len(payload) else b""


class Expander:
    def __init__(self, limit: int) -> None:
        self._limit, self._window = limit, bytearray()

    def remember(self, payload: bytes) -> None:
        """A plain arrival, to which later ones may refer."""
        if len(payload) >= _SMALLEST:
            self._window += payload[_TIME:]
            del self._window[:-_WINDOW]

    def expand(self, compressed: bytes) -> bytes:
        """The plain payload. If what it refers to is lost, only its time is left, as for silence."""
        with contextlib.suppress(struct.error, zlib.error):
            time, checksum = _HEAD.unpack_from(compressed)
            stream = zlib.decompressobj(_RAW, bytes(self._window))
            payload: bytes = time + stream.decompress(compressed[_HEAD.size :] + _FLUSH_MARK, self._limit)
            if zlib.crc32(payload) == checksum:
                self.remember(payload)
                return payload
        return compressed[:_TIME]
