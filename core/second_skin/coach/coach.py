"""The coach: a pose goes in, and cues come out in the same cycle."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.motion import Clip, Pose
from second_skin.coach.attempt import CYCLE, Attempt, cycle_bytes
from second_skin.coach.comparison import LEAST_CONFIDENCE, Joints, compare
from second_skin.coach.cueing import CueChooser
from second_skin.coach.layout import TactorLayout
from second_skin.coach.options import CoachOptions
from second_skin.coach.reference import Reference, TimeWarp
from second_skin.errors import SecondSkinError
from second_skin.tactors.wire import Cue

_GAP = 0.5  # s without a pose, after which cues start afresh


@dataclass(frozen=True, eq=False)
class Guidance:
    cues: tuple[Cue, ...]  # the worst joint's first
    reference: Pose
    errors: Floats  # (bones,) degrees; 0 for a joint that is not seen


class Coach:
    """One thread calls `update`; any other may call `attempt`."""

    def __init__(self, reference: Clip, layout: TactorLayout, options: CoachOptions) -> None:
        self.options = options
        self._reference = Reference(reference)
        if options.mode == "hold" and options.hold_at > self._reference.period:
            raise SecondSkinError(
                f"No pose to hold at {options.hold_at:g} s. Give 0 to {reference.duration:.2f}, "
                "where the reference ends."
            )
        self._holds = options.mode == "hold" or len(reference) == 1
        self._time_warp = TimeWarp(reference) if options.mode == "pace" else None
        self._chooser = CueChooser(layout, options)
        self._began = datetime.now().astimezone()
        self._cycles = bytearray()
        self._origin: float | None = None
        self._elapsed = 0.0
        self._repetition = 0

    def update(self, pose: Pose, time: float) -> Guidance:
        """`time` is in seconds from any origin; the first call starts the reference."""
        if self._origin is None:
            self._origin = time
        step = max(time - self._origin - self._elapsed, 0.0)
        self._elapsed += step
        if step > _GAP:
            self._chooser.forget()

        learner = Joints.of(pose.rotations, pose.confidence)
        seconds = self._follow(learner, step)
        reference = self._reference.pose(seconds)
        corrections = compare(learner, Joints.of(reference.rotations, reference.confidence))
        cues = self._chooser.choose(corrections)

        seen = corrections.confidence >= LEAST_CONFIDENCE
        seen[0] = False
        errors = np.hypot(corrections.bends, corrections.twists)
        phase = seconds / self._reference.period
        recorded = np.where(seen, errors, np.nan)
        self._cycles += cycle_bytes(self._elapsed, self._repetition, phase, recorded, cues)
        return Guidance(cues, reference, errors * seen)

    def attempt(self) -> Attempt:
        """What was felt, and the errors, so far."""
        cycles = np.frombuffer(self._cycles.copy(), CYCLE)
        return Attempt(self._began, self.options, self._reference.checksum, cycles)

    def _follow(self, learner: Joints, step: float) -> float:
        """Seconds into the reference."""
        if self._holds:
            return self.options.hold_at if self.options.mode == "hold" else 0.0
        done = self._time_warp.update(learner, step) if self._time_warp else self._elapsed
        repetition, seconds = self._reference.locate(done)
        self._repetition = max(self._repetition, repetition)
        return seconds
