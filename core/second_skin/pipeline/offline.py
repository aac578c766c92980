"""A clip from whole recordings of any sensors, by the same steps as live capture."""

import logging
from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import TypeAlias

import numpy as np

from second_skin.body.detail import Detail
from second_skin.body.motion import Clip
from second_skin.errors import SecondSkinError
from second_skin.pipeline.fusion import METHODS, Fusion, require_method
from second_skin.pipeline.timeline import Moment, Timeline
from second_skin.progress import Progress, part, reported, unreported
from second_skin.sensors.base import Recording
from second_skin.solve.gaps import bridge_gaps
from second_skin.solve.performer import Performer
from second_skin.solve.smoother import smooth
from second_skin.solve.state import BONES
from second_skin.solve.tracker import FrameSolution

Solved: TypeAlias = tuple[Clip, Performer]  # with the performer whose sites the clip carries

_FITTING = 0.4  # of a solve's time
_log = logging.getLogger("second_skin")


def solve_recordings(
    recordings: Sequence[Recording],
    performer: Performer | None,
    method: str = METHODS[0],
    live: bool = False,
    progress: Progress = unreported,
) -> Solved:
    """One frame for each of the leader's samples. With `live`, no frame depends on a later one."""
    unchecked = recordings = sorted(recordings, key=lambda each: each[0].rank)
    sensors, (leader, leading) = [sensor for sensor, _ in recordings], recordings[0]
    require_method(method, sensors)
    for sensor, samples in recordings:
        if samples and not live:
            sensor.prepare(samples)
    if performer is None and not live and leading:
        performer = leader.fit_performer(leading, part(progress, 0, _FITTING))
        progress, unchecked = part(progress, _FITTING, 1), recordings[bool(performer) :]
    for sensor, samples in unchecked:
        sensor.check(samples, performer)
    others = [samples for _, samples in recordings[1:]]
    moments = Timeline(sensors).whole(reported(leading, len(leading), progress), others)
    solved = solve_moments(Fusion(sensors, performer, method, real_time=False), moments, live)
    progress(1.0)
    return solved


def solve_moments(fusion: Fusion, moments: Iterable[Moment], live: bool) -> Solved:
    """From the first moment in which a sensor was heard to the last. Each warning is logged once."""
    leader, times, heard = fusion.sensors[0], array("d"), array("q")
    details: list[Detail | None] = []  # which pass round the smoother
    # A method that lags has the last moment held for that long, and its poses moved back to their own.
    lag = 0 if live else leader.own_methods.get(fusion.method, 0)
    told = {sentence for sensor in fusion.sensors for sentence in sensor.warnings()}

    def solutions() -> Iterator[FrameSolution]:
        for number, moment in enumerate(moments):
            times.append(moment.time)
            heard.extend([] if moment.is_blank else [number])
            solution = fusion.update(moment)
            details.append(solution.pose.detail)
            yield solution
            for sentence in (each for sensor in fusion.sensors for each in sensor.warnings()):
                if sentence not in told:
                    told.add(sentence)
                    _log.warning("At %.1f s: %s", moment.time - times[0], sentence)
        yield from (fusion.update(moment) for _ in range(lag if times else 0))

    if live or fusion.method != METHODS[0]:
        poses = islice((each.pose for each in solutions()), lag, None)
        frames = ((pose.root, pose.rotations, pose.confidence) for pose in poses)
    else:
        smoothed = smooth(each.step for each in solutions() if each.step)
        frames = ((body.root, body.rotations, confidence) for body, confidence in smoothed)
    # Packed as they come, since a list of an hour's poses would take twice the memory.
    columns = bytearray(), bytearray(), bytearray()
    for frame in frames:
        for column, values in zip(columns, frame, strict=True):
            column.extend(values.tobytes())
    kept = slice(heard[0], heard[-1] + 1) if heard else slice(0)
    roots, rotations, confidence = (
        np.frombuffer(column).reshape(-1, *shape)[kept]
        for column, shape in zip(columns, ((3,), (BONES, 3, 3), (BONES,)), strict=True)
    )
    if not confidence.any():
        cause = next(
            filter(None, (sensor.status() for sensor in fusion.sensors)), "Is the performer in view?"
        )
        raise SecondSkinError(f"No body was found in it. {cause}")
    for sensor in fusion.unused:
        _log.warning("%s: none of its readings could be used. %s", sensor.title, sensor.status())
    skeleton = fusion.tracker.performer.skeleton
    clip = Clip(skeleton, roots, rotations, confidence, leader.period, Detail.stack(details[kept]))
    if not live:
        bridge_gaps(clip)
    return clip if leader.is_steady else clip.evened(times[kept]), fusion.tracker.performer
