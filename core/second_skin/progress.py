"""How long work reports on itself, and is stopped."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeAlias, TypeVar

# Called with the share done, 0 to 1. It stops the work by raising Cancelled.
Progress: TypeAlias = Callable[[float], None]
_Item = TypeVar("_Item")


class Cancelled(Exception):
    """The user stopped the work."""


def unreported(fraction: float) -> None:
    """The progress of work that nobody watches."""


def part(progress: Progress, start: float, end: float) -> Progress:
    """The progress of one step that takes the whole from `start` to `end`."""
    return lambda fraction: progress(start + fraction * (end - start))


def reported(items: Iterable[_Item], count: int, progress: Progress) -> Iterator[_Item]:
    """The `count` items, with progress told as each is drawn."""
    for index, item in enumerate(items):
        progress(index / count)
        yield item
