"""What a VRM file says of its morph targets, which Blender's glTF importer passes over."""

import json
from typing import Any

from second_skin.body.face import Mix

_EXPRESSIONS = "second_skin_expressions"  # on shape keys, JSON: each expression's keys and their weights


def expressions_of(shape_keys: Any) -> dict[str, Mix]:
    return dict(json.loads(shape_keys.get(_EXPRESSIONS, "{}")))
