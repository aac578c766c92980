"""Collects a stretch of live samples for a calibration."""

import time
from typing import Any

import numpy as np

from second_skin.arrays import Codes
from second_skin.errors import SecondSkinError
from second_skin.live.loop import CaptureLoop
from second_skin.pipeline.timeline import Moment
from second_skin.progress import Progress, unreported

_POLL = 0.02  # s
_GIVE_UP = 3.0  # s without a sample


def collect(loop: CaptureLoop, seconds: float, progress: Progress = unreported) -> Codes:
    """The suit's next `seconds`, as (cycles, detectors, projectors)."""
    return np.array([sample.codes for sample in collect_samples(loop, 0, seconds, progress)])


def collect_samples(
    loop: CaptureLoop, sensor: int, seconds: float, progress: Progress = unreported
) -> list[Any]:
    """The next `seconds` of one of the sensors of a loop that another thread steps."""
    wanted = max(round(seconds / loop.sensors[sensor].period), 1)
    samples: list[Any] = []

    def listener(moment: Moment) -> None:
        samples.extend(moment.samples[sensor])

    loop.moment_listeners += (listener,)
    try:
        count, grew = 0, time.monotonic()
        while len(samples) < wanted:
            if len(samples) > count:
                count, grew = len(samples), time.monotonic()
            elif time.monotonic() - grew > _GIVE_UP:
                problem = next(
                    (link.problem for _, link in loop.links if link.problem), "Connect and try again."
                )
                raise SecondSkinError(f"Nothing arrives. {problem}")
            progress(count / wanted)
            time.sleep(_POLL)
    finally:
        loop.moment_listeners = tuple(other for other in loop.moment_listeners if other is not listener)
    return samples[:wanted]
