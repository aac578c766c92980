"""A character on the floor: nothing goes through it, and what rests on it in the source does here."""

from dataclasses import replace

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.bones import SIDES
from second_skin.body.motion import Clip, Pose
from second_skin.body.rotations import angle_between, nearest_rotation, slerp
from second_skin.retarget.as_played import with_stiff_limbs
from second_skin.retarget.easing import peaks, ramp, runs, smoothed, smoothest_between
from second_skin.retarget.foot_lock import lock_feet
from second_skin.retarget.jolts import jolts, unjolted
from second_skin.retarget.measure import Measure
from second_skin.retarget.settling import Effort, levelled, settled
from second_skin.retarget.support import Support
from second_skin.retarget.surface import SOLES
from second_skin.retarget.t_pose import FEET

_BROAD, _FINE, _LIVE = Effort(3, 0.05, 0.05), Effort(3, 0.028, 0), Effort(2, 0, 0.05)
_SPARE = 1.04  # times its limit, that a jolt may still be after the last lift
_FOOT_TREMOR, _TOE_TREMOR = 0.025, 0.05  # s
_FLIP = np.radians((10, 20))
_CALM = 0.06  # s, over which the body's height is corrected where there is room to
# In m, for a person of 1.75 m.
_PLAY = 0.006  # by which the lowest point may miss its level, for the sake of a smooth motion
_MOST_PLAY = 0.008  # where less would jolt the body
_OWN_PLAY = 0.01  # by which the character's own animation may sink before it is lifted
_NEAR = (0.02, 0.05)  # a sole this far above the lowest point is near the floor, and this far is not
_PLANTED = 0.03  # a locked sole that is any lower is on the floor


