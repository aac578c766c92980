"""A frame's spots as the bytes that a take holds, and the port that gets them from a camera."""

import struct
from collections.abc import Sequence

import numpy as np

from second_skin.arrays import Ints
from second_skin.sensors.camera.device import DevicePort
from second_skin.sensors.camera.spots import COLUMNS, MOST_SPOTS, THRESHOLD, SpotFrame, spot_frame
from second_skin.sensors.ports import pack_datagram

LARGEST_SIDE = 16_384  # pixels
LATEST = 1e10  # s
_VERSION = 1
_HEADER = struct.Struct("<BdHH")  # version, time, width, height
_SPOT = 4 * len(COLUMNS)  # bytes


def pack_frame(frame: SpotFrame) -> bytes:
    header = _HEADER.pack(_VERSION, frame.time, frame.width, frame.height)
    return pack_datagram(header + frame.spots.astype("<f4").tobytes())


def parse_frame(datagram: bytes) -> SpotFrame | None:
    count, rest = divmod(len(datagram) - _HEADER.size, _SPOT)
    if rest or not 0 <= count <= MOST_SPOTS:
        return None
    version, time, width, height = _HEADER.unpack_from(datagram)
    spots = np.frombuffer(datagram, "<f4", offset=_HEADER.size).reshape(-1, len(COLUMNS))
    with np.errstate(invalid="ignore"):
        is_sound = ((spots >= 0) & (spots <= 2 * LARGEST_SIDE)).all()
    if version != _VERSION or not (abs(time) < LATEST and width and height and is_sound):
        return None
    return SpotFrame(time, width, height, spots.astype(float))


class CameraPort(DevicePort):
    def __init__(self, name: str, source: Sequence[str], threshold: int = THRESHOLD) -> None:
        self._threshold = threshold
        super().__init__(name, source)

    def _take(self, time: float, image: Ints) -> None:
        self._packets.append(pack_frame(spot_frame(time, image, self._threshold)))
