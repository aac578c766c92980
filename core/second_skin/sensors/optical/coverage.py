"""How well a ring of projectors, real or only planned, covers the floor."""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.rotations import unit
from second_skin.sensors.optical.stage import HIGHEST_CODE, LOWEST_CODE, Stage
from second_skin.solve.triangulation import FEWEST_PLANES

_HEIGHTS = np.array([0.1, 0.5, 0.9, 1.3, 1.7])  # m, from ankle to head
_BEARINGS = np.arange(8) * np.pi / 4
_FACINGS = np.stack([np.cos(_BEARINGS), np.sin(_BEARINGS), 0 * _BEARINGS], 1)
_EDGE_OF_VIEW = np.cos(np.radians(80))
_RANGE = 10.7  # m, the furthest at which a detector responds
_LEAST_INFORMATION = 0.05  # of one plane's, in the direction that the planes fix least


@dataclass(frozen=True, eq=False)
class Beams:
    """Each projector's light, as a square pyramid."""

    lenses: Floats  # (projectors, 3) m
    axes: Floats  # (projectors, 3, 3), as rows: across the stripes, along them, and forward
    spreads: Floats  # (projectors,) the tangent of half the field of view

    @classmethod
    def of(cls, stage: Stage) -> "Beams":
        codes, depths = stage.parameters[:, :3], stage.parameters[:, 4:]
        forward = unit(depths)
        across = codes - forward * (codes * forward).sum(1, keepdims=True)
        focal = np.linalg.norm(across, axis=1) / np.linalg.norm(depths, axis=1).clip(1e-9)
        axes = np.stack([unit(across), np.cross(unit(across), forward), forward], 1)
        return cls(stage.lenses, axes, (HIGHEST_CODE - LOWEST_CODE) / 2 / focal)

    def light(self, points: Floats) -> Bools:
        """(..., projectors): which beams reach points (..., 3)."""
        seen_as = np.einsum("pij,...pj->...pi", self.axes, points[..., None, :] - self.lenses)
        depths = seen_as[..., 2]
        lit: Bools = (np.abs(seen_as[..., :2]).max(-1) < self.spreads * depths) & (depths < _RANGE)
        return lit

    def corners(self, depths: Floats) -> Floats:
        """(projectors, 4, 3) m, in order round each beam at `depths` (projectors,) m."""
        signs = np.array([[1, 1], [1, -1], [-1, -1], [-1, 1]])
        rays = self.axes[:, 2:] + self.spreads[:, None, None] * (signs @ self.axes[:, :2])
        corners: Floats = self.lenses[:, None] + depths[:, None, None] * rays
        return corners


def coverage(beams: Beams, spots: Floats) -> Floats:
    """For spots (n, 2) m on the floor: the fraction of heights and facings that locate a lone detector."""
    points = np.concatenate(
        np.broadcast_arrays(spots[:, None, :1], spots[:, None, 1:], _HEIGHTS[:, None]), -1
    )
    rays = points[:, :, None] - beams.lenses  # (n, heights, projectors, 3)
    lit = beams.light(points)
    # (n, heights, facings, projectors)
    seen = (lit[..., None] & (-unit(rays) @ _FACINGS.T > _EDGE_OF_VIEW)).swapaxes(2, 3)
    normals = unit(np.cross(rays, beams.axes[:, 1]))
    products = (normals[..., None] * normals[..., None, :]).reshape(*lit.shape, 9)
    information = np.linalg.eigvalsh((seen @ products).reshape(*seen.shape[:3], 3, 3))[..., 0]
    fractions: Floats = ((seen.sum(-1) >= FEWEST_PLANES) & (information > _LEAST_INFORMATION)).mean((1, 2))
    return fractions
