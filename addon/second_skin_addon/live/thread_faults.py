"""Brings the death of any of our threads to the panel."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

from .session import session

_OURS = "second-skin-"  # starts the name of each


@dataclass(frozen=True)
class _Hook:
    previous: Callable[[threading.ExceptHookArgs], object]

    def __call__(self, death: threading.ExceptHookArgs) -> None:
        if death.thread and death.thread.name.startswith(_OURS):
            session.thread_fault = (
                f"The {death.thread.name.removeprefix(_OURS)} thread has died: {death.exc_type.__name__}: "
                f"{death.exc_value}. Disconnect, and connect again. The console has more."
            )
        self.previous(death)


def register() -> None:
    threading.excepthook = _Hook(threading.excepthook)


def unregister() -> None:
    """Another add-on may have put its own hook over ours, which then stays as a link of the chain."""
    if isinstance(threading.excepthook, _Hook):
        threading.excepthook = threading.excepthook.previous
