"""Who wears the suit, and how well they are measured."""

import bpy

from .. import late, session, settings
from .base import MAIN, Panel, paragraph


class PerformerPanel(Panel):
    bl_idname = "SECOND_SKIN_PT_performer"
    bl_parent_id = MAIN
    bl_label = "Performer"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return settings.of(context).has_suit

    def draw(self, context: bpy.types.Context) -> None:
        chosen = settings.of(context)
        if chosen.source == "VIRTUAL":
            self.layout.label(text=late.virtual.PERFORMER_NAME, icon="USER")
        else:
            self.layout.prop(chosen, "performer", text="", icon="USER")
        self.layout.operator("second_skin.warm_up", icon="MOD_ARMATURE")
        if session.current and session.current.suit:
            performer = session.current.loop.performer
            paragraph(
                self.layout, " ".join(late.describe_fit(performer)) if performer else "Not calibrated yet."
            )
            self.layout.operator("second_skin.place_joint", icon="PIVOT_CURSOR")
            if performer and performer.placed:
                self.layout.operator("second_skin.forget_joints", icon="X")


ORDER = 40
CLASSES = (PerformerPanel,)
