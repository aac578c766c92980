"""A take's joint angles become a table and a plot."""

from pathlib import Path

import bpy
from bpy.props import BoolProperty, StringProperty

from second_skin.progress import part

from .. import jobs, late, preferences, settings, take_list
from .base import FileOperator, Outcome


def _takes(context: bpy.types.Context) -> list[Path]:
    """The selected take, then the others that are ticked."""
    selected = take_list.selected(context)
    return list(dict.fromkeys([selected, *take_list.ticked(context)])) if selected else []


class ExportAngles(FileOperator):
    """Write the selected take's joint angles as CSV, with a plot. Tick another to compare range of motion"""

    bl_idname = "second_skin.export_angles"
    bl_label = "Export Angles"
    check_existing: BoolProperty(default=True, options={"HIDDEN"})
    filter_glob: StringProperty(default="*.csv", options={"HIDDEN"})

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        if not (takes := _takes(context)):
            return "There is no take. Press Record to make one, or import one."
        if len(takes) > 2:
            return "Tick just one other take to compare the selected one with, or none."
        return jobs.obstacle()

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Outcome:
        self.filepath = self.filepath or f"{_takes(context)[0].stem} angles.csv"
        return super().invoke(context, event)

    def check(self, context: bpy.types.Context) -> bool:
        """The file browser calls this to keep the name's suffix."""
        before, self.filepath = self.filepath, bpy.path.ensure_ext(self.filepath, ".csv")
        return bool(self.filepath != before)

    def run(self, context: bpy.types.Context) -> jobs.Job:
        takes, method = _takes(context), settings.of(context).solver_method
        files = late.angle_files(preferences.blend_path(self.filepath), len(takes) > 1)

        def work(job: jobs.Job) -> late.AnglesReport:
            fractions = (part(job.progress, n / len(takes), (n + 1) / len(takes)) for n in range(len(takes)))
            clips = [(take.stem, late.solve(take, method=method, progress=next(fractions))) for take in takes]
            return late.write_angles(files[0], clips)

        def finish(report: late.AnglesReport) -> str:
            message = f"Wrote {', '.join(file.name for file in files)}."
            for name, change in report.changes[:1]:
                message += f" The range changes most in {name}: {change:+.0f}° in {takes[1].stem}."
            return message

        return jobs.Job(self.bl_label, work, finish)


CLASSES = (ExportAngles,)
