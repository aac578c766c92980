"""Naming, trimming, deleting and recovering takes."""

import contextlib

import bpy
from bpy.props import FloatProperty, StringProperty

from second_skin.errors import SecondSkinError
from second_skin.files.library import discard, rename
from second_skin.takes.summary import mark_finished, read_summary, trim_take

from .. import lazy, preferences
from ..live import take_list
from .base import DialogOperator, Operator, Outcome, has_take, idle


class RenameTake(DialogOperator):
    """Give the selected take another name"""

    bl_idname = "second_skin.rename_take"
    bl_label = "Rename Take"
    requires = (has_take, idle)
    name: StringProperty(name="Name", description="The take's new name")

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Outcome:
        self.name = take_list.require(context).stem
        return super().invoke(context, event)

    def run(self, context: bpy.types.Context) -> str:
        take_list.refresh(context, rename(take_list.require(context), self.name))
        return ""


class TrimTake(DialogOperator):
    """Choose the part of the selected take that is used. Nothing is erased, so it can be widened again"""

    bl_idname = "second_skin.trim_take"
    bl_label = "Trim Take"
    requires = (has_take, idle)
    start: FloatProperty(
        name="From", description="Seconds into the whole recording", min=0, options={"SKIP_SAVE"}
    )
    end: FloatProperty(
        name="To", description="Seconds into the whole recording. At 0, its end", min=0, options={"SKIP_SAVE"}
    )

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Outcome:
        # A take that cannot be read says so on OK.
        with contextlib.suppress(SecondSkinError):
            summary = read_summary(take_list.require(context))
            self.start, self.end = summary.trim[0], summary.trim[1] or summary.seconds
        return super().invoke(context, event)

    def run(self, context: bpy.types.Context) -> str:
        trim_take(take_list.require(context), self.start, self.end or None)
        take_list.refresh(context)
        return ""


class DeleteTake(Operator):
    """Move the selected take to the folder 'deleted' beside it. Its actions stay"""

    bl_idname = "second_skin.delete_take"
    bl_label = "Delete Take"
    requires = (has_take, idle)

    def run(self, context: bpy.types.Context) -> str:
        path = discard(take_list.require(context))
        take_list.refresh(context)
        return f"Moved {path.stem} to {path.parent}."


class RecoverTakes(Operator):
    """Keep the takes whose recording was cut short, with all that reached the disk"""

    bl_idname = "second_skin.recover_takes"
    bl_label = "Recover"

    def run(self, context: bpy.types.Context) -> str:
        take_list.refresh(context)
        libraries, recovered = preferences.take_libraries(), []
        for path in take_list.unfinished(context):
            mark_finished(path)
            listed = any(path.parent == library.folder for library in libraries)
            recovered.append(path if listed else lazy.import_as_take([path], libraries[0]))
        take_list.refresh(context, recovered[-1] if recovered else None)
        return (
            f"Recovered {', '.join(path.stem for path in recovered)}."
            if recovered
            else "No take is unfinished."
        )


CLASSES = (RenameTake, TrimTake, DeleteTake, RecoverTakes)
