"""A clip from whole recordings of any sensors, by the same steps as live capture."""

import logging
from array import array
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.detail import Detail
from second_skin.body.motion import Clip
from second_skin.body.skeleton import Skeleton
from second_skin.errors import SecondSkinError
from second_skin.pipeline.checks.residuals import ResidualCounts
from second_skin.pipeline.checks.result import find_doubts
from second_skin.pipeline.fusion import METHODS, Fusion, require_method
from second_skin.pipeline.timeline import Moment, Timeline
from second_skin.progress import Progress, part, reported, unreported
from second_skin.sensors.base import Recording, Sensor
from second_skin.solve.gaps import bridge_gaps
from second_skin.solve.performer import Performer
from second_skin.solve.smoother import Smoother
from second_skin.solve.state import BONES, BodyState
from second_skin.solve.tracker import FrameSolution

Solved: TypeAlias = tuple[Clip, Performer]  # with the performer whose sites the clip carries

_LATE = 0.5  # s after the common start, beyond which a first sample is worth a warning
_FITTING = 0.4  # of a solve's time
_log = logging.getLogger("second_skin")


def solve_recordings(
    recordings: Sequence[Recording],
    performer: Performer | None,
    method: str = METHODS[0],
    live: bool = False,
    progress: Progress = unreported,
    common_start: float | None = None,
) -> Solved:
    """One frame for each of the leader's samples. With `live`, no frame depends on a later one."""
    unchecked = recordings = sorted(recordings, key=lambda each: each[0].rank)
    sensors, (leader, leading) = [sensor for sensor, _ in recordings], recordings[0]
    require_method(method, sensors)
    for sensor, samples in recordings:
        sensor.is_led = sensor is not leader
        if samples and not live:
            sensor.prepare(samples)
    if performer is None and not live and leading:
        performer = leader.fit_performer(leading, part(progress, 0, _FITTING))
        progress, unchecked = part(progress, _FITTING, 1), recordings[bool(performer) :]
    for sensor, samples in unchecked:
        sensor.check(samples, performer)
    others = [samples for _, samples in recordings[1:]]
    moments = Timeline(sensors).whole(reported(leading, len(leading), progress), others)
    solved = solve_moments(Fusion(sensors, performer, method, real_time=False), moments, live, common_start)
    progress(1.0)
    return solved


def solve_moments(
    fusion: Fusion, moments: Iterable[Moment], live: bool, common_start: float | None = None
) -> Solved:
    """From the first moment in which a sensor was heard to the last. Each warning is logged once."""
    builder = ClipBuilder(fusion.sensors[0], fusion.method, live, warnings_of(fusion.sensors), common_start)
    moment, is_ready = None, False
    for moment in moments:
        builder.add(moment, fusion.update(moment), warnings_of(fusion.sensors))
        is_ready = is_ready or not fusion.sensors[0].status()
    # A method that lags has the last moment held for that long.
    for _ in range(builder.lag):
        if moment:
            builder.add_solution(fusion.update(moment))
    clip = builder.clip(
        fusion.tracker.performer.skeleton, unmet="" if is_ready else fusion.sensors[0].status()
    )
    if clip is None:
        cause = next(
            filter(None, (sensor.status() for sensor in fusion.sensors)), "Is the performer in view?"
        )
        raise SecondSkinError(f"No body was found in it. {cause}")
    for sentence in describe_unused(fusion):
        _log.warning("%s", sentence)
    return clip, fusion.tracker.performer


def warnings_of(sensors: Iterable[Sensor[Any]]) -> list[str]:
    return [sentence for sensor in sensors for sentence in sensor.warnings()]


def describe_unused(fusion: Fusion) -> list[str]:
    return [f"{each.title}: none of its readings could be used. {each.status()}" for each in fusion.unused]


def _in_step(clip: Clip, times: Floats) -> Clip:
    """At its steady rate from time 0, given the `times` (s) at which its frames were performed."""
    if times[0] > _LATE:
        _log.warning("Nothing arrived in its first %.1f s, so its first pose is held until then.", times[0])
    steady = np.arange(max(round(times[-1] / clip.frame_time), 0) + 1) * clip.frame_time
    positions = np.interp(steady, np.maximum.accumulate(times), np.arange(len(clip)))
    return clip.at(positions * clip.frame_time, clip.frame_time)


