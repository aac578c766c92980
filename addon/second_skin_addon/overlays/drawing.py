"""Lines and points in the viewport, with shaders that every graphics backend has."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader

from second_skin.arrays import Floats
from second_skin.body.rotations import shortest_arc, unit

# The stubs of these modules give no return types.
_shaders: Any = gpu.shader
_state: Any = gpu.state

RED = np.array([1.0, 0.08, 0.08, 1.0])
_LIGHTS = np.array([RED, [1.0, 0.6, 0.1, 1.0], [0.2, 0.95, 0.6, 1.0]])
_CORNERS = np.array([[x, y, z] for x in (1, -1) for y in (2, -2) for z in (3, -3)])
# (24, 3): an octahedron's triangles. Point sprites would need another shader in each Blender.
_BEAD = (np.eye(3)[np.abs(_CORNERS) - 1] * np.sign(_CORNERS)[..., None]).reshape(-1, 3)


def _subdivided(corners: Floats) -> Floats:
    """Each triangle of a unit ball as four."""
    a, b, c = corners.reshape(-1, 3, 3).swapaxes(0, 1)
    return unit(
        np.stack([a, a + b, c + a, b, b + c, a + b, c, c + a, b + c, a + b, b + c, c + a], 1)
    ).reshape(-1, 3)


_BALL = _subdivided(_subdivided(_BEAD))


def lines(starts: Floats, ends: Floats, colours: Floats, width: float) -> None:
    """`colours` is one RGBA, or one for each line; `width` is in pixels."""
    shader = _shaders.from_builtin("POLYLINE_SMOOTH_COLOR")
    shader.uniform_float("viewportSize", _state.viewport_get()[2:])
    shader.uniform_float("lineWidth", width * bpy.context.preferences.system.ui_scale)
    _draw(shader, "LINES", np.stack([starts, ends], 1), colours)


def points(centres: Floats, colours: Floats, radius: float) -> None:
    """`radius` is in metres."""
    triangles(centres[:, None] + radius * _BEAD, colours)


def triangles(corners: Floats, colours: Floats) -> None:
    """`corners` is (shapes, a multiple of 3, 3), with a colour for each shape."""
    _draw(_shaders.from_builtin("SMOOTH_COLOR"), "TRIS", corners, colours)


def _draw(shader: gpu.types.GPUShader, kind: str, shapes: Floats, colours: Floats) -> None:
    if not len(shapes):
        return
    colours = np.broadcast_to(np.asarray(colours)[..., None, :], (*shapes.shape[:2], 4))
    content = {
        "pos": np.ascontiguousarray(shapes.reshape(-1, 3), np.float32),
        "color": np.ascontiguousarray(colours.reshape(-1, 4), np.float32),
    }
    _state.blend_set("ALPHA")
    batch_for_shader(shader, kind, content).draw(shader)
    _state.blend_set("NONE")


def traffic_light(fractions: Floats) -> Floats:
    """(n, 4): red for fractions (n,) near 0, through orange, to green near 1."""
    return np.stack([np.interp(fractions, (0.1, 0.4, 0.8), shade) for shade in _LIGHTS.T], 1)


@contextmanager
def behind_objects() -> Iterator[None]:
    _state.depth_test_set("LESS_EQUAL")
    try:
        yield
    finally:
        _state.depth_test_set("NONE")


def limbs(starts: Floats, ends: Floats, radii: Floats, colours: Floats) -> None:
    """A spindle from each start to its end, `radii` (n,) metres at its widest."""
    directions = ends - starts
    sizes = np.stack([radii, radii, 0.6 * np.linalg.norm(directions, axis=1)], 1)
    rotations = shortest_arc(np.array([0.0, 0, 1]), directions)
    triangles(
        (starts + directions / 2)[:, None] + (_BALL * sizes[:, None]) @ rotations.swapaxes(1, 2), colours
    )
