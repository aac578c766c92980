"""A take's joint angles, points and segments become files."""

from pathlib import Path

import bpy
from bpy.props import EnumProperty, StringProperty

from second_skin.errors import SecondSkinError
from second_skin.progress import part

from .. import lazy, preferences
from ..live import performers, take_list
from ..live.job import Job
from .base import ExportOperator, has_take, idle, precondition


def _takes(context: bpy.types.Context) -> list[Path]:
    """The selected take, then the others that are ticked."""
    return list(dict.fromkeys([take_list.require(context), *take_list.ticked(context)]))


_two_at_most = precondition(
    lambda context: len(_takes(context)) <= 2,
    "Tick just one other take to compare the selected one with, or none.",
)


class ExportAngles(ExportOperator):
    """Write the selected take's joint angles as CSV, with a plot. Tick another to compare range of motion"""

    bl_idname = "second_skin.export_angles"
    bl_label = "Export Angles"
    requires = (has_take, _two_at_most, idle)
    filter_glob: StringProperty(default="*.csv", options={"HIDDEN"})

    def default_name(self, context: bpy.types.Context) -> str:
        return f"{super().default_name(context)} angles"

    def run(self, context: bpy.types.Context) -> Job:
        takes, method = _takes(context), performers.active(context).solver_method
        files = lazy.angle_files(preferences.blend_path(self.filepath), len(takes) > 1)

        def work(job: Job) -> lazy.AnglesReport:
            fractions = (part(job.progress, n / len(takes), (n + 1) / len(takes)) for n in range(len(takes)))
            clips = [(take.stem, lazy.solve(take, method=method, progress=next(fractions))) for take in takes]
            return lazy.write_angles(files[0], clips)

        def finish(report: lazy.AnglesReport) -> str:
            message = f"Wrote {', '.join(file.name for file in files)}."
            for name, change in report.changes[:1]:
                message += f" The range changes most in {name}: {change:+.0f}° in {takes[1].stem}."
            return message

        return Job(self.bl_label, work, finish)


class ExportPoints(ExportOperator):
    """Write where the selected take's detectors or markers were, as C3D or TRC"""

    bl_idname = "second_skin.export_points"
    bl_label = "Export Points"
    requires = (has_take, idle)
    suffixes = (".c3d", ".trc")
    filter_glob: StringProperty(default="*.c3d;*.trc", options={"HIDDEN"})
    file_format: EnumProperty(
        name="Format",
        description="The kind of file. In a script, the path's own suffix decides",
        items=[
            ("C3D", "C3D (.c3d)", "Binary, in millimetres with Z up"),
            ("TRC", "TRC (.trc)", "Text, in millimetres with Y up, as OpenSim reads it"),
        ],
    )

    def suffix(self) -> str:
        return f".{self.file_format.lower()}"

    def run(self, context: bpy.types.Context) -> Job:
        from second_skin.pipeline.inputs import Input, solve_input
        from second_skin.sensors.markers.files import WRITERS
        from second_skin.sensors.markers.trial import Trial

        take, path = take_list.require(context), preferences.blend_path(self.filepath)
        method = performers.active(context).solver_method
        if path.suffix.lower() not in WRITERS:
            raise SecondSkinError(f"{path}: points are written as .c3d or .trc. End the name with one.")

        def work(job: Job) -> int:
            trial = Trial.of_clip(*solve_input(Input.of(take), method=method, progress=job.progress))
            WRITERS[path.suffix.lower()](path, trial)
            return len(trial.labels)

        return Job("Exporting points", work, lambda count: f"Exported {count} points to {path.name}.")


class ExportSegments(ExportOperator):
    """Write each segment's x, y and angle in the selected take, as seen from the front, to a CSV file"""

    bl_idname = "second_skin.export_segments"
    bl_label = "Export Segments"
    requires = (has_take, idle)
    filter_glob: StringProperty(default="*.csv", options={"HIDDEN"})

    def default_name(self, context: bpy.types.Context) -> str:
        return f"{super().default_name(context)} segments"

    def run(self, context: bpy.types.Context) -> Job:
        take, path = (
            take_list.require(context),
            preferences.blend_path(bpy.path.ensure_ext(self.filepath, ".csv")),
        )
        return Job(
            self.bl_label,
            lambda job: lazy.write_segments(path, lazy.solve(take, progress=job.progress)),
            lambda _: f"Wrote {path}.",
        )


CLASSES = (ExportAngles, ExportPoints, ExportSegments)
