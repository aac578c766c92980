"""The pipeline for an optical suit's codes that are already in memory, as scripts and calibrations have."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from second_skin.arrays import Bools, Codes, Floats
from second_skin.body.motion import Clip, Pose
from second_skin.errors import SecondSkinError
from second_skin.files.state import dump_state, load_state, restore, snapshot
from second_skin.pipeline.offline import solve_recordings
from second_skin.pipeline.tracking import Tracking
from second_skin.progress import Progress, unreported
from second_skin.sensors.optical.calibration.refit import refit_to_clip
from second_skin.sensors.optical.codes import require_shape
from second_skin.sensors.optical.sensor import SuitSample, SuitSensor
from second_skin.sensors.optical.stage import Stage
from second_skin.sensors.optical.suit import Suit
from second_skin.sensors.optical.watch import Troubles
from second_skin.solve.performer import Performer
from second_skin.solve.tracker import Step


@dataclass(frozen=True, eq=False)
class Solution:
    pose: Pose
    detectors: Floats  # (detectors, 3) m; one that is not seen is where the body carries it
    seen: Bools  # (detectors,)
    troubles: Troubles = field(default_factory=Troubles)
    step: Step | None = None


class LiveSolver:
    """Deterministic: the same state and codes give the same poses."""

    def __init__(self, stage: Stage, suit: Suit, performer: Performer, method: str = "planes") -> None:
        self._sensor = SuitSensor(stage, suit)
        self._tracking = Tracking([self._sensor], performer, method)
        self._kind = np.frombuffer(f"{method} {len(suit)} {len(stage)}".encode(), np.uint8)
        self.performer = self._tracking.fusion.tracker.performer

    def update(self, codes: Codes) -> Solution:
        """Takes the next cycle's codes (detectors, projectors), with 0 for what was not seen."""
        require_shape(codes, self._sensor.stage, self._sensor.suit)
        self._tracking.timeline.add(0, [SuitSample(0.0, codes)])
        frame = self._tracking.fusion.update(*self._tracking.timeline.due(np.inf))
        return Solution(frame.pose, frame.sites, frame.seen, self._sensor.state.watch.troubles, frame.step)

    def state(self) -> dict[str, Floats]:
        """Plain arrays, from which `restore` carries on exactly."""
        return {"kind": self._kind, "state": np.frombuffer(dump_state(snapshot(self._tracking)), np.uint8)}

    def restore(self, state: Mapping[str, Floats]) -> None:
        if not np.array_equal(state.get("kind", ()), self._kind):
            raise SecondSkinError(
                "The solver's stored state is for another method, suit or version. Solve without it."
            )
        restore(self._tracking, load_state(state["state"].tobytes()))
        self._tracking.fusion.keep_given_performer()


def solve_codes(
    codes: Codes,
    stage: Stage,
    suit: Suit,
    performer: Performer | None,
    method: str = "planes",
    live: bool = False,
    progress: Progress = unreported,
) -> Clip:
    """One frame for each cycle of codes (frames, detectors, projectors)."""
    return solve_codes_and_body(codes, stage, suit, performer, method, live, progress)[0]


def solve_codes_and_body(
    codes: Codes,
    stage: Stage,
    suit: Suit,
    performer: Performer | None,
    method: str,
    live: bool,
    progress: Progress,
) -> tuple[Clip, Performer]:
    sensor = SuitSensor(stage, suit)
    return solve_recordings([(sensor, sensor.samples(codes))], performer, method, live, progress)


def refit_projectors(
    codes: Codes,
    stage: Stage,
    suit: Suit,
    performer: Performer | None,
    projectors: Sequence[int],
    progress: Progress = unreported,
) -> tuple[Stage, list[float]]:
    """The mended stage, and the error of each of `projectors` in mm. The others track the body."""
    others = codes * ~np.isin(np.arange(len(stage)), projectors)
    clip, performer = solve_codes_and_body(others, stage, suit, performer, "planes", False, progress)
    return refit_to_clip(codes, stage, clip, performer.sites, projectors)
