"""Smoothing a clip with Whittaker's smoother: the x that minimises |x - y|^2 + stiffness |D^2 x|^2.

Its gain is 1 / (1 + (f / cutoff)^4) with no phase, as for a second-order Butterworth filter run both ways.
But it needs no padding: steady motion passes unchanged up to the ends, and noise is removed there too.
"""

from dataclasses import replace

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.motion import Clip
from second_skin.body.rotations import from_quaternion, to_quaternion

_STRONGEST_CUTOFF = 2.0  # Hz


def low_passed(clip: Clip, strength: float) -> Clip:
    """`strength` is from 0 to 1, and the cutoff is inversely proportional to it."""
    if len(clip) < 3:
        return clip
    stiffness = (strength / (2 * np.pi * _STRONGEST_CUTOFF * clip.frame_time)) ** 4
    if detail := clip.detail:
        # The filter overshoots a step by a little, and a face has no shape beyond its extremes.
        weights = np.clip(_whittaker(detail.weights, stiffness), detail.weights.min(0), detail.weights.max(0))
        detail = replace(detail, rotations=_rotations(detail.rotations, stiffness), weights=weights)
    roots, rotations = _whittaker(clip.roots, stiffness), _rotations(clip.rotations, stiffness)
    return replace(clip, roots=roots, rotations=rotations, detail=detail)


def _rotations(rotations: Floats, stiffness: float) -> Floats:
    quaternions = to_quaternion(rotations)
    flips = (quaternions[1:] * quaternions[:-1]).sum(-1, keepdims=True) < 0
    quaternions[1:] *= np.cumprod(np.where(flips, -1, 1), axis=0)
    return from_quaternion(_whittaker(quaternions, stiffness))


def _whittaker(values: Floats, stiffness: float) -> Floats:
    """Along the first axis."""
    from scipy.linalg import solveh_banded

    if not values.size:
        return values
    bands, rows = np.zeros((3, len(values))), np.full(len(values) - 2, stiffness)
    bands[0] = 1 + np.convolve(rows, (1, 4, 1))
    bands[1, :-1] = np.convolve(rows, (-2, -2))
    bands[2, :-2] = rows
    smooth: Floats = solveh_banded(bands, values.reshape(len(values), -1), lower=True)
    return smooth.reshape(values.shape)
