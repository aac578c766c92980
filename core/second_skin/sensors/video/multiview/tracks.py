"""One person in one camera, in the terms that the several-camera algorithms work in."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from second_skin.arrays import Bools, Floats, Ints
from second_skin.body.rotations import inverse
from second_skin.sensors.camera import lens
from second_skin.sensors.video.landmarks import ANKLES, ELBOWS, HIPS, KNEES, SHOULDERS, WRISTS
from second_skin.sensors.video.view import MIRRORED, View

BODY = SHOULDERS + ELBOWS + WRISTS + HIPS + KNEES + ANKLES
SIGMA = 0.015  # m by which the network misses a joint in plain view
_LEAST_VISIBILITY = 0.04  # a hidden joint is still a rough guess
_LONGEST_STEP = 0.15  # s between two frames, beyond which nothing is interpolated


@dataclass(frozen=True, eq=False)
class KeypointTrack:
    """Of frames (n,), or of instants and cameras (n, cameras). What was not seen is NaN."""

    pixels: Floats  # (..., 33, 2) as lens has them
    sigmas: Floats  # (..., 33) m
    world: Floats  # (..., 33, 3) as in View

    @classmethod
    def of(cls, view: View, person: int) -> Self:
        pixels = view.pixels[person]
        inside = ((pixels >= 0) & (pixels <= view.size)).all(-1)
        sigmas = SIGMA / np.sqrt(np.maximum(view.visibility[person], _LEAST_VISIBILITY))
        centred = (pixels - np.divide(view.size, 2)) / view.size[0]
        return cls(centred, np.where(inside, sigmas, np.nan), view.world[person])

    @classmethod
    def stack(cls, tracks: Sequence["KeypointTrack"]) -> Self:
        return cls(*(np.stack([getattr(each, field.name) for each in tracks], 1) for field in fields(cls)))

    def __getitem__(self, index: object) -> "KeypointTrack":
        return KeypointTrack(*(getattr(self, field.name)[index] for field in fields(self)))

    @property
    def visibility(self) -> Floats:
        return np.asarray((SIGMA / self.sigmas) ** 2)

    @property
    def is_seen(self) -> Bools:
        seen: Bools = np.isfinite(self.sigmas[..., BODY]).sum(-1) >= len(BODY) / 3
        return seen

    @property
    def metres(self) -> Floats:
        """(...,) in an image width at the body, roughly."""
        world, pixels = (each[..., BODY, :2].var(-2).sum(-1) for each in (self.world, self.pixels))
        metres: Floats = np.sqrt(world / np.maximum(pixels, 1e-12))
        return metres

    def where(self, chosen: Bools, other: "KeypointTrack") -> "KeypointTrack":
        """With `other` in place of those `chosen`, which may be of frames or of their landmarks."""
        pairs = ((getattr(self, field.name), getattr(other, field.name)) for field in fields(self))
        return KeypointTrack(*(np.where(chosen.T, new.T, old.T).T for old, new in pairs))

    def mirrored(self) -> "KeypointTrack":
        order = list(MIRRORED)
        return KeypointTrack(self.pixels[..., order, :], self.sigmas[..., order], self.world[..., order, :])

    def placed(self, camera: Floats) -> Floats:
        """(n, 33, 3) the network's own 3D, moved to where one camera (COLUMNS,) sees it."""
        world = self.world @ inverse(lens.axes(camera[None])[0])
        normals, distances = (each[:, 0, BODY] for each in lens.planes(camera[None], self.pixels[:, None]))
        gaps = distances - (normals * world[:, BODY, None]).sum(-1)
        rows, gaps = np.nan_to_num(normals.reshape(len(world), -1, 3)), gaps.reshape(len(world), -1, 1)
        hips = np.linalg.solve(inverse(rows) @ rows + 1e-9 * np.eye(3), inverse(rows) @ gaps)
        placed: Floats = world + inverse(hips)
        return placed


@dataclass(frozen=True, eq=False)
class Film:
    """A track on the common clock."""

    view: View
    person: int
    track: KeypointTrack
    start: float = 0.0  # s, the time of the view's first frame

    def at(self, times: Floats) -> KeypointTrack:
        own = self.view.times + self.start
        after = np.searchsorted(own, times).clip(1, len(own) - 1)
        steps = own[after] - own[after - 1]
        fraction = (times - own[after - 1]) / steps
        usual = float(np.median(np.diff(own)))
        is_known = (np.abs(fraction - 0.5) <= 1) & (steps <= max(_LONGEST_STEP, 1.5 * usual))
        fraction = np.where(is_known, fraction.clip(0, 1), np.nan)

        def blend(values: Floats) -> Floats:
            first, second = values[after - 1].T, values[after].T
            between = first + fraction * (second - first)
            nearest = np.where(fraction < 0.5, first, second) + 0 * fraction
            return np.where(np.isnan(between), nearest, between).T

        return KeypointTrack(*(blend(getattr(self.track, field.name)) for field in fields(KeypointTrack)))

    def frames_at(self, times: Floats) -> Ints:
        """The nearest to each."""
        own = self.view.times + self.start
        return np.searchsorted((own[1:] + own[:-1]) / 2, times)

    def nearest(self, times: Floats) -> KeypointTrack:
        """As `at`, but whole frames: a blend of two that differ in their sides would be of neither."""
        between = self.at(times)
        return between.where(between.is_seen, self.track[self.frames_at(times)])

    def smoothed(self, seconds: float) -> "Film":
        """Interpolation also averages jitter, which would otherwise draw an offset to half a frame."""
        width = seconds / float(np.median(np.diff(self.view.times)))
        return replace(self, track=replace(self.track, pixels=blurred(self.track.pixels, width)))


def blurred(values: Floats, frames: float) -> Floats:
    """By a Gaussian along the first axis. NaNs stay, and do not spread."""
    from scipy.ndimage import gaussian_filter1d

    known = np.isfinite(values)
    sums, weights = (gaussian_filter1d(each, frames, 0) for each in (np.nan_to_num(values), 1.0 * known))
    return np.where(known, sums / np.maximum(weights, 1e-12), np.nan)


def median_of_known(values: Floats, axis: int = -1) -> Floats:
    """As nanmedian, with no complaint where nothing is known."""
    ordered, count = np.sort(values, axis), np.isfinite(values).sum(axis, keepdims=True)
    low, high = (np.take_along_axis(ordered, at, axis) for at in (np.maximum(count - 1, 0) // 2, count // 2))
    return np.asarray(((low + high) / 2).squeeze(axis))
