"""The connected tactor board, and the timer that plays the timeline's cues on it."""

import bpy

from second_skin.live.coaching import Coaching

from . import late, notices, preferences, settings

_TICK = 0.02  # s
_LEASE = 0.3  # s that a keyed cue outlives the last tick, should Blender hang

coaching = Coaching()  # listens to every connection
layout: "late.TactorLayout"  # of the connected board
_glowing = False


def chosen_layout(context: bpy.types.Context) -> "late.TactorLayout":
    file = settings.of(context).tactors.layout_file
    return late.read_tactor_layout(preferences.blend_path(file)) if file else late.DEFAULT_LAYOUT


def connect(context: bpy.types.Context) -> None:
    global layout
    chosen = settings.of(context).tactors
    layout = chosen_layout(context)
    link = late.SerialLink(chosen.port.strip(), chosen.baud) if chosen.port.strip() else late.virtual.board()
    coaching.board = late.TactorBoard(link, chosen.ceiling)
    bpy.app.timers.register(_tick)


def disconnect() -> None:
    board, coaching.board = coaching.board, None
    if board:
        board.close()
    if bpy.app.timers.is_registered(_tick):
        bpy.app.timers.unregister(_tick)


def silence() -> None:
    """Stops the coach too, or its next cue would follow at once."""
    coaching.stop()


def is_playing(context: bpy.types.Context) -> bool:
    return any(window.screen.is_animation_playing for window in context.window_manager.windows)


def follow_scene(context: bpy.types.Context, board: "late.TactorBoard") -> None:
    chosen = settings.of(context).tactors
    board.ceiling = chosen.ceiling
    board.show("timeline", chosen.keyed_cues() if is_playing(context) else (), _LEASE)


def _tick() -> float | None:
    global _glowing
    board = coaching.board
    if board is None:
        return None
    try:
        follow_scene(bpy.context, board)
    except Exception as error:
        silence()
        notices.tell_failure(error)
    was_glowing, _glowing = _glowing, bool(board.playing)
    if _glowing or was_glowing:
        notices.redraw()
    return _TICK
