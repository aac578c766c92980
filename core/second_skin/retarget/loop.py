"""Make Loop: a clip's best cycle, closed in pose and in speed, with or without its travel.

The travel is a steady motion along a line or an arc. Seen from something that moves so, a perfect cycle ends
as it began, and that is where a real one is closed. Points on the floor are complex numbers, x + iy.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.motion import Clip
from second_skin.body.rotations import about_vertical, from_rotvec, inverse, rotate, to_rotvec
from second_skin.body.skeleton import to_local, to_world
from second_skin.errors import SecondSkinError
from second_skin.retarget.cycle import SHORTEST, Period, best_cycle
from second_skin.retarget.easing import runs, smoothed
from second_skin.retarget.foot_lock import body_size, find_contacts
from second_skin.retarget.legs import reaching
from second_skin.retarget.t_pose import FEET

_FEWEST_STEPS = 4  # from frame to frame, of a cycle that is to be closed
_BLEND = 0.2  # s on each side of the seam, in which the speeds are brought together
_SLOPE_SPAN = 1 / 6  # of that, over which they are measured
_SLIGHT_YAW = np.radians(10)  # in a cycle; any less is drift, and is straightened
_SLIGHT_STRIDE = 0.05  # m, for a person of 1.75 m; any less is drift, and is removed
_SLIP_BLUR = 0.02  # s
_RUN_UP = 1.5  # s, beyond which clean-up does not feel the ends of a clip
_POOR_MISMATCH = 0.5
_POOR_GAP = 0.15  # m at any joint, for a person of 1.75 m
_UNSEEN_GAP = 0.01  # m, likewise

_log = logging.getLogger("second_skin")


@dataclass(frozen=True)
class Travel:
    """Of one cycle."""

    stride: complex = 0j  # m: as long as the path, and pointing the way that it sets out
    yaw: float = 0.0  # rad

    @classmethod
    def of(cls, cycle: Clip, yaw: float) -> "Travel":
        chord = complex(*(cycle.roots[-1] - cycle.roots[0])[:2])
        return cls(chord / complex(*cls(1, yaw).at(np.ones(1))[0][0, :2]), yaw)

    def at(self, phases: Floats) -> tuple[Floats, Floats]:
        """Positions (n, 3) and rotations (n, 3, 3), after `phases` (n,) cycles."""
        angles = self.yaw * phases
        path = self.stride * phases * np.sinc(angles / (2 * np.pi)) * np.exp(0.5j * angles)
        return np.stack([path.real, path.imag, 0 * phases], 1), about_vertical(angles)

    def added(self, clip: Clip, steps: int, origin: Floats) -> Clip:
        """`clip` stays about the stage's origin, and has `steps` frames to a cycle."""
        positions, rotations = self.at(np.arange(len(clip)) / steps)
        roots = origin + positions + rotate(rotations, clip.roots)
        return replace(clip, roots=roots, rotations=rotations[:, None] @ clip.rotations)

    def removed(self, cycle: Clip) -> Clip:
        """So that it starts and ends above the stage's origin."""
        positions, rotations = self.at(np.linspace(0, 1, len(cycle)))
        roots = rotate(inverse(rotations), cycle.roots - _origin(cycle) - positions)
        return replace(cycle, roots=roots, rotations=inverse(rotations)[:, None] @ cycle.rotations)


