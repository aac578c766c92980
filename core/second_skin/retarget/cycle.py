"""Finding the stretch of a clip that best repeats.

Two frames are compared as clouds of points and velocities, after the turn about the vertical that best aligns
them, as in motion graphs. As in the pitch detector YIN, the distance between a cycle's ends is divided by the
mean distance from its start to the frames within, so that ends do not count as alike when nothing happens
between them.
"""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.motion import Clip
from second_skin.retarget.easing import smoothed
from second_skin.retarget.foot_lock import body_size

SHORTEST = 0.3  # s; a sprinter's stride is longer
_LONGEST = 10.0  # s
_STEP = 1 / 60  # s between the frames that are compared
_BLOCK = 600  # starts that are tried at once
_BLUR = 0.015  # s, so that noise does not pass for speed
_LOOKAHEAD = 0.1  # s; a velocity counts as the distance that it covers in this time
_GLITCH = 0.2  # s, at the most
_NOISE = 0.002  # m; frames any closer are alike
_FACE = 0.03  # m that a whole change of a face shape counts as
# Costs, beside a mismatch of about 0.1 for a good cycle and 1 for none.
_PER_DOUBLING = 0.08  # of the length: one stride, unless two close far better
_PER_RADIAN = 0.3  # of turn
_AT_REST = 0.3  # for standing still at the seam, and again for standing still throughout


@dataclass(frozen=True)
class Period:
    start: float  # s
    end: float  # s
    yaw: float  # rad about the vertical, from the start to the end
    mismatch: float  # of its ends, as a fraction of the motion between them


@dataclass(frozen=True, eq=False)
class _Clouds:
    """Scaled so that the distance between two frames is the root mean square over their points."""

    level: Floats  # (frames, n) as x + iy, which a turn about the vertical multiplies
    other: Floats  # (frames, m) what a turn leaves alone
    speeds: Floats  # (frames,)

    def compare(self, first: slice, second: slice) -> tuple[Floats, Floats]:
        """Squared distances and turns, (first, second)."""
        products = self.level[first].conj() @ self.level[second].T
        own, others = (
            (np.abs(self.level[each]) ** 2).sum(1) + (self.other[each] ** 2).sum(1)
            for each in (first, second)
        )
        squares = own[:, None] + others - 2 * (np.abs(products) + self.other[first] @ self.other[second].T)
        return np.maximum(squares, 0), np.angle(products)


def best_cycle(clip: Clip) -> Period:
    """`clip` lasts SHORTEST or more."""
    count = int(np.ceil(clip.duration / _STEP - 1e-6))
    step = clip.duration / count
    clouds = _clouds(clip.at(np.arange(count + 1) * step, step))
    # Weighted by itself, so that it is the speed of the action however long the wait before it.
    typical = (clouds.speeds**2).sum() / max(clouds.speeds.sum(), 1e-9)
    rest = np.clip(1.5 - 2 * clouds.speeds / max(typical, 1e-9), 0, 1)
    starts = range(0, count + 1 - int(SHORTEST / step), _BLOCK)
    return min((_best_from(first, clouds, rest, step) for first in starts), key=lambda best: best[0])[1]


def _best_from(first: int, clouds: _Clouds, rest: Floats, step: float) -> tuple[float, Period]:
    """With its cost, of the cycles that start in one block. `rest` (frames,) is 1 where nothing moves."""
    lags = np.arange(1, min(round(_LONGEST / step), len(rest) - 1 - first) + 1)
    starts = np.arange(first, min(first + _BLOCK, len(rest)))[:, None]
    ends = np.minimum(starts + lags, len(rest) - 1)
    squares, yaws = (
        np.take_along_axis(each, ends - first, 1)
        for each in clouds.compare(slice(first, first + _BLOCK), slice(first, ends.max() + 1))
    )
    distances = np.sqrt(squares) + _NOISE
    mismatches = distances * lags / distances.cumsum(1)
    resting = rest[starts] + rest[ends].cumsum(1) / lags
    costs = mismatches + _PER_DOUBLING * np.log2(lags) + _PER_RADIAN * np.abs(yaws) + _AT_REST * resting
    costs[(starts + lags >= len(rest)) | (lags < int(SHORTEST / step))] = np.inf
    row, column = divmod(int(costs.argmin()), len(lags))
    start, end = first + row, float(ends[row, column])
    if column + 1 < len(lags) and end + 1 < len(rest):
        end += _vertex(*squares[row, column - 1 : column + 2])
    cycle = Period(start * step, end * step, float(yaws[row, column]), float(mismatches[row, column]))
    return float(costs[row, column]), cycle


def _vertex(before: float, at: float, after: float) -> float:
    """The lowest point of the parabola through three values, in steps from the middle one."""
    curvature = before - 2 * at + after
    return float(np.clip((before - after) / (2 * curvature), -1, 1)) if curvature > 1e-12 else 0.0


def _clouds(clip: Clip) -> _Clouds:
    from scipy.ndimage import median_filter

    points = clip.skeleton.tips(clip.roots, clip.rotations) / body_size(clip)
    scale = 1 / np.sqrt(points.shape[1])
    velocities = _velocities(points, clip.frame_time)
    points[..., :2] -= points[..., :2].mean(1, keepdims=True)
    cloud = np.concatenate([points, velocities], 1) * scale
    detail = _detail_values(clip) * scale
    changes = _velocities(detail, clip.frame_time)
    speeds = np.sqrt((velocities**2).sum((1, 2)) * scale**2 + (changes**2).sum(1))
    # A glitch, or the T-pose with which many files start, is not the speed of the action.
    speeds = median_filter(speeds, round(_GLITCH / clip.frame_time) * 2 + 1, mode="mirror")
    other = np.concatenate([cloud[..., 2], detail, changes], 1)
    return _Clouds(cloud[..., 0] + 1j * cloud[..., 1], other, speeds)


def _velocities(values: Floats, frame_time: float) -> Floats:
    return smoothed(np.gradient(values, frame_time, axis=0), _BLUR / frame_time) * _LOOKAHEAD


def _detail_values(clip: Clip) -> Floats:
    """(frames, n) m: each detail bone as its parent sees it, and the face."""
    if not (detail := clip.detail):
        return np.zeros((len(clip), 0))
    reach = (detail.skeleton.tails - detail.skeleton.heads) / body_size(clip)
    bones = np.einsum("fbij,bj->fbi", detail.rotations, reach)
    return np.concatenate([bones.reshape(len(clip), -1), detail.weights * _FACE], 1)
