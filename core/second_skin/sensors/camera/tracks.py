"""Where every LED was at one instant, though each was seen at a time of its own."""

import numpy as np

from second_skin.arrays import Floats
from second_skin.sensors.camera.leds import LEDS

# A sighting is a row of these; the position is two columns, in image widths from the middle.
CAMERA, LED, TIME, POSITION = range(4)
NO_SIGHTINGS = np.zeros((0, POSITION + 2))
_BRIDGED = 2.5  # cycles: one missed flash
_HELD = 0.3  # cycles before and after a run of sightings


def pixels_at(sightings: Floats, times: Floats, cameras: int, cycle: float) -> Floats:
    """(times, cameras, LEDS, 2), and NaN where an LED was hidden."""
    pixels = np.full((len(times), cameras * LEDS, 2), np.nan)
    if not len(sightings):
        return pixels.reshape(len(times), cameras, LEDS, 2)
    # All the tracks lie end to end on one axis, too far apart to be joined.
    origin = min(sightings[:, TIME].min(), times.min())
    stride = max(sightings[:, TIME].max(), times.max()) - origin + 4 * _BRIDGED * cycle
    knots = (sightings[:, CAMERA] * LEDS + sightings[:, LED]) * stride + sightings[:, TIME] - origin
    knots, order = np.unique(knots, return_index=True)
    wanted = (times - origin)[:, None] + np.arange(cameras * LEDS) * stride
    return _splined(knots, sightings[order, POSITION:], wanted, cycle).reshape(len(times), cameras, LEDS, 2)


def _splined(knots: Floats, positions: Floats, wanted: Floats, cycle: float) -> Floats:
    """Catmull-Rom through each run of knots (n,) and positions (n, 2), at `wanted` (times, tracks)."""
    gaps = np.diff(knots, append=np.inf)
    joined = gaps < _BRIDGED * cycle
    secants = np.diff(positions, axis=0, append=positions[-1:]) * (joined / gaps)[:, None]
    sides = joined.astype(int) + np.roll(joined, 1)
    tangents = (secants + np.roll(secants, 1, 0)) / np.maximum(sides, 1)[:, None]
    following = np.searchsorted(knots, wanted, side="right")
    before, after = np.maximum(following - 1, 0), np.minimum(following, len(knots) - 1)
    inside = (joined[before] & (following > 0))[..., None]
    gap = np.where(inside, gaps[before][..., None], 1)
    fraction = (wanted - knots[before])[..., None] / gap
    bends = [(tangents[end] - secants[before]) * gap for end in (before, after)]
    bulge = (1 - fraction) * ((1 - fraction) * bends[0] - fraction * bends[1])
    curve = positions[before] + fraction * (positions[after] - positions[before] + bulge)
    nearest = np.where(np.abs(wanted - knots[before]) <= np.abs(wanted - knots[after]), before, after)
    held = np.where((np.abs(wanted - knots[nearest]) < _HELD * cycle)[..., None], positions[nearest], np.nan)
    return np.where(inside, curve, held)
