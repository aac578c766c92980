"""The turned square of a picture that a network is shown."""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Square:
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

        By hand, since scipy.ndimage takes half as long over it as the full network does.
        """
        height, width = rgb.shape[:2]
        steps = (np.arange(side) + 0.5) / side - 0.5
        across, down = (self.side * self.axes[:, :, None] * steps).astype(np.float32)
        start = (self.centre - 0.5).astype(np.float32)[:, None]
        places = ((start + across)[:, None, :] + down[:, :, None]).reshape(2, -1)
        last = np.array([[width - 1], [height - 1]], np.float32)
        inside = places.clip(0, last)
        corner = np.minimum(np.floor(inside), last - 1)
        right, below = inside - corner
        first = corner[1].astype(np.intp) * width + corner[0].astype(np.intp)
        colours = rgb.reshape(-1, 3)
        planes = np.zeros((3, side * side), np.float32)
        for row, share in ((0, 1 - below), (width, below)):
            for column, weight in ((0, share * (1 - right)), (1, share * right)):
                planes += colours.take(first + (row + column), 0, mode="clip").T.copy() * weight
        if black_outside:
            planes *= (np.abs(places - inside) <= 0.5).all(0)
        planes *= np.float32(1 / 255)
        return np.stack(list(planes), -1).reshape(side, side, 3)
