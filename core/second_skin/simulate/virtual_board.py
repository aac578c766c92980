"""A tactor board with no hardware, which knows only the bytes that it is sent."""

import time
from collections.abc import Callable

from second_skin.tactors.wire import Cue, decode

_WATCHDOG = 2.0  # s of silence after which the firmware goes quiet


class VirtualBoard:
    name = "virtual board"

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._heard = clock, clock()
        self._cues: tuple[Cue, ...] = ()

    def write(self, command: bytes) -> bool:
        cues, self._heard = self.playing(), self._clock()
        if cue := decode(command):
            others = tuple(other for other in cues if set(other.tactors).isdisjoint(cue.tactors))
            cues = (*others, cue) if cue.intensity else others
        self._cues = cues
        return True

    def playing(self) -> tuple[Cue, ...]:
        """What a wearer would feel now."""
        return self._cues if self._clock() - self._heard < _WATCHDOG else ()

    def close(self) -> None:
        """There is nothing to release."""
