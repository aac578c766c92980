"""What a glTF or VRM says of its morph targets: their names, and the expressions that are made of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class MorphedMesh:
    name: str
    nodes: tuple[str, ...]  # the names of those that show it
    targets: dict[int, str]  # by index, the names of those that move vertices; "" for none
    expressions: dict[str, dict[int, float]]  # each one's targets, and their weights from 0 to 1


def morphed_meshes(document: dict[str, Any]) -> Iterator[MorphedMesh]:
    binds = list(_binds(document))
    for number, mesh in enumerate(document.get("meshes", ())):
        parts = mesh["primitives"]
        moving = {
            at for part in parts for at, each in enumerate(part.get("targets", ())) if "POSITION" in each
        }
        if not moving:
            continue
        # UniVRM long wrote the names on the primitives.
        lists = ((holder.get("extras") or {}).get("targetNames") for holder in (mesh, *parts))
        names = dict(enumerate(next(filter(None, lists), ())))
        expressions: dict[str, dict[int, float]] = {}
        for expression, bound_mesh, target, weight in binds:
            if bound_mesh == number and target in moving:
                expressions.setdefault(expression, {})[target] = weight
        yield MorphedMesh(
            mesh.get("name") or f"Mesh_{number}",
            tuple(node.get("name", "") for node in document["nodes"] if node.get("mesh") == number),
            {target: str(names.get(target, "")) for target in sorted(moving)},
            expressions,
        )


def _binds(document: dict[str, Any]) -> Iterator[tuple[str, int, int, float]]:
    """An expression, a mesh, its target and a weight. VRM 0 binds a mesh in percent, and VRM 1 a node."""
    extensions = document.get("extensions", {})
    for group in extensions.get("VRM", {}).get("blendShapeMaster", {}).get("blendShapeGroups", ()):
        preset = group.get("presetName") or "unknown"
        for bind in group.get("binds", ()):
            name = group.get("name", "") if preset == "unknown" else preset
            yield name, bind["mesh"], bind["index"], bind.get("weight", 100) / 100
    for kind in ("preset", "custom"):
        for name, expression in extensions.get("VRMC_vrm", {}).get("expressions", {}).get(kind, {}).items():
            for bind in expression.get("morphTargetBinds", ()):
                yield name, document["nodes"][bind["node"]]["mesh"], bind["index"], float(bind["weight"])
