"""Starting and stopping a take."""

import bpy
from bpy.props import StringProperty

from second_skin.errors import SecondSkinError
from second_skin.files.library import file_name

from .. import settings
from ..live import capture, character, take_list
from ..live.job import Job
from ..live.session import session
from .baking import bake_job
from .base import Operator, connected, precondition


class RecordStart(Operator):
    """Start a take. It keeps the two seconds before, and goes to the disk as it arrives"""

    bl_idname = "second_skin.record_start"
    bl_label = "Record"
    requires = (
        connected,
        precondition(lambda _: not session.is_recording(), "Already recording. Press Stop first."),
    )
    name: StringProperty(
        name="Name",
        description="The take's name. One that is taken gets the next free number",
        default="Take 001",
        options={"SKIP_SAVE"},
    )

    def run(self, context: bpy.types.Context) -> str:
        # A script means now; a person needs time to get into place.
        capture.record(
            session.require_connection(),
            file_name(self.name),
            settings.of(context).countdown if self._from_button else 0,
        )
        return ""


class RecordStop(Operator):
    """Finish the take, and add it to the list"""

    bl_idname = "second_skin.record_stop"
    bl_label = "Stop"
    bl_options = {"UNDO"}
    requires = (
        precondition(lambda _: session.is_recording(), "Nothing is being recorded. Press Record first."),
    )

    def run(self, context: bpy.types.Context) -> str | Job:
        session.coaching.stop()
        session.require_connection().next_take = ""
        recorder = session.require_connection().loop.stop_take()
        if recorder is None:
            return ""
        take_list.refresh(context, recorder.path)
        if recorder.failure:
            raise SecondSkinError(recorder.failure)
        if settings.of(context).bake_on_stop and character.choose(context) and not session.job:
            return bake_job(context, [recorder.path], whole=True)
        return f"Saved {recorder.path.stem}."


CLASSES = (RecordStart, RecordStop)
