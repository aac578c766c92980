"""Running Blender's importers and exporters without their side effects on the scene."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy


@contextmanager
def scene_kept() -> Iterator[None]:
    """Object Mode inside; afterwards the mode, selection, range, frame and frame rate are as they were."""
    scene: Any = bpy.context.scene
    layer: Any = bpy.context.view_layer
    layer.update()
    active, selected = layer.objects.active, set(layer.objects.selected)
    mode = active.mode if active else "OBJECT"
    rate = scene.render.fps, scene.render.fps_base
    frames = scene.frame_start, scene.frame_end, scene.frame_current, scene.frame_subframe
    if mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    try:
        yield
    finally:
        scene.render.fps, scene.render.fps_base = rate
        scene.frame_start, scene.frame_end = frames[:2]
        if (scene.frame_current, scene.frame_subframe) != frames[2:]:
            scene.frame_set(frames[2], subframe=frames[3])
        select_only(selected)
        layer.objects.active = active
        if mode != "OBJECT":
            bpy.ops.object.mode_set(mode=mode)  # type: ignore[arg-type]


@contextmanager
def scene_of(armature: Any, meshes: list[Any]) -> Iterator[Any]:
    """A scene that evaluates only what moves the armature, and never writes to the user's objects."""
    own: Any = bpy.context.scene
    scene = bpy.data.scenes.new("Second Skin source")
    # These have the shape keys, without the cost of skinning.
    bare = [bpy.data.objects.new("Second Skin face", mesh) for mesh in meshes]
    try:
        scene.render.fps, scene.render.fps_base = own.render.fps, own.render.fps_base
        for each in (armature, *bare):
            scene.collection.objects.link(each)
        yield scene
    finally:
        bpy.data.batch_remove([scene, *bare])


def select_only(objects: set[Any]) -> None:
    layer: Any = bpy.context.view_layer
    layer.update()
    for each in layer.objects:
        each.select_set(each in objects)


def scene_fps(scene: Any) -> float:
    return float(scene.render.fps / scene.render.fps_base)


def set_fps(scene: Any, fps: float) -> None:
    scene.render.fps = max(round(fps), 1)
    scene.render.fps_base = scene.render.fps / fps


def failure_cause(error: Exception) -> str:
    """The one line that matters of an operator's error, which may hold a whole traceback."""
    lines = [line for line in str(error).splitlines() if line.strip() and not line.startswith("Location")]
    return (lines or ["no reason given"])[-1].removeprefix("Error: ").strip().rstrip(".")
