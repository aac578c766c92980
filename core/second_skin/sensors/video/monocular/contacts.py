"""Which points of the feet stand still, from their pixels."""

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.sensors.video.monocular.corrections import running_median
from second_skin.sensors.video.monocular.figure import ANKLES, FEET, HEELS, HIPS, POINTS, SOLVED, TOES
from second_skin.sensors.video.monocular.sightings import Sightings

_STILL = 0.25  # m/s across the ray; a swinging foot does ten times that
BRIEFEST = 0.1  # s of a contact; at the top of a jump the feet are as slow for half as long
_FLICKER = 0.2  # s for which a planted foot's keypoint follows the other leg as that passes
_SAME_SPOT = 0.04  # m


def find_contacts(sightings: Sightings, period: float) -> Bools:
    """(frames, points)"""
    from scipy.ndimage import binary_opening, gaussian_filter1d

    pixels = running_median(sightings.pixels[:, SOLVED], period, BRIEFEST)
    pixels = gaussian_filter1d(pixels, BRIEFEST / 3 / period, axis=0, mode="nearest")
    speeds = np.linalg.norm(np.gradient(pixels, sightings.times, axis=0), axis=2) * sightings.spans[:, None]
    slow = binary_opening(speeds < _STILL, np.ones((max(round(BRIEFEST / period), 1), 1), bool))
    for point in FEET:
        _close_flickers(slow[:, point], pixels[:, point], sightings)
    return supports(slow, sightings)


def supports(slow: Bools, sightings: Sightings) -> Bools:
    """(frames, points): of those that are `slow`, the ones that bear the body."""
    planted = np.zeros((len(sightings), POINTS), bool)
    has_feet = sightings.shows_feet()[:, None]
    planted[:, FEET] = slow[:, FEET] & has_feet
    # Two points of a foot that stand still hold the third.
    is_flat = planted[:, ANKLES] & (planted[:, HEELS] | planted[:, TOES])
    planted[:, ANKLES] |= planted[:, HEELS] & planted[:, TOES] | is_flat
    # With no feet in view the body is taken to sit, unless its hips are seen to move.
    hidden = ~sightings.visible[:, SOLVED[HIPS]].any(1, keepdims=True)
    planted[:, HIPS] = ~has_feet & (hidden | slow[:, HIPS].all(1, keepdims=True))
    return planted


def _close_flickers(slow: Bools, pixels: Floats, sightings: Sightings) -> None:
    """In place: a short gap between two contacts on one spot is part of them."""
    frames = np.flatnonzero(slow)
    for gap in np.flatnonzero(np.diff(frames) > 1):
        last, first = frames[gap : gap + 2]
        moved = np.linalg.norm(pixels[first] - pixels[last]) * sightings.spans[last]
        if sightings.times[first] - sightings.times[last] < _FLICKER + BRIEFEST and moved < _SAME_SPOT:
            slow[last:first] = True