class Ground:
    """The floor as one character meets it."""

    def __init__(self, measure: Measure) -> None:
        self._measure, self._surface = measure, measure.surface
        rest = Clip.of([Pose.rest(measure.skeleton)], 1.0)
        # The rise that puts flat soles on the floor.
        self._standing = measure.floor - self._surface.lows(rest)[0, SOLES].min()

    def live(self, clip: Clip, support: Support) -> Clip:
        """With no look ahead. Limbs give only where more than the feet rests, since nothing smooths them."""
        floor, levels, lowest = self._measure.floor, self._levels(support), self._lowest(clip)
        rise = self._standing + support.borne * (levels - lowest - self._standing)
        clip = _raised(clip, np.maximum(rise, floor - lowest))
        if not (fraction := support.beyond_feet).any():
            return clip
        clip = settled(clip, self._measure, support.resting, levels[:, None], _LIVE, fraction[:, None])
        lowest = self._lowest(clip)
        return _raised(clip, np.maximum(fraction * (levels - lowest), floor - lowest))

    def baked(self, clip: Clip, support: Support, planted: Bools | None, limits: Floats) -> Clip:
        """`planted` is as `find_contacts` gives it, if the feet are to be locked. `limits` are of jolts."""
        clip = levelled(clip, self._measure, support.resting)
        lows, frames = self._surface.lows(clip) / self._measure.size, _TOE_TREMOR / clip.frame_time
        near = 1 - ramp(lows[:, SOLES] - lows.min(1, keepdims=True), *_NEAR)
        clip = _calmed(clip, smoothed(peaks(near, frames), frames / 2))
        floor, levels, lowest = self._measure.floor, self._levels(support), self._lowest(clip)
        borne, rise = support.borne > 0.5, np.full(len(clip), self._standing)
        if borne.any():
            # A flight keeps its arc, from where it leaves to where it lands.
            rise = np.interp(np.arange(len(clip)), np.flatnonzero(borne), (levels - lowest)[borne])
        clip = _raised(clip, smoothed(np.maximum(rise, floor - lowest), _CALM / clip.frame_time))
        clip = settled(clip, self._measure, support.resting, levels[:, None], _BROAD)
        # As weight passes from one limb to another, the height that suits them has a corner. The body
        # rounds it from below, since limbs can always bend but may not reach.
        ceilings, lows = np.where(borne, levels, np.inf), self._surface.lows(clip)
        lowest, play = lows.min(1), _PLAY * self._measure.size
        wanted = lowest.clip(floor, ceilings) - lowest
        rise = smoothed(wanted, _CALM / clip.frame_time)
        rise += smoothest_between(
            np.full(len(clip), -np.inf), ceilings + play / 2 - lowest - rise, _CALM / clip.frame_time
        )
        clip = settled(_raised(clip, rise), self._measure, support.resting, lows + wanted[:, None], _FINE)
        clip = self._held(unjolted(clip, limits), support, ceilings, limits)
        if planted is None:
            return clip
        return self._between(self._locked(clip, planted), ceilings, _PLAY)

    def cleared(self, clip: Clip, planted: Bools | None) -> Clip:
        """Only lifted out of the floor, as befits motion that was made for this very body."""
        clip = self._between(clip, np.inf, _OWN_PLAY)
        return clip if planted is None else self._between(self._locked(clip, planted), np.inf, _OWN_PLAY)

    def _held(self, clip: Clip, support: Support, ceilings: Floats, limits: Floats) -> Clip:
        """As `_between`. If the body would jerk for one limb, as for a huge foot's toe, that limb gives."""
        held = self._between(clip, ceilings, _PLAY)
        joints = clip.joints()
        before, after = jolts(joints), jolts(joints + (held.roots - clip.roots)[:, None])
        # Past the limit before the lift, it is the whole correction that is large, and no limb can help.
        if (after <= _SPARE * limits).all() or (before > _SPARE * limits).any():
            return held
        lows = self._surface.lows(clip)
        lowest = lows.min(1, keepdims=True)
        levels = lows + lowest.clip(self._measure.floor, ceilings[:, None]) - lowest
        clip = settled(clip, self._measure, support.resting, levels, _FINE)
        return self._between(unjolted(clip, limits), ceilings, _MOST_PLAY)

    def _locked(self, clip: Clip, planted: Bools) -> Clip:
        """Each planted sole keeps one level, while its ankle rises and falls as it rolls."""
        floor, levels = self._measure.floor, self._surface.lows(clip)[:, SOLES]
        for side in range(2):
            for run in runs(planted[:, side].any(1)):
                level = np.median(levels[run, side])
                levels[run, side] = floor if level < floor + _PLANTED * self._measure.size else level
        locked = lock_feet(clip, planted, lambda steadied: levels - self._surface.lows(steadied)[:, SOLES])
        return with_stiff_limbs(locked, self._measure)

    def _levels(self, support: Support) -> Floats:
        return self._measure.floor + support.level * self._measure.size

    def _lowest(self, clip: Clip) -> Floats:
        lowest: Floats = self._surface.lows(clip).min(1)
        return lowest

    def _between(self, clip: Clip, ceilings: Floats | float, play: float) -> Clip:
        """With its lowest point above the floor and under `ceilings` (frames,), give or take `play`."""
        lowest, play = self._lowest(clip), play * self._measure.size
        bounds = self._measure.floor - play - lowest, ceilings + play - lowest
        return _raised(clip, smoothest_between(*bounds, _CALM / clip.frame_time))


def _calmed(clip: Clip, near: Floats) -> Clip:
    """With no tremor in feet and toes that are `near` (frames, 2) the floor, or it would shake the body."""

    def calm(rotations: Floats, fraction: Floats, seconds: float) -> Floats:
        frames = seconds / clip.frame_time
        calmer = nearest_rotation(smoothed(rotations, frames))
        # A foot that flips from one frame to the next needs longer.
        flips = smoothed(peaks(ramp(angle_between(rotations, calmer), *_FLIP), 4 * frames), 2 * frames)
        calmer = slerp(calmer, nearest_rotation(smoothed(rotations, 3 * frames)), flips)
        return slerp(rotations, calmer, np.maximum(fraction, flips * peaks(fraction, 6 * frames)))

    rotations, detail = clip.rotations.copy(), clip.detail
    rotations[:, FEET] = calm(rotations[:, FEET], near, _FOOT_TREMOR)
    for side, fraction in zip(SIDES, near.T, strict=True):
        if detail and (toes := detail.skeleton.index.get(side + "ToeBase")) is not None:
            detail = replace(detail, rotations=detail.rotations.copy())
            detail.rotations[:, toes] = calm(detail.rotations[:, toes], fraction, _TOE_TREMOR)
    return replace(clip, rotations=rotations, detail=detail)


def _raised(clip: Clip, rise: Floats) -> Clip:
    return replace(clip, roots=clip.roots + rise[:, None] * (0, 0, 1))
