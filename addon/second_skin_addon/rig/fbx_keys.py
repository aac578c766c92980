"""Adding clips to an FBX in which Blender wrote a character at rest, with Blender's parser and writer."""

import importlib
import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.progress import Progress, part
from second_skin.retarget.curves import from_curves
from second_skin.retarget.node_motion import (
    Motion,
    Node,
    NodeTree,
    Part,
    Transform,
    changing_frames,
    placeholder,
)

# The writer's method for each of the format's type codes.
_WRITER_METHODS = {
    "B": "bool", "C": "char", "Z": "int8", "Y": "int16", "I": "int32", "L": "int64", "F": "float32",
    "D": "float64", "R": "bytes", "S": "string", "b": "bool_array", "c": "byte_array", "i": "int32_array",
    "l": "int64_array", "f": "float32_array", "d": "float64_array",
}  # fmt: skip
_PROPERTIES = {"translation": b"Lcl Translation", "rotation": b"Lcl Rotation", "scale": b"Lcl Scaling"}
_AXES = (b"d|X", b"d|Y", b"d|Z")
_SEPARATOR = b"\x00\x01"  # between an object's name and its class
_TICKS = 46_186_158_000  # in a second, up to version 7.5
_KEY_VERSION = 4008
_LINEAR_KEYS = 0x6104  # linear interpolation, and the default kind of tangent
_DEFAULT_TANGENTS = np.array([0, 0, 0x0D050D05, 0], np.int32).view(np.float32)  # two weights of a third


@dataclass
class _Element:
    id: bytes
    codes: str = ""
    props: list[Any] = field(default_factory=list)
    elems: list["_Element"] = field(default_factory=list)

    def child(self, name: bytes) -> "_Element":
        return next(each for each in self.elems if each.id == name)

    def property(self, name: bytes) -> "_Element | None":
        return next((each for each in self.child(b"Properties70").elems if each.props[0] == name), None)

    def name(self) -> str:
        return str(self.props[1].rpartition(_SEPARATOR)[0].decode())


@dataclass(frozen=True, eq=False)
class _CurveNode:
    target: int
    property: bytes
    label: bytes
    components: Sequence[bytes]
    frames: Ints
    values: Floats  # (keys, components)


class FbxCharacter:
    def __init__(
        self,
        path: Path,
        rest: dict[Part, Floats],
        names: Sequence[str],
        centimetres: float,
        fix_armature: bool,
    ) -> None:
        """`centimetres` are those in Blender's unit. A fixed armature leaves its motion to its top bones."""
        parsed, self._version = importlib.import_module("io_scene_fbx.parse_fbx").parse(str(path))
        self._root = _editable(parsed)
        self._objects = {each.props[0]: each for each in self._root.child(b"Objects").elems}
        self._children: dict[int, list[_Element]] = {}
        for kind, source, target, *_ in (each.props for each in self._root.child(b"Connections").elems):
            if kind == b"OO" and source in self._objects:
                self._children.setdefault(target, []).append(self._objects[source])
        self._models = [each for each in self._objects.values() if each.id == b"Model"]
        parents = {
            child.props[0]: number
            for number, model in enumerate(self._models)
            for child in self._below(model, b"Model")
        }
        nodes = []
        for model in self._models:
            is_fixed = any(self._shapes_or_skins(model, b"Skin"))
            is_fixed |= fix_armature and model.name() == placeholder(0)
            nodes.append(Node(model.name(), parents.get(model.props[0], -1), _rest(model), is_fixed))
        file_unit: Any = self._root.child(b"GlobalSettings").property(b"UnitScaleFactor")
        self.tree = NodeTree(nodes, rest, names, centimetres / file_unit.props[4])
        for each in self._objects.values():
            each.props[1] = self.tree.renamed(each.props[1].decode()).encode()

    def write(self, path: Path, motions: Sequence[Motion], degrees: float, progress: Progress) -> None:
        objects: list[_Element] = []
        links: list[_Element] = []
        takes = []
        ids = (number for number in itertools.count(1) if number not in self._objects)

        def add(kind: bytes, name: bytes, children: list[_Element], *parents: tuple[Any, ...]) -> int:
            label = name + _SEPARATOR + kind.replace(b"Animation", b"Anim")
            objects.append(_Element(kind, "LSS", [number := next(ids), label, b""], children))
            for parent in parents:
                codes, link = ("SLL", b"OO") if len(parent) == 1 else ("SLLS", b"OP")
                links.append(_Element(b"C", codes, [link, number, *parent]))
            return number

        for number, motion in enumerate(motions):
            name, ticks = motion.name.encode(), (motion.times * _TICKS).round().astype(np.int64)
            stack = add(b"AnimationStack", name, [_time_span(int(ticks[-1]))])
            layer = add(b"AnimationLayer", name, [], (stack,))
            share = part(progress, number / len(motions), (number + 1) / len(motions))
            for each in (*self._transforms(motion, degrees, share), *self._weights(motion)):
                node = add(
                    b"AnimationCurveNode",
                    each.label,
                    [_defaults(each)],
                    (layer,),
                    (each.target, each.property),
                )
                for component, values in zip(each.components, each.values.T, strict=True):
                    add(b"AnimationCurve", b"", _keys(ticks, each.frames, values), (node, component))
            takes.append(_take(name, int(ticks[-1])))
        added = {b"Objects": objects, b"Connections": links, b"Takes": takes}
        root = replace(self._root, elems=[
            _counted(each, objects) if each.id == b"Definitions"
            else replace(each, elems=each.elems + added.get(each.id, []))
            for each in self._root.elems
        ])  # fmt: skip
        writer = importlib.import_module("io_scene_fbx.encode_bin")
        writer.write(str(path), _writable(root, writer), self._version)

    def _transforms(self, motion: Motion, degrees: float, progress: Progress) -> Iterator[_CurveNode]:
        for number, track in enumerate(self.tree.tracks(motion)):
            progress(number / (len(_PROPERTIES) * len(self._models)))
            model, name = self._models[track.node], _PROPERTIES[track.channel]
            _vector(model, name).props[3] = b"A+"  # animatable, and animated
            yield _CurveNode(model.props[0], name, name[4:5], _AXES, *track.keys(degrees, as_euler=True))

    def _weights(self, motion: Motion) -> Iterator[_CurveNode]:
        """Each shape twice, as Blender writes it: readers look at its channel, or at the mesh's property."""
        channels = {
            channel.props[0]: (mesh, channel, (owner, channel.name()))
            for node, (owner, _) in self.tree.parts.items()
            for mesh, shapes in self._shapes_or_skins(self._models[node], b"BlendShape")
            for channel in self._below(shapes, b"Deformer")
        }
        for mesh, channel, shape in channels.values():
            if shape in motion.weights:
                percent = 100 * motion.weights[shape][:, None]
                frames = changing_frames(percent)
                for target, name in ((channel, b"DeformPercent"), (mesh, shape[1].encode())):
                    yield _CurveNode(target.props[0], name, name, [b"d|" + name], frames, percent[frames])

    def _below(self, parent: _Element, kind: bytes) -> list[_Element]:
        return [each for each in self._children.get(parent.props[0], ()) if each.id == kind]

    def _shapes_or_skins(self, model: _Element, kind: bytes) -> list[tuple[_Element, _Element]]:
        """The deformers of one kind, each after its mesh."""
        meshes = self._below(model, b"Geometry")
        return [
            (mesh, each)
            for mesh in meshes
            for each in self._below(mesh, b"Deformer")
            if each.props[2] == kind
        ]


