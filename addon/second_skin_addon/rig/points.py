"""Loose markers as animated empties."""

import math
from typing import Any

import bpy
import numpy as np

from second_skin.sensors.markers.trial import Trial

from .scene import scene_fps
from .versions import CONSTANT, CurveWriter, assign_action

_RADIUS = 0.012  # m


def add_points(scene: Any, name: str, trial: Trial) -> None:
    """In a collection of their own, from the scene's first frame in real time. Each hides in its gaps."""
    collection = bpy.data.collections.new(name)
    scene.collection.children.link(collection)
    frames = scene.frame_start + np.arange(len(trial)) * scene_fps(scene) / trial.rate
    metre = 1 / scene.unit_settings.scale_length
    for label, positions in zip(trial.labels, trial.positions.swapaxes(0, 1), strict=True):
        point = bpy.data.objects.new(label, None)
        point.empty_display_type, point.empty_display_size = "SPHERE", _RADIUS * metre
        collection.objects.link(point)
        action = bpy.data.actions.new(f"{name} {label}")
        writer, seen = CurveWriter(action, point), np.isfinite(positions[:, 0])
        writer.write("location", label, frames[seen], metre * positions[seen])
        if not seen.all():
            changes = np.flatnonzero(np.diff(seen, prepend=~seen[0]))
            writer.write("hide_viewport", label, frames[changes], ~seen[changes, None], CONSTANT)
        assign_action(point, action)
    scene.frame_end = max(scene.frame_end, math.ceil(frames[-1]))
