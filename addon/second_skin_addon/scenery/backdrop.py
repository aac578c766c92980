"""A camera where a video's stood, with the video as its background."""

import math
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from second_skin.arrays import Floats
from second_skin.body.rotations import nearest_rotation
from second_skin.sensors.camera import lens

_MARK = "second_skin_backdrop"  # on a camera object: the identity of its take
_TO_BLENDER = np.diag([1.0, -1, -1])  # its cameras look along -Z, with Y up


def add_video_camera(
    scene: Any, name: str, take: str, row: Floats, size: tuple[int, int], to_world: Floats
) -> bpy.types.Object:
    """`row` is a lens on the stage, which `to_world` (4, 4) lays over the character."""
    camera, render = bpy.data.cameras.new(name), scene.render
    # The picture is fitted into the scene's frame, and the lens must span the side that it fills.
    aspect = render.resolution_x * render.pixel_aspect_x / (render.resolution_y * render.pixel_aspect_y)
    is_narrow = size[0] / size[1] < aspect
    camera.sensor_fit = "VERTICAL" if is_narrow else "HORIZONTAL"
    width = camera.sensor_height * size[0] / size[1] if is_narrow else camera.sensor_width
    camera.lens = width * float(lens.focal_length(row[lens.FOV]))
    matrix = np.eye(4)
    matrix[:3, :3] = nearest_rotation(to_world[:3, :3]) @ lens.axes(row[None])[0] @ _TO_BLENDER
    matrix[:, 3] = to_world @ [*row[: lens.PAN], 1]
    scale = math.cbrt(np.linalg.det(to_world))
    camera.clip_start, camera.clip_end, camera.display_size = 0.05 * scale, 200 * scale, 0.3 * scale
    holder = bpy.data.objects.new(name, camera)
    holder.matrix_world, holder[_MARK] = Matrix(matrix.tolist()), take
    scene.collection.objects.link(holder)
    return holder


def show_movie(holder: Any, movie: Path, first_frame: int) -> None:
    background = holder.data.background_images.new()
    background.source, background.clip = "MOVIE_CLIP", bpy.data.movieclips.load(str(movie))
    background.clip.frame_start = first_frame
    background.frame_method, background.display_depth, background.alpha = "FIT", "BACK", 1.0
    holder.data.show_background_images = True


def remove_video_cameras(scene: Any, take: str) -> None:
    """Their movies stay on the disk, since undo or a saved file may need them."""
    for holder in [each for each in scene.objects if each.type == "CAMERA" and each.get(_MARK) == take]:
        camera = holder.data
        clips = [each.clip for each in camera.background_images if each.clip]
        bpy.data.objects.remove(holder)
        if not camera.users:
            bpy.data.cameras.remove(camera)
        bpy.data.batch_remove([clip for clip in clips if not clip.users])


def look_through(context: Any, holder: bpy.types.Object) -> None:
    """A camera that the scene already renders from stays its camera."""
    scene = context.scene
    scene.camera = scene.camera or holder
    areas = [area for window in context.window_manager.windows for area in window.screen.areas]
    if viewports := [area for area in areas if area.type == "VIEW_3D"]:
        space = max(viewports, key=lambda area: area.width * area.height).spaces.active
        space.use_local_camera, space.camera = scene.camera != holder, holder
        space.region_3d.view_perspective = "CAMERA"
