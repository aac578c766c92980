"""Poses that no body takes, and steps that none makes. They need only the clip."""

from collections.abc import Callable, Iterator

import numpy as np

from second_skin.arrays import Bools, Floats, Ints
from second_skin.body.bones import SIDES
from second_skin.body.motion import Clip
from second_skin.body.rotations import inverse, unit
from second_skin.body.skeleton import BONE_INDEX, BONE_NAMES, PARENTS
from second_skin.pipeline.checks.spans import Span, spans_of

_BLOCK = 1024  # frames at a time, so that memory does not grow with the take
_POSE_PERIOD = 1 / 30  # s between the poses that are looked at

# A bone, that which it is measured from, its own axis, and the degrees of twist about that axis and of
# swing away from it. Each is well past the usual range of motion, to leave room for noise.
_RANGES = (
    ("Spine1", "Hips", 2, 90, 125),
    ("Head", "Spine1", 2, 115, 115),
    ("ForeArm", "Arm", 0, 125, 170),
    ("Hand", "ForeArm", 0, 120, 115),
    ("UpLeg", "Hips", 2, 110, 180),
    ("Leg", "UpLeg", 2, 70, 175),
    ("Foot", "Leg", 2, 70, 100),
)
_SIDED = [
    [BONE_INDEX[name if name in BONE_INDEX else side + name] for name in (bone, base)]
    for side in SIDES
    for bone, base, *_ in _RANGES
]
_JOINTS, _BASES = np.array(_SIDED).T
_AXES = np.array([row[2] for row in _RANGES] * 2)
_TWIST_COSINES, _SWING_COSINES = np.cos(np.radians([row[3:] for row in _RANGES] * 2)).T
_DEFINED_TWIST = np.cos(np.radians(140))  # of the swing, beyond which a twist has no clear value
_FOLDED_TIME = 0.2  # s

_LEGS = np.array([[BONE_INDEX[side + name] for name in ("UpLeg", "Leg", "Foot")] for side in SIDES])
# Of a leg's length: how far the knees are on the wrong sides, and how near the two legs' axes are.
_CROSSED, _THROUGH = 0.25, 0.025
_CROSSED_TIME, _THROUGH_TIME = 0.5, 0.09  # s; legs may brush past each other
_ALONG = np.linspace(0, 1, 9)[:, None]

_DEPTH = 0.08  # m under the floor
_UNDER_TIME = 0.05  # s

_FLIP, _JUMP = np.radians(65), 0.5  # rad of a bone, and m of the hips, from one frame to the next
_SUDDEN, _AROUND = 2.5, 3  # times the median step, of those within so many frames
_ANY_FLIP = np.radians(120)  # rad, whatever the steps around it
_FLIP_PERIOD = 1 / 30  # s; at slower rates, a step may be larger in proportion


def folded(clip: Clip) -> Iterator[Span]:
    return _spans_of_poses(clip, _out_of_range, _FOLDED_TIME)


def crossed(clip: Clip) -> Iterator[Span]:
    yield from _spans_of_poses(clip, _knees_exchanged, _CROSSED_TIME)
    yield from _spans_of_poses(clip, _legs_intersect, _THROUGH_TIME)


def under_floor(clip: Clip, least_fraction: float = 0.0) -> Iterator[Span]:
    """Nothing, unless some bone is under it in more than that fraction of the frames."""
    return _spans_of_poses(clip, _is_under_floor, _UNDER_TIME, least_fraction)


def flips(clip: Clip) -> Iterator[Span]:
    """A step that is large and, unlike a tennis serve's, far larger than those around it.

    A bone that is only carried along by its parent's flip is not named.
    """
    allowance = max(clip.frame_time / _FLIP_PERIOD, 1)
    flags = np.zeros((len(clip) - 1, len(BONE_NAMES)), bool)
    for first in range(0, len(flags), _BLOCK):
        rotations = clip.rotations[first : first + _BLOCK + 1]
        frames, bones = np.nonzero(_angles(rotations[:-1], rotations[1:]) > _FLIP * allowance)
        flags[first + frames, bones] = _stands_out(clip, first + frames, bones, allowance)
    frames, bones = np.nonzero(flags & flags[:, PARENTS] & (PARENTS >= 0))
    before, after = (
        inverse(clip.rotations[each, PARENTS[bones]]) @ clip.rotations[each, bones]
        for each in (frames, frames + 1)
    )
    flags[frames, bones] = _angles(before, after) > _FLIP * allowance
    flags[:, 0] |= np.linalg.norm(np.diff(clip.roots, axis=0), axis=1) > _JUMP * allowance
    return spans_of(flags, np.arange(len(clip)) * clip.frame_time)


