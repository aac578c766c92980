"""What is drawn over the viewport and the timeline, and when."""

from collections.abc import Callable
from typing import Any

import bpy

from .. import settings
from ..live import character, doubts, performers
from ..live.session import session


def register() -> None:
    for draw, stage in ((_draw_in_scene, "POST_VIEW"), (_draw_on_screen, "POST_PIXEL")):
        _add(bpy.types.SpaceView3D, stage, _if_overlays_shown, draw)
    _add(bpy.types.SpaceView3D, "POST_PIXEL", _draw_slate)
    for space in (bpy.types.SpaceDopeSheetEditor, bpy.types.SpaceGraphEditor, bpy.types.SpaceNLA):
        _add(space, "POST_PIXEL", _draw_doubts)


def unregister() -> None:
    while session.draw_handlers:
        space, handler = session.draw_handlers.pop()
        space.draw_handler_remove(handler, "WINDOW")


def _add(space: Any, stage: str, draw: Callable[..., None], *arguments: object) -> None:
    session.draw_handlers.append((space, space.draw_handler_add(draw, arguments, "WINDOW", stage)))


def _draw_doubts() -> None:
    # The drivers' editor is a graph editor whose axis is not time.
    if getattr(bpy.context.space_data, "mode", "") == "DRIVERS":
        return
    if (armature := character.chosen(bpy.context)) and (spans := doubts.scene_spans(armature)):
        from . import timeline

        timeline.draw(bpy.context, spans)


def _if_overlays_shown(draw: Callable[[bpy.types.Context], None]) -> None:
    space = bpy.context.space_data
    if isinstance(space, bpy.types.SpaceView3D) and space.overlay.show_overlays:
        draw(bpy.context)


def _draw_in_scene(context: bpy.types.Context) -> None:
    chosen = settings.of(context)
    if chosen.calibration.show_planner:
        from . import planner

        planner.draw(context)
    if session.performers and chosen.show_overlay:
        from .performer import draw_bodies

        draw_bodies(context)
    if session.coaching.board or session.coaching.coach:
        from .performer import draw_coaching

        draw_coaching(context)


def _draw_slate() -> None:
    """With overlays hidden too, since a performer is likely to be shown a clean picture."""
    if session.performers or session.countdown():
        from . import slate

        slate.draw(bpy.context)


def _draw_on_screen(context: bpy.types.Context) -> None:
    if session.connection and performers.active(context).video.show_picture:
        for port in session.connection.loop.ports:
            if preview := getattr(port, "preview", None):
                from . import webcam

                webcam.draw(context, preview)
    if session.job:
        from . import instruments

        instruments.draw(context)
