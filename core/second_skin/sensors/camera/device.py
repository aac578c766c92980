"""A camera that is read on a thread, opens again by itself, and says why it cannot."""

import re
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Sequence

from second_skin.arrays import Ints
from second_skin.errors import SecondSkinError
from second_skin.sensors.camera.ffmpeg import Decoder

_RETRY = 1.0  # s between attempts to open a camera that went away
_BACKLOG = 10_000  # frames
_ANY_REMEDY = "Plug it in, close any program that uses it, and set a rate and size that it offers."
# What Video4Linux, DirectShow and AVFoundation log. The first that matches counts, because DirectShow goes
# on to say that it cannot find a camera that it may not open.
_REMEDIES = {
    "Permission denied|Operation not permitted|Unable to BindToObject|AV capture input device": (
        "Access to the camera is denied. Allow this program the camera in the system's privacy settings, "
        "or on Linux join the group 'video'."
    ),
    "resource busy|already in use": "The camera is busy. Close the program that uses it.",
    "Could not set video options|not supported by the device": (
        "The camera does not offer that rate and size. Set others."
    ),
    "No such file|No such device|Could not find video device|device not found|Invalid device index": (
        "The camera is missing. Plug it in, or pick another."
    ),
    "Inappropriate ioctl|Not a video capture device": "That device is no camera. Pick another.",
}


def remedy_for(errors: Iterable[str]) -> str:
    """From the errors in ffmpeg's log."""
    log = "\n".join(errors)
    return next((remedy for signs, remedy in _REMEDIES.items() if re.search(signs, log)), _ANY_REMEDY)


class DevicePort(ABC):
    """`source` is ffmpeg's input, from `camera_input`. A subclass turns each image into `_packets`."""

    def __init__(self, name: str, source: Sequence[str], colour: bool = False) -> None:
        self.name, self._source, self._colour = name, source, colour
        self._trouble = ""
        self._decoder = Decoder(name, source, colour)
        self._packets: deque[bytes] = deque(maxlen=_BACKLOG)
        self._closed, self._opening = threading.Event(), threading.Lock()
        self._thread = threading.Thread(target=self._run, name="second-skin-camera", daemon=True)
        self._thread.start()

    @property
    def problem(self) -> str:
        return self._trouble

    def read(self) -> bytes:
        return b"".join(self._packets.popleft() for _ in range(len(self._packets)))

    def close(self) -> None:
        with self._opening:
            self._closed.set()
            self._decoder.stop()
        self._thread.join()

    @abstractmethod
    def _take(self, time: float, image: Ints) -> None:
        """On the camera's thread, for every image."""

    def _run(self) -> None:
        while True:
            try:
                for time, image in self._decoder:
                    self._take(time, image)
                    self._trouble = ""
                self._trouble = f"{self.name} has stopped. {remedy_for(self._decoder.errors)}"
            except SecondSkinError as error:
                self._trouble = f"{remedy_for(self._decoder.errors)} {error}"
            self._closed.wait(_RETRY)
            with self._opening:
                if self._closed.is_set():
                    return
                self._decoder = Decoder(self.name, self._source, self._colour)
