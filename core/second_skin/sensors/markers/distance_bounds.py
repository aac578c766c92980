"""How far apart each two markers can be on one body, whatever its pose."""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.skeleton import ANCESTOR_MASK, BONE_NAMES, STANDARD_SKELETON, Skeleton
from second_skin.sensors.markers.marker_set import MarkerSet
from second_skin.solve.performer import Sites

_SKIN = 0.012  # m by which skin stretches between two markers
_TELLING = 0.16  # m: two markers with less play than this hold each other in place
_LONG, _LIMB = 0.15, 0.22  # m, spans from which a body's size can be told: any, and along a limb
_LIMBS = np.array([name.endswith(("Arm", "Leg")) for name in BONE_NAMES])
_STIFF = np.array([name.endswith(("Spine", "Spine1", "Shoulder", "Neck")) for name in BONE_NAMES])


@dataclass(frozen=True, eq=False)
class DistanceBounds:
    shortest: Floats  # (markers, markers) m
    longest: Floats
    slack: Floats  # m, a standard deviation of either

    @classmethod
    def of(cls, skeleton: Skeleton, sites: Sites, sigmas: Floats) -> "DistanceBounds":
        """`sigmas` (markers,) m are of the sites' places."""
        positions = skeleton.heads[sites.bones] + sites.offsets
        rest = distances(positions, positions)
        # The way from one marker to another leads through the joints that carry just one of them.
        carried = ANCESTOR_MASK[:, sites.bones].T > 0
        between = carried[:, None] ^ carried
        reach = distances(positions, skeleton.heads)
        nearest = np.where(between, reach[:, None], np.inf).argmin(2)
        own = np.take_along_axis(reach, nearest, 1)
        links = np.linalg.norm(skeleton.offsets, axis=1)
        apart = ANCESTOR_MASK.T[:, None] != ANCESTOR_MASK.T
        chain = (apart @ links)[nearest, nearest.T]
        longest = np.maximum(own + chain + own.T, rest)
        # Across more than one joint, a limb can fold until any two markers meet.
        shortest = np.minimum(np.abs(own - own.T), rest) * (between.sum(2) == 1)
        is_trunk = ~(between & ~_STIFF).any(2)
        shortest = np.where(is_trunk, 0.55 * rest, shortest)
        longest = np.where(is_trunk, np.minimum(longest, 1.4 * rest), longest)
        is_rigid = ~between.any(2)
        slack = np.sqrt(_SKIN**2 + sigmas[:, None] ** 2 + sigmas**2)
        return cls(np.where(is_rigid, rest, shortest), np.where(is_rigid, rest, longest), slack)

    @property
    def telling(self) -> Bools:
        """(markers, markers) the pairs that keep nearly one distance."""
        return (self.longest - self.shortest < _TELLING) & (self.longest > 0)

    def strain(self, lengths: Floats, marker: int | slice = slice(None)) -> Floats:
        """0 to 1 for each of `lengths` from `marker`: how unlikely it is. Unseen ones are 0."""
        excess = np.fmax(np.fmax(lengths - self.longest[marker], self.shortest[marker] - lengths), 0)
        squares = (excess / (3 * self.slack[marker])) ** 2
        strain: Floats = squares / (1 + squares)
        return strain


def distances(first: Floats, second: Floats) -> Floats:
    """(..., n, m), from places (..., n, 3) and (..., m, 3)."""
    gaps = first[..., :, None, :] - second[..., None, :, :]
    lengths: Floats = np.sqrt(np.einsum("...i,...i->...", gaps, gaps))
    return lengths


def body_size(markers: MarkerSet, frames: Floats, by_limbs: bool = True) -> float:
    """The performer's size over the standard body's, from frames (n, markers, 3); NaN if none shows it."""
    bounds = DistanceBounds.of(STANDARD_SKELETON, markers.sites, markers.sigmas.max(1))
    positions = STANDARD_SKELETON.heads[markers.sites.bones] + markers.sites.offsets
    rest = distances(positions, positions)
    pairs = bounds.telling & (rest > _LONG) & ~markers.loose & ~markers.loose[:, None]
    ratios = distances(frames, frames) / np.where(pairs, rest, np.nan)
    # Limbs show a body's size better than its girth does.
    on_limb = _LIMBS[markers.sites.bones]
    of_limbs = ratios[:, (on_limb | on_limb[:, None]) & (rest > _LIMB)]
    ratios = of_limbs[of_limbs > 0] if by_limbs and (of_limbs > 0).any() else ratios[ratios > 0]
    return float(np.median(ratios)) if len(ratios) else np.nan
