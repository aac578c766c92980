"""The connected tactor board, and the timer that plays the timeline's cues on it."""

import bpy

from .. import lazy, preferences, settings
from .session import redraw, session, stop_timer

_TICK = 0.02  # s
_LEASE = 0.3  # s that a keyed cue outlives the last tick, should Blender hang


def connect(context: bpy.types.Context) -> None:
    from . import virtual

    chosen = settings.of(context).tactors
    file = chosen.layout_file
    session.tactor_layout = (
        lazy.read_tactor_layout(preferences.blend_path(file)) if file else lazy.DEFAULT_LAYOUT
    )
    link = lazy.SerialLink(chosen.port.strip(), chosen.baud) if chosen.port.strip() else virtual.board()
    session.coaching.board = lazy.TactorBoard(link, chosen.ceiling)
    bpy.app.timers.register(_tick)


def disconnect() -> None:
    board, session.coaching.board = session.coaching.board, None
    if board:
        board.close()
    stop_timer(_tick)


def is_playing(context: bpy.types.Context) -> bool:
    return any(window.screen.is_animation_playing for window in context.window_manager.windows)


def follow_scene(context: bpy.types.Context, board: "lazy.TactorBoard") -> None:
    chosen = settings.of(context).tactors
    board.ceiling = chosen.ceiling
    board.show("timeline", chosen.keyed_cues() if is_playing(context) else (), _LEASE)


def _tick() -> float | None:
    board = session.coaching.board
    if board is None:
        return None
    try:
        follow_scene(bpy.context, board)
    except Exception as error:
        session.coaching.stop()
        session.tell_failure(error)
    was_glowing, session.tactors_glowing = session.tactors_glowing, bool(board.playing)
    if session.tactors_glowing or was_glowing:
        redraw()
    return _TICK
