"""Pictures of the studio, rendered with no graphics card and no display."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bpy

from second_skin.files.disk import replacing

_SPACING = 1.15  # m between the figures of a line-up
_BOW = 0.45  # m by which each stands behind its inner neighbour


def prepare_render(scene: Any, width: int, height: int, samples: int = 6) -> None:
    scene.render.engine = "CYCLES"
    scene.cycles.device = "CPU"
    scene.cycles.samples = samples
    scene.cycles.max_bounces = 2
    scene.cycles.use_light_tree = False  # with three lights it only costs time
    scene.cycles.denoising_prefilter = "FAST"
    scene.view_settings.view_transform = "Standard"
    scene.render.resolution_x, scene.render.resolution_y = width, height
    scene.render.resolution_percentage = 100
    scene.render.image_settings.file_format = "PNG"
    scene.render.image_settings.color_mode = "RGB"


def look_through_camera() -> None:
    """So that a saved file opens on the character, with no grid or lamp lines across it."""
    for screen in bpy.data.screens:
        for area in screen.areas:
            if area.type == "VIEW_3D":
                view: Any = area.spaces[0]
                view.region_3d.view_perspective = "CAMERA"
                view.region_3d.view_camera_zoom = 25
                view.shading.background_type = "WORLD"
                view.overlay.show_extras = view.overlay.show_floor = False


def render_line_up(
    context: bpy.types.Context, body: bpy.types.Object, frames: Sequence[int], path: Path
) -> None:
    """One PNG of the skinned `body` at each of `frames`, from left to right. The scene is left as it was."""
    scene = context.scene
    shown, hidden = scene.frame_current, body.hide_render
    statues = []
    try:
        for index, frame in enumerate(frames):
            scene.frame_set(frame)
            posed = bpy.data.meshes.new_from_object(body.evaluated_get(context.evaluated_depsgraph_get()))
            statues.append(bpy.data.objects.new("Statue", posed))
            position = index - (len(frames) - 1) / 2
            middle = sum(corner[0] for corner in statues[-1].bound_box) / 8
            statues[-1].location = (position * _SPACING - middle, abs(position) * _BOW, 0)
            scene.collection.objects.link(statues[-1])
        body.hide_render = True
        bpy.ops.render.render()
        with replacing(path) as draft:
            bpy.data.images["Render Result"].save_render(str(draft.absolute()))
    finally:
        bpy.data.batch_remove([block for statue in statues for block in (statue, statue.data)])
        body.hide_render = hidden
        scene.frame_set(shown)
