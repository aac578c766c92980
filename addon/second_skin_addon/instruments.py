"""What a stage calibration shows while it runs: the wand's coverage, the grid's points, the scope."""

from collections import deque
from dataclasses import dataclass, field

import blf
import bpy
import numpy as np

from second_skin.arrays import Codes, Floats
from second_skin.sensors.optical.calibration.grid import GridSurvey
from second_skin.sensors.optical.calibration.wand import SweepCoverage
from second_skin.sensors.optical.stage import HIGHEST_CODE

from . import drawing, settings

_TRACE = 400  # cycles on the scope
_CORNER, _SIZE = np.array([80, 40]), np.array([400, 256])  # pixels
_BACKGROUND = np.array([0.02, 0.02, 0.02, 0.85])
_EMPTY = np.array([0.2, 0.2, 0.2, 1.0])
_TRACE_COLOUR = np.array([1.0, 0.85, 0.15, 1.0])
_RECTANGLE = np.array([[0, 0], [1, 0], [1, 1], [0, 0], [1, 1], [0, 1]])


@dataclass
class Instruments:
    """Written by a job's thread, and only read by the drawing."""

    sweep: SweepCoverage | None = None
    survey: GridSurvey | None = None
    scope: deque[Codes] = field(default_factory=lambda: deque(maxlen=_TRACE))
    verdict: list[str] = field(default_factory=list)  # on the newest calibration


shown = Instruments()


def trace(context: bpy.types.Context) -> Codes:
    chosen, cycles = settings.of(context).calibration, list(shown.scope)
    if not cycles or chosen.scope_projector >= cycles[0].shape[1]:
        return np.zeros(0, np.uint8)
    return np.array([cycle[chosen.scope_channel, chosen.scope_projector] for cycle in cycles])


def draw(context: bpy.types.Context) -> None:
    """In pixels, at the viewport's lower left."""
    scale = context.preferences.system.ui_scale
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
        codes = trace(context)
        points = _pixels(np.stack([np.arange(len(codes)) / _TRACE, codes / HIGHEST_CODE], 1), scale)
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
