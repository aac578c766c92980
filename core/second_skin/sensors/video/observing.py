"""Landmarks on the stage, and the pixels that they were found from, as observations."""

from dataclasses import dataclass, replace

import numpy as np

from second_skin.arrays import Floats
from second_skin.sensors.camera import lens
from second_skin.sensors.video.landmarks import (
    ANKLES,
    ELBOWS,
    HIPS,
    KNEES,
    SHOULDERS,
    SITES,
    TOES,
    WRISTS,
    pair,
)
from second_skin.solve.limb_rolls import limb_rolls
from second_skin.solve.observations import Observations, Planes, Points
from second_skin.solve.rigid_fit import transformed

_LIMBS = np.array([SHOULDERS, ELBOWS, WRISTS, pair("thumb"), HIPS, KNEES, ANKLES, TOES])


@dataclass(frozen=True, eq=False)
class Rays:
    """What several cameras saw at one instant."""

    cameras: Floats  # (cameras, lens.COLUMNS)
    pixels: Floats  # (cameras, 33, 2) as lens has them, or NaN
    sigmas: Floats  # (cameras, 33) m across each ray

    def planes(self) -> Planes:
        normals, distances = lens.planes(self.cameras, self.pixels)
        seen = np.isfinite(self.pixels[..., 0] + self.sigmas)
        sites, sigmas = np.nonzero(seen)[1].repeat(2), self.sigmas[seen].repeat(2)
        return Planes(sites, normals[seen].reshape(-1, 3), distances[seen].ravel(), sigmas, 0 * sigmas)


def observations(positions: Floats, sigmas: Floats, rays: Rays | None = None) -> Observations:
    """From positions (33, 3), NaN where unknown, and their sigmas (33,) m."""
    sites = np.flatnonzero(np.isfinite(positions.sum(1) + sigmas))
    if not len(sites):
        return Observations()
    return Observations(
        rays.planes() if rays else Planes.none(),
        Points(sites, positions[sites], sigmas[sites], np.zeros(len(sites))),
        limb_rolls(positions[_LIMBS], positions[_LIMBS], SITES.offsets[TOES]),
    )


def moved(observed: Observations, transform: Floats) -> Observations:
    """By a rigid transform (4, 4)."""
    rotation, planes, points = transform[:3, :3], observed.planes, observed.points
    normals = planes.normals @ rotation.T
    return Observations(
        replace(planes, normals=normals, distances=planes.distances + normals @ transform[:3, 3]),
        replace(points, positions=transformed(transform, points.positions)),
        replace(observed.orientations, rotations=rotation @ observed.orientations.rotations),
    )
