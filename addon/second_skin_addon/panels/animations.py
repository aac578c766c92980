"""Putting a finished animation on the character."""

import bpy

from .. import settings
from .base import MAIN, Panel, paragraph


class AnimationsPanel(Panel):
    bl_idname = "SECOND_SKIN_PT_animations"
    bl_parent_id = MAIN
    bl_label = "Animations"

    def draw(self, context: bpy.types.Context) -> None:
        scene_settings, form = settings.of(context), self.form()
        chosen = scene_settings.animations
        form.prop(chosen, "source", icon="ARMATURE_DATA")
        row = form.row()
        row.active = not chosen.all_actions
        row.prop(chosen, "action", placeholder="Timeline")
        form.prop(chosen, "all_actions")
        form.prop(scene_settings, "armature", text="Onto", icon="OUTLINER_OB_ARMATURE")
        row = form.row(heading="Reference", align=True)
        row.prop(chosen, "use_reference_frame", text="")
        frame = row.row()
        frame.active = chosen.use_reference_frame
        frame.prop(chosen, "reference_frame", text="Frame")
        row = self.layout.row(align=True)
        row.operator("second_skin.bake_animation", icon="ACTION")
        row.operator("second_skin.bake_files", icon="FILEBROWSER")
        paragraph(self.layout, "See Takes for Bake Options.")


ORDER = 65
CLASSES = (AnimationsPanel,)
