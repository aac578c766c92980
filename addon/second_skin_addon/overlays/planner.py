"""Shows a stage's beams and its coverage of the floor, or those of a stage laid out as cameras."""

import math
from functools import lru_cache
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from second_skin.arrays import Floats
from second_skin.body.rotations import unit
from second_skin.errors import SecondSkinError
from second_skin.sensors.optical.coverage import Beams, coverage

from .. import settings
from ..live import performers, sources
from . import drawing

_CELL = 0.2  # m
_FLOOR_RADIUS = 3.0  # m from the middle, over which the floor is coloured
_BEAM_LENGTH = 2.0  # m drawn
_BEAM = np.array([1.0, 0.45, 0.3, 0.55])
_CELL_CORNERS = 0.47 * _CELL * np.array([[-1, -1], [1, -1], [1, 1], [-1, -1], [1, 1], [-1, 1]])
_CAMERA_TO_BEAM = np.diag([1.0, 1, -1])  # a camera looks down its -Z


def planned_beams(context: bpy.types.Context) -> Beams:
    chosen = settings.of(context)
    if (plan := chosen.calibration.plan) is None:
        return Beams.of(sources.chosen_stage(performers.active(context))[0])
    cameras = [each for each in plan.all_objects if each.type == "CAMERA"]
    if not cameras:
        raise SecondSkinError(f"{plan.name} holds no camera. Add one for each projector.")
    matrices = np.array([camera.matrix_world for camera in cameras])
    axes = _CAMERA_TO_BEAM @ unit(matrices[:, :3, :3].swapaxes(1, 2))
    return Beams(matrices[:, :3, 3], axes, np.tan([camera.data.angle / 2 for camera in cameras]))


def lay_out(context: bpy.types.Context, beams: Beams) -> bpy.types.Collection:
    """A camera for each beam, for the user to move, copy and delete."""
    plan = bpy.data.collections.new("Stage Plan")
    context.scene.collection.children.link(plan)
    for number, (lens, axes, spread) in enumerate(zip(beams.lenses, beams.axes, beams.spreads, strict=True)):
        data: Any = bpy.data.cameras.new(f"Projector {number}")
        data.angle, data.display_size = 2 * math.atan(spread), 0.3
        camera = bpy.data.objects.new(data.name, data)
        camera.location, camera.rotation_euler = lens, Matrix((_CAMERA_TO_BEAM @ axes).T.tolist()).to_euler()
        plan.objects.link(camera)
    return plan


def floor_map(beams: Beams) -> tuple[Floats, Floats]:
    """Spots (n, 2) and their coverage (n,). Remembered, since it is drawn on every redraw."""
    return _floor_map(np.hstack([beams.lenses, beams.axes.reshape(-1, 9), beams.spreads[:, None]]).tobytes())


@lru_cache(maxsize=1)
def _floor_map(packed: bytes) -> tuple[Floats, Floats]:
    rows = np.frombuffer(packed).reshape(-1, 13)
    beams = Beams(rows[:, :3], rows[:, 3:12].reshape(-1, 3, 3), rows[:, 12])
    steps = np.arange(-_FLOOR_RADIUS, _FLOOR_RADIUS + _CELL / 2, _CELL)
    spots = np.stack(np.meshgrid(steps, steps), -1).reshape(-1, 2)
    spots = spots[np.linalg.norm(spots, axis=1) <= _FLOOR_RADIUS]
    return spots, coverage(beams, spots)


def summary(context: bpy.types.Context) -> str:
    try:
        _, fractions = floor_map(planned_beams(context))
    except SecondSkinError as error:
        return str(error)
    return f"{(fractions >= 0.8).sum() * _CELL**2:.1f} m² is well covered (green). Red is not covered."


def draw(context: bpy.types.Context) -> None:
    try:
        beams = planned_beams(context)
    except SecondSkinError:
        return  # the panel says why
    spots, fractions = floor_map(beams)
    cells = np.pad(spots[:, None] + _CELL_CORNERS, ((0, 0), (0, 0), (0, 1)), constant_values=0.004)
    with drawing.behind_objects():
        drawing.triangles(cells, drawing.traffic_light(fractions) * (1, 1, 1, 0.45))
    corners = beams.corners(np.full(len(beams.lenses), _BEAM_LENGTH))
    drawing.lines(beams.lenses.repeat(4, 0), corners.reshape(-1, 3), _BEAM, 1)
    drawing.lines(corners.reshape(-1, 3), np.roll(corners, 1, 1).reshape(-1, 3), _BEAM, 1)
