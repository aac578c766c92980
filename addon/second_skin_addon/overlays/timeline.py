"""Bands over the timeline, where the armature plays what a solve was unsure of."""

from typing import Any

import bpy
import numpy as np

from . import drawing

_BAND, _EDGE = np.array([1.0, 0.45, 0.05, 0.2]), np.array([1.0, 0.45, 0.05, 0.9])
_NARROWEST, _EDGE_HEIGHT, _RULER = 4.0, 4.0, 23.0  # pixels; the ruler holds the frames' numbers
_CORNERS = np.array([0, 1, 1, 0, 1, 0]), np.array([0, 0, 1, 0, 1, 1])  # of a rectangle's two triangles


def draw(context: bpy.types.Context, spans: list[tuple[float, float]]) -> None:
    region, scale = context.region, context.preferences.system.ui_scale
    view: Any = region.view2d  # whose stubs give no return types
    left, right = (view.region_to_view(x, 0)[0] for x in (0, region.width))
    ends = (np.array(spans) - left) * region.width / max(right - left, 1e-6)  # (spans, 2) pixels
    # A flip lasts one frame, and must still show with an hour in view.
    ends += np.maximum(_NARROWEST * scale - np.diff(ends), 0) * (-0.5, 0.5)
    top = region.height - _RULER * scale
    for bottom, colour in ((0, _BAND), (top - _EDGE_HEIGHT * scale, _EDGE)):
        corners = np.zeros((len(ends), 6, 3))
        corners[..., 0], corners[..., 1] = ends[:, _CORNERS[0]], np.array([bottom, top])[_CORNERS[1]]
        drawing.triangles(corners, colour)