class ClipBuilder:
    """Smooths solutions as they come, whether from a recording or from live capture.

    With `live` they are kept as they are. `told` are the warnings that need not be logged again.
    With `common_start`, the clip starts at that time of the arrivals' clock and keeps its pace, so that
    it is in step with other performers' clips.
    """

    def __init__(
        self,
        leader: Sensor[Any],
        method: str,
        live: bool,
        told: Iterable[str] = (),
        common_start: float | None = None,
    ) -> None:
        self.lag = 0 if live else leader.own_methods.get(method, 0)  # frames by which poses are moved back
        self._leader, self._live, self._smoother = leader, live, Smoother()
        self._times, self._heard, self._solved = array("d"), array("q"), array("q")
        self._common_start, self._performed = common_start, array("d")
        self._details: list[Detail | None] = []  # which pass round the smoother
        # Packed as they come, since a list of an hour's poses would take twice the memory.
        self._columns = bytearray(), bytearray(), bytearray()
        self._residuals = ResidualCounts(leader.period)
        self.told = set(told)
        self._warnings: list[tuple[float, str]] = []

    def __len__(self) -> int:
        """The moments so far."""
        return len(self._times)

    def add(self, moment: Moment, solution: FrameSolution | None, warnings: Iterable[str] = ()) -> None:
        """A moment with no solution is interpolated."""
        self._heard.extend([] if moment.is_blank else [len(self)])
        if solution:
            self._solved.append(len(self))
            self.add_solution(solution)
        is_as_sent = solution and not solution.step and self._leader.sends_pose
        sent = solution.pose.confidence > 0 if solution and is_as_sent else False
        self._residuals.add(solution.step if solution else None, sent)
        self._times.append(moment.time)
        self._performed.append(moment.performed)
        for sentence in warnings:
            if sentence not in self.told:
                self.told.add(sentence)
                self._warnings.append((moment.time, sentence))

    def add_solution(self, solution: FrameSolution) -> None:
        pose = solution.pose
        self._details.append(pose.detail)
        if solution.step and not self._live:
            self._pack_smoothed(self._smoother.add(solution.step))
        else:
            self.flush()
            self._pack(pose.root, pose.rotations, pose.confidence)

    def flush(self) -> None:
        """Ends the smoothing here, as it must before the steps of another tracker."""
        self._pack_smoothed(self._smoother.flush())

    def clip(self, skeleton: Skeleton, first: int = 0, unmet: str = "") -> Clip | None:
        """From the moment numbered `first`, with its doubts, or None if no body was found.

        It logs the sensors' warnings. `unmet` is what the leader asked of the user from start to end.
        """
        self.flush()
        heard = self._heard[bisect_left(self._heard, first) :]
        for time, sentence in self._warnings:
            _log.warning("At %.1f s: %s", max(time - self._times[min(first, len(self) - 1)], 0), sentence)
        roots, rotations, confidence = (
            np.frombuffer(column).reshape(-1, *shape)[self.lag :]
            for column, shape in zip(self._columns, ((3,), (BONES, 3, 3), (BONES,)), strict=True)
        )
        if not heard or not len(roots):
            return None
        period, kept = self._leader.period, slice(heard[0], heard[-1] + 1)
        clip = Clip(skeleton, roots, rotations, confidence, period, Detail.stack(self._details[self.lag :]))
        if len(clip) < len(self):
            positions = np.interp(np.arange(len(self)), self._solved[: len(clip)], np.arange(len(clip)))
            clip = clip.at(positions * period, period)
        clip = clip.frames(kept)
        if not clip.confidence.any():
            return None
        if not self._live:
            bridge_gaps(clip)
        if self._common_start is not None:
            times = np.array(self._performed) - self._common_start
            clip = _in_step(clip, times[kept])
        elif self._leader.is_steady:
            times = (np.arange(len(self)) - heard[0]) * period
        else:
            times = np.array(self._times) - self._times[heard[0]]
            clip = clip.evened(self._times[kept])
        return replace(clip, doubts=find_doubts(clip, self._residuals, times, self._leader, unmet))

    def _pack_smoothed(self, smoothed: list[tuple[BodyState, Floats]]) -> None:
        for body, confidence in smoothed:
            self._pack(body.root, body.rotations, confidence)

    def _pack(self, *frame: Floats) -> None:
        for column, values in zip(self._columns, frame, strict=True):
            column.extend(values.tobytes())
