"""Landmarks on the stage as observations."""

from dataclasses import replace

import numpy as np

from second_skin.arrays import Floats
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


def observations(positions: Floats, sigmas: Floats) -> Observations:
    """From positions (33, 3), NaN where unknown, and their sigmas (33,) m."""
    sites = np.flatnonzero(np.isfinite(positions.sum(1) + sigmas))
    if not len(sites):
        return Observations()
    return Observations(
        Planes.none(),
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
