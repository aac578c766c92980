"""A clip as something to follow: its pose at any instant, and the instant that a learner has got to."""

import math
import zlib

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.motion import Clip, Pose
from second_skin.body.rotations import from_quaternion, to_quaternion
from second_skin.coach.comparison import LEAST_CONFIDENCE, Joints

_ROUNDING = 1e-6  # s by which a time may fall short of a new repetition and still begin it
_CELL = 0.01  # s of the reference, roughly, between the positions that are considered
_HALF = 160  # cells considered on each side of the present one
_FASTEST = 3.0  # times the reference's speed
_CYCLES = (0.016, 0.1)  # s: the least and the most that one update is taken to last
# A path's cost is its squared joint errors summed over time, in rad^2 s.
_OFF_TEMPO = 0.01  # for each second gained or lost: where the pose says nothing, the reference plays on
_JUMP = 0.15  # to leave the path for another position, and as much again for each second of distance
_SEARCH_INTERVAL = 0.25  # s between searches of the whole reference
_LANDMARKS = 2048  # the most cells that such a search tries
_SIGHTINGS = 3  # searches in a row that must find the learner going forward somewhere else
_RESIDUAL_RATIO = 0.6  # fraction of the present residual that somewhere else must beat
_STILL = 1e-6  # squared distance between cells that hold the same pose
_BLOCK = 4096  # cells prepared at once, which bounds the memory
_CELLS = np.arange(2 * _HALF + 1)


