"""The LED webcam's footage and calibration."""

from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty

from .. import lazy, preferences
from ..live import performers, take_list
from ..live.job import Job
from ..sensors.camera import calibration_path, calibrations
from .base import FileOperator, Operator, has_take, idle


class ImportFootage(FileOperator):
    """Make a take from one video of the LEDs for each camera, or from all the images in a folder"""

    bl_idname = "second_skin.import_footage"
    bl_label = "Import Footage"
    requires = (idle,)
    files: CollectionProperty(type=bpy.types.OperatorFileListElement, options={"HIDDEN", "SKIP_SAVE"})
    filter_folder: BoolProperty(default=True, options={"HIDDEN"})
    filter_image: BoolProperty(default=True, options={"HIDDEN"})
    filter_movie: BoolProperty(default=True, options={"HIDDEN"})

    def run(self, context: bpy.types.Context) -> Job:
        path, own = preferences.blend_path(self.filepath), performers.active(context).camera
        paths = sorted(path.with_name(file.name) for file in self.files if file.name) or [path]
        if paths[0].suffix.lower() in lazy.IMAGE_SUFFIXES:
            paths = [path.parent]
        library, height, threshold = preferences.take_libraries()[0], own.height, own.threshold
        cameras = calibration_path(own)

        def finish(take: Path) -> str:
            take_list.refresh(bpy.context, take)
            return f"Imported {take.stem}."

        return Job(
            "Finding spots",
            lambda job: lazy.import_footage(paths, library, cameras, height, threshold, job.progress),
            finish,
        )


class CalibrateCameras(Operator):
    """Find and save where the cameras stand, from the selected take: a T-pose, then some slow movement"""

    bl_idname = "second_skin.calibrate_cameras"
    bl_label = "Calibrate Cameras"
    requires = (has_take, idle)

    def run(self, context: bpy.types.Context) -> Job:
        take, height = take_list.require(context), performers.active(context).camera.height

        def finish(found: Any) -> str:
            cameras, quality = found
            path = calibrations().unused_path(take.stem)
            lazy.write_cameras(path, cameras)
            performers.active(bpy.context).camera.calibration = path.stem
            return f"Saved {path.stem} for the next Connect. {quality}"

        return Job(self.bl_label, lambda _job: lazy.calibrate_cameras([take], height), finish)


CLASSES = (ImportFootage, CalibrateCameras)
