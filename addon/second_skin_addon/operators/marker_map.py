"""Where the markers of an imported take were found becomes a table to correct."""

import bpy
from bpy.props import StringProperty

from .. import preferences
from ..live import take_list
from ..live.job import Job
from .base import ExportOperator, has_take, idle


class ExportMarkerMap(ExportOperator):
    """Write where each marker of the selected take sits. Correct it, and import the file again with it"""

    bl_idname = "second_skin.export_marker_map"
    bl_label = "Export Marker Map"
    requires = (has_take, idle)
    filter_glob: StringProperty(default="*.csv", options={"HIDDEN"})

    def default_name(self, context: bpy.types.Context) -> str:
        return f"{super().default_name(context)} markers"

    def run(self, context: bpy.types.Context) -> Job:
        from second_skin.pipeline.marker_maps import export_marker_map

        take = take_list.require(context)
        path = preferences.blend_path(bpy.path.ensure_ext(self.filepath, ".csv"))
        return Job(
            self.bl_label,
            lambda _job: export_marker_map(take, path),
            lambda count: f"Wrote the places of {count} markers to {path.name}.",
        )


CLASSES = (ExportMarkerMap,)
