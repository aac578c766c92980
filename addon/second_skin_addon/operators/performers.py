"""Adding, selecting and removing performers."""

import bpy
from bpy.props import IntProperty

from second_skin.errors import SecondSkinError

from .. import settings
from ..live import capture, performers, take_list
from ..live.session import session
from .base import Operator, idle, not_recording, precondition


class AddPerformer(Operator):
    """Add one more performer, with a source and a character of their own, and select them"""

    bl_idname = "second_skin.add_performer"
    bl_label = "Add Performer"
    bl_options = {"UNDO"}
    requires = (not_recording, idle)

    def run(self, context: bpy.types.Context) -> str:
        session.active = performers.add(context).performer_id
        return ""


class SelectPerformer(Operator):
    """Show this performer's source and character. Calibrate, the coach and Export then act on them"""

    bl_idname = "second_skin.select_performer"
    bl_label = "Select Performer"
    # Work that is running would keep its result for the wrong one.
    requires = (idle,)
    index: IntProperty(name="Performer", description="Their place in the list, from 0", min=0)

    def run(self, context: bpy.types.Context) -> str:
        everyone = settings.of(context).performers()
        if self.index >= len(everyone):
            raise SecondSkinError(f"There is no performer {self.index}. The last is {len(everyone) - 1}.")
        session.active = everyone[self.index].performer_id
        take_list.follow_performer(context)
        return ""


class RemovePerformer(Operator):
    """Remove the selected performer. Their character, takes and calibration stay"""

    bl_idname = "second_skin.remove_performer"
    bl_label = "Remove Performer"
    bl_options = {"UNDO"}
    requires = (
        precondition(
            lambda context: performers.active(context).performer_id != settings.FIRST,
            "The first performer stays. Untick them to leave them out.",
        ),
        not_recording,
        idle,
    )

    def run(self, context: bpy.types.Context) -> str:
        others, number = settings.of(context).others, performers.active(context).performer_id
        capture.disconnect_performer(number)
        others.remove([each.performer_id for each in others].index(number))
        session.active = settings.FIRST
        return ""


CLASSES = (AddPerformer, SelectPerformer, RemovePerformer)