class Reference:
    """It loops, and is quicker to sample than a clip."""

    def __init__(self, clip: Clip) -> None:
        self._clip = clip
        self.period = len(clip) * clip.frame_time  # s; the last frame lasts as long as any other
        self.checksum = zlib.crc32(np.rint(clip.rotations[::8] * 100).astype(np.int8).tobytes())
        quaternions = to_quaternion(clip.rotations)
        # Neighbours of one sign can be blended directly.
        flips = np.where((quaternions[1:] * quaternions[:-1]).sum(-1) < 0, -1, 1)
        quaternions[1:] *= flips.cumprod(0)[..., None]
        self._quaternions = quaternions

    def locate(self, seconds: float) -> tuple[int, float]:
        """The repetition, and the seconds into it."""
        repetition = int((seconds + _ROUNDING) // self.period)
        return repetition, max(seconds - repetition * self.period, 0.0)

    def pose(self, seconds: float) -> Pose:
        clip = self._clip
        position = min(seconds / clip.frame_time, len(clip) - 1)
        before = int(position)
        after, fraction = min(before + 1, len(clip) - 1), position - before
        root, quaternions, confidence = (
            track[before] * (1 - fraction) + track[after] * fraction
            for track in (clip.roots, self._quaternions, clip.confidence)
        )
        return Pose(clip.skeleton, root, from_quaternion(quaternions), confidence)


class TimeWarp:
    """Online dynamic time warping, for a learner at their own pace. Each update takes, for every cell j,

        cost[j] = min over strides s of (cost[j - s] + off-tempo |s cell - elapsed|) + residual[j] cycle

    with residual = the sum over seen joints of 3 - trace(learner^T reference), about their angles squared.
    The cheapest cell is the present one, and no other then costs more than a jump to it.
    """

    def __init__(self, clip: Clip) -> None:
        period = len(clip) * clip.frame_time
        per_frame = clip.frame_time / _CELL
        self._count = max(round(len(clip) * (round(per_frame) or per_frame)), 1)
        self._cell = period / self._count
        times = np.arange(self._count) * self._cell
        blocks = np.split(times, range(_BLOCK, self._count, _BLOCK))
        poses = np.concatenate([Joints.of(*clip.sample(b)[1:]).local.astype(np.float32) for b in blocks])
        # Padded with its own ends, so that every window is one slice: (cells + 2 * _HALF, bones * 9).
        self._poses = poses.reshape(self._count, -1)[np.arange(-_HALF, self._count + _HALF) % self._count]
        self._stride = math.ceil(self._count / _LANDMARKS)
        self._landmarks = self._poses[_HALF : _HALF + self._count : self._stride].copy()
        self._since_search = 0.0  # s
        self._sightings: list[int] = []  # cells
        self._jumps = _JUMP * (1 + np.abs(_CELLS - _HALF) * self._cell)
        self._start_at(0)

    def update(self, learner: Joints, elapsed: float) -> float:
        """Seconds of the reference done, through every repetition; `elapsed` is since the last call."""
        weights = learner.confidence >= LEAST_CONFIDENCE
        if not weights[1:].any():
            return self._at * self._cell
        cycle = min(max(elapsed, _CYCLES[0]), _CYCLES[1])
        start = self._at % self._count
        window, seen = self._poses[start : start + len(_CELLS)], np.repeat(weights, 9).astype(np.float32)
        observed = learner.local.astype(np.float32).ravel() * seen
        perfect = 3.0 * np.count_nonzero(weights)
        residuals = perfect - window @ observed
        costs = self._advanced(cycle, elapsed) + residuals * cycle
        costs[: max(_HALF - self._at, 0)] = np.inf  # nothing comes before the first repetition
        best = int(costs.argmin())
        self._at += best - _HALF
        moved = (costs - costs[best]).take(_CELLS + (best - _HALF), mode="clip")
        self._costs = np.minimum(moved, self._jumps)
        self._since_search += cycle
        if self._since_search >= _SEARCH_INTERVAL:
            self._search_globally(observed, perfect, float(residuals[best]))
        return (self._at + self._between_cells(observed, seen)) * self._cell

    def _start_at(self, cell: int) -> None:
        self._at = cell  # since the start, through every repetition
        self._costs = np.where(_CELLS == _HALF, 0.0, self._jumps)  # of the best path to each cell

    def _search_globally(self, observed: Floats, perfect: float, residual: float) -> None:
        """Goes to a learner who is performing another part. One who only stands there is waited for."""
        self._since_search = 0.0
        residuals = perfect - self._landmarks @ observed
        cell = int(residuals.argmin()) * self._stride
        way = (cell - self._at + self._count // 2) % self._count - self._count // 2
        if residuals.min() > _RESIDUAL_RATIO * residual or abs(way) * self._cell < _SEARCH_INTERVAL:
            self._sightings.clear()
            return
        speed = (cell - self._sightings[-1]) * self._cell / _SEARCH_INTERVAL if self._sightings else 0
        if not 1 / (2 * _FASTEST) < speed < _FASTEST + self._stride * self._cell / _SEARCH_INTERVAL:
            self._sightings.clear()
        self._sightings.append(cell)
        if len(self._sightings) == _SIGHTINGS:
            self._start_at(self._at + way if self._at + way >= 0 else cell)
            self._sightings.clear()

    def _advanced(self, cycle: float, elapsed: float) -> Floats:
        """The cheapest way into each cell, by standing still or going forward."""
        reach = math.ceil(_FASTEST * max(cycle, elapsed) / self._cell)
        strides = np.arange(min(reach, _HALF) + 1)[:, None]
        ways = self._costs.take(_CELLS - strides, mode="clip")
        cheapest: Floats = (ways + _OFF_TEMPO * np.abs(strides * self._cell - elapsed)).min(0)
        return cheapest

    def _between_cells(self, observed: Floats, seen: Floats) -> float:
        """Cells from the present one to the nearest pose on the way to either neighbour."""
        cell = self._at % self._count
        before, here, after = self._poses[cell + _HALF - 1 : cell + _HALF + 2] * seen
        offset, best_gain = 0.0, 0.0
        for side, way in ((-1, before - here), (1, after - here)):
            # No motion lies between the reference's end and its start.
            if 0 <= cell + side < self._count and (length := float(way @ way)) > _STILL:
                along = float(way @ (observed - here))
                fraction = min(max(along / length, 0), 1)
                if (gain := fraction * (2 * along - fraction * length)) > best_gain:
                    offset, best_gain = side * fraction, gain
        return offset
