"""The turned square of a picture that a network is shown."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from second_skin.arrays import Floats, Ints

_ROWS = 32  # at a time, so that the work stays in the processor's cache


@dataclass(frozen=True, eq=False)
class Crop:
    centre: Floats  # (2,) pixels
    side: float  # pixels
    angle: float = 0.0  # radians clockwise, as the picture is seen

    @property
    def axes(self) -> Floats:
        """(2, 2): its right and its down in the picture, as rows."""
        cos, sin = np.cos(self.angle), np.sin(self.angle)
        return np.array([[cos, sin], [-sin, cos]])

    def to_pixels(self, points: Floats) -> Floats:
        """From (..., 2) that run from 0 to 1 across it."""
        pixels: Floats = self.centre + self.side * (points - 0.5) @ self.axes
        return pixels

    def picture(self, rgb: Ints, side: int, black_outside: bool = False) -> Floats:
        """(side, side, 3) float32 from 0 to 1, sampled bilinearly. By default the picture's edge repeats.

        By hand, since scipy.ndimage is several times slower, and this is done for every frame.
        """
        rgb = np.ascontiguousarray(rgb if min(rgb.shape) > 1 else rgb.repeat(2, 0).repeat(2, 1), np.uint8)
        height, width = rgb.shape[:2]
        steps = (np.arange(side) + 0.5) / side - 0.5
        across, down = (self.side * self.axes[:, :, None] * steps).astype(np.float32)
        start = (self.centre - 0.5).astype(np.float32)[:, None]
        last = np.array([[width - 1], [height - 1]], np.float32)
        # The eight bytes from any one on: a single look-up gets a pixel and its neighbour.
        words = sliding_window_view(rgb.reshape(-1), 8).view(np.uint64)[:, 0]
        picture = np.empty((side, side, 3), np.float32)
        for top in range(0, side, _ROWS):
            positions = ((start + across)[:, None] + down[:, top : top + _ROWS, None]).reshape(2, -1)
            inside = np.minimum(np.maximum(positions, 0), last)
            corner = np.minimum(np.floor(inside), last - 1)
            right, below = inside - corner
            first = 3 * (corner[1].astype(np.intp) * width + corner[0].astype(np.intp))
            upper = words[first].view(np.uint8).reshape(-1, 8).T[:6].astype(np.float32, order="C")
            # Read from two bytes early, so as to stay inside the picture at its last pixel.
            lower = (
                words[first + (3 * width - 2)]
                .view(np.uint8)
                .reshape(-1, 8)
                .T[2:]
                .astype(np.float32, order="C")
            )
            lower -= upper
            lower *= below
            upper += lower
            planes = upper[:3] + (upper[3:] - upper[:3]) * right
            if black_outside:
                planes *= (np.abs(positions - inside) <= 0.5).all(0)
            for colour, plane in enumerate(planes):
                np.multiply(plane, 1 / 255, out=picture[top : top + _ROWS].reshape(-1, 3)[:, colour])
        return picture
