"""Giving imported shape keys what a VRM says of them, which Blender's glTF importer passes over."""

import json
import logging
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from second_skin.body.face import Mix
from second_skin.retarget.vrm_morphs import MorphedMesh, morphed_meshes

_EXPRESSIONS = "second_skin_expressions"  # on shape keys, JSON: each expression's keys and their weights
_JSON_START = 20  # bytes into a .glb, where the four before are its length
_log = logging.getLogger("second_skin")


def expressions_of(shape_keys: Any) -> dict[str, Mix]:
    return dict(json.loads(shape_keys.get(_EXPRESSIONS, "{}")))


def name_shapes(path: Path, objects: Iterable[Any]) -> None:
    """For the objects that were just imported from the glTF or VRM at `path`."""
    shaped = [each for each in objects if each.type == "MESH" and each.data.shape_keys]
    try:
        meshes = list(morphed_meshes(_document(path))) if shaped else []
    except (ValueError, LookupError, TypeError, AttributeError):
        _log.warning(
            "%s: its VRM expressions are damaged, so shape keys are matched by name alone.", path.name
        )
        return
    for each in shaped:
        shape_keys = each.data.shape_keys
        alike = [mesh for mesh in meshes if len(mesh.targets) == len(shape_keys.key_blocks) - 1]
        alike = [mesh for mesh in alike if _is_called(each.data, mesh.name)] or alike
        if len(alike) > 1:
            alike = [mesh for mesh in alike if any(_is_called(each, node) for node in mesh.nodes)] or alike
        if len(alike) == 1:
            _describe(shape_keys, alike[0])
        elif any(mesh.expressions for mesh in alike):
            _log.warning(
                "%s: several meshes could be %s, so it has no VRM expressions.", path.name, each.name
            )


def _is_called(imported: Any, name: str) -> bool:
    return bool(re.fullmatch(re.escape(name) + r"(\.\d{3,})?", imported.name))


def _document(path: Path) -> Any:
    with path.open("rb") as file:
        start = file.read(_JSON_START)
        if start.startswith(b"glTF"):
            return json.loads(file.read(int.from_bytes(start[12:16], "little")))
        return json.loads(start + file.read())


def _describe(shape_keys: Any, mesh: MorphedMesh) -> None:
    blocks = dict(zip(mesh.targets, shape_keys.key_blocks[1:], strict=True))
    for target, block in blocks.items():
        block.name = mesh.targets[target] or block.name
    if mesh.expressions:
        shape_keys[_EXPRESSIONS] = json.dumps(
            {name: {blocks[at].name: mix[at] for at in mix} for name, mix in mesh.expressions.items()}
        )