def _vector(model: _Element, name: bytes) -> _Element:
    """A property of the transform, which is added if the file left it to the default."""
    if not (found := model.property(name)):
        found = _Element(b"P", "SSSSDDD", [name, name, b"", b"A", *[float(name == _PROPERTIES["scale"])] * 3])
        model.child(b"Properties70").elems.append(found)
    return found


def _rest(model: _Element) -> Transform:
    translation, angles, scale = (_vector(model, name).props for name in _PROPERTIES.values())
    # Engines tell a scale of one from what single precision leaves of it.
    scale[4:] = [1.0 if abs(value - 1) < 1e-4 else value for value in scale[4:]]
    return Transform(
        np.array(translation[4:]), from_curves(np.radians(angles[4:]), "XYZ"), np.array(scale[4:])
    )


def _time_span(end: int) -> _Element:
    times = {b"LocalStart": 0, b"LocalStop": end, b"ReferenceStart": 0, b"ReferenceStop": end}
    rows = [_Element(b"P", "SSSSL", [name, b"KTime", b"Time", b"", time]) for name, time in times.items()]
    return _Element(b"Properties70", elems=rows)


def _take(name: bytes, end: int) -> _Element:
    spans = [_Element(kind, "LL", [0, end]) for kind in (b"LocalTime", b"ReferenceTime")]
    return _Element(b"Take", "S", [name], [_Element(b"FileName", "S", [name + b".tak"]), *spans])


def _defaults(node: _CurveNode) -> _Element:
    firsts = zip(node.components, node.values[0].tolist(), strict=True)
    rows = [_Element(b"P", "SSSSD", [name, b"Number", b"", b"A", value]) for name, value in firsts]
    return _Element(b"Properties70", elems=rows)


def _keys(ticks: Ints, frames: Ints, values: Floats) -> list[_Element]:
    if frames[-1] < len(ticks) - 1:
        # Some readers take a clip's length from its curves.
        frames, values = np.append(frames, len(ticks) - 1), np.append(values, values[-1])
    return [
        _Element(b"Default", "D", [float(values[0])]),
        _Element(b"KeyVer", "I", [_KEY_VERSION]),
        _Element(b"KeyTime", "l", [ticks[frames]]),
        _Element(b"KeyValueFloat", "f", [values.astype(np.float32)]),
        _Element(b"KeyAttrFlags", "i", [np.array([_LINEAR_KEYS], np.int32)]),
        _Element(b"KeyAttrDataFloat", "f", [_DEFAULT_TANGENTS]),
        _Element(b"KeyAttrRefCount", "i", [np.array([len(frames)], np.int32)]),
    ]


def _counted(definitions: _Element, added: list[_Element]) -> _Element:
    """The file's table of how many objects it has of each kind."""
    rows = [
        replace(each, props=[each.props[0] + len(added)]) if each.id == b"Count" else each
        for each in definitions.elems
    ]
    for kind, count in Counter(each.id for each in added).items():
        rows.append(_Element(b"ObjectType", "S", [kind], [_Element(b"Count", "I", [count])]))
    return replace(definitions, elems=rows)


def _editable(parsed: Any) -> _Element:
    children = [_editable(child) for child in parsed.elems]
    return _Element(parsed.id, bytes(parsed.props_type).decode(), list(parsed.props), children)


def _writable(element: _Element, writer: Any) -> Any:
    copy = writer.FBXElem(element.id)
    for value, code in zip(element.props, element.codes, strict=True):
        getattr(copy, "add_" + _WRITER_METHODS[code])(value)
    copy.elems = [_writable(child, writer) for child in element.elems]
    return copy
