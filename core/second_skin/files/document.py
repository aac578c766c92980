"""JSON documents that say what they are and which version of their format they follow."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from second_skin.errors import SecondSkinError
from second_skin.files.disk import MEGABYTE
from second_skin.files.schema import Schema, require_schema

DOCUMENT_LIMIT = 16 * MEGABYTE


def format_document(kind: str, version: int, content: dict[str, Any]) -> str:
    document = {"format": f"second-skin-{kind}", "version": version, **content}
    return json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False) + "\n"


@contextmanager
def parsed_document(
    text: str, source: str, kind: str, newest: int, schema: Schema = object
) -> Iterator[dict[str, Any]]:
    """The document, if it fits the `schema`. The block's ValueError becomes a message about an entry."""
    try:
        document = json.loads(text, object_pairs_hook=lambda pairs: _unique(pairs, source))
    except json.JSONDecodeError as error:
        raise SecondSkinError(f"{source}, line {error.lineno}: not valid JSON: {error.msg}.") from error
    except (RecursionError, ValueError) as error:
        raise SecondSkinError(f"{source}: nested or numbered far beyond any {kind} file.") from error
    if not isinstance(document, dict) or document.get("format") != f"second-skin-{kind}":
        raise SecondSkinError(f"{source}: not a Second Skin {kind} file.")
    if type(document.get("version")) is not int:
        raise SecondSkinError(f'{source}: its "version" must be a whole number, with no quotes.')
    if document["version"] not in range(1, newest + 1):
        raise SecondSkinError(
            f"{source}: {kind} format version {document.get('version')!r}, and this release reads up to "
            f"{newest}. Update Second Skin."
        )
    try:
        require_schema(document, schema)
        yield document
    except KeyError as error:
        raise SecondSkinError(f"{source}: the entry {error} is missing.") from error
    except ValueError as error:
        raise SecondSkinError(f"{source}: a malformed entry: {error}.") from error
    except (TypeError, AttributeError, OverflowError) as error:
        raise SecondSkinError(f"{source}: a malformed entry: one holds the wrong kind of value.") from error


def _unique(pairs: list[tuple[str, Any]], source: str) -> dict[str, Any]:
    """A key that is typed twice with two values would lose the first in silence."""
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if key in entries and entries[key] != value:
            raise SecondSkinError(f"{source}: the entry '{key[:40]}' is there twice. Remove one.")
        entries[key] = value
    return entries
