"""The tactor board, the timeline's cues and the coach."""

from typing import Any

import bpy

from second_skin.body.bones import BONE_NAMES
from second_skin.body.labels import joint_label
from second_skin.tactors.wire import RING, RINGS, Pattern

from .. import settings
from ..live.session import session
from .base import MAIN, Panel, paragraph

_RING_PATTERNS: Any = ((Pattern.SALTATION, "LOOP_FORWARDS"), (Pattern.SALTATION_REVERSE, "LOOP_BACK"))


class TactorPanel(Panel):
    bl_idname = "SECOND_SKIN_PT_tactors"
    bl_parent_id = MAIN
    bl_label = "Tactors"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, chosen, board = self.layout, settings.of(context).tactors, session.coaching.board
        if board is None:
            form = self.form()
            form.prop(chosen, "port", placeholder="Virtual")
            form.prop(chosen, "baud")
            form.prop(chosen, "layout_file", placeholder="Arms")
            form.prop(chosen, "ceiling")
            layout.operator("second_skin.connect_board", icon="LINKED")
            return
        layout.operator("second_skin.disconnect_board", icon="UNLINKED")
        if board.problem:
            paragraph(layout.box(), board.problem, "ERROR", alert=True)
        layout.row().prop(chosen, "pattern", expand=True)
        column = self.form().column(align=True)
        for name in ("intensity", "seconds", "ceiling"):
            column.prop(chosen, name)
        playing = {(cue.pattern, cue.index) for cue in board.playing}
        column = layout.column(align=True)
        for ring in range(RINGS):
            row = column.row(align=True)
            singles: Any = [(Pattern[chosen.pattern], ring * RING + slot, "NONE") for slot in range(RING)]
            for pattern, index, icon in singles + [(pattern, ring, icon) for pattern, icon in _RING_PATTERNS]:
                text = "" if pattern.is_ring else str(index)
                button = row.operator(
                    "second_skin.buzz", text=text, icon=icon, depress=(pattern, index) in playing
                )
                button.pattern, button.index = pattern.name, index
        row = layout.row(align=True)
        row.operator("second_skin.sweep_tactors")
        row.operator("second_skin.all_off", icon="CANCEL")


class TimelinePanel(Panel):
    bl_idname = "SECOND_SKIN_PT_cues"
    bl_parent_id = TactorPanel.bl_idname
    bl_label = "Timeline Cues"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        chosen = settings.of(context).tactors
        paragraph(self.layout, "Set an intensity, and press I over it to key it. Each row is a ring.")
        for name in ("continuous", "pulsed", "saltation"):
            column = self.layout.column(align=True)
            column.label(text=name.title() + (", one for each ring" if name == "saltation" else ""))
            grid = column.grid_flow(row_major=True, columns=RING, align=True)
            for index in range(len(getattr(chosen, name))):
                grid.prop(chosen, name, index=index, text="")


class CoachPanel(Panel):
    bl_idname = "SECOND_SKIN_PT_coach"
    bl_parent_id = MAIN
    bl_label = "Coach"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, chosen, coaching = self.layout, settings.of(context).coach, session.coaching
        if coaching.coach and (guidance := coaching.guidance):
            worst = int(guidance.errors.argmax())
            layout.label(text=f"{joint_label(BONE_NAMES[worst])}: {guidance.errors[worst]:.0f}° off")
        else:
            layout.row().prop(chosen, "reference", expand=True)
            form = self.form()
            if chosen.reference != "TAKE":
                form.prop(chosen, chosen.reference.lower())
            form.prop(chosen, "mode")
            if chosen.mode == "HOLD":
                form.prop(chosen, "hold_at")
            form.row().prop(chosen, "side", expand=True)
            form.prop(chosen, "dead_band")
            form.prop(chosen, "most_joints")
        self.form().row().prop(chosen, "ghost", expand=True)
        row = layout.row(align=True)
        row.operator("second_skin.coach_stop" if session.lesson else "second_skin.coach_start")
        row.operator("second_skin.coach_report")


ORDER = 70
CLASSES = (TactorPanel, TimelinePanel, CoachPanel)
