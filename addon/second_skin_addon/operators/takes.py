"""Naming, trimming, deleting and recovering takes."""

import contextlib
import logging
import math
from typing import Any

import bpy
from bpy.props import EnumProperty, FloatProperty, IntProperty, StringProperty

from second_skin.errors import SecondSkinError
from second_skin.files.library import discard, rename
from second_skin.takes.catalogue import Entry
from second_skin.takes.summary import mark_finished, read_summary, set_reference_frame, trim_take

from .. import lazy, preferences
from ..live import character, origin, take_list
from ..live.job import Job
from ..live.session import session
from .base import DialogOperator, Operator, Outcome, has_armature, has_take, idle

_SLACK = 0.1  # s by which an action's last key may lie past its take

_log = logging.getLogger("second_skin")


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
        take_list.refresh(context)
        path = take_list.require(context)
        stopped = session.cancel_keying(path)
        others = [take for take in take_list.of(context).takes if take.path != str(path)]
        take_list.refresh(context, rename(path, self.name, [take.name for take in others]))
        return stopped


def _trim(context: bpy.types.Context, start: float, end: float | None) -> None:
    """The selected take, and those that were recorded together with it."""
    path, take = take_list.require(context), take_list.highlighted(context)
    trim_take(path, start, end)
    for other in take_list.group_of(context, take).values() if take else ():
        try:
            if other.path != path:
                trim_take(other.path, start, end)
        except SecondSkinError as error:
            _log.warning("%s keeps its trim: %s", other.name, error)
    take_list.refresh(context)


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
        _trim(context, self.start, self.end or None)
        return ""


class TrimAtPlayhead(Operator):
    """Start or end the selected take at the current frame of its action. Nothing is erased"""

    bl_idname = "second_skin.trim_at_playhead"
    bl_label = "Trim at Playhead"
    requires = (has_take, has_armature, idle)
    side: EnumProperty(
        name="Side",
        description="The end of the take that moves",
        items=[("START", "Start Here", "Drop what comes before"), ("END", "End Here", "Drop what follows")],
    )

    def run(self, context: bpy.types.Context) -> str:
        path, take = take_list.require(context), take_list.highlighted(context)
        assert take
        summary, seconds = read_summary(path), _seconds_at_playhead(context, take)
        start, end = summary.trim
        if not 0 <= seconds <= summary.seconds + _SLACK:
            raise SecondSkinError(f"The playhead is outside {take.name}. Move it onto the take's frames.")
        start, end = (seconds, end) if self.side == "START" else (start, seconds)
        if start >= (math.inf if end is None else end):
            raise SecondSkinError(f"That would leave nothing of {take.name}. Move its other end first.")
        _trim(context, start, end)
        return f"{take.name} now lasts {read_summary(path).used_seconds:.1f} s. Bake to see it, or export it."


def _seconds_at_playhead(context: bpy.types.Context, take: Entry) -> float:
    """Into the whole recording, by the action of it that the armature plays."""
    armature, frame = character.require(context), context.scene.frame_current_final
    bakes = {bake.action: bake for bake in origin.bakes_of(armature, take)}
    strips = [strip for strip in origin.playing_strips(armature) if strip.action in bakes]
    under = [strip for strip in strips if strip.frame_start <= frame <= strip.frame_end]
    if (active := origin.active_action(armature)) in bakes:
        bake, frame = bakes[active], armature.animation_data.nla_tweak_strip_time_to_scene(frame, invert=True)
    elif under:
        bake, frame = bakes[under[-1].action], _action_frame(under[-1], frame)
    else:
        raise SecondSkinError(
            f"The armature does not play {take.name} at this frame. Bake it, and scrub to it."
        )
    baked, (first, last) = bake.origin, bake.action.curve_frame_range[:]
    is_retimed = abs(last - first - baked.frames) > 0.01
    if is_retimed or (baked.recipe.loops if baked.recipe else baked.trim is None):
        raise SecondSkinError(
            f"The frames of '{bake.action.name}' are not those of the take. Bake it again, without Make Loop."
        )
    # Keys that were slid along the timeline together still show the same instants.
    return baked.start + float(frame - first) / baked.scene_fps


def _action_frame(strip: Any, frame: float) -> float:
    if strip.use_animated_time:
        return float(strip.strip_time)
    length, played = (
        strip.action_frame_end - strip.action_frame_start,
        (frame - strip.frame_start) / strip.scale,
    )
    into = played - length * max(math.ceil(played / length) - 1, 0)
    return float(strip.action_frame_end - into if strip.use_reverse else strip.action_frame_start + into)


class SetReferenceFrame(DialogOperator):
    """For an imported BVH whose rest pose is unsure: name a frame in which the performer stands straight"""

    bl_idname = "second_skin.set_reference_frame"
    bl_label = "Reference Frame"
    requires = (has_take, idle)
    frame: IntProperty(
        name="Frame of the BVH",
        description="Counted from 0, in the whole file. At -1, the file's own rest pose is used",
        default=-1,
        min=-1,
        options={"SKIP_SAVE"},
    )

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Outcome:
        take = take_list.highlighted(context)
        self.frame = (take and take.summary and take.summary.reference_frame) or 0
        return super().invoke(context, event)

    def run(self, context: bpy.types.Context) -> Job:
        path, frame = take_list.require(context), None if self.frame < 0 else self.frame

        def check(job: Job) -> None:
            from second_skin.takes.take import FileTake, open_take

            take = open_take(path)
            if not isinstance(take, FileTake) or not take.files[0][0].lower().endswith(".bvh"):
                raise SecondSkinError(
                    f"{path.stem} is not an imported BVH, so it has no rest pose to replace."
                )
            if frame is not None:
                lazy.solve(path, reference_frame=frame, progress=job.progress)

        def finish(_: None) -> str:
            set_reference_frame(path, frame)
            take_list.refresh(bpy.context)
            return f"Set the reference frame of {path.stem}. Bake to see it."

        return Job(self.bl_label, check, finish)


class RefreshTakes(Operator):
    """List the takes again, after their folders have changed outside Blender"""

    bl_idname = "second_skin.refresh_takes"
    bl_label = "Refresh"

    def run(self, context: bpy.types.Context) -> str:
        take_list.refresh(context)
        return ""


class DeleteTake(Operator):
    """Move the selected take to the folder 'deleted' beside it. Its actions stay"""

    bl_idname = "second_skin.delete_take"
    bl_label = "Delete Take"
    requires = (has_take, idle)

    def run(self, context: bpy.types.Context) -> str:
        session.cancel_keying(take_list.require(context))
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


CLASSES = (RenameTake, TrimTake, TrimAtPlayhead, SetReferenceFrame, RefreshTakes, DeleteTake, RecoverTakes)
