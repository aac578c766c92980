"""Runs what must happen however the process ends: on exit, Ctrl-C, SIGTERM or a hang-up."""

import atexit
import signal
import threading
from collections.abc import Callable
from functools import partial
from types import FrameType
from typing import Any

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]

_actions: list[Callable[[], None]] = []


def before_shutdown(action: Callable[[], None]) -> None:
    _actions.append(action)
    # Only the main thread may set a handler.
    if threading.current_thread() is threading.main_thread():
        for number in _SIGNALS:
            previous = signal.getsignal(number)
            if previous != signal.SIG_IGN and getattr(previous, "func", None) is not _on_signal:
                signal.signal(number, partial(_on_signal, previous))


def forget(action: Callable[[], None]) -> None:
    if action in _actions:
        _actions.remove(action)


@atexit.register
def _run_actions() -> None:
    for action in list(_actions):
        action()


def _on_signal(previous: Any, number: int, frame: FrameType | None) -> None:
    _run_actions()
    if callable(previous):
        previous(number, frame)
        return
    signal.signal(number, signal.SIG_DFL)
    # None is a handler written in C. Blender's lets the first Ctrl-C pass, so unsaved work survives it.
    if previous is not None or number != signal.SIGINT:
        signal.raise_signal(number)
