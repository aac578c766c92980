"""A dataclass kept on an action, as JSON with a version."""

import json
from collections.abc import Callable
from dataclasses import asdict
from typing import Any, TypeVar

_Record = TypeVar("_Record")


def format_record(record: Any, version: int) -> str:
    return json.dumps({"version": version, **asdict(record)})


def parse_record(text: str, newest: int, build: Callable[[dict[str, Any]], _Record]) -> _Record | None:
    """None for one that is absent, damaged or of a later version."""
    try:
        fields = json.loads(text)
        return None if fields.pop("version") > newest else build(fields)
    except (ValueError, TypeError, KeyError, AttributeError):
        return None
