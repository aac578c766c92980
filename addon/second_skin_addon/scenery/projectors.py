"""Models of a stage's projectors, on tripods."""

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import unit
from second_skin.sensors.optical.stage import MIDDLE, Stage

from .meshes import Finish
from .shapes import Shape, ball, loft, rod

_CASE = Finish("Projector Case", (0.3, 0.33, 0.38), 0.45)
_STAND = Finish("Projector Stand", (0.1, 0.115, 0.14), 0.4, metallic=0.3)
_LENS = Finish("Projector Lens", (1.0, 0.1, 0.03), 0.3, glow=5)
_UP = np.array([0.0, 0.0, 1.0])
_TRIPOD_RADIUS = 0.4  # m across the floor, within which projectors stand on one tripod
_CASE_SECTIONS = [(y, 0, 0, 0.085, 0.052) for y in (-0.24, -0.23, -0.03, -0.02)]


def projector_pieces(stage: Stage) -> list[tuple[Shape, Finish]]:
    positions = stage.lenses
    pieces = []
    for position in positions:
        forward = unit(MIDDLE - position)
        right = unit(np.cross(forward, _UP))
        aim = np.stack([right, forward, np.cross(right, forward)], -1)
        pieces += [
            (loft("y", _CASE_SECTIONS, 6, rounds=1).placed(position, aim), _CASE),
            (rod(position - 0.03 * forward, position, 0.04), _STAND),
            (ball(position - 0.01 * forward, 0.03, 12), _LENS),
        ]
    mounts = positions - 0.13 * unit(MIDDLE - positions)
    tripods = (np.linalg.norm(mounts[:, None, :2] - mounts[:, :2], axis=-1) < _TRIPOD_RADIUS).argmax(1)
    for tripod in np.unique(tripods):
        carried = mounts[tripods == tripod]
        pieces += [(shape, _STAND) for shape in _tripod(carried[carried[:, 2].argmax()])]
    return pieces


def _tripod(top: Floats) -> list[Shape]:
    foot = top * [1, 1, 0]
    hub = foot + min(0.6 * top[2], 0.85) * _UP
    angles = np.arctan2(top[1], top[0]) + np.arange(3) * 2 * np.pi / 3
    spreads = 0.5 * hub[2] * np.stack([np.cos(angles), np.sin(angles), 0 * angles], -1)
    return [
        rod((foot + hub) / 2, top, 0.016),
        ball(hub, 0.035, 12),
        *(rod(hub, foot + out, 0.012) for out in spreads),
    ]
