"""What any sensor says about the body in one frame, in the stage's axes."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from second_skin.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Planes:
    """Each puts a site on the plane normal . position = distance: a projector's code, or half a pixel."""

    sites: Ints  # (n,) into the performer's sites
    normals: Floats  # (n, 3) unit
    distances: Floats  # (n,) m
    sigmas: Floats  # (n,) m
    delays: Floats  # (n,) s from the frame's instant to the reading's

    @classmethod
    def none(cls) -> "Planes":
        return cls(np.zeros(0, int), np.zeros((0, 3)), np.zeros(0), np.zeros(0), np.zeros(0))

    def where(self, kept: Bools) -> "Planes":
        return Planes(*(getattr(self, column.name)[kept] for column in fields(self)))


@dataclass(frozen=True, eq=False)
class Points:
    """Each puts a site at a position: a marker, or a depth camera's joint."""

    sites: Ints  # (n,)
    positions: Floats  # (n, 3) m
    sigmas: Floats  # (n,) m along each axis
    delays: Floats  # (n,) s

    @classmethod
    def none(cls) -> "Points":
        return cls(np.zeros(0, int), np.zeros((0, 3)), np.zeros(0), np.zeros(0))

    def as_planes(self) -> Planes:
        normals = np.tile(np.eye(3), (len(self.sites), 1))
        sites, sigmas, delays = (column.repeat(3) for column in (self.sites, self.sigmas, self.delays))
        return Planes(sites, normals, self.positions.ravel(), sigmas, delays)


@dataclass(frozen=True, eq=False)
class Orientations:
    """Each gives a bone's rotation: an inertial sensor, with its mounting taken out."""

    bones: Ints  # (n,) into BONE_NAMES
    rotations: Floats  # (n, 3, 3) world, the identity in the T-pose
    sigmas: Floats  # (n,) rad about each axis
    delays: Floats  # (n,) s

    @classmethod
    def none(cls) -> "Orientations":
        return cls(np.zeros(0, int), np.zeros((0, 3, 3)), np.zeros(0), np.zeros(0))

    @classmethod
    def undelayed(cls, bones: Ints, rotations: Floats, sigmas: Floats | float) -> "Orientations":
        return cls(bones, rotations, np.zeros(len(bones)) + sigmas, np.zeros(len(bones)))


@dataclass(frozen=True, eq=False)
class Observations:
    """One frame. What was not seen is left out, and every number is finite."""

    planes: Planes = field(default_factory=Planes.none)
    points: Points = field(default_factory=Points.none)
    orientations: Orientations = field(default_factory=Orientations.none)

    @cached_property
    def all_planes(self) -> Planes:
        """The planes, then three for each point."""
        return _joined(self.planes, self.points.as_planes()) if len(self.points.sites) else self.planes

    def __len__(self) -> int:
        """How many numbers were measured."""
        return len(self.all_planes.sites) + 3 * len(self.orientations.bones)

    def joined(self, other: "Observations") -> "Observations":
        return Observations(
            *(_joined(getattr(self, kind.name), getattr(other, kind.name)) for kind in fields(self))
        )

    def shifted(self, first_site: int, delay: float) -> "Observations":
        """With the sites numbered from `first_site`, and every reading `delay` s later."""
        planes, points, orientations = self.planes, self.points, self.orientations
        return Observations(
            replace(planes, sites=planes.sites + first_site, delays=planes.delays + delay),
            replace(points, sites=points.sites + first_site, delays=points.delays + delay),
            replace(orientations, delays=orientations.delays + delay),
        )


_Rows = TypeVar("_Rows", Planes, Points, Orientations)


def _joined(first: _Rows, second: _Rows) -> _Rows:
    if not len(first.sigmas) or not len(second.sigmas):
        return first if len(first.sigmas) else second
    columns = ((getattr(first, each.name), getattr(second, each.name)) for each in fields(first))
    return type(first)(*map(np.concatenate, columns))
