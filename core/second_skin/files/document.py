"""JSON documents that say what they are and which version of their format they follow."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from second_skin.errors import SecondSkinError
from second_skin.files.disk import MEGABYTE

DOCUMENT_LIMIT = 16 * MEGABYTE


def format_document(kind: str, version: int, content: dict[str, Any]) -> str:
    document = {"format": f"second-skin-{kind}", "version": version, **content}
    return json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False) + "\n"


@contextmanager
def parsed_document(text: str, source: str, kind: str, newest: int) -> Iterator[dict[str, Any]]:
    """The document; an entry that the block finds missing or malformed becomes a message about it."""
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise SecondSkinError(f"{source}, line {error.lineno}: not valid JSON: {error.msg}.") from error
    except (RecursionError, ValueError) as error:
        raise SecondSkinError(f"{source}: nested or numbered far beyond any {kind} file.") from error
    if not isinstance(document, dict) or document.get("format") != f"second-skin-{kind}":
        raise SecondSkinError(f"{source}: not a Second Skin {kind} file.")
    if not isinstance(document.get("version"), int):
        raise SecondSkinError(f'{source}: its "version" must be a whole number, with no quotes.')
    if document["version"] not in range(1, newest + 1):
        raise SecondSkinError(
            f"{source}: {kind} format version {document.get('version')!r}, and this release reads up to "
            f"{newest}. Update Second Skin."
        )
    try:
        yield document
    except KeyError as error:
        raise SecondSkinError(f"{source}: the entry {error} is missing.") from error
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        raise SecondSkinError(f"{source}: a malformed entry: {error}.") from error
