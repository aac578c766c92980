"""Connecting and recording, and the timer that shows the newest pose."""

import time

import bpy

from second_skin.errors import SecondSkinError

from .. import lazy, preferences, settings
from ..settings import rig as rig_settings
from . import character, sources, tactors
from .session import Connection, redraw, session, stop_timer

_TICK = 0.002  # s; a tick with nothing new costs microseconds
_PANEL_EVERY = 0.25  # s between redraws of the figures


def connect(context: bpy.types.Context) -> None:
    from ..rig.live import RigFollower

    chosen = settings.of(context)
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
                redraw("UI")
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
        connection.loop.start_take(path)
        preferences.remember_take(path)


def show_newest(context: bpy.types.Context, connection: Connection) -> None:
    """Frames that came since the last call are passed over, so that a slow scene never lags."""
    chosen, frame = settings.of(context), connection.loop.newest
    if chosen.method != connection.method and not session.is_recording():
        connection.method = chosen.method
        connection.loop.restart_solver(connection.loop.performer, sources.live_method(chosen))
    if frame is None or frame is connection.shown:
        return
    connection.shown = frame
    redraw("WINDOW")
    armature = character.chosen(context)
    if armature is None or not chosen.follow or _is_reviewing(context, armature):
        connection.follower.release()
    elif armature.mode != "EDIT":
        connection.follower.show(armature, rig_settings.retarget_options(armature), frame.solution.pose)


def _is_reviewing(context: bpy.types.Context, armature: bpy.types.Object) -> bool:
    """While the timeline plays the armature's own animation, the suit lets go."""
    playing = tactors.is_playing(context)
    animation = armature.animation_data
    return (
        playing
        and not session.is_recording()
        and bool(animation and (animation.action or animation.nla_tracks))
    )
