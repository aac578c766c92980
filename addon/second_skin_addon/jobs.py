"""Long work on a thread, one piece at a time, so that Blender stays responsive."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import bpy

from second_skin.blas import one_blas_thread
from second_skin.progress import Cancelled

from . import notices

_POLL = 0.1  # s


class Job:
    """`work` gets the job, and must not touch Blender. `finish` gets its result on the main thread,
    and returns a message for the user."""

    def __init__(self, label: str, work: Callable[["Job"], Any], finish: Callable[[Any], str]) -> None:
        self.label = label
        self.fraction = 0.0
        self.work, self.finish = work, finish
        self.cancelled = threading.Event()
        self.in_background = False
        self.open_ended = False  # the panel then offers Done, which sets `done`
        self.done = threading.Event()
        self._name = label

    def progress(self, fraction: float) -> None:
        if self.cancelled.is_set():
            raise Cancelled
        self.fraction = fraction

    def count_down(self, seconds: float, instruction: str) -> None:
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self.label = f"{instruction} in {math.ceil(left)}"
            self.progress(1 - left / seconds)
            time.sleep(min(left, _POLL / 2))

    def run_now(self) -> str:
        """For scripts, which wait."""
        return self.finish(self._do_work())

    def start(self) -> None:
        global running, _result
        executor = ThreadPoolExecutor(1, "second-skin-job")
        self.in_background = True
        running, _result = self, executor.submit(self._do_work)
        executor.shutdown(wait=False)
        bpy.app.timers.register(_watch, first_interval=_POLL)

    def _do_work(self) -> Any:
        with one_blas_thread():
            return self.work(self)

    def conclude(self, result: object) -> None:
        message = self.finish(result)
        with bpy.context.temp_override(window=bpy.context.window_manager.windows[0]):
            bpy.ops.ed.undo_push(message=self._name)
        notices.tell(message)


running: Job | None = None
_result: Future[Any] = Future()


def obstacle() -> str:
    return f"Wait for '{running.label}' to finish, or cancel it." if running else ""


def cancel() -> None:
    """Returns once the work has stopped."""
    global running
    if running:
        running.cancelled.set()
        _result.exception()
        running = None
    if bpy.app.timers.is_registered(_watch):
        bpy.app.timers.unregister(_watch)


def _watch() -> float | None:
    global running
    notices.redraw()
    if running and _result.done():
        job, running = running, None
        try:
            job.conclude(_result.result())
        except Exception as error:
            notices.tell_failure(error)
        return None
    return _POLL if running else None
