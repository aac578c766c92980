"""A glTF or VRMA cut down to its motion, in a form of which Blender's importer makes an armature."""

import json
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from second_skin.errors import SecondSkinError, naming
from second_skin.files.disk import MEGABYTE, read_bytes
from second_skin.retarget.vrma import EXTENSION, Vrma, name_nodes

_LIMIT = 2048 * MEGABYTE
_HEADER = struct.Struct("<4sIII4s")  # of a .glb and of its first chunk, which is the JSON
_APPEARANCE = ("materials", "textures", "images", "samplers", "cameras", "extensions", "extensionsRequired")


@dataclass(frozen=True)
class GltfMotion:
    glb: bytes
    names: dict[str, str]  # from each animation's name in `glb`, which is short and unique, to its own
    vrma: Vrma | None


def read_gltf_motion(path: Path) -> GltfMotion:
    data, binary = read_bytes(path, _LIMIT), b""
    with naming(path):
        try:
            if data.startswith(b"glTF"):
                end = _HEADER.size + _HEADER.unpack_from(data)[3]
                data, binary = data[_HEADER.size : end], data[end:]
            document = json.loads(data)
            names, vrma = _cut_down(document, path)
        except (ValueError, LookupError, TypeError, AttributeError, struct.error) as error:
            raise SecondSkinError("not a glTF, or a damaged one. Export it again.") from error
    text = json.dumps(document).encode()
    text += b" " * (-len(text) % 4)
    header = _HEADER.pack(b"glTF", 2, _HEADER.size + len(text) + len(binary), len(text), b"JSON")
    return GltfMotion(header + text + binary, names, vrma)


def _cut_down(document: dict[str, Any], path: Path) -> tuple[dict[str, str], Vrma | None]:
    if "asset" not in document:
        raise KeyError("asset")
    if not (animations := document.get("animations")):
        raise SecondSkinError("it holds no animation. Export it again with its animations.")
    vrma = name_nodes(document) if EXTENSION in document.get("extensions", {}) else None
    _drop_appearance(document)
    nodes = document["nodes"]
    if vrma or not document.get("skins"):
        # Only the joints of a skin become bones.
        document["skins"] = [{"joints": list(range(len(nodes)))}]
        for node in nodes:
            node.pop("skin", None)
    children = {child for node in nodes for child in node.get("children", ())}
    document |= {"scene": 0, "scenes": [{"nodes": sorted(set(range(len(nodes))) - children)}]}

    for buffer in document["buffers"]:
        if "uri" in buffer and not buffer["uri"].startswith("data:"):
            beside = path.parent / unquote(buffer["uri"])
            if not beside.is_file():
                raise SecondSkinError(f"its data, {beside.name}, is missing. Keep the two files together.")
            buffer["uri"] = quote(beside.resolve().as_posix())
    names = {}
    for number, animation in enumerate(animations, 1):
        names[f"motion {number}"] = str(animation.get("name") or f"{path.stem} {number}")
        animation["name"] = f"motion {number}"
    # The importer plays the first animation, which would overwrite the pose that the nodes have by default.
    animations.insert(0, {"name": "still", "channels": [], "samplers": []})
    return names, vrma


def _drop_appearance(document: dict[str, Any]) -> None:
    """Images and meshes are most of an import's time. Only a mesh with animated shapes is needed."""
    required = [name for name in document.get("extensionsRequired", ()) if "compression" in name]
    for name in _APPEARANCE:
        document.pop(name, None)
    targets = (channel["target"] for each in document["animations"] for channel in each["channels"])
    faces = {target.get("node") for target in targets if target["path"] == "weights"}
    for number, node in enumerate(document["nodes"]):
        for name in ("camera", "extensions", *(() if number in faces else ("mesh", "skin", "weights"))):
            node.pop(name, None)
    for mesh in document.get("meshes", ()):
        for primitive in mesh["primitives"]:
            primitive.pop("material", None)
            primitive.get("extensions", {}).pop("KHR_materials_variants", None)
    # Unless the importer is told of packed data, it reads zeros in its place.
    document["extensionsRequired"] = [name for name in required if faces or "draco" not in name]
    for animation in document["animations"]:
        animation["channels"] = [each for each in animation["channels"] if "node" in each["target"]]
