"""A take's clip from the live tracker's own steps, and what a solve of the whole take would do better."""

import logging
from collections import deque
from dataclasses import dataclass
from typing import Any

from second_skin.body.motion import Clip
from second_skin.errors import SecondSkinError
from second_skin.pipeline.checks.result import is_hopeless, report_doubts
from second_skin.pipeline.fusion import METHODS, Fusion
from second_skin.pipeline.offline import ClipBuilder, describe_unused, warnings_of
from second_skin.pipeline.reread import Rereader
from second_skin.pipeline.timeline import Moment
from second_skin.sensors.base import Sample, Sensor
from second_skin.sensors.ports import Arrival
from second_skin.sensors.registry import Sources
from second_skin.solve.tracker import FilterState, FrameSolution

_CHECKED, _CHECK_STRIDE = 32, 8  # moments that the sensors check, and how far apart they are

_log = logging.getLogger("second_skin")


@dataclass(frozen=True, eq=False)
class Tracked:
    """What live capture made of one moment."""

    moment: Moment
    arrived: float  # s, the time of the arrival that completed it
    solution: FrameSolution | None  # None if there was no time for it
    state: FilterState  # the tracker's, after it
    warnings: list[str]
    fusion: Fusion  # which is replaced when the solver restarts
    changes: int  # counts the changes to sensors and calibrations


class RunningSolve:
    """It is given the take's arrivals, which begin at `start`, and the moments from a little before."""

    def __init__(
        self, sources: Sources, method: str, start: float, common_start: float | None = None
    ) -> None:
        # Why a solve of the whole take would be better. Complete once `finish` has returned.
        self.shortfalls: list[str] = []
        self._sensors, self._performer, self._start = sources.make_sensors(), sources.performer, start
        leader = self._sensors[0]
        self._builder = ClipBuilder(leader, method, live=False, common_start=common_start)
        self._rereader = None if leader.begin_recording() else Rereader(leader)
        self._first: int | None = None  # the first moment of the take
        self._last: Tracked | None = None
        self._skipped, self._is_checked, self._check_at = 0, False, _CHECKED * _CHECK_STRIDE
        self._to_check: deque[Moment] = deque(maxlen=_CHECKED)
        # One that prepares also measures the performer live, with no calibration.
        if self._performer is None and _has_own(leader, "fit_performer") and not _has_own(leader, "prepare"):
            self._fall_short("the performer is not calibrated")
        if method != METHODS[0]:
            self._fall_short(f"the {method} method lags")
        for sensor in self._sensors:
            if _has_own(sensor, "prepare"):
                self._fall_short(f"{sensor.title} data is read better as a whole")

    def feed(self, arrival: Arrival) -> None:
        if self._rereader and arrival.time >= self._start:
            self._rereader.feed(arrival)

    def add(self, tracked: Tracked) -> None:
        moment, last, builder = tracked.moment, self._last, self._builder
        if last and tracked.fusion is not last.fusion:
            builder.flush()
        if self._first is None:
            self._first = len(builder) if tracked.arrived >= self._start and not moment.is_blank else None
        elif last and tracked.changes != last.changes:
            self._fall_short("a calibration changed while it was recorded")
        self._skipped += self._first is not None and tracked.solution is None and not moment.is_blank
        builder.add(moment, tracked.solution, () if self._first is None else tracked.warnings)
        self._last = tracked
        if self._rereader:
            self._rereader.add_live(moment.samples[0])
        if not moment.is_blank and (len(builder) % _CHECK_STRIDE == 0 or not self._to_check):
            self._to_check.append(moment)
        if len(builder) == self._check_at:
            # Now, so that Stop need not wait for it; again later, if the performer is not yet in view.
            self._check_at *= 2
            self._check()

    def finish(self) -> Clip | None:
        """None if no body was followed. It logs the warnings that a solve would."""
        if self._first is None or self._last is None:
            return None
        first, fusion = self._first, self._last.fusion
        if fusion.given is not self._performer:
            self._fall_short("a calibration changed while it was recorded")
        if self._skipped:
            self._fall_short(f"the computer had no time for {self._skipped} frames")
        if self._rereader:
            comparison = self._rereader.compare(first)
            first += comparison.shift
            if comparison.differing:
                self._fall_short(f"{comparison.differing} frames came late or out of step")
            if fusion.method == METHODS[0]:
                self._track_rest(comparison.rest, self._last)
        self._check()
        if not self._is_checked:
            self._fall_short("its readings may not fit a body")
        told = self._builder.told
        for sentence in [*warnings_of(self._sensors[:1] if self._rereader else []), *describe_unused(fusion)]:
            if sentence not in told:
                _log.warning("%s", sentence)
        if clip := self._builder.clip(fusion.tracker.performer.skeleton, first):
            if is_hopeless(clip):
                self._fall_short("its readings may not fit a body")
            # The solve that follows a shortfall may do better, and has the last word.
            report_doubts(clip, force=True)
        return clip

    def _track_rest(self, samples: list[Sample], last: Tracked) -> None:
        """The live tracker has gone on with what came after Stop, so a copy of it ends the take."""
        fusion = Fusion(self._sensors[:1], last.fusion.given)
        fusion.tracker.state = last.state
        for number, sample in enumerate(samples, 1):
            moment = Moment(last.moment.time + number * self._sensors[0].period, ((sample,),))
            self._builder.add(moment, fusion.update(moment))

    def _check(self) -> None:
        """A draft is solved again anyway, and checked then."""
        if self._is_checked or self.shortfalls:
            self._is_checked = True
            return
        try:
            for number, sensor in enumerate(self._sensors):
                samples = [each for kept in self._to_check for each in kept.samples[number]]
                sensor.check(samples, self._performer)
        except SecondSkinError:
            return
        self._is_checked = True

    def _fall_short(self, reason: str) -> None:
        if reason not in self.shortfalls:
            self.shortfalls.append(reason)


def _has_own(sensor: Sensor[Any], method: str) -> bool:
    """Asked of the class, so that a new kind of sensor cannot forget to say so."""
    return getattr(type(sensor), method) is not getattr(Sensor, method)
