"""Connecting and recording, and the timer that shows the newest pose."""

import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import bpy

from second_skin.errors import SecondSkinError
from second_skin.takes.summary import place_take, read_summary

from .. import lazy, preferences, settings
from ..settings import rig as rig_settings
from . import character, performers, playback, sources, tactors
from .session import Connection, redraw, session, stop_timer

if TYPE_CHECKING:
    from second_skin.live.take_smoother import TakeSmoother

_TICK = 0.002  # s; a tick with nothing new costs microseconds
_PANEL_EVERY = 0.25  # s between redraws of the figures
_OUT_OF_STEP = "The timeline was paused or moved during the take, which is placed by how it began."


@dataclass
class Stopped:
    take: Path
    smoother: "TakeSmoother | None"
    failure: str  # why it is cut short
    remark: str = ""


def connect(context: bpy.types.Context) -> None:
    from ..rig.live import RigFollower

    chosen, session.thread_fault = performers.active(context), ""
    loop, source = sources.open_source(chosen)
    loop.frame_listeners += (session.coaching,)
    connection = Connection(lazy.CaptureThread(loop), source, chosen.method, RigFollower())
    session.performers[session.active] = connection
    bpy.app.timers.register(tick)
    connection.vmc.update(chosen.vmc, loop)


def disconnect() -> None:
    """Of every performer. A take in progress is finished, not lost."""
    stop_timer(tick)
    while session.performers:
        _, connection = session.performers.popitem()
        session.coaching.stop()
        try:
            connection.vmc.stop()
            if (stopped := stop_take(bpy.context, connection)) and stopped.failure:
                raise SecondSkinError(stopped.failure)
        except SecondSkinError as error:
            session.tell_failure(error)
        finally:
            connection.thread.stop()
        connection.follower.release()
    try:
        session.finish_lesson()
    except SecondSkinError as error:
        # This also runs on a file load and on exit, which must go on.
        session.tell_failure(error)


def tick() -> float | None:
    for connection in session.performers.values():
        try:
            _start_take_when_due(connection)
            if time.monotonic() - connection.panel_drawn > _PANEL_EVERY:
                connection.panel_drawn = time.monotonic()
                # The countdown and the take's clock run even if nothing arrives.
                redraw(*(() if session.is_recording() else ("UI",)))
                connection.vmc.update(settings.of(bpy.context).vmc, connection.loop)
            show_newest(bpy.context, connection)
        except Exception as error:
            # Blender drops a timer that raises, which would freeze the rig in silence.
            session.coaching.stop()
            session.tell_failure(error)
    return _TICK if session.performers else None


def record(connection: Connection, name: str, countdown: float) -> None:
    connection.recording_since, connection.next_take = time.monotonic() + countdown, name
    _start_take_when_due(connection)


def _start_take_when_due(connection: Connection) -> None:
    if connection.next_take and time.monotonic() >= connection.recording_since:
        name, connection.next_take = connection.next_take, ""
        path = preferences.take_libraries()[0].unused_path(name)
        connection.smoother = connection.loop.start_take(path, smooth=True)
        preferences.remember_take(path)
        if settings.of(bpy.context).play_on_record:
            connection.playback = playback.Playback(bpy.context, connection.loop.now)


def stop_take(context: bpy.types.Context, connection: Connection) -> "Stopped | None":
    """None if no take had begun."""
    played, smoother = connection.playback, connection.smoother
    connection.next_take, connection.playback, connection.smoother = "", None, None
    recorder = connection.loop.stop_take()
    if played:
        played.stop(context, tactors.is_playing(context))
    go_live(connection)
    if recorder is None:
        return None
    stopped = Stopped(recorder.path, smoother, recorder.failure)
    if played and not recorder.failure:
        began = smoother.began if smoother else None
        place_take(
            stopped.take, played.frame_at(read_summary(stopped.take).start if began is None else began)
        )
        stopped.remark = "" if played.kept_step else _OUT_OF_STEP
    return stopped


def go_live(connection: Connection) -> None:
    connection.is_reviewing, connection.playhead = False, None


def show_newest(context: bpy.types.Context, connection: Connection) -> None:
    """Frames that came since the last call are passed over, so that a slow scene never lags."""
    chosen, frame = settings.of(context), connection.loop.newest
    if chosen.method != connection.method and not session.is_recording():
        connection.method = chosen.method
        connection.loop.restart_solver(connection.loop.performer, sources.live_method(chosen))
    _follow_playhead(context, connection)
    if frame is not None and frame is not connection.shown:
        connection.shown = frame
        redraw("WINDOW")
        _pose(context, connection)


def on_frame_change(scene: bpy.types.Scene, *_: object) -> None:
    """The timeline has just posed the armature from its action, which must not show during a take."""
    # A render changes frames on a thread of its own.
    if not session.is_recording() or threading.current_thread() is not threading.main_thread():
        return
    for connection in session.performers.values():
        try:
            if connection.playback:
                connection.playback.follow(scene)
            _pose(bpy.context, connection)
        except Exception as error:
            session.tell_failure(error)


def _pose(context: bpy.types.Context, connection: Connection) -> None:
    armature, frame = character.chosen(context), connection.shown
    if armature is None or not settings.of(context).follow or connection.is_reviewing:
        connection.follower.release()
    elif frame and armature.mode != "EDIT":
        connection.follower.show(armature, rig_settings.retarget_options(armature), frame.solution.pose)


def _follow_playhead(context: bpy.types.Context, connection: Connection) -> None:
    """Once the playhead moves, the armature shows its own animation, until the performer is needed."""
    playhead = context.scene.session_uid, context.scene.frame_float
    has_moved, connection.playhead = connection.playhead not in (None, playhead), playhead
    if not (has_moved or connection.is_reviewing):
        return
    armature = character.chosen(context)
    animation = armature.animation_data if armature else None
    is_needed = session.is_recording() or session.countdown()
    is_reviewing = not is_needed and bool(animation and (animation.action or animation.nla_tracks))
    if is_reviewing != connection.is_reviewing:
        connection.is_reviewing = is_reviewing
        _pose(context, connection)
        redraw()
