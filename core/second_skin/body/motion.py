"""A skeleton at one instant, and over time."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.detail import Detail
from second_skin.body.doubts import Doubt, doubts_between
from second_skin.body.rotations import identity, slerp
from second_skin.body.skeleton import BONE_NAMES, Skeleton


@dataclass(frozen=True, eq=False)
class Pose:
    skeleton: Skeleton
    root: Floats  # (3,) m, the head of the hips
    rotations: Floats  # (bones, 3, 3) world, the identity in the T-pose
    confidence: Floats  # (bones,) 0 for a guess to 1 for well seen
    detail: Detail | None = None

    @classmethod
    def rest(cls, skeleton: Skeleton) -> "Pose":
        return cls(skeleton, skeleton.heads[0], identity(len(BONE_NAMES)), np.ones(len(BONE_NAMES)))

    def joints(self) -> Floats:
        """(bones, 3) m."""
        return self.skeleton.joints(self.root, self.rotations)

    def tips(self) -> Floats:
        """(bones, 3) m."""
        return self.skeleton.tips(self.root, self.rotations)


@dataclass(frozen=True, eq=False)
class Clip:
    """Poses at a steady rate; frame n is at n * frame_time."""

    skeleton: Skeleton
    roots: Floats  # (frames, 3) m
    rotations: Floats  # (frames, bones, 3, 3) world
    confidence: Floats  # (frames, bones)
    frame_time: float  # s
    detail: Detail | None = None
    # Where a solve may have gone wrong; `between` keeps them.
    doubts: tuple[Doubt, ...] = field(default=(), kw_only=True)

    @classmethod
    def of(cls, poses: list[Pose], frame_time: float) -> "Clip":
        return cls(
            poses[-1].skeleton,
            np.array([pose.root for pose in poses]),
            np.array([pose.rotations for pose in poses]),
            np.array([pose.confidence for pose in poses]),
            frame_time,
            Detail.stack([pose.detail for pose in poses]),
        )

    def __len__(self) -> int:
        return len(self.roots)

    @property
    def duration(self) -> float:
        """Seconds from the first frame to the last."""
        return (len(self) - 1) * self.frame_time

    def pose(self, frame: int) -> Pose:
        detail = self.detail and self.detail.frames(frame)
        return Pose(self.skeleton, self.roots[frame], self.rotations[frame], self.confidence[frame], detail)

    def joints(self) -> Floats:
        """(frames, bones, 3) m."""
        return self.skeleton.joints(self.roots, self.rotations)

    def sample(self, times: Floats) -> tuple[Floats, Floats, Floats]:
        """Roots, rotations and confidence at `times` (n,) s; the ends hold."""
        before, after, fraction = self._around(times)
        return (
            self.roots[before] * (1 - fraction) + self.roots[after] * fraction,
            slerp(self.rotations[before], self.rotations[after], fraction),
            self.confidence[before] * (1 - fraction) + self.confidence[after] * fraction,
        )

    def at(self, times: Floats, frame_time: float) -> "Clip":
        """The poses at `times` (n,) s, as frames that each last `frame_time`."""
        before, after, fraction = self._around(times)
        detail = self.detail and self.detail.frames(before).toward(self.detail.frames(after), fraction)
        return Clip(self.skeleton, *self.sample(times), frame_time, detail)

    def frames(self, kept: slice) -> "Clip":
        body = self.roots[kept], self.rotations[kept], self.confidence[kept]
        return Clip(self.skeleton, *body, self.frame_time, self.detail and self.detail.frames(kept))

    def resampled(self, frame_time: float, start: float = 0.0, end: float | None = None) -> "Clip":
        """The seconds from `start` to `end` at another rate, with real time kept."""
        span = (self.duration if end is None else min(end, self.duration)) - start
        times = start + np.arange(max(round(span / frame_time), 0) + 1) * frame_time
        return self.at(times, frame_time)

    def between(self, start: float, end: float | None) -> "Clip":
        """The frames nearest those seconds and all between, untouched; at least one."""
        first = min(max(round(start / self.frame_time), 0), len(self) - 1)
        part = self.frames(
            slice(first, None if end is None else max(round(end / self.frame_time), first) + 1)
        )
        start = first * self.frame_time
        return replace(part, doubts=doubts_between(self.doubts, start, start + part.duration))

    def evened(self, times: Sequence[float]) -> "Clip":
        """At its steady rate, given the rising `times` (s) at which its frames were really taken."""
        taken = np.array(times) - times[0]
        steady = np.arange(round(taken[-1] / self.frame_time) + 1) * self.frame_time
        if len(steady) == len(self) and np.abs(steady - taken).max() < 0.1 * self.frame_time:
            return self
        positions = np.interp(steady, taken, np.arange(len(self)))
        return self.at(positions * self.frame_time, self.frame_time)

    def _around(self, times: Floats) -> tuple[Ints, Ints, Floats]:
        """The frames before and after each of `times`, and (n, 1) the fraction of the way between."""
        positions = np.clip(times / self.frame_time, 0, len(self) - 1)
        before = positions.astype(int)
        return before, np.minimum(before + 1, len(self) - 1), (positions - before)[:, None]
