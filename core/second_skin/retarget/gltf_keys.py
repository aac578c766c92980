"""Adding clips to a .glb in which Blender wrote a character at rest."""

import base64
import copy
import json
import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.rotations import from_quaternion
from second_skin.progress import Progress, part, reported
from second_skin.retarget.node_motion import Motion, Node, NodeTree, Part, Track, Transform, changing_frames

_FLOAT = 5126
_TYPES = {1: "SCALAR", 3: "VEC3", 4: "VEC4"}
# A node, its property, and the frames and values (keys, width) of the keys.
_Curve: TypeAlias = tuple[int, str, Ints, Floats]


class GltfCharacter:
    def __init__(self, glb: bytes, rest: dict[Part, Floats], names: Sequence[str]) -> None:
        length = int.from_bytes(glb[12:16], "little")
        self._document, self._data = json.loads(glb[20 : 20 + length]), glb[28 + length :]
        nodes = self._document["nodes"]
        parents = {child: number for number, node in enumerate(nodes) for child in node.get("children", ())}
        self.tree = NodeTree([_node(each, parents.get(at, -1)) for at, each in enumerate(nodes)], rest, names)
        for kind in ("nodes", "meshes", "skins"):
            for each in self._document.get(kind, ()):
                each["name"] = self.tree.renamed(each.get("name", ""))

    def write(self, path: Path, motions: Sequence[Motion], degrees: float, progress: Progress) -> None:
        """A .gltf holds its own buffer: one file can be replaced whole, and several cannot."""
        document, data = copy.deepcopy(self._document), bytearray(self._data)
        known: dict[tuple[str, bytes], int] = {}

        def accessor(values: Floats, kind: str) -> int:
            values = values.astype("<f4")
            if (key := (kind, values.tobytes())) not in known:
                views, accessors = (document.setdefault(name, []) for name in ("bufferViews", "accessors"))
                views.append({"buffer": 0, "byteOffset": len(data), "byteLength": values.nbytes})
                data.extend(key[1])
                entry = {"bufferView": len(views) - 1, "componentType": _FLOAT, "count": len(values)}
                bounds = {"min": values.min(0).tolist(), "max": values.max(0).tolist()}
                accessors.append(entry | bounds | {"type": kind})
                known[key] = len(accessors) - 1
            return known[key]

        document["animations"] = []
        for motion, curves in zip(motions, self._curves(motions, degrees, progress), strict=True):
            samplers, channels = [], []
            for number, (node, name, frames, values) in enumerate(curves):
                times = accessor(motion.times[frames, None], "SCALAR")
                samplers.append({"input": times, "output": accessor(values, _TYPES[values.shape[1]])})
                channels.append({"sampler": number, "target": {"node": node, "path": name}})
            document["animations"].append({"name": motion.name, "samplers": samplers, "channels": channels})
        document["buffers"] = [{"byteLength": len(data)}]
        if path.suffix.lower() == ".gltf":
            document["buffers"][0]["uri"] = (
                "data:application/octet-stream;base64," + base64.b64encode(data).decode()
            )
        text = json.dumps(document, separators=(",", ":")).encode()
        path.write_bytes(text if path.suffix.lower() == ".gltf" else _packed(text, data))

    def _curves(
        self, motions: Sequence[Motion], degrees: float, progress: Progress
    ) -> Iterator[list[_Curve]]:
        """What any clip moves is keyed in all, or an engine would carry it over from the last one played."""
        clips = [list(self.tree.tracks(motion)) for motion in motions]
        used = [
            number
            for number, tracks in enumerate(zip(*clips, strict=True))
            if any(each.keyed is not None or not each.is_at_rest for each in tracks)
        ] or [0]
        faces = [face for node in self.tree.parts if (face := self._weights(node, motions))]
        for number, (motion, tracks) in enumerate(zip(motions, clips, strict=True)):
            share = part(progress, number / len(motions), (number + 1) / len(motions))
            curves = [_curve(tracks[each], degrees) for each in reported(used, len(used), share)]
            curves += [face[number] for face in faces]
            last = len(motion.times) - 1
            if all(frames[-1] < last for _, _, frames, _ in curves):
                # A clip lasts until its last key.
                node, name, frames, values = curves[0]
                curves[0] = node, name, np.append(frames, last), np.vstack([values, values[-1]])
            yield curves

    def _weights(self, node: int, motions: Sequence[Motion]) -> list[_Curve]:
        """A curve for each clip, or none if no clip moves a shape of this node."""
        if (number := self._document["nodes"][node].get("mesh")) is None:
            return []
        mesh, owner = self._document["meshes"][number], self.tree.parts[node][0]
        shapes = [(owner, name) for name in mesh.get("extras", {}).get("targetNames", ())]
        if not shapes or any(shape not in motions[0].weights for shape in shapes):
            return []
        clips = [np.column_stack([motion.weights[shape] for shape in shapes]) for motion in motions]
        if all(np.allclose(values, mesh.get("weights", 0), atol=1e-6) for values in clips):
            return []
        keys = [changing_frames(values) for values in clips]
        return [(node, "weights", at, each[at].reshape(-1, 1)) for at, each in zip(keys, clips, strict=True)]


def _node(entry: dict[str, Any], parent: int) -> Node:
    # glTF puts w last.
    rotation = from_quaternion(np.roll(np.array(entry.get("rotation", (0, 0, 0, 1)), float), 1))
    translation, scale = entry.get("translation", (0, 0, 0)), entry.get("scale", (1, 1, 1))
    rest = Transform(np.array(translation, float), rotation, np.array(scale, float))
    return Node(entry.get("name", ""), parent, rest, "skin" in entry)


def _curve(track: Track, degrees: float) -> _Curve:
    own = track.own_keys()
    frames, values = track.keys(degrees) if own is None else (own, track.values[own])
    return track.node, track.channel, frames, np.roll(values, -(track.channel == "rotation"), axis=1)


def _packed(text: bytes, data: bytearray) -> bytes:
    text += b" " * (-len(text) % 4)
    header = struct.pack("<4sIII4s", b"glTF", 2, 28 + len(text) + len(data), len(text), b"JSON")
    return header + text + struct.pack("<I4s", len(data), b"BIN\0") + data
