"""A take's detectors or markers become a marker file."""

from pathlib import Path

import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty

from second_skin.errors import SecondSkinError

from .. import jobs, preferences, settings, take_list
from .base import FileOperator, Outcome

_NO_TAKE = "There is no take. Press Record to make one, or import one."


class ExportPoints(FileOperator):
    """Write where the selected take's detectors or markers were, as C3D or TRC"""

    bl_idname = "second_skin.export_points"
    bl_label = "Export Points"
    check_existing: BoolProperty(default=True, options={"HIDDEN"})
    filter_glob: StringProperty(default="*.c3d;*.trc", options={"HIDDEN"})
    file_format: EnumProperty(
        name="Format",
        description="The kind of file. In a script, the path's own suffix decides",
        items=[
            ("C3D", "C3D (.c3d)", "Binary, in millimetres with Z up"),
            ("TRC", "TRC (.trc)", "Text, in millimetres with Y up, as OpenSim reads it"),
        ],
    )

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return jobs.obstacle() if take_list.selected(context) else _NO_TAKE

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Outcome:
        self.filepath = self.filepath or _selected(context).stem
        self.check(context)
        return super().invoke(context, event)

    def check(self, context: bpy.types.Context) -> bool:
        """The file browser calls this to keep the name's suffix in step with the format."""
        before = self.filepath
        stem = before[:-4] if before.lower().endswith((".c3d", ".trc")) else before
        self.filepath = f"{stem}.{self.file_format.lower()}"
        return bool(self.filepath != before)

    def run(self, context: bpy.types.Context) -> jobs.Job:
        from second_skin.pipeline.inputs import Input, solve_input
        from second_skin.sensors.markers.files import WRITERS
        from second_skin.sensors.markers.trial import Trial

        take, path = _selected(context), preferences.blend_path(self.filepath)
        method = settings.of(context).solver_method
        if path.suffix.lower() not in WRITERS:
            raise SecondSkinError(f"{path}: points are written as .c3d or .trc. End the name with one.")

        def work(job: jobs.Job) -> int:
            trial = Trial.of_clip(*solve_input(Input.of(take), method=method, progress=job.progress))
            WRITERS[path.suffix.lower()](path, trial)
            return len(trial.labels)

        return jobs.Job("Exporting points", work, lambda count: f"Exported {count} points to {path.name}.")


def _selected(context: bpy.types.Context) -> Path:
    if take := take_list.selected(context):
        return take
    raise SecondSkinError(_NO_TAKE)


CLASSES = (ExportPoints,)
