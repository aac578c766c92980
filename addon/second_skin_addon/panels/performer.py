"""How well the performer is measured, and how their armature is driven."""

import bpy

from second_skin.body.bones import BONE_NAMES
from second_skin.body.labels import bone_label

from .. import lazy, preferences, settings
from ..live import character, sources
from ..live.session import session
from ..settings import rig as rig_settings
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
            self.layout.label(text=sources.VIRTUAL_PERFORMER, icon="USER")
        else:
            self.layout.prop(chosen, "performer", text="", icon="USER")
        self.layout.operator("second_skin.warm_up", icon="MOD_ARMATURE")
        if session.connection and session.connection.suit:
            performer = session.connection.loop.performer
            paragraph(
                self.layout, " ".join(lazy.describe_fit(performer)) if performer else "Not calibrated yet."
            )
            self.layout.operator("second_skin.place_joint", icon="PIVOT_CURSOR")
            if performer and performer.placed:
                self.layout.operator("second_skin.forget_joints", icon="X")


class PresetMenu(bpy.types.Menu):
    """Match the bones by a preset that you saved"""

    bl_idname = "SECOND_SKIN_MT_bone_maps"
    bl_label = "Presets"

    def draw(self, context: bpy.types.Context) -> None:
        for name in ["", *preferences.bone_maps().names()]:
            self.layout.operator("second_skin.use_bone_map", text=name or "Automatic").name = name


class RigPanel(Panel):
    bl_idname = "SECOND_SKIN_PT_rig"
    bl_parent_id = MAIN
    bl_label = "Rig"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        armature = character.chosen(context)
        if armature is None:
            paragraph(self.layout, character.MISSING)
            return
        chosen, (match, problem) = rig_settings.of(armature), character.match(armature)
        form = self.form()
        form.prop(chosen, "root_motion")
        if chosen.root_motion == "ROOT_BONE":
            form.prop_search(chosen, "root_bone", armature.pose, "bones")
        if problem:
            paragraph(self.layout.box(), problem, "ERROR", alert=True)
        else:
            self.layout.label(text=f"{len(match)} of {len(BONE_NAMES)} bones matched", icon="BONE_DATA")
        row = self.layout.row(align=True)
        row.menu(PresetMenu.bl_idname)
        row.operator("second_skin.save_bone_map")
        column = self.form().column(align=True)
        for bone in BONE_NAMES:
            column.prop(
                chosen, bone, text=bone_label(bone), placeholder=match.get(bone, rig_settings.UNDRIVEN)
            )


ORDER = 40
CLASSES = (PerformerPanel, PresetMenu, RigPanel)