@dataclass(frozen=True, eq=False)
class Loop(Clip):
    """One cycle. Its last frame is its first again, moved on by the travel unless it is in place."""

    travel: Travel = Travel()
    in_place: bool = False

    def resampled(self, frame_time: float, start: float = 0.0, end: float | None = None) -> Clip:
        """The whole of it stays closed, by lasting up to half a frame more or less."""
        if start > 0 or (end is not None and end < self.duration):
            return super().resampled(frame_time, start, end)
        steps = max(round(self.duration / frame_time), 2)
        cycle = self.at(np.linspace(0, self.duration, steps + 1), frame_time)
        return _as_loop(cycle, self.travel, self.in_place)

    def through(self, clean_up: Callable[[Clip], Clip]) -> "Loop":
        """After a clean-up that keeps the frames, and is shown neither ends nor a treadmill."""
        steps, before = len(self) - 1, math.ceil(_RUN_UP / self.duration)
        frames = np.arange((2 * before + 1) * steps + 1) % steps
        held = self if self.in_place else self.travel.removed(self)
        repeated = held.at(frames * self.frame_time, self.frame_time)
        # The middle cycle has to lie where this one does.
        (back,), (rotated_back,) = self.travel.at(np.array([-before]))
        repeated = self.travel.added(repeated, steps, np.zeros(3))
        roots = _origin(self) + back + repeated.roots @ rotated_back.T
        repeated = replace(repeated, roots=roots, rotations=rotated_back @ repeated.rotations)
        cycle = clean_up(repeated).frames(slice(before * steps, (before + 1) * steps + 1))
        travel = Travel.of(cycle, self.travel.yaw)
        return _placed(_closed(travel.removed(cycle), speeds=False), travel, _origin(cycle), self.in_place)


def looped(clip: Clip, in_place: bool) -> Loop:
    if clip.duration < SHORTEST or len(clip) <= _FEWEST_STEPS:
        raise SecondSkinError(
            f"Too short to loop: {len(clip)} frames in {clip.duration:.2f} s. A loop needs {SHORTEST:g} s "
            f"and {_FEWEST_STEPS + 1} frames. Trim less, or turn Make Loop off."
        )
    best = best_cycle(clip)
    steps = max(round((best.end - best.start) / clip.frame_time), _FEWEST_STEPS)
    times = np.linspace(best.start, best.end, steps + 1)
    cycle = clip.at(times, times[1] - times[0])
    travel = Travel.of(cycle, best.yaw)
    held = travel.removed(cycle)
    _warn_if_poor(clip, best, held)
    if abs(travel.stride) < _SLIGHT_STRIDE * body_size(clip):
        travel = replace(travel, stride=0j)
    if in_place or abs(best.yaw) < _SLIGHT_YAW:
        travel = replace(travel, yaw=0.0)
    else:
        _log.warning(
            f"The loop turns by {abs(np.degrees(best.yaw)):.0f} degrees in each cycle, so it repeats only "
            "where that turn is added up as root motion. In place, it faces one way."
        )
    planted = find_contacts(clip).any(2)[np.round(times[:-1] / clip.frame_time).astype(int)]
    loop = _placed(_closed(held), travel, _origin(cycle), in_place)
    return loop.through(partial(_replanted, cycle, planted)) if planted.any() else loop


def _replanted(cycle: Clip, planted: Bools, repeated: Clip) -> Clip:
    """Undoes the slide that was added to the feet of `cycle`, where they are `planted` (steps, feet)."""
    steps, ankles = len(planted), repeated.joints()[:, FEET]
    own = rotate(inverse(cycle.rotations[:-1, FEET]), np.diff(cycle.joints()[:, FEET], axis=0))
    phases = np.arange(len(repeated)) % steps
    slips = np.diff(ankles, axis=0) - rotate(repeated.rotations[:-1, FEET], own[phases[:-1]])
    slips = smoothed(slips, _SLIP_BLUR / cycle.frame_time)
    # A foot that is never lifted has no chance to catch up.
    slips -= slips.mean(0) * planted.all(0)[:, None]
    slid = np.concatenate([np.zeros((1, 2, 3)), slips.cumsum(0)])
    for side in range(2):
        for run in runs(planted[phases, side]):
            ankles[run, side] -= slid[run, side] - slid[run, side].mean(0)
    return reaching(repeated, ankles, planted[phases])


def _origin(cycle: Clip) -> Floats:
    origin: Floats = cycle.roots[0] * (1, 1, 0)
    return origin


