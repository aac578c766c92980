"""Performing to the timeline: playback during a take, and the frame on which each instant was performed."""

import math
import statistics
from array import array
from collections.abc import Callable
from typing import Any

import bpy

from ..rig.scene import scene_fps

_ROOM = 30.0  # s of timeline that are kept ahead of the playhead, so that it never loops back
_OUT_OF_STEP = 0.2  # s between the playhead and real time
_OPENING = 9  # frames, whose median sets the step
_STRAYS = 0.02  # fraction of the frames that a hitch may show late


def play(context: bpy.types.Context) -> None:
    with context.temp_override(window=context.window or context.window_manager.windows[0]):
        # A heavy scene drops frames and keeps up with its sound, whatever its own setting.
        bpy.ops.screen.animation_play(sync=True)


def pause(context: bpy.types.Context) -> None:
    for window in context.window_manager.windows:
        if window.screen.is_animation_playing:
            with context.temp_override(window=window):
                bpy.ops.screen.animation_cancel(restore_frame=False)


class Playback:
    """`clock` is that of the take's arrivals."""

    def __init__(self, context: bpy.types.Context, clock: Callable[[], float]) -> None:
        scene: Any = context.scene
        pause(context)
        self._scene, self._clock, self._fps = scene.session_uid, clock, scene_fps(scene)
        self._end_name = "frame_preview_end" if scene.use_preview_range else "frame_end"
        first = scene.frame_preview_start if scene.use_preview_range else scene.frame_start
        self._own_end, self._first = getattr(scene, self._end_name), max(scene.frame_current, first)
        self._reached, self._is_paused = self._first, False
        self._origins = array("d")  # by each frame that was shown, the frame at the clock's 0
        scene.frame_set(self._first)
        self._make_room(scene)
        play(context)
        self.follow(scene)

    def follow(self, scene: bpy.types.Scene) -> None:
        """Called as each frame is shown."""
        if scene.session_uid == self._scene:
            self._origins.append(scene.frame_current - self._fps * self._clock())
            self._reached = max(self._reached, scene.frame_current)
            self._make_room(scene)

    def stop(self, context: bpy.types.Context, is_playing: bool) -> None:
        """The playhead goes back for another take. The scene's range keeps what was performed."""
        self._is_paused = not is_playing
        pause(context)
        for scene in bpy.data.scenes:
            if scene.session_uid == self._scene:
                setattr(scene, self._end_name, max(self._own_end, self._reached))
                scene.frame_set(self._first)

    def frame_at(self, time: float) -> float:
        return statistics.median(self._in_step()) + self._fps * time

    @property
    def kept_step(self) -> bool:
        return not self._is_paused and len(self._in_step()) >= (1 - _STRAYS) * len(self._origins) - 1

    def _in_step(self) -> list[float]:
        opening = statistics.median_low(self._origins[:_OPENING])
        widest = max(_OUT_OF_STEP * self._fps, 1)
        return [origin for origin in self._origins if abs(origin - opening) <= widest]

    def _make_room(self, scene: bpy.types.Scene) -> None:
        room = math.ceil(_ROOM * self._fps)
        if getattr(scene, self._end_name) < scene.frame_current + room:
            setattr(scene, self._end_name, scene.frame_current + 2 * room)
