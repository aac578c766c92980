"""Starting and stopping a take."""

from pathlib import Path

import bpy
from bpy.props import StringProperty

from second_skin.errors import SecondSkinError
from second_skin.files.library import file_name

from .. import lazy, settings
from ..live import capture, character, take_list
from ..live.job import Job
from ..live.session import session
from .baking import bake_job
from .base import Operator, Warnings, connected, precondition

_DRAFT = "These keys are a draft, because {}. A full solve now runs, and will take their place."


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
        stopped = capture.stop_take(context, session.require_connection())
        if stopped is None:
            return ""
        take_list.refresh(context, stopped.take)
        if stopped.failure:
            raise SecondSkinError(stopped.failure)
        if not settings.of(context).bake_on_stop:
            return f"Saved {stopped.take.stem}. {stopped.remark}".strip()
        if not character.choose(context):
            return (
                f"Saved {stopped.take.stem}, but with no armature it has no keys. Pick one, and press Bake."
            )
        return keys_job(stopped, may_draft=self._from_button)


def keys_job(stopped: capture.Stopped, may_draft: bool) -> Job:
    """The keys of what was smoothed while recording. If a solve would do better, one follows."""
    take, smoother, warnings = stopped.take, stopped.smoother, _remarks(stopped)

    def work(job: Job) -> "lazy.Clip | None":
        with warnings.collected():
            return smoother.clip(job.progress) if smoother else None

    def finish(clip: "lazy.Clip | None") -> str:
        context = bpy.context
        shortfalls = [*(smoother.shortfalls if smoother else ()), *_changed_settings(context, method)]
        if clip is None or (shortfalls and not may_draft):
            job.next = _beside(take, bake_job(context, [take], whole=True), _remarks(stopped), is_long=True)
            return ""
        quick = bake_job(context, [take], whole=True, solved=lambda _: clip, draft=bool(shortfalls))
        job.next = _beside(take, quick, warnings)
        if shortfalls:
            warnings.sentences.insert(0, _DRAFT.format(", and ".join(shortfalls)))
            solve = bake_job(context, [take], whole=True, refines=True)
            solve.name = solve.label = f"Refining {take.stem}"
            quick.next = _beside(take, solve, _remarks(stopped), is_long=True)
        return ""

    method, job = session.require_connection().method, Job(f"Baking {take.stem}", work, finish)
    job.take, job.is_undoable = take, False
    return job


def _remarks(stopped: capture.Stopped) -> Warnings:
    warnings = Warnings()
    warnings.sentences += filter(None, [stopped.remark])
    return warnings


def _beside(take: Path, job: Job, warnings: Warnings, is_long: bool = False) -> Job:
    job.take, job.waits_its_turn = take, is_long
    warnings.follow(job)
    return job


def _changed_settings(context: bpy.types.Context, live_method: str) -> list[str]:
    """In which a bake differs from live capture."""
    chosen = settings.of(context)
    differences = {
        "another method is chosen": chosen.method != live_method,
        "a newer calibration is chosen": chosen.bake_calibration != "RECORDED",
    }
    return [reason for reason, holds in differences.items() if holds]


CLASSES = (RecordStart, RecordStop)
