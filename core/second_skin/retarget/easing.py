"""Corrections that come and go without a jolt."""

import numpy as np

from second_skin.arrays import Bools, Floats

_BLEND = 0.2  # s
_MOST_ROUNDS = 60


def runs(flags: Bools) -> list[slice]:
    """The stretches in which `flags` (frames,) is true."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]


def smoothed(values: Floats, frames: float) -> Floats:
    """Blurred along the first axis by a Gaussian of that deviation."""
    from scipy.ndimage import gaussian_filter1d

    blurred: Floats = gaussian_filter1d(values, frames, axis=0, mode="nearest")
    return blurred


def peaks(values: Floats, frames: float) -> Floats:
    """The greatest value within that many frames, along the first axis."""
    from scipy.ndimage import maximum_filter1d

    greatest: Floats = maximum_filter1d(values, 1 + 2 * round(frames), axis=0, mode="nearest")
    return greatest


def eased(values: Floats, known: Bools, frame_time: float) -> Floats:
    """`values` (frames, n) where known, and between those stretches a smooth fade out and in."""
    faded: Floats = values * known[:, None]
    for gap in runs(~known):
        steps = np.arange(1, gap.stop - gap.start + 1)
        inner = gap.start > 0 and gap.stop < len(known)
        length = min(_BLEND / frame_time, len(steps) + 1) if inner else _BLEND / frame_time
        fade = (1 + np.cos(np.pi * np.minimum(steps / length, 1)))[:, None] / 2
        if gap.start > 0:
            faded[gap] += fade * values[gap.start - 1]
        if gap.stop < len(known):
            faded[gap] += fade[::-1] * values[gap.stop]
    return faded


def ramp(values: Floats, start: Floats | float, end: Floats | float) -> Floats:
    """0 up to `start`, and then smoothly to 1 at `end`."""
    along = np.minimum(np.maximum((values - start) / (end - start), 0), 1)
    smooth: Floats = along * along * (3 - 2 * along)
    return smooth


def smoothest_between(lows: Floats, highs: Floats, frames: float) -> Floats:
    """(frames,) within those bounds, bending little, and back at 0 some `frames` from where they press."""
    values = np.minimum(np.maximum(0, lows), highs)
    if len(values) < 3 or not values.any():
        return values
    from scipy.linalg import solveh_banded

    stiffness, bands = np.full(len(values) - 2, frames**4), np.zeros((3, len(values)))
    bands[1, :-1], bands[2, :-2] = np.convolve(stiffness, (-2, -2)), stiffness
    diagonal, firm = np.convolve(stiffness, (1, 4, 1)) + 1, 30 * (1 + frames**4)
    held, bounds = values != 0, values
    for _ in range(_MOST_ROUNDS):
        bands[0] = diagonal + firm * held
        values = solveh_banded(bands, firm * held * bounds, lower=True)
        bounds = values.clip(lows, highs)
        held, before = bounds != values, held
        if (held == before).all():
            break
    return bounds