def _stands_out(clip: Clip, frames: Ints, bones: Ints, allowance: float) -> Bools:
    """Of the steps that leave `frames` (n,), one for each of `bones` (n,)."""
    around = np.clip(frames[:, None] + np.arange(-_AROUND, _AROUND + 2), 0, len(clip) - 1)
    rotations = clip.rotations[around, bones[:, None]]
    steps = _angles(rotations[:, :-1], rotations[:, 1:])
    stands_out: Bools = steps[:, _AROUND] > np.minimum(_SUDDEN * np.median(steps, 1), _ANY_FLIP * allowance)
    return stands_out


def _angles(first: Floats, second: Floats) -> Floats:
    """As `angle_between`, from the trace: faster, and less exact near zero."""
    angles: Floats = np.arccos(np.clip((np.einsum("...ij,...ij->...", first, second) - 1) / 2, -1, 1))
    return angles


def _spans_of_poses(
    clip: Clip, flagged: Callable[[Clip], Bools], shortest: float, least_fraction: float = 0.0
) -> Iterator[Span]:
    stride = max(int(_POSE_PERIOD / clip.frame_time), 1)
    blocks = (slice(first, first + _BLOCK * stride, stride) for first in range(0, len(clip), _BLOCK * stride))
    flags = np.concatenate([flagged(clip.frames(block)) for block in blocks])
    flags &= flags.any(1).mean() > least_fraction
    edges = np.minimum(np.arange(len(flags) + 1) * stride * clip.frame_time, clip.duration)
    # A static trial may be a single frame.
    return spans_of(flags, edges, min(shortest, clip.duration))


def _out_of_range(poses: Clip) -> Bools:
    """For a swing s and a twist t about axis a: R[a, a] = cos s, and trace R - cos s = (1 + cos s) cos t."""
    relative = inverse(poses.rotations[:, _BASES]) @ poses.rotations[:, _JOINTS]
    swings = relative[:, np.arange(len(_AXES)), _AXES, _AXES]
    is_twisted = np.einsum("fjii->fj", relative) - swings < (1 + swings) * _TWIST_COSINES
    flags = np.zeros(poses.confidence.shape, bool)
    flags[:, _JOINTS] = (swings < _SWING_COSINES - 1e-6) | (is_twisted & (swings > _DEFINED_TWIST))
    return flags


def _knees_exchanged(poses: Clip) -> Bools:
    """By more than in a curtsy, or with one leg over the other."""
    left, right = _legs(poses)
    hips, knees = (left - right).swapaxes(0, 1)[:2]
    return _on_knees((unit(hips) * knees).sum(1) < -_CROSSED)


def _legs_intersect(poses: Clip) -> Bools:
    """Points along each bone of the left leg, against the same bone of the right."""
    left, right = _legs(poses)
    points = left[:, :2, None] + _ALONG * np.diff(left, axis=1)[:, :, None]
    distances = distance_to_segments(points, right[:, :2, None], right[:, 1:, None])
    return _on_knees(distances.min((1, 2)) < _THROUGH)


def _legs(poses: Clip) -> Floats:
    """(sides, frames, 3 joints, 3) in leg lengths."""
    length = np.linalg.norm(poses.skeleton.offsets[_LEGS[0, 1:]], axis=1).sum()
    legs: Floats = poses.joints()[:, _LEGS].swapaxes(0, 1) / length
    return legs


def _on_knees(frames: Bools) -> Bools:
    flags: Bools = frames[:, None] & np.isin(np.arange(len(BONE_NAMES)), _LEGS[:, 1])
    return flags


def _is_under_floor(poses: Clip) -> Bools:
    """A bone that nothing measures hangs where it may, so it does not count."""
    heights = poses.skeleton.tips(poses.roots, poses.rotations)[..., 2]
    return (heights < -_DEPTH) & (poses.confidence > 0)


def distance_to_segments(points: Floats, starts: Floats, ends: Floats) -> Floats:
    """All three are (..., 3), and broadcast."""
    along, offsets = ends - starts, points - starts
    fractions = np.clip((offsets * along).sum(-1) / np.maximum((along**2).sum(-1), 1e-12), 0, 1)
    distances: Floats = np.linalg.norm(offsets - fractions[..., None] * along, axis=-1)
    return distances
