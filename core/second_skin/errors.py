"""The one error that users are meant to read."""

from collections.abc import Iterator
from contextlib import contextmanager


class SecondSkinError(Exception):
    """Bad input or a missing step. The message names the place, the cause and the remedy."""


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Puts `source` before the message of an error that does not yet start with it."""
    try:
        yield
    except SecondSkinError as error:
        if str(error).startswith(f"{source}:"):
            raise
        raise SecondSkinError(f"{source}: {error}") from error
