"""From corrections to what the skin should feel, steadied so that noise changes nothing."""

import math
from dataclasses import dataclass

import numpy as np

from second_skin.body.skeleton import BONE_NAMES
from second_skin.coach.comparison import LEAST_CONFIDENCE, Corrections, round_the_bone
from second_skin.coach.layout import TactorLayout
from second_skin.coach.options import CoachOptions
from second_skin.tactors.wire import RING, RINGS, STRONGEST, Cue, Pattern

_RELEASE = 0.6  # fraction of the dead band at which a cue stops
_START_CONFIDENCE = 0.5  # confidence that a cue needs to start; it lasts down to LEAST_CONFIDENCE
_HYSTERESIS = 1.25  # how much worse another joint, or the other kind of error, must be to take over
_SIDE_HYSTERESIS = 0.2  # in the cosine: about 8 degrees past halfway to the next tactor of four
_OFF_SIDE = 0.3  # the cosine below which a tactor would point the wrong way
_FACING = 0.3  # fraction of a normal that must lie across the bone, for its tactor to have a side
_LEAST_STEP = 0.01  # the sine of the angle from each tactor of a ring to the next
_FAINTEST = 80
_STEPS = 7  # of intensity above the faintest
_STEP = 6.0  # degrees
_STEP_HYSTERESIS = 0.9  # steps by which the error must leave a level


@dataclass(frozen=True)
class _BoneTactors:
    """The tactors on one bone."""

    bone: int
    sides: dict[int, float]  # each tactor's bearing, rad
    ring: int | None  # one that goes round the bone
    sense: int  # 1 if its numbers rise the way of a right-handed twist, else -1


@dataclass(frozen=True)
class _Candidate:
    cue: Cue
    level: int
    error: float  # degrees, weighted for ranking


class CueChooser:
    def __init__(self, layout: TactorLayout, options: CoachOptions) -> None:
        self._options = options
        self._bones = [_bone_tactors(layout, bone) for bone in np.unique(layout.bones).tolist()]
        self._playing: dict[int, _Candidate] = {}  # by bone

    def forget(self) -> None:
        self._playing = {}

    def choose(self, corrections: Corrections) -> tuple[Cue, ...]:
        """The worst joint's cue comes first."""
        choices = [(each.bone, choice) for each in self._bones if (choice := self._choice(each, corrections))]
        choices.sort(key=lambda entry: -entry[1].error)
        self._playing = dict(choices[: self._options.most_joints])
        return tuple(choice.cue for choice in self._playing.values())

    def _choice(self, tactors: _BoneTactors, corrections: Corrections) -> _Candidate | None:
        bone, last = tactors.bone, self._playing.get(tactors.bone)
        if corrections.confidence[bone] < (LEAST_CONFIDENCE if last else _START_CONFIDENCE):
            return None
        side = self._side(tactors, float(corrections.bearings[bone]), last)
        # Only what these tactors can express counts.
        bend = 0.0 if side is None else float(corrections.bends[bone])
        twist = 0.0 if tactors.ring is None else float(corrections.twists[bone])
        error = math.hypot(bend, twist)
        if not error > self._options.dead_band * (_RELEASE if last else 1):
            return None

        steps = min(max((error - self._options.dead_band) / _STEP, 0), _STEPS)
        level = last.level if last and abs(steps - last.level) < _STEP_HYSTERESIS else round(steps)
        intensity = _FAINTEST + (STRONGEST - _FAINTEST) * level // _STEPS
        favour = 1.0 if last is None else _HYSTERESIS if last.cue.pattern.is_ring else 1 / _HYSTERESIS
        if tactors.ring is not None and abs(twist) * favour > bend:
            pattern = Pattern.SALTATION if twist * tactors.sense > 0 else Pattern.SALTATION_REVERSE
            index = tactors.ring
        else:
            pattern, index = Pattern(self._options.pattern), side or 0
        cue = Cue(pattern, index, intensity, BONE_NAMES[bone])
        return _Candidate(cue, level, error * (_HYSTERESIS if last else 1))

    def _side(self, tactors: _BoneTactors, bearing: float, last: _Candidate | None) -> int | None:
        """The tactor for a bend, if there is one on that side."""
        sign = 1 if self._options.toward else -1
        fits = {tactor: sign * math.cos(side - bearing) for tactor, side in tactors.sides.items()}
        if last and not last.cue.pattern.is_ring:
            fits[last.cue.index] += _SIDE_HYSTERESIS
        best = max(fits, key=fits.__getitem__, default=None)
        return best if best is not None and fits[best] > _OFF_SIDE else None


def _bone_tactors(layout: TactorLayout, bone: int) -> _BoneTactors:
    flat = round_the_bone(layout.bones, layout.normals)
    own = (layout.bones == bone) & (np.abs(flat) > _FACING)
    sides = dict(zip(layout.indices[own].tolist(), np.angle(flat[own]).tolist(), strict=True))
    for ring in range(RINGS):
        # A missing tactor is NaN, which fails both senses.
        bearings = np.array([sides.get(ring * RING + slot, np.nan) for slot in range(RING)])
        steps = np.sin(np.roll(bearings, -1) - bearings)
        for sense in (1, -1):
            if (sense * steps > _LEAST_STEP).all():
                return _BoneTactors(bone, sides, ring, sense)
    return _BoneTactors(bone, sides, None, 1)
