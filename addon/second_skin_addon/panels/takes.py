"""The list of takes, and what is made of them."""

from typing import Any

import bpy

from .. import preferences, settings
from ..live import take_list
from .base import MAIN, Panel, paragraph

_AT_RISK = "Uninstalling deletes these takes. To be safe, copy them to a Library set in the preferences."


class TakeRows(bpy.types.UIList):
    bl_idname = "SECOND_SKIN_UL_takes"

    def draw_item(  # type: ignore[override]
        self,
        context: Any,
        layout: Any,
        data: Any,
        item: Any,
        icon: Any,
        active_data: Any,
        active_property: Any,
    ) -> None:
        row = layout.row(align=True)
        row.prop(item, "ticked", text="")
        row.label(text=item.name, translate=False)
        length = row.row()
        length.alignment, length.alert = "RIGHT", item.unfinished or item.seconds < 0
        length.label(text=f"{item.seconds:.1f} s" if item.seconds >= 0 else "damaged")


class MoreMenu(bpy.types.Menu):
    """Write the selected take as measurements"""

    bl_idname = "SECOND_SKIN_MT_more"
    bl_label = "Export Measurements"

    def draw(self, context: bpy.types.Context) -> None:
        for name in ("export_angles", "export_points", "export_segments"):
            self.layout.operator(f"second_skin.{name}")


class TakesPanel(Panel):
    bl_idname = "SECOND_SKIN_PT_takes"
    bl_parent_id = MAIN
    bl_label = "Takes"

    def draw(self, context: bpy.types.Context) -> None:
        listed, row = take_list.of(context), self.layout.row()
        row.template_list(TakeRows.bl_idname, "", listed, "takes", listed, "index", rows=3)
        column = row.column(align=True)
        column.operator("second_skin.import_take", text="", icon="IMPORT")
        column.operator("second_skin.rename_take", text="", icon="GREASEPENCIL")
        column.operator("second_skin.trim_take", text="", icon="ARROW_LEFTRIGHT")
        column.operator("second_skin.delete_take", text="", icon="TRASH")
        row = self.layout.row(align=True)
        row.operator("second_skin.bake", icon="ACTION")
        row.operator("second_skin.export", icon="EXPORT")
        row.menu(MoreMenu.bl_idname, text="", icon="DOWNARROW_HLT")
        if listed.takes and not bpy.data.filepath and not preferences.chosen_folder():
            paragraph(self.layout, _AT_RISK, "INFO")


class BakePanel(Panel):
    bl_idname = "SECOND_SKIN_PT_bake"
    bl_parent_id = TakesPanel.bl_idname
    bl_label = "Bake Options"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        chosen, form = settings.of(context), self.form()
        column = form.column(align=True)
        column.prop(chosen, "bake_start")
        column.prop(chosen, "bake_end")
        for name in (
            "bake_first_frame",
            "bake_calibration",
            "bake_fps",
            "reduce",
            "lock_feet",
            "bake_to_strip",
            "bake_on_stop",
        ):
            form.prop(chosen, name)


class CameraPanel(Panel):
    bl_idname = "SECOND_SKIN_PT_camera"
    bl_parent_id = MAIN
    bl_label = "LED Webcam"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return any(choice.kind == "camera" for choice, _ in settings.of(context).sensors())

    def draw(self, context: bpy.types.Context) -> None:
        column = self.layout.column(align=True)
        column.operator("second_skin.import_footage", icon="FILE_MOVIE")
        column.operator("second_skin.calibrate_cameras", icon="CAMERA_DATA")
        column.operator("second_skin.export_segments", icon="EXPORT")


ORDER = 60
CLASSES = (TakeRows, MoreMenu, TakesPanel, BakePanel, CameraPanel)
