"""What a stage calibration shows while it runs: the wand's coverage, the grid's points, the scope."""

import blf
import bpy
import numpy as np

from second_skin.arrays import Floats
from second_skin.sensors.optical.stage import HIGHEST_CODE

from .. import settings
from ..live.session import SCOPE_CYCLES, session
from . import drawing

_CORNER, _SIZE = np.array([80, 40]), np.array([400, 256])  # pixels
_BACKGROUND = np.array([0.02, 0.02, 0.02, 0.85])
_EMPTY = np.array([0.2, 0.2, 0.2, 1.0])
_TRACE_COLOUR = np.array([1.0, 0.85, 0.15, 1.0])
_RECTANGLE = np.array([[0, 0], [1, 0], [1, 1], [0, 0], [1, 1], [0, 1]])


def draw(context: bpy.types.Context) -> None:
    """In pixels, at the viewport's lower left."""
    scale, shown = context.preferences.system.ui_scale, session.instruments
    if sweep := shown.sweep:
        _frame("Wand coverage: a row for each projector", scale)
        rows, columns = np.indices(sweep.bins.shape).reshape(2, -1)
        cell = 1 / np.array(sweep.bins.shape[::-1])
        corners = (np.stack([columns, len(sweep.bins) - 1 - rows], 1)[:, None] + 0.9 * _RECTANGLE) * cell
        colours = np.where(sweep.bins.reshape(-1, 1), drawing.traffic_light(sweep.fractions)[rows], _EMPTY)
        drawing.triangles(_pixels(corners, scale), colours)
        for row in range(len(sweep.bins)):
            _text(str(row), np.array([-0.05, 1 - (row + 0.9) * cell[1]]), scale)
    elif shown.scope:
        _frame(f"Projector {settings.of(context).calibration.scope_projector}: code over time", scale)
        codes = shown.trace(context)
        points = _pixels(np.stack([np.arange(len(codes)) / SCOPE_CYCLES, codes / HIGHEST_CODE], 1), scale)
        seen = (codes[:-1] > 0) & (codes[1:] > 0)
        drawing.lines(points[:-1][seen], points[1:][seen], _TRACE_COLOUR, 1.5)


def _pixels(fractions: Floats, scale: float) -> Floats:
    flat = (_CORNER + fractions * _SIZE) * scale
    return np.concatenate([flat, np.zeros_like(flat[..., :1])], -1)


def _frame(title: str, scale: float) -> None:
    drawing.triangles(_pixels(_RECTANGLE[None] * (1.09, 1.15) - (0.07, 0.03), scale), _BACKGROUND)
    _text(title, np.array([0, 1.04]), scale)


def _text(text: str, position: Floats, scale: float) -> None:
    blf.size(0, 11 * scale)
    blf.color(0, 0.9, 0.9, 0.9, 1)
    blf.position(0, *_pixels(position, scale))
    blf.draw(0, text)
