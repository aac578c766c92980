"""Bright spots in an image, and which of them are LEDs."""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Bools, Floats, Ints

THRESHOLD = 80  # of 255
MOST_SPOTS = 64
# A spot is a row of these. Pixel centres are whole numbers, with y down. The axes are those of an ellipse.
COLUMNS = ("x", "y", "long", "short", "peak")
X, Y, LONG, SHORT, PEAK = range(len(COLUMNS))
_FEWEST_PIXELS = 3
_SMALLEST, _LARGEST = 0.5, 2.2  # of the usual width
_LONGEST = 1.7  # of a spot's own width
_DIMMEST = 0.7  # of the usual peak
_USUAL = 70  # percentile, which is still an LED when each has a reflection


@dataclass(frozen=True, eq=False)
class SpotFrame:
    """All that is kept of an image."""

    time: float  # s
    width: int  # pixels
    height: int
    spots: Floats  # (n, COLUMNS)


def spot_frame(time: float, image: Ints, threshold: int = THRESHOLD) -> SpotFrame:
    return SpotFrame(time, image.shape[1], image.shape[0], find_spots(image, threshold))


def find_spots(image: Ints, threshold: int = THRESHOLD) -> Floats:
    """(n, COLUMNS), largest first, in an RGB image or in its red channel alone."""
    from scipy import ndimage

    red = image[..., 0] if image.ndim == 3 else image
    rows = np.flatnonzero(red.max(1) >= threshold)
    if not len(rows):
        return np.zeros((0, len(COLUMNS)))
    band = red[rows[0] : rows[-1] + 1]
    columns = np.flatnonzero(band.max(0) >= threshold)
    window = band[:, columns[0] : columns[-1] + 1]
    bright = window >= threshold
    positions = np.flatnonzero(bright)
    labels = ndimage.label(bright)[0].ravel()[positions] - 1
    y, x = np.divmod(positions, window.shape[1])
    spots, areas = _moments(labels, x + columns[0], y + rows[0], window[y, x].astype(float), threshold)
    largest = np.argsort(-areas, kind="stable")[:MOST_SPOTS]
    kept: Floats = spots[largest[areas[largest] >= _FEWEST_PIXELS]]
    return kept


def _moments(labels: Ints, x: Ints, y: Ints, values: Floats, threshold: int) -> tuple[Floats, Ints]:
    areas = np.bincount(labels)
    peaks = np.zeros(len(areas))
    np.maximum.at(peaks, labels, values)
    # Weights that fade to nothing at half the peak keep a halo, and the pixel grid, out of the centre.
    weights = np.maximum(values - np.maximum(peaks / 2, threshold - 1)[labels], 0)
    weights /= np.bincount(labels, weights)[labels]
    centre_x, centre_y = np.bincount(labels, weights * x), np.bincount(labels, weights * y)
    across, down = x - centre_x[labels], y - centre_y[labels]
    xx, yy, xy = (np.bincount(labels, each) / areas for each in (across**2, down**2, across * down))
    mean, difference = (xx + yy) / 2 + 1 / 12, np.hypot((xx - yy) / 2, xy)
    axes = 4 * np.sqrt(mean + difference), 4 * np.sqrt(mean - difference)
    return np.column_stack([centre_x, centre_y, *axes, peaks]), areas


def are_leds(spots: Floats) -> Bools:
    """Those of the usual size. A reflection is small, dim or smeared, and an LED seen edge on is thin."""
    # One pixel of grace, since the grid makes a small spot ragged.
    rounded: Bools = spots[:, LONG] <= _LONGEST * spots[:, SHORT] + 1
    if not rounded.any():
        return rounded
    width, peak = np.percentile(spots[rounded][:, [SHORT, PEAK]], _USUAL, axis=0)
    sized = (spots[:, SHORT] >= _SMALLEST * width) & (spots[:, LONG] <= _LARGEST * width)
    leds: Bools = rounded & sized & (spots[:, PEAK] >= _DIMMEST * peak)
    return leds
