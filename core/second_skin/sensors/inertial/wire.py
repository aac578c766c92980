"""The packets of inertial nodes, several of which share one serial link.

    0xA5, id, counter, accelerometer, [gyroscope], [compass], CRC-16

Each vector is three signed 16-bit numbers, low byte first. The id byte says which are there.
"""

import binascii
import math
from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Floats
from second_skin.errors import SecondSkinError

BAUD = 250_000
NODES = 32  # numbers that the id byte can hold
COUNTER = 256
RATES = (30, 60)  # Hz
GRAVITY = 9.80665  # m/s2
START = 0xA5
_FULL, _NO_GYROSCOPE, _SLOW = 0x80, 0x40, 0x20  # bits of the id byte
_ACCELEROMETER_STEP = GRAVITY / 2048  # m/s2, up to 16 g
_GYROSCOPE_STEP = math.radians(1 / 16)  # rad/s, up to 2048 degrees a second
_COMPASS_STEP = 1 / 64  # microtesla, up to 512
_HEAD, _VECTOR, _TAIL = 3, 6, 2  # bytes
_LONGEST = _HEAD + 3 * _VECTOR + _TAIL


@dataclass(frozen=True, eq=False)
class NodeReading:
    """In the node's own axes."""

    node: int  # 0 to NODES - 1
    counter: int  # of sample periods, modulo COUNTER; the nodes of one link count together
    accelerometer: Floats  # (3,) m/s2, pointing up at rest
    gyroscope: Floats | None = None  # (3,) rad/s
    compass: Floats | None = None  # (3,) microtesla
    rate: int = 60  # Hz, one of RATES


def encode_reading(reading: NodeReading) -> bytes:
    """Values beyond a range stop at its end, as a chip's do."""
    if not 0 <= reading.node < NODES:
        raise SecondSkinError(f"There is no node {reading.node}. Number the nodes from 0 to {NODES - 1}.")
    if reading.rate not in RATES:
        raise SecondSkinError(f"A node cannot send at {reading.rate} Hz. Choose 30 or 60.")
    flags = _FULL * (reading.compass is not None) | _NO_GYROSCOPE * (reading.gyroscope is None)
    vectors = (
        (reading.accelerometer, _ACCELEROMETER_STEP),
        (reading.gyroscope, _GYROSCOPE_STEP),
        (reading.compass, _COMPASS_STEP),
    )
    steps = np.concatenate([np.divide(vector, step) for vector, step in vectors if vector is not None])
    if np.isnan(steps).any():
        raise SecondSkinError(f"A reading of node {reading.node} is not a number. Leave that reading out.")
    head = bytes([flags | _SLOW * (reading.rate == 30) | reading.node, reading.counter % COUNTER])
    content: bytes = head + np.rint(steps).clip(-32768, 32767).astype("<i2").tobytes()
    return bytes([START]) + content + _checksum(content)


def _checksum(content: bytes) -> bytes:
    return binascii.crc_hqx(content, 0xFFFF).to_bytes(_TAIL, "big")


def _size(id_byte: int) -> int:
    return _HEAD + _VECTOR * (1 + bool(id_byte & _FULL) + (not id_byte & _NO_GYROSCOPE)) + _TAIL


def _decode(packet: bytes) -> NodeReading:
    id_byte, vectors = packet[1], np.frombuffer(packet[_HEAD:-_TAIL], "<i2").reshape(-1, 3).astype(float)
    return NodeReading(
        id_byte % NODES,
        packet[2],
        vectors[0] * _ACCELEROMETER_STEP,
        None if id_byte & _NO_GYROSCOPE else vectors[1] * _GYROSCOPE_STEP,
        vectors[-1] * _COMPASS_STEP if id_byte & _FULL else None,
        30 if id_byte & _SLOW else 60,
    )


@dataclass
class NodeParser:
    """Finds the packets in a stream that may start anywhere, and lose, gain or change bytes."""

    good: int = 0  # packets
    dropped: int = 0  # stretches of bytes that made no packet, each up to a full packet long
    pending: bytes = b""  # less than one packet
    skipped: int = 0  # bytes since the last good packet

    def feed(self, data: bytes) -> list[NodeReading]:
        stream, cursor = self.pending + data, 0
        readings: list[NodeReading] = []
        while True:
            start = stream.find(START, cursor)
            start = len(stream) if start < 0 else start
            self._skip(start - cursor)
            if start + 1 >= len(stream) or (end := start + _size(stream[start + 1])) > len(stream):
                self.pending = stream[start:]
                return readings
            packet = stream[start:end]
            if _checksum(packet[1:-_TAIL]) == packet[-_TAIL:]:
                readings.append(_decode(packet))
                self.good, self.skipped, cursor = self.good + 1, 0, end
            else:
                self._skip(1)
                cursor = start + 1

    def _skip(self, count: int) -> None:
        # A port that opens in the middle of a packet has lost nothing.
        grace = _LONGEST - 1 if self.good else 0
        self.dropped += (self.skipped + count + grace) // _LONGEST - (self.skipped + grace) // _LONGEST
        self.skipped += count
