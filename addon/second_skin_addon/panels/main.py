"""The top panel: the character, going live, recording, and the one next step."""

import bpy

from .. import settings
from ..live import character, performers, sources, take_list
from ..live.session import Connection, session
from .base import MAIN, Panel, paragraph
from .performers import draw_performers


def next_step(context: bpy.types.Context) -> str:
    """The selected performer's troubles come before the others'."""
    everyone = sorted(performers.taking_part(context), key=lambda each: each.performer_id != session.active)
    for performer in everyone:
        if step := _trouble(performer):
            return performers.named(context, performer.label, step)
    if session.is_recording():
        return "Press Stop when the performance is over."
    if not everyone:
        return performers.NOBODY
    if performers.unconnected(context):
        return "Press Connect."
    if session.is_reviewing():
        return "The armature shows the timeline. Press Go Live, or Record."
    for performer in everyone:
        connection = session.performers[performer.performer_id]
        if connection.suit and connection.loop.performer is None:
            step = "Hold a T-pose" if connection is session.connection else "Select them, hold a T-pose"
            return performers.named(context, performer.label, f"{step}, and press Calibrate.")
    return "Record again, or export the take." if take_list.of(context).takes else "Press Record."


def _trouble(performer: settings.PerformerSettings) -> str:
    if not character.of(performer):
        return "Pick an armature, or add the mannequin."
    if (connection := session.performers.get(performer.performer_id)) is None:
        return _missing_setting(performer)
    for name, link in connection.loop.links:
        if link.problem:
            return f"{name}: {link.problem}"
    for sensor in connection.loop.sensors:
        if status := sensor.status():
            return f"{sensor.title}: {status}"
    return ""


def _missing_setting(performer: settings.PerformerSettings) -> str:
    if performer.source == "SERIAL":
        if not settings.shared_by(performer).stage:
            return sources.NO_STAGE
        for tag, row in enumerate(performer.ports):
            if not row.port:
                return f"Pick the port of tag {tag} under Source."
    for choice, own in performer.sensors():
        for name in () if own.virtual else choice.needs:
            if not getattr(own, name).strip():
                return f"{choice.label}: pick {own.bl_rna.properties[name].name} under Source."
    return ""


class MainPanel(Panel):
    bl_idname = MAIN
    bl_label = "Second Skin"

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.layout
        draw_performers(layout, context)
        if not character.chosen(context):
            layout.operator("second_skin.add_mannequin", icon="OUTLINER_OB_ARMATURE")
        buttons = layout.column(align=True)
        buttons.scale_y = 1.4
        row = buttons.row(align=True)
        if performers.unconnected(context) or not session.performers:
            row.operator("second_skin.connect", icon="LINKED")
        if session.performers:
            row.operator("second_skin.disconnect", icon="UNLINKED")
        row = buttons.row(align=True)
        row.operator("second_skin.calibrate", icon="ARMATURE_DATA")
        if session.recording:
            elapsed = session.recording.seconds()
            text = f"Stop {elapsed // 60}:{elapsed % 60:02}" if elapsed >= 0 else f"Starts in {-elapsed}"
            row = row.row(align=True)
            row.alert = True
            row.operator("second_skin.record_stop", text=text, icon="SNAP_FACE")
        else:
            row.operator("second_skin.record_start", icon="REC")
        if session.is_reviewing():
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
        for connection in session.performers.values():
            self._draw_warnings(context, connection)
        if session.thread_fault:
            paragraph(layout.box(), session.thread_fault, "ERROR", alert=True)
        if (notice := session.notice).text:
            paragraph(layout.box(), notice.text, "ERROR" if notice.is_error else "INFO", notice.is_error)

    def _draw_warnings(self, context: bpy.types.Context, connection: Connection) -> None:
        def warn(text: str) -> bpy.types.UILayout:
            box = self.layout.box()
            paragraph(box, performers.named(context, connection.name, text), "ERROR", alert=True)
            return box

        for sensor in connection.loop.sensors:
            if sentences := sensor.warnings():
                box = warn(" ".join(sentences))
                is_selected = connection is session.connection
                if is_selected and sensor is connection.suit and sensor.state.watch.troubles.knocked:
                    box.operator("second_skin.refit_projectors")
        if connection.failure:
            warn(connection.failure)
        if not settings.of(context).find_performer(connection.performer_id):
            warn("Not a performer of this scene, but connected, and recorded until Disconnect.")


ORDER = 10
CLASSES = (MainPanel,)
