"""The top panel: the character, going live, recording, and the one next step."""

import bpy

from .. import settings
from ..live import character, performers, sources, take_list
from ..live.session import session
from .base import MAIN, Panel, paragraph


def next_step(context: bpy.types.Context) -> str:
    chosen, connection = performers.active(context), session.connection
    if not character.chosen(context):
        return "Pick an armature, or add the mannequin."
    if connection is None:
        if chosen.source == "SERIAL":
            if not settings.of(context).stage:
                return sources.NO_STAGE
            for tag, row in enumerate(chosen.ports):
                if not row.port:
                    return f"Pick the port of tag {tag} under Source."
        for choice, own in chosen.sensors():
            for name in () if own.virtual else choice.needs:
                if not getattr(own, name).strip():
                    return f"{choice.label}: pick {own.bl_rna.properties[name].name} under Source."
        return "Press Connect."
    for name, link in connection.loop.links:
        if link.problem:
            return f"{name}: {link.problem}"
    for sensor in connection.loop.sensors:
        if status := sensor.status():
            return f"{sensor.title}: {status}"
    if session.is_recording():
        return "Press Stop when the performance is over."
    if connection.is_reviewing:
        return "The armature shows the timeline. Press Go Live, or Record."
    if connection.suit and connection.loop.performer is None:
        return "Hold a T-pose, and press Calibrate."
    return "Record again, or export the take." if take_list.of(context).takes else "Press Record."


class MainPanel(Panel):
    bl_idname = MAIN
    bl_label = "Second Skin"

    def draw(self, context: bpy.types.Context) -> None:
        layout, connection = self.layout, session.connection
        row = layout.row(align=True)
        row.prop(
            performers.active(context), "armature", text="", icon="ARMATURE_DATA", placeholder="Armature"
        )
        row.operator_menu_enum("second_skin.open_template", "template", text="", icon="SCENE_DATA")
        if not character.chosen(context):
            layout.operator("second_skin.add_mannequin", icon="OUTLINER_OB_ARMATURE")
        buttons = layout.column(align=True)
        buttons.scale_y = 1.4
        if connection:
            buttons.operator("second_skin.disconnect", icon="UNLINKED")
        else:
            buttons.operator("second_skin.connect", icon="LINKED")
        row = buttons.row(align=True)
        row.operator("second_skin.calibrate", icon="ARMATURE_DATA")
        if connection and session.is_recording():
            elapsed = connection.recorded_seconds()
            text = f"Stop {elapsed // 60}:{elapsed % 60:02}" if elapsed >= 0 else f"Starts in {-elapsed}"
            row = row.row(align=True)
            row.alert = True
            row.operator("second_skin.record_stop", text=text, icon="SNAP_FACE")
        else:
            row.operator("second_skin.record_start", icon="REC")
        if connection and connection.is_reviewing:
            buttons.operator("second_skin.go_live", icon="OUTLINER_OB_ARMATURE", depress=True)
        layout.prop(settings.of(context), "play_on_record")
        self._draw_messages(context)

    def _draw_messages(self, context: bpy.types.Context) -> None:
        layout = self.layout
        if job := session.job:
            row = layout.row(align=True)
            row.progress(factor=job.fraction, text=job.label)
            if job.open_ended:
                row.operator("second_skin.done", text="", icon="CHECKMARK")
            row.operator("second_skin.cancel", text="", icon="X")
        elif (step := next_step(context)) != session.notice.text:
            paragraph(layout.box(), step, "FORWARD")
        for job in session.keying:
            row = layout.row(align=True)
            row.progress(factor=job.fraction, text=job.label)
            row.operator("second_skin.cancel_keys", text="", icon="X").take = str(job.take)
        if unfinished := take_list.unfinished(context):
            box = layout.box()
            paragraph(
                box,
                f"Cut short while recording: {', '.join(path.stem for path in unfinished)}.",
                "RECOVER_LAST",
            )
            box.operator("second_skin.recover_takes")
        for sensor in session.connection.loop.sensors if session.connection else ():
            if sentences := sensor.warnings():
                box = layout.box()
                paragraph(box, " ".join(sentences), "ERROR", alert=True)
                if sensor is session.connection.suit and sensor.state.watch.troubles.knocked:
                    box.operator("second_skin.refit_projectors")
        if session.connection and session.connection.failure:
            paragraph(layout.box(), session.connection.failure, "ERROR", alert=True)
        if session.thread_fault:
            paragraph(layout.box(), session.thread_fault, "ERROR", alert=True)
        if (notice := session.notice).text:
            paragraph(layout.box(), notice.text, "ERROR" if notice.is_error else "INFO", notice.is_error)


ORDER = 10
CLASSES = (MainPanel,)
