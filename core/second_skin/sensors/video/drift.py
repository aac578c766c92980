"""How far a video's background has moved, by phase correlation of the tiles that nobody stands in."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import fftfreq, irfft2, rfft2, rfftfreq
from scipy.ndimage import uniform_filter

from second_skin.arrays import Bools, Floats, Ints

_EVERY = 0.25  # s between measurements
_SIDE = 400  # pixels, about, along the reduced picture's longer side
_TILE = 48  # of those pixels
_BLUR = 1.0  # pixels: it gives a peak the shape whose middle can be interpolated
_MATCH = 0.45  # the least height of a peak, where the same picture gives 1
_FLAT = 1.5  # of 255: a tile with less contrast shows only noise
_MARGIN = 0.12  # of a person's extent, for hair and clothes
_FEWEST = 3  # tiles


class DriftMeter:
    """Each picture is held against a key picture, so that a still camera gathers no error."""

    def __init__(self) -> None:
        self._times: list[float] = []
        self._drifts: list[float] = []
        self._key: tuple[Floats, Bools] | None = None  # reduced, and its usable tiles
        self._moved: Floats = np.zeros((1, 2))  # each tile's shift up to the key picture

    def update(self, time: float, rgb: Ints, people: Sequence[Floats]) -> None:
        """`people` are the (points, 2) pixels of each."""
        step = max(round(max(rgb.shape) / _SIDE), 1)
        if (self._times and time < self._times[-1] + _EVERY) or min(rgb.shape[:2]) < step * _TILE:
            return
        grey = _reduced(rgb, step)
        usable = (_tiles(grey).std((1, 2)) > _FLAT) & _clear_of(grey, [each / step for each in people])
        drift = self._measure(grey, usable)
        self._times.append(time)
        self._drifts.append(step * drift if drift is not None else (self._drifts or [0.0])[-1])

    def drift(self, times: Floats) -> Floats:
        """In pixels. A background with nothing on it seems still."""
        return np.interp(times, self._times, self._drifts) if self._times else np.zeros(len(times))

    def _measure(self, grey: Floats, usable: Bools) -> float | None:
        key, self._key = self._key, (grey, usable)
        if key is None or (both := usable & key[1]).sum() < _FEWEST:
            return None
        shifts, heights = _shifts(_tiles(key[0]), _tiles(grey))
        matched = both & (heights > _MATCH)
        is_whole = matched.sum() >= max(both.sum() / 3, _FEWEST)
        if is_whole:
            shifts[~matched] = np.median(shifts[matched], 0)
        else:
            # A jolt takes each tile beyond its own reach.
            shifts, heights = _shifts(_texture(key[0], both)[None], _texture(grey, both)[None])
            if heights[0] < _MATCH / 3:
                return None
        moved = self._moved + shifts
        if is_whole and np.median(np.abs(shifts)) < _TILE / 12:
            self._key = key
        else:
            self._moved = moved
        # Shadows and passers-by move some tiles, but only the camera moves nearly all.
        return float(np.percentile(np.linalg.norm(moved, axis=1), 25))


def _reduced(rgb: Ints, step: int) -> Floats:
    """The green of each block of pixels, averaged."""
    rows, columns = rgb.shape[0] // step, rgb.shape[1] // step
    bands = rgb[: rows * step].reshape(rows, step, -1).sum(1, np.uint16)
    greens = [bands[:, 1 + 3 * column :: 3 * step][:, :columns] for column in range(step)]
    grey: Floats = np.mean(greens, 0, np.float32)
    return grey


def _tiles(grey: Floats) -> Floats:
    return sliding_window_view(grey, (_TILE, _TILE))[::_TILE, ::_TILE].reshape(-1, _TILE, _TILE)


def _texture(grey: Floats, usable: Bools) -> Floats:
    """The fine detail of the usable tiles, and 0 elsewhere."""
    mask = usable.reshape(np.array(grey.shape) // _TILE).repeat(_TILE, 0).repeat(_TILE, 1)
    texture: Floats = (grey - uniform_filter(grey, 7))[: len(mask), : mask.shape[1]] * mask
    return texture


def _clear_of(grey: Floats, people: Sequence[Floats]) -> Bools:
    middles = (np.indices(np.array(grey.shape) // _TILE)[::-1].reshape(2, -1).T + 0.5) * _TILE
    clear = np.ones(len(middles), bool)
    for pixels in people:
        low, high = pixels.min(0), pixels.max(0)
        reach = (high - low) / 2 + _MARGIN * (high - low).max() + _TILE / 4
        clear &= (np.abs(middles - (low + high) / 2) > reach).any(1)
    return clear


def _shifts(before: Floats, after: Floats) -> tuple[Floats, Floats]:
    """Of each pair of (pictures, rows, columns): the shift in rows and columns, and its peak's height."""
    shape = before.shape[1:]
    taper = np.outer(*map(np.hanning, shape)).astype(np.float32)
    old, new = (rfft2((each - each.mean((1, 2), keepdims=True)) * taper) for each in (before, after))
    cross = new * old.conj()
    blur = np.exp(-2 * (np.pi * _BLUR) ** 2 * (fftfreq(shape[0])[:, None] ** 2 + rfftfreq(shape[1]) ** 2))
    surface = irfft2(cross / (np.abs(cross) + 1e-6) * blur, shape) / irfft2(blur, shape)[0, 0]
    peaks = np.column_stack(np.unravel_index(surface.reshape(len(surface), -1).argmax(1), shape))

    def height(offset: Ints) -> Floats:
        rows, columns = ((peaks + offset) % shape).T
        heights: Floats = np.maximum(surface[np.arange(len(surface)), rows, columns], 1e-6)
        return heights

    top, half = height(np.zeros(2, int)), np.array(shape) // 2
    shifts = ((peaks + half) % shape - half).astype(float)
    for axis, unit in enumerate(np.eye(2, dtype=int)):
        low, high = np.log(height(-unit) / top), np.log(height(unit) / top)
        shifts[:, axis] += (low - high) / np.minimum(2 * (low + high), -1e-6)
    return shifts, top
