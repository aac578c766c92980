"""Puts one frame's labels right: swapped markers go back, and unlabelled points fill gaps."""

import numpy as np

from second_skin.arrays import Bools, Floats, Ints
from second_skin.body.skeleton import ANCESTOR_MASK, BONE_NAMES, MIRRORS
from second_skin.sensors.markers.distance_bounds import DistanceBounds, distances
from second_skin.sensors.markers.marker_set import MarkerSet

_SUSPECT = 0.6  # of strain on one marker, in broken spans
_GAIN = 0.8  # broken spans that an exchange must mend
_LEFT = 0.25  # of the strain on the markers that it moves, the most that an exchange may leave
_MOST_EXCHANGES = 6
_CANDIDATES = 3  # partners tried for each suspect
_MOST_SUSPECTS = 8
_NEAR = 0.07  # m from where a hidden marker is expected, within which a point may be it
_APART = 0.015  # m: a point nearer than this to a marker is a copy of it


def twins(markers: MarkerSet) -> Ints:
    """(markers,) each one's twin on the other side, or else itself."""
    names = markers.names
    mirrored = [{"L": "R", "R": "L"}.get(name[0], name[0]) + name[1:] for name in names]
    return np.array([names.index(twin) if twin in names else n for n, twin in enumerate(mirrored)], int)


def limb_exchanges(markers: MarkerSet) -> list[Ints]:
    """The orders in which all of a limb, from some joint outward, has changed sides."""
    bones, others, orders = markers.sites.bones, twins(markers), []
    for bone, name in enumerate(BONE_NAMES):
        if name.startswith("Left"):
            moved = (ANCESTOR_MASK[bone] + ANCESTOR_MASK[MIRRORS[bone]])[bones] > 0
            orders.append(np.where(moved & moved[others], others, np.arange(len(markers))))
    return orders


def unswapped(positions: Floats, bounds: DistanceBounds, exchanges: list[Ints]) -> Ints:
    """The order (markers,) in which places (markers, 3) best keep their distances."""
    order, measured = np.arange(len(positions)), distances(positions, positions)
    for _ in range(_MOST_EXCHANGES):
        lengths = measured[np.ix_(order, order)]
        strains = bounds.strain(lengths).sum(1)
        suspects = [marker for marker in np.argsort(-strains)[:_MOST_SUSPECTS] if strains[marker] > _SUSPECT]
        if not suspects:
            break
        trials = np.array(
            exchanges + [each for n in suspects for each in _pair_orders(n, lengths, strains, bounds)]
        )
        totals = bounds.strain(lengths[trials[:, :, None], trials[:, None]]).sum((1, 2))
        best = trials[totals.argmin()]
        moved = best != np.arange(len(best))
        # What is mended must be most of what was wrong there, or a misplaced marker would wander.
        left = bounds.strain(lengths[np.ix_(best, best)])[moved].sum()
        # A hidden marker's label is no evidence against an exchange, so more is asked of one with it.
        needed = _GAIN * (1 + np.isnan(lengths.diagonal()[moved]).any())
        if (strains.sum() - totals.min()) / 2 < needed or left > _LEFT * strains[moved].sum():
            break
        order = order[best]
    return order


def _pair_orders(marker: int, lengths: Floats, strains: Floats, bounds: DistanceBounds) -> list[Ints]:
    """With `marker` exchanged for each of its likeliest partners, which may be hidden."""
    changes = bounds.strain(lengths, marker).sum(1) + bounds.strain(lengths[marker]).sum(1) - strains
    changes[marker] = np.inf
    # A hidden marker with no near neighbours would take any stray point.
    changes[np.isnan(lengths.diagonal()) & ((bounds.telling & np.isfinite(lengths[marker])).sum(1) < 3)] = (
        np.inf
    )
    orders = []
    for partner in np.argsort(changes)[:_CANDIDATES]:
        if np.isfinite(changes[partner]):
            orders.append(np.arange(len(lengths)))
            orders[-1][[marker, partner]] = partner, marker
    return orders


def filled(positions: Floats, spare: Floats, expected: Floats, sure: Bools, bounds: DistanceBounds) -> Floats:
    """Hidden markers take the `spare` points that lie where they are expected, if that is `sure`."""
    hidden = np.flatnonzero(np.isnan(positions[:, 0]) & sure)
    if not len(hidden) or not len(spare):
        return positions
    positions, residuals = positions.copy(), distances(expected[hidden], spare)
    for row, point in sorted(
        np.argwhere(residuals < _NEAR).tolist(), key=lambda pair: residuals[pair[0], pair[1]]
    ):
        marker, lengths = hidden[row], np.linalg.norm(positions - spare[point], axis=1)
        is_free = np.isnan(positions[marker, 0]) and not (lengths < _APART).any()
        if is_free and bounds.strain(lengths, marker).max() < 0.5:
            positions[marker] = spare[point]
    return positions
