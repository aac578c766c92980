"""What kind of value each entry of a JSON document holds, and the message for one that holds another.

A schema looks like the document. `{"name": str}` is an object with that entry, and `{str: float}` one with
any names. `[float]` is a list, `(str, str)` a pair, `int | None` may be null, and `object` is anything.
"""

import json
import sys
from types import NoneType
from typing import Any, TypeAlias, get_args

Schema: TypeAlias = Any
_WANTED = {
    str: "text in quotes",
    float: "a number",
    int: "a whole number",
    bool: "true or false",
    list: "a list in [ ]",
    dict: "entries in { }",
    NoneType: "null",
}


def require_schema(value: Any, schema: Schema, place: str = "") -> None:
    """Raises a ValueError that names the entry. Whether one may be absent is for its reader to say."""
    if isinstance(schema, dict):
        require_schema(value, dict, place)
        for key, each in value.items():
            require_schema(each, schema.get(key, schema.get(str, object)), f"{place}.{key}" if place else key)
    elif isinstance(schema, list | tuple):
        require_schema(value, list, place)
        if isinstance(schema, tuple) and len(value) != len(schema):
            raise ValueError(f"{place} has {len(value)} values, and must have {len(schema)}")
        for index, each in enumerate(value):
            require_schema(each, schema[index % len(schema)], f"{place}[{index}]")
    elif schema is not object:
        kinds = get_args(schema) or (schema,)
        if not any(_is(value, kind) for kind in kinds):
            found = json.dumps(value, ensure_ascii=False)[:40]
            raise ValueError(
                f"{place} is {found}, and must be {' or '.join(_WANTED[kind] for kind in kinds)}"
            )


def _is(value: Any, kind: type) -> bool:
    if kind is float:
        return type(value) in (int, float) and abs(value) <= sys.float_info.max
    return type(value) is kind
