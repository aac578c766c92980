"""Endless motion: a main clip that loops, and other clips cut in with a blend."""

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.motion import Clip
from second_skin.body.rotations import angle_between, from_rotvec, inverse, to_rotvec
from second_skin.body.skeleton import to_local, to_world
from second_skin.simulate.motion import clearance
from second_skin.simulate.score import eased

BLEND_SECONDS = 0.8
_BLEND_STEP = 0.016  # s
_COAST = 0.08  # s in which the movement that a blend interrupts dies away


class Playlist:
    """Time runs forward only: what lies before the times last asked for is forgotten."""

    def __init__(self, main: Clip) -> None:
        self._main = _lasting(main)
        self._looping = self._main
        self._queue = [(0.0, self._main)]  # each clip with the time at which it starts

    def cut_in(self, time: float, clip: Clip, loop: bool) -> None:
        """Blends from `time` on, so that `clip` starts BLEND_SECONDS later."""
        clip = _lasting(clip)
        blend = _blend(*self.sample(np.array([time - _BLEND_STEP, time])), clip)
        self._queue = [entry for entry in self._queue if entry[0] < time]
        self._queue += [(time, blend), (time + BLEND_SECONDS, clip)]
        self._looping = clip if loop else self._main

    def sample(self, times: Floats) -> tuple[Floats, Floats]:
        """Roots and world rotations at rising `times` (n,) s."""
        while self._end < times[-1]:
            self._extend()
        starts = [start for start, _ in self._queue]
        entries = np.maximum(np.searchsorted(starts, times, "right") - 1, 0)
        pieces = [
            self._queue[entry][1].sample(times[entries == entry] - starts[entry])
            for entry in np.unique(entries)
        ]
        del self._queue[: entries[0]]
        return np.concatenate([piece[0] for piece in pieces]), np.concatenate([piece[1] for piece in pieces])

    @property
    def _end(self) -> float:
        start, clip = self._queue[-1]
        return start + clip.duration

    def _extend(self) -> None:
        last, following = self._queue[-1][1], self._looping
        roots, rotations, _ = last.sample(np.array([last.duration - _BLEND_STEP, last.duration]))
        gap = np.linalg.norm(roots[1] - following.roots[0])
        if gap > 1e-3 or angle_between(rotations[1], following.rotations[0]).max() > 1e-2:
            self._queue.append((self._end, _blend(roots, rotations, following)))
        self._queue.append((self._end, following))


def _lasting(clip: Clip) -> Clip:
    """A lone frame is held for a second."""
    return clip if len(clip) > 1 else Clip.of([clip.pose(0)] * 2, 1.0)


def _blend(roots: Floats, rotations: Floats, clip: Clip) -> Clip:
    """From the second of two frames, _BLEND_STEP apart, to the start of `clip`."""
    times = np.arange(round(BLEND_SECONDS / _BLEND_STEP) + 1) * _BLEND_STEP
    fraction = eased(times / BLEND_SECONDS)
    coast = _COAST * (1 - np.exp(-times / _COAST)) * (1 - fraction) / _BLEND_STEP
    before, now = to_local(rotations)
    spin, way = to_rotvec(inverse(before) @ now), to_rotvec(inverse(now) @ to_local(clip.rotations[0]))
    turned = to_world(
        now @ from_rotvec(np.multiply.outer(coast, spin)) @ from_rotvec(np.multiply.outer(fraction, way))
    )
    moved = roots[1] + np.outer(coast, roots[1] - roots[0]) + np.outer(fraction, clip.roots[0] - roots[1])
    # Blended joints alone would push the feet through the floor.
    heights = clearance(clip.skeleton, moved, turned)
    moved[:, 2] += np.maximum(min(heights[0], heights[-1], 0) - heights, 0)
    return Clip(clip.skeleton, moved, turned, np.ones(turned.shape[:2]), _BLEND_STEP)
