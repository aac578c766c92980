"""One Record starts a take of every connected performer, and one Stop ends them. Each fails alone."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import bpy

from second_skin.errors import SecondSkinError
from second_skin.files.library import Library, file_name, unused_name
from second_skin.takes.catalogue import read_entry
from second_skin.takes.group import Membership
from second_skin.takes.summary import place_take, read_summary

from .. import lazy, preferences, settings
from . import performers, playback, tactors
from .job import describe_failure
from .session import Connection, Recording, session

if TYPE_CHECKING:
    from second_skin.live.take_smoother import TakeSmoother

_OUT_OF_STEP = "The timeline was paused or moved during the take, which is placed by how it began."


@dataclass
class Stopped:
    take: Path
    smoother: "TakeSmoother | None"
    performer_id: int
    method: str
    failure: str  # why it is cut short, or never began
    remark: str = ""


def record(name: str, countdown: float) -> None:
    session.recording = Recording(name, time.monotonic() + countdown)
    start_when_due(bpy.context)


def start_when_due(context: bpy.types.Context) -> None:
    recording = session.recording
    if recording is None or recording.has_begun or time.monotonic() < recording.since:
        return
    # It stands only once a take has begun.
    session.recording = None
    library, connections = preferences.take_libraries()[0], list(session.performers.values())
    name = unused_name(recording.name, _taken_names(library))
    for connection in connections:
        if performer := settings.of(context).find_performer(connection.performer_id):
            connection.name = performer.label
    members = [(each.performer_id, each.name, each.loop) for each in connections]
    group = lazy.new_group(members) if len(members) > 1 else [None]
    for connection, membership in zip(connections, group, strict=True):
        path = library.unused_path(name + _suffix(membership))
        try:
            connection.smoother = connection.loop.start_take(path, True, membership)
            session.recording, recording.has_begun = recording, True
        except Exception as error:
            recording.missed[connection.performer_id] = path, describe_failure(error)
    if recorders := session.recorders():
        preferences.remember_take(*(each.path for each in recorders.values()))
        if settings.of(context).play_on_record:
            recording.timekeeper = next(iter(recorders))
            recording.playback = playback.Playback(context, session.performers[recording.timekeeper].loop.now)
    if recording.missed:
        raise SecondSkinError(" ".join(reason for _, reason in recording.missed.values()))


def _suffix(membership: Membership | None) -> str:
    return f" {file_name(f'({membership.performer})')}" if membership else ""


def _taken_names(library: Library) -> list[str]:
    """A group's takes use up the name that they share."""
    entries = [read_entry(path) for path in library.paths_with_others()]
    return [
        name for each in entries for name in (each.name, each.name.removesuffix(_suffix(each.membership)))
    ]


def stop(context: bpy.types.Context) -> list[Stopped]:
    """Empty if no take had begun."""
    recording, session.recording = session.recording, None
    stopped = []
    for number, connection in session.performers.items():
        smoother, connection.smoother = connection.smoother, None
        if recorder := connection.loop.stop_take():
            stopped.append(Stopped(recorder.path, smoother, number, connection.method, recorder.failure))
        elif recording and number in recording.missed:
            path, reason = recording.missed[number]
            stopped.append(Stopped(path, None, number, connection.method, reason))
        connection.go_live()
    if recording and recording.playback:
        recording.playback.stop(context, tactors.is_playing(context))
        for each in stopped:
            if not each.failure:
                _place(each, recording.playback, session.performers[recording.timekeeper])
    return stopped


def _place(stopped: Stopped, played: playback.Playback, timekeeper: Connection) -> None:
    try:
        summary = read_summary(stopped.take)
        times = summary.common_start, stopped.smoother.began if stopped.smoother else None, summary.start
        began = next(each for each in times if each is not None)
        began += session.performers[stopped.performer_id].loop.reader.slept - timekeeper.loop.reader.slept
        place_take(stopped.take, played.frame_at(began))
        stopped.remark = "" if played.kept_step else _OUT_OF_STEP
    except SecondSkinError as error:
        stopped.failure = str(error)


def left_out(context: bpy.types.Context) -> list[str]:
    """The names of those who should be in the take that is being recorded, and are not."""
    recorders = session.recorders()
    failed = [each for n, each in session.performers.items() if n not in recorders or recorders[n].failure]
    return [each.label for each in performers.unconnected(context)] + [each.name for each in failed]
