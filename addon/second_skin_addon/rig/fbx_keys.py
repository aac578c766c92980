"""Dropping keys from an FBX that Blender wrote, whose exporter always samples every frame."""

import importlib
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.retarget.reduction import euler_keys, sampled_vector_keys

# The writer's method for each of the format's type codes.
_WRITER_METHODS = {
    "B": "bool", "C": "char", "Z": "int8", "Y": "int16", "I": "int32", "L": "int64", "F": "float32",
    "D": "float64", "R": "bytes", "S": "string", "b": "bool_array", "c": "byte_array", "i": "int32_array",
    "l": "int64_array", "f": "float32_array", "d": "float64_array",
}  # fmt: skip
_AXES = (b"d|X", b"d|Y", b"d|Z")


def reduce_fbx(path: Path, degrees: float) -> None:
    """Rewrites the file, with the exporter's own parser and writer, so no bone is off by over `degrees`."""
    parser, writer = (importlib.import_module(f"io_scene_fbx.{name}") for name in ("parse_fbx", "encode_bin"))
    root, version = parser.parse(str(path))
    curves = {each.props[0]: each for each in _child(root, b"Objects").elems if each.id == b"AnimationCurve"}
    links = [each.props[1:] for each in _child(root, b"Connections").elems if each.props[0] == b"OP"]
    axes: dict[int, dict[bytes, Any]] = defaultdict(dict)
    for source, target, name in links:
        if source in curves:
            axes[target][name] = curves[source]
    for node, _, name in links:
        if name.startswith(b"Lcl ") and node in axes:
            _reduce([axes[node][axis] for axis in _AXES], name, degrees)
    writer.write(str(path), _writable(root, writer), version)


def _child(element: Any, name: bytes) -> Any:
    return next(each for each in element.elems if each.id == name)


def _reduce(curves: list[Any], name: bytes, degrees: float) -> None:
    values = np.array([_child(curve, b"KeyValueFloat").props[0] for curve in curves], float).T
    frames, keys = _keys(values, name, degrees)
    for curve, column in zip(curves, keys.T, strict=True):
        times = _child(curve, b"KeyTime").props
        times[0] = np.array(times[0], np.int64)[frames]
        _child(curve, b"KeyValueFloat").props[0] = column.astype(np.float32)
        _child(curve, b"KeyAttrRefCount").props[0] = np.array([len(frames)], np.int32)


def _keys(values: Floats, name: bytes, degrees: float) -> tuple[Ints, Floats]:
    if name != b"Lcl Rotation":
        return sampled_vector_keys(values, degrees, name == b"Lcl Scaling")
    frames, keys = euler_keys(np.radians(values), "XYZ", degrees)
    return frames, np.degrees(keys)


def _writable(element: Any, writer: Any) -> Any:
    copy = writer.FBXElem(element.id)
    for value, code in zip(element.props, element.props_type, strict=True):
        getattr(copy, "add_" + _WRITER_METHODS[chr(code)])(value)
    copy.elems = [_writable(child, writer) for child in element.elems]
    return copy
