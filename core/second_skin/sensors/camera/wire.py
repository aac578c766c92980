"""A frame's spots as the bytes that a take holds, and the port that gets them from a camera."""

import struct
import threading
from collections import deque
from collections.abc import Sequence

import numpy as np

from second_skin.errors import SecondSkinError
from second_skin.sensors.camera.ffmpeg import Decoder
from second_skin.sensors.camera.spots import COLUMNS, MOST_SPOTS, THRESHOLD, SpotFrame, spot_frame
from second_skin.sensors.ports import pack_datagram

LARGEST_SIDE = 16_384  # pixels
LATEST = 1e10  # s
_VERSION = 1
_HEADER = struct.Struct("<BdHH")  # version, time, width, height
_SPOT = 4 * len(COLUMNS)  # bytes
_RETRY = 1.0  # s between attempts to open a camera that went away
_BACKLOG = 10_000  # frames
_REMEDY = "Plug it in, close any program that uses it, and set a rate and size that it offers."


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


class CameraPort:
    """`source` is ffmpeg's input, from `camera_input`. It opens again by itself after it was unplugged."""

    def __init__(self, name: str, source: Sequence[str], threshold: int = THRESHOLD) -> None:
        self.name, self.problem = name, ""
        self._source, self._threshold = source, threshold
        self._decoder = Decoder(name, source)
        self._packets: deque[bytes] = deque(maxlen=_BACKLOG)
        self._closed, self._opening = threading.Event(), threading.Lock()
        self._thread = threading.Thread(target=self._run, name="second-skin-camera", daemon=True)
        self._thread.start()

    def read(self) -> bytes:
        return b"".join(self._packets.popleft() for _ in range(len(self._packets)))

    def close(self) -> None:
        with self._opening:
            self._closed.set()
            self._decoder.stop()
        self._thread.join()

    def _run(self) -> None:
        while True:
            try:
                for time, image in self._decoder:
                    self._packets.append(pack_frame(spot_frame(time, image, self._threshold)))
                    self.problem = ""
                self.problem = f"{self.name} has stopped. {_REMEDY}"
            except SecondSkinError as error:
                self.problem = f"{error} {_REMEDY}"
            self._closed.wait(_RETRY)
            with self._opening:
                if self._closed.is_set():
                    return
                self._decoder = Decoder(self.name, self._source)
