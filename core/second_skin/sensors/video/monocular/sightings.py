"""What the network says of one person, in the units that the fit uses, with its confidence."""

from dataclasses import dataclass, fields

import numpy as np

from second_skin.arrays import Bools, Floats, Ints
from second_skin.body.rotations import unit
from second_skin.sensors.video.monocular.figure import (
    ANCHORS,
    ANKLES,
    HIPS,
    LENGTHS,
    LINK_KINDS,
    LINKS,
    SOLVED,
    TRUNK,
)

_VISIBLE = 0.5  # the network's own threshold
_HIDDEN, _OUTSIDE = 0.25, 0.1  # the weight of a landmark that the network can only guess


@dataclass(frozen=True, eq=False)
class Sightings:
    """Frames in which the person was found. Lengths are those of a body of the standard height."""

    times: Floats  # (frames,) s
    pixels: Floats  # (frames, 33, 2) from the middle of the picture, in lengths of its longer side
    world: Floats  # (frames, 33, 3) m from between the hips, as if the camera looked straight at them
    confidence: Floats  # (frames, 33) 0 to 1
    visible: Bools  # (frames, 33) inside the picture, and not hidden
    spans: Floats  # (frames,) m that the picture's longer side covers at the person's distance

    @classmethod
    def of(
        cls, times: Floats, size: tuple[int, int], pixels: Floats, visibility: Floats, world: Floats
    ) -> "Sightings":
        inside = ((pixels >= 0) & (pixels <= size)).all(2)
        pixels = centred(pixels, size)
        confidence = np.where(inside, np.maximum(visibility, _HIDDEN), _OUTSIDE)
        lengths = np.linalg.norm(LINKS @ world[:, SOLVED], axis=2).sum(1)
        world = world * (LENGTHS[LINK_KINDS].sum() / np.maximum(lengths, 1e-6))[:, None, None]
        weights = (confidence / confidence.sum(1, keepdims=True))[..., None]
        seen, shape = (each - (weights * each).sum(1, keepdims=True) for each in (pixels, world[..., :2]))
        spans = np.sqrt((weights * shape**2).sum((1, 2)) / np.maximum((weights * seen**2).sum((1, 2)), 1e-12))
        return cls(times, pixels, world, confidence, inside & (visibility > _VISIBLE), spans)

    def __len__(self) -> int:
        return len(self.times)

    def frames(self, kept: slice | Bools | Ints) -> "Sightings":
        return Sightings(*(getattr(self, column.name)[kept] for column in fields(self)))

    def shows_feet(self) -> Bools:
        """(frames,)"""
        return np.asarray(self.visible[:, SOLVED[ANKLES]].any(1))

    def is_outside(self) -> Bools:
        """(frames, 33) those beyond the picture's edge."""
        return self.confidence <= _OUTSIDE

    def rays(self, focal: float) -> Floats:
        """(frames, 33, 3) in the camera's axes, each to a depth of one."""
        return np.concatenate([self.pixels / focal, np.ones_like(self.pixels[..., :1])], 2)

    def gaze(self, focal: float) -> Floats:
        """(frames, 3) the ray to the hips. The network sees only a crop, so its depth runs along this."""
        return unit(self.rays(focal)[:, SOLVED[HIPS]].sum(1))

    def depths(self, focal: float) -> Floats:
        """(frames, 33) m of `world` along the camera's own axis."""
        return np.asarray((self.world * (self.gaze(focal) * (-1, -1, 1))[:, None]).sum(2))

    def rough_points(self, focal: float) -> Floats:
        """(frames, points, 3) in the camera's axes: each on its ray, as far off as the body's size says."""
        depths = self.depths(focal)[:, SOLVED]
        distances = (focal * self.spans)[:, None]
        depths = np.maximum(distances + depths - depths[:, TRUNK].mean(1, keepdims=True), 0.3 * distances)
        return np.asarray(self.rays(focal)[:, SOLVED] * depths[..., None])

    def landmarks(self, points: Floats, focal: float) -> Floats:
        """(frames, 33, 3): the solved `points`, with the face and hands hung on as the picture has them."""
        anchors, told, rays = ANCHORS @ points, self.depths(focal)[..., None], self.rays(focal)
        depths = anchors[..., 2:] + told - ANCHORS @ told[:, SOLVED]
        seen = ANCHORS @ (rays[:, SOLVED] * points[..., 2:])
        landmarks: Floats = anchors + rays * depths - seen
        return landmarks


def centred(pixels: Floats, size: tuple[int, int]) -> Floats:
    return np.asarray((pixels - np.divide(size, 2)) / max(size))


def is_usable(pixels: Floats, visibility: Floats, world: Floats) -> Bools:
    """(frames,) those with a body of some size, and numbers throughout."""
    finite = np.isfinite(np.concatenate([pixels, visibility[..., None], world], 2)).all((1, 2))
    return np.asarray(finite & (np.ptp(pixels, axis=1).max(1) > 1) & (np.ptp(world, axis=1).max(1) > 0.1))