def _as_loop(cycle: Clip, travel: Travel, in_place: bool) -> Loop:
    body = cycle.skeleton, cycle.roots, cycle.rotations, cycle.confidence
    return Loop(*body, cycle.frame_time, cycle.detail, travel, in_place)


def _placed(held: Clip, travel: Travel, origin: Floats, in_place: bool) -> Loop:
    if in_place:
        return _as_loop(replace(held, roots=held.roots - held.roots[1:].mean(0) * (1, 1, 0)), travel, True)
    return _as_loop(travel.added(held, len(held) - 1, origin), travel, False)


def _warn_if_poor(clip: Clip, best: Period, held: Clip) -> None:
    first, last = held.pose(0).tips(), held.pose(-1).tips()
    gap, size = np.linalg.norm(last - first, axis=1).max(), body_size(clip)
    moves = np.ptp(clip.skeleton.tips(clip.roots, clip.rotations), axis=0).max() > _UNSEEN_GAP * size
    if gap > _POOR_GAP * size or (best.mismatch > _POOR_MISMATCH and moves):
        _log.warning(
            f"No good cycle to loop. The best is from {best.start:.2f} to {best.end:.2f} s after the trim's "
            f"start, and closing it takes a correction of {100 * gap:.0f} cm. Trim to a motion that repeats."
        )


def _closed(held: Clip, speeds: bool = True) -> Clip:
    """Each joint is corrected as its parent sees it, so the corrections do not bend a knee sideways."""
    blend = min(_BLEND / held.frame_time, (len(held) - 1) / 2) if speeds else 0.0
    if detail := held.detail:
        weights = np.clip(_closed_values(detail.weights, blend), 0, np.maximum(detail.weights.max(0), 1))
        detail = replace(detail, rotations=_closed_rotations(detail.rotations, blend), weights=weights)
    rotations = to_world(_closed_rotations(to_local(held.rotations), blend))
    return replace(held, roots=_closed_values(held.roots, blend), rotations=rotations, detail=detail)


def _closed_values(values: Floats, blend: float) -> Floats:
    closed: Floats = values + np.multiply.outer(_ramp(len(values)), values[-1] - values[0])
    if blend:
        closed += np.multiply.outer(_kink(len(values), blend), _slope_jump(closed, blend))
    return closed


def _closed_rotations(rotations: Floats, blend: float) -> Floats:
    gap = to_rotvec(inverse(rotations[0]) @ rotations[-1])
    rotations = rotations @ from_rotvec(np.multiply.outer(_ramp(len(rotations)), gap))
    if blend:
        jump = _slope_jump(to_rotvec(inverse(rotations[0]) @ rotations), blend)
        rotations = rotations @ from_rotvec(np.multiply.outer(_kink(len(rotations), blend), jump))
    return rotations


def _ramp(count: int) -> Floats:
    """Takes out a gap of one between the ends. Being even, it adds no jump in speed and the least slide."""
    return np.linspace(0.5, -0.5, count)


def _kink(count: int, blend: float) -> Floats:
    """Takes out a jump of one in the slope at the seam, within `blend` frames, and leaves the seam's pose."""
    from_seam = np.minimum(np.arange(count), np.arange(count)[::-1])
    bump = from_seam * np.maximum(1 - from_seam / max(blend, 2), 0) ** 2
    kink: Floats = -bump / _slope_jump(bump, blend)
    return kink


def _slope_jump(values: Floats, blend: float) -> Floats:
    """The slope after the seam less that before it, from a fit across it of a cubic with a corner.

    The nearest frames alone would take their noise for a jump, and the correction would then make one.
    """
    reach = max(round(_SLOPE_SPAN * blend), 2)
    frames = np.arange(-reach, reach + 1)
    model = np.column_stack([np.abs(frames) / 2, np.vander(frames, 4)])
    jump: Floats = np.tensordot(np.linalg.pinv(model)[0], values[:-1][frames], 1)
    return jump
