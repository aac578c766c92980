"""Runs a capture loop in the background."""

import logging
import threading
import time
from collections.abc import Callable

from second_skin.blas import one_blas_thread
from second_skin.live.loop import CaptureLoop

_POLL = 0.001  # s between looks at the ports, and so the precision of arrival times
_WAIT = 0.05  # s

_log = logging.getLogger("second_skin")


class CaptureThread:
    def __init__(self, loop: CaptureLoop) -> None:
        self.loop = loop
        self.failure = ""  # the newest exception, for the user
        self._stopping = threading.Event()
        self._threads = [
            threading.Thread(target=self._repeat, args=(self._read,), name="second-skin-read", daemon=True),
            threading.Thread(target=self._keep_solving, name="second-skin-solve", daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        """Joins the threads, finishes any take and closes the ports."""
        self._stopping.set()
        for thread in self._threads:
            thread.join()
        self.loop.close()

    def _read(self) -> None:
        # Event.wait would round this up to 15 ms on Windows.
        time.sleep(_POLL)
        self.loop.read()

    def _keep_solving(self) -> None:
        with one_blas_thread():
            self._repeat(lambda: self.loop.solve(_WAIT))

    def _repeat(self, work: Callable[[], object]) -> None:
        while not self._stopping.is_set():
            try:
                work()
            except Exception as error:
                # The loop goes on: one bad frame must not end a performance.
                if not self.failure:
                    _log.exception("Fault on the capture thread")
                self.failure = f"Capture fault: {type(error).__name__}: {error}"
