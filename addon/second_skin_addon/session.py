"""The live connection: its thread, and the timer that shows its newest pose."""

import time
from dataclasses import dataclass, field

import bpy

from second_skin.errors import SecondSkinError

from . import character, late, lessons, notices, preferences, rig_settings, settings, tactors
from .sensors.choice import choices

NEEDS_SUIT = "This needs the optical suit. Choose it under Source."
_TICK = 0.002  # s; a tick with nothing new costs microseconds
_PANEL_EVERY = 0.25  # s between redraws of the figures


@dataclass
class Session:
    thread: "late.CaptureThread"
    virtual: "late.VirtualSource | None"
    method: str
    follower: "late.RigFollower" = field(default_factory=lambda: late.RigFollower())
    shown: "late.LiveFrame | None" = None  # the overlay draws this one too, to stay on the rig
    panel_drawn: float = 0.0
    recording_since: float = 0.0  # ahead of now during the countdown
    next_take: str = ""  # the name of the take that the countdown is for

    @property
    def loop(self) -> "late.CaptureLoop":
        return self.thread.loop

    @property
    def suit(self) -> "late.SuitSensor | None":
        return self.loop.sensor_of(late.SuitSensor)

    def require_suit(self) -> "late.SuitSensor":
        if self.suit is None:
            raise SecondSkinError(NEEDS_SUIT)
        return self.suit

    @property
    def failure(self) -> str:
        recorder = self.loop.recorder
        return (recorder.failure if recorder else "") or self.thread.failure


current: Session | None = None


def is_recording() -> bool:
    """Or counting down to it."""
    return bool(current and (current.loop.recorder or current.next_take))


def connect(context: bpy.types.Context) -> None:
    global current
    chosen = settings.of(context)
    loop, source = late.sources.open_source(chosen)
    loop.frame_listeners += (tactors.coaching,)
    current = Session(late.CaptureThread(loop), source, chosen.method)
    bpy.app.timers.register(_tick)
    _tell_choices(loop)


def record(session: Session, name: str, countdown: float) -> None:
    session.recording_since, session.next_take = time.monotonic() + countdown, name
    _start_take_when_due(session)


def _start_take_when_due(session: Session) -> None:
    if session.next_take and time.monotonic() >= session.recording_since:
        name, session.next_take = session.next_take, ""
        path = preferences.take_libraries()[0].unused_path(name)
        session.loop.start_take(path)
        preferences.remember_take(path)


def disconnect() -> None:
    """A take in progress is finished, not lost."""
    global current
    session, current = current, None
    if session is None:
        return
    tactors.silence()
    try:
        _tell_choices(None)
    finally:
        session.thread.stop()
    if bpy.app.timers.is_registered(_tick):
        bpy.app.timers.unregister(_tick)
    session.follower.release()
    try:
        lessons.finish()
    except SecondSkinError as error:
        # This also runs on a file load and on exit, which must go on.
        notices.tell_failure(error)


def show_newest(context: bpy.types.Context, session: Session) -> None:
    """Frames that came since the last call are passed over, so that a slow scene never lags."""
    chosen, frame = settings.of(context), session.loop.newest
    if chosen.method != session.method and not is_recording():
        session.method = chosen.method
        session.loop.restart_solver(session.loop.performer, late.sources.live_method(chosen))
    if frame is None or frame is session.shown:
        return
    session.shown = frame
    notices.redraw("WINDOW")
    armature = character.chosen(context)
    if armature is None or not chosen.follow or _is_reviewing(context, armature):
        session.follower.release()
    elif armature.mode != "EDIT":
        session.follower.show(armature, rig_settings.retarget_options(armature), frame.solution.pose)


def _is_reviewing(context: bpy.types.Context, armature: bpy.types.Object) -> bool:
    """While the timeline plays the armature's own animation, the suit lets go."""
    playing = tactors.is_playing(context)
    animation = armature.animation_data
    return playing and not is_recording() and bool(animation and (animation.action or animation.nla_tracks))


def _tell_choices(loop: "late.CaptureLoop | None") -> None:
    for kind, choice in choices().items():
        if choice.on_tick:
            choice.on_tick(getattr(settings.of(bpy.context), kind), loop)


def _tick() -> float | None:
    if current is None:
        return None
    try:
        _start_take_when_due(current)
        if time.monotonic() - current.panel_drawn > _PANEL_EVERY:
            current.panel_drawn = time.monotonic()
            notices.redraw("UI")
            _tell_choices(current.loop)
        show_newest(bpy.context, current)
    except Exception as error:
        # Blender drops a timer that raises, which would freeze the rig in silence.
        tactors.silence()
        notices.tell_failure(error)
    return _TICK
