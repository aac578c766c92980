"""Starting and stopping a take."""

import bpy
from bpy.props import StringProperty

from second_skin.errors import SecondSkinError
from second_skin.files.library import file_name

from .. import character, jobs, session, settings, tactors, take_list
from .baking import bake_job
from .base import Operator, live, not_connected


class RecordStart(Operator):
    """Start a take. It keeps the two seconds before, and goes to the disk as it arrives"""

    bl_idname = "second_skin.record_start"
    bl_label = "Record"
    name: StringProperty(
        name="Name",
        description="The take's name. One that is taken gets the next free number",
        default="Take 001",
        options={"SKIP_SAVE"},
    )

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return not_connected() or ("Already recording. Press Stop first." if session.is_recording() else "")

    def run(self, context: bpy.types.Context) -> str:
        # A script means now; a person needs time to get into place.
        session.record(
            live(), file_name(self.name), settings.of(context).countdown if self._from_button else 0
        )
        return ""


class RecordStop(Operator):
    """Finish the take, and add it to the list"""

    bl_idname = "second_skin.record_stop"
    bl_label = "Stop"
    bl_options = {"UNDO"}

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return "" if session.is_recording() else "Nothing is being recorded. Press Record first."

    def run(self, context: bpy.types.Context) -> str | jobs.Job:
        tactors.silence()
        live().next_take = ""
        recorder = live().loop.stop_take()
        if recorder is None:
            return ""
        take_list.refresh(context, recorder.path)
        if recorder.failure:
            raise SecondSkinError(recorder.failure)
        if settings.of(context).bake_on_stop and character.choose(context) and not jobs.running:
            return bake_job(context, [recorder.path], whole=True)
        return f"Saved {recorder.path.stem}."


CLASSES = (RecordStart, RecordStop)
