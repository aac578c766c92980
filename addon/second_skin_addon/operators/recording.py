"""Starting and stopping a take."""

import logging
from functools import partial
from pathlib import Path

import bpy
from bpy.props import StringProperty

from second_skin.errors import SecondSkinError
from second_skin.files.library import file_name

from .. import lazy, settings
from ..live import character, performers, recording, take_list
from ..live.job import Job
from ..live.session import session
from .baking import bake_job
from .base import Operator, Warnings, anyone_connected, precondition

_DRAFT = "These keys are a draft, because {}. A full solve now runs, and will take their place."

_log = logging.getLogger("second_skin")


class RecordStart(Operator):
    """Start a take of each performer. It keeps the two seconds before, and goes to the disk as it arrives"""

    bl_idname = "second_skin.record_start"
    bl_label = "Record"
    requires = (
        anyone_connected,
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
        recording.record(file_name(self.name), settings.of(context).countdown if self._from_button else 0)
        if absent := ", ".join(each.label for each in performers.unconnected(context)):
            _log.warning("Not connected, and so not recorded: %s.", absent)
        return ""


class RecordStop(Operator):
    """Finish each performer's take, and add it to the list"""

    bl_idname = "second_skin.record_stop"
    bl_label = "Stop"
    bl_options = {"UNDO"}
    requires = (
        precondition(lambda _: session.is_recording(), "Nothing is being recorded. Press Record first."),
    )

    def run(self, context: bpy.types.Context) -> str | Job | list[Job]:
        session.coaching.stop()
        if not (stopped := recording.stop(context)):
            return ""
        take_list.refresh(context, next((each.take for each in stopped if each.take.exists()), None))
        take_list.follow_performer(context)
        if settings.of(context).bake_on_stop:
            character.choose(context)
        if len(stopped) == 1:
            return _without_keys(context, stopped[0]) or keys_job(stopped[0], self._from_button)
        return [keys_job(each, self._from_button) for each in stopped]


def _armature(context: bpy.types.Context, stopped: recording.Stopped) -> bpy.types.Object | None:
    return character.of(settings.of(context).find_performer(stopped.performer_id))


def _without_keys(context: bpy.types.Context, stopped: recording.Stopped) -> str:
    """What to say of a take that is to get none."""
    if stopped.failure:
        raise SecondSkinError(stopped.failure)
    if not settings.of(context).bake_on_stop:
        return f"Saved {stopped.take.stem}. {stopped.remark}".strip()
    if not _armature(context, stopped):
        return f"Saved {stopped.take.stem}, but with no armature it has no keys. Pick one, and press Bake."
    return ""


def keys_job(stopped: recording.Stopped, may_draft: bool) -> Job:
    """The keys of what was smoothed while recording. If a solve would do better, one follows."""
    take, warnings = stopped.take, _remarks(stopped)
    smoother = stopped.smoother if settings.of(bpy.context).bake_on_stop and not stopped.failure else None

    def work(job: Job) -> "lazy.Clip | None":
        with warnings.collected():
            return smoother.clip(job.progress) if smoother else None

    def finish(clip: "lazy.Clip | None") -> str:
        context = bpy.context
        if message := _without_keys(context, stopped):
            return message
        bake = partial(bake_job, context, [take], whole=True, armature=_armature(context, stopped))
        shortfalls = [*(smoother.shortfalls if smoother else ()), *_changed_settings(context, stopped)]
        if clip is None or (shortfalls and not may_draft):
            job.next = _beside(take, bake(), _remarks(stopped), is_long=True)
            return ""
        quick = bake(solved=lambda _: clip, draft=bool(shortfalls))
        job.next = _beside(take, quick, warnings)
        if shortfalls:
            warnings.sentences.insert(0, _DRAFT.format(", and ".join(shortfalls)))
            solve = bake(refines=True)
            solve.name = solve.label = f"Refining {take.stem}"
            quick.next = _beside(take, solve, _remarks(stopped), is_long=True)
        return ""

    job = Job(f"Baking {take.stem}", work, finish)
    job.take, job.is_undoable = take, False
    return job


def _remarks(stopped: recording.Stopped) -> Warnings:
    warnings = Warnings()
    warnings.sentences += filter(None, [stopped.remark])
    return warnings


def _beside(take: Path, job: Job, warnings: Warnings, is_long: bool = False) -> Job:
    job.take, job.waits_its_turn = take, is_long
    warnings.follow(job)
    return job


def _changed_settings(context: bpy.types.Context, stopped: recording.Stopped) -> list[str]:
    """In which a bake differs from live capture."""
    chosen = settings.of(context)
    performer = chosen.find_performer(stopped.performer_id) or chosen
    differences = {
        "another method is chosen": performer.method != stopped.method,
        "a newer calibration is chosen": chosen.bake_calibration != "RECORDED",
    }
    return [reason for reason, holds in differences.items() if holds]


CLASSES = (RecordStart, RecordStop)
