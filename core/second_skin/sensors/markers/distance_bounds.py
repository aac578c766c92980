"""How far apart each two markers can be on one body, whatever its pose."""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.skeleton import ANCESTOR_MASK, BONE_NAMES, STANDARD_SKELETON, Skeleton
from second_skin.sensors.markers.marker_set import MarkerSet
from second_skin.solve.performer import Sites

_SKIN = 0.012  # m by which skin stretches between two markers
_TIGHT = 0.16  # m: two markers whose bounds are closer than this constrain each other
_TRUNK = (0.55, 1.4)  # of its rest length, the bounds of a distance across the trunk
_HALF_COST = 3  # sigmas out of bounds, at which a distance costs a half
_LONG, _LIMB = 0.15, 0.22  # m, distances from which a body's size can be told: any, and along a limb
_FEWEST_PAIRS = 5  # of markers at landmarks, that show a body's size without the rest
_LIMBS = np.array([name.endswith(("Arm", "Leg")) for name in BONE_NAMES])
_STIFF = np.array([name.endswith(("Spine", "Spine1", "Shoulder", "Neck")) for name in BONE_NAMES])


@dataclass(frozen=True, eq=False)
class DistanceBounds:
    shortest: Floats  # (markers, markers) m
    longest: Floats  # (markers, markers) m
    sigmas: Floats  # (markers, markers) m, of either bound

    @classmethod
    def of(cls, skeleton: Skeleton, sites: Sites, sigmas: Floats) -> "DistanceBounds":
        """`sigmas` (markers,) m are of the sites' positions."""
        positions = skeleton.heads[sites.bones] + sites.offsets
        rest = distances(positions, positions)
        # The way from one marker to another leads through the joints that carry just one of them.
        ancestors = ANCESTOR_MASK[:, sites.bones].T > 0
        between = ancestors[:, None] ^ ancestors  # (markers, markers, bones)
        reach = distances(positions, skeleton.heads)  # (markers, bones)
        nearest = np.where(between, reach[:, None], np.inf).argmin(2)  # (markers, markers) first joints
        own = np.take_along_axis(reach, nearest, 1)
        links = np.linalg.norm(skeleton.offsets, axis=1)
        apart = ANCESTOR_MASK.T[:, None] != ANCESTOR_MASK.T  # (bones, bones, bones)
        chain = (apart @ links)[nearest, nearest.T]
        longest = np.maximum(own + chain + own.T, rest)
        # Across more than one joint, a limb can fold until any two markers meet.
        shortest = np.minimum(np.abs(own - own.T), rest) * (between.sum(2) == 1)
        is_trunk = ~(between & ~_STIFF).any(2)
        shortest = np.where(is_trunk, _TRUNK[0] * rest, shortest)
        longest = np.where(is_trunk, np.minimum(longest, _TRUNK[1] * rest), longest)
        is_rigid = ~between.any(2)
        combined = np.sqrt(_SKIN**2 + sigmas[:, None] ** 2 + sigmas**2)
        return cls(np.where(is_rigid, rest, shortest), np.where(is_rigid, rest, longest), combined)

    @property
    def tight(self) -> Bools:
        """(markers, markers) the pairs that keep nearly one distance."""
        return (self.longest - self.shortest < _TIGHT) & (self.longest > 0)

    def cost(self, lengths: Floats, marker: int | slice = slice(None)) -> Floats:
        """Geman-McClure, 0 to 1, of how far `lengths` from `marker` are out of bounds; 0 if unseen."""
        excess = np.fmax(np.fmax(lengths - self.longest[marker], self.shortest[marker] - lengths), 0)
        squares = (excess / (_HALF_COST * self.sigmas[marker])) ** 2
        cost: Floats = squares / (1 + squares)
        return cost


def distances(first: Floats, second: Floats) -> Floats:
    """(..., n, m), from positions (..., n, 3) and (..., m, 3)."""
    gaps = first[..., :, None, :] - second[..., None, :, :]
    lengths: Floats = np.sqrt(np.einsum("...i,...i->...", gaps, gaps))
    return lengths


def body_size(markers: MarkerSet, frames: Floats) -> float:
    """The performer's size over the standard body's, from frames (n, markers, 3); NaN if none shows it."""
    bounds = DistanceBounds.of(STANDARD_SKELETON, markers.sites, markers.sigmas.max(1))
    positions = STANDARD_SKELETON.heads[markers.sites.bones] + markers.sites.offsets
    rest = distances(positions, positions)
    pairs = bounds.tight & (rest > _LONG)
    known = pairs & ~markers.loose & ~markers.loose[:, None]
    pairs = known if known.sum() > 2 * _FEWEST_PAIRS else pairs
    ratios = distances(frames, frames) / np.where(pairs, rest, np.nan)
    # Limbs show a body's size better than its girth does.
    on_limb = _LIMBS[markers.sites.bones]
    of_limbs = ratios[:, (on_limb | on_limb[:, None]) & (rest > _LIMB)]
    ratios = of_limbs[of_limbs > 0] if (of_limbs > 0).any() else ratios[ratios > 0]
    return float(np.median(ratios)) if len(ratios) else np.nan
