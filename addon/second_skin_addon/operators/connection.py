"""Going live, and giving the suit a character to move."""

from pathlib import Path

import bpy
from bpy.props import StringProperty

from ..live import capture, character, performers, playback, take_list
from ..live.session import redraw, session
from .base import Operator, connected, in_object_mode, precondition

_busy = precondition(lambda _: session.job, "Nothing is running.")


class Connect(Operator):
    """Open the source and follow the performer live"""

    bl_idname = "second_skin.connect"
    bl_label = "Connect"
    requires = (precondition(lambda _: not session.connection, "Already connected. Press Disconnect first."),)

    def run(self, context: bpy.types.Context) -> str:
        capture.connect(context)
        take_list.refresh(context)
        if not character.choose(context):
            self.report({"WARNING"}, character.MISSING)
        return ""


class Disconnect(Operator):
    """Close the source and give the armature its own pose back. A take in progress is kept"""

    bl_idname = "second_skin.disconnect"
    bl_label = "Disconnect"
    requires = (connected,)

    def run(self, context: bpy.types.Context) -> str:
        recorder = session.require_connection().loop.recorder
        capture.disconnect()
        take_list.refresh(context, recorder.path if recorder else None)
        return (
            f"Saved {recorder.path.stem}. Press Bake for its keys."
            if recorder and not recorder.failure
            else ""
        )


class ShowNewest(Operator):
    """Pose the armature from the newest frame now. For scripts, during which timers do not run"""

    bl_idname = "second_skin.show_newest"
    bl_label = "Show Newest Pose"
    bl_options = {"INTERNAL"}
    requires = (connected,)

    def run(self, context: bpy.types.Context) -> str:
        capture.go_live(session.require_connection())
        capture.show_newest(context, session.require_connection())
        return ""


class GoLive(Operator):
    """Stop showing the timeline, and let the armature follow the performer again"""

    bl_idname = "second_skin.go_live"
    bl_label = "Go Live"
    requires = (connected,)

    def run(self, context: bpy.types.Context) -> str:
        if not session.is_recording():
            playback.pause(context)
        capture.go_live(session.require_connection())
        return ""


class AddMannequin(Operator):
    """Add a skinned figure, and make it the armature that follows the performer"""

    bl_idname = "second_skin.add_mannequin"
    bl_label = "Add Mannequin"
    bl_options = {"UNDO"}
    requires = (in_object_mode,)

    def run(self, context: bpy.types.Context) -> str:
        from ..scenery.mannequin import add_mannequin

        performers.active(context).armature = add_mannequin(context)
        return ""


class Cancel(Operator):
    """Stop this work. Nothing is changed"""

    bl_idname = "second_skin.cancel"
    bl_label = "Cancel"
    requires = (_busy,)

    def run(self, context: bpy.types.Context) -> str:
        session.cancel_job()
        redraw()
        return "Cancelled."


class CancelKeys(Operator):
    """Stop making these keys. The take is kept, and can be baked later"""

    bl_idname = "second_skin.cancel_keys"
    bl_label = "Cancel"
    bl_options = {"INTERNAL"}
    requires = (precondition(lambda _: session.keying, "No keys are being made."),)
    take: StringProperty(name="Take", description="Its file; empty for all takes", options={"SKIP_SAVE"})

    def run(self, context: bpy.types.Context) -> str:
        return session.cancel_keying(Path(self.take) if self.take else None)


class Done(Operator):
    """Stop here, and keep what was gathered"""

    bl_idname = "second_skin.done"
    bl_label = "Done"
    requires = (_busy,)

    def run(self, context: bpy.types.Context) -> str:
        if session.job:
            session.job.done.set()
        return ""


CLASSES = (Connect, Disconnect, ShowNewest, GoLive, AddMannequin, Cancel, CancelKeys, Done)
