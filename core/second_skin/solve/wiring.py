"""Finding sensors that were plugged into each other's sockets."""

from dataclasses import replace

import numpy as np

from second_skin.arrays import Floats
from second_skin.solve.bundle_adjustment import Keyframe
from second_skin.solve.equations import robust_root_weights
from second_skin.solve.performer import Performer

_NEAR = 0.018  # m from a plane to a site that may be its own, with the sensor's placement
_LOYALTY = 0.13  # the share of readings by which another site must fit better than a sensor's own
_CONVINCING = 0.35  # the share that must fit there
_FEWEST_PLANES = 30


def find_swaps(performer: Performer, keyframes: list[Keyframe]) -> tuple[tuple[int, int], ...]:
    """Exchanges of sites that, made in order, put each sensor where its readings are."""
    from scipy.optimize import linear_sum_assignment

    fits, judged = _fit_table(performer, keyframes)
    # A sensor with too few readings has no say: it takes whichever place is left.
    gains = np.where(judged[:, None], np.where(fits > _CONVINCING, fits, 0), 0)
    np.fill_diagonal(gains, fits.diagonal() * judged + _LOYALTY)
    wanted = linear_sum_assignment(gains, maximize=True)[1].tolist()
    held, swaps = list(range(len(wanted))), []
    for sensor, slot in enumerate(wanted):
        if held[sensor] != slot:
            other = held.index(slot)
            held[sensor], held[other] = slot, held[sensor]
            swaps.append((sensor, other))
    return tuple(swaps)


def with_swaps(performer: Performer, swaps: tuple[tuple[int, int], ...]) -> Performer:
    sites, order = performer.sites, np.arange(len(performer.sites.names))
    for first, second in swaps:
        order[[first, second]] = order[[second, first]]
    return replace(performer, sites=replace(sites, bones=sites.bones[order], offsets=sites.offsets[order]))


def _fit_table(performer: Performer, keyframes: list[Keyframe]) -> tuple[Floats, Floats]:
    """(sensors, sites) the share of each sensor's planes that pass by each site, and who has enough."""
    count = len(performer.sites.names)
    sums, totals = np.zeros((count, count)), np.zeros(count)
    for keyframe in keyframes:
        planes, body = keyframe.observations.all_planes, keyframe.body
        joints = performer.skeleton.joints(body.root, body.rotations)
        residuals = planes.normals @ performer.sites.positions(joints, body.rotations).T
        reach = _NEAR + planes.sigmas[:, None]
        np.add.at(sums, planes.sites, robust_root_weights(residuals - planes.distances[:, None], reach) ** 2)
        totals += np.bincount(planes.sites, minlength=count)
    return sums / np.maximum(totals, 1)[:, None], totals >= _FEWEST_PLANES
