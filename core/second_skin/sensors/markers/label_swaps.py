"""Finds labels that are exchanged for a whole trial, by trying each likely exchange on a body."""

from dataclasses import replace

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.skeleton import ANCESTOR_MASK, BONE_NAMES, PARENTS
from second_skin.sensors.markers.distance_bounds import distances
from second_skin.sensors.markers.labelling import limb_exchanges, twins
from second_skin.sensors.markers.marker_set import MarkerSet
from second_skin.sensors.markers.observer import MarkerObserver
from second_skin.solve.performer import Performer
from second_skin.solve.tracker import Tracker

_SUSPECT = 0.22  # of a marker's cost, which is 0 for a hit and at most 1
_WAISTS = (1.0, 1.6)  # over the layout's
_GAIN = 0.3
_FRACTION = 0.075  # of all markers' cost, which an exchange must also gain
_RESIDUAL = 2.5  # sigmas at which a marker costs a half
_MOST_SUSPECTS = 3
# rad: bones that markers can turn right round with no miss, and how far each joint seldom turns.
_SELDOM = {"ForeArm": (1.9, 9, 9), "Foot": (9, 0.9, 0.9), "Head": (9, 9, 1.3)}
_FURTHEST = np.array(
    [_SELDOM.get(name.removeprefix("Left").removeprefix("Right"), (9, 9, 9)) for name in BONE_NAMES]
)


def best_exchange(markers: MarkerSet, layouts: list[Performer], frames: Floats) -> Ints | None:
    """The order (markers,) that most mends a few frames (n, markers, 3), on the best of the `layouts`."""
    observers = [MarkerObserver(markers, _with_waist(layout, frames)) for layout in layouts]
    costs, observer = min(
        ((_costs(each, frames), each) for each in observers), key=lambda pair: pair[0].sum()
    )
    suspects = [marker for marker in np.argsort(-costs)[:_MOST_SUSPECTS] if costs[marker] > _SUSPECT]
    # Two frames are enough to rule out most.
    few = frames[:: len(frames) // 2 + 1]
    trials = sorted(_exchanges(markers, suspects), key=lambda trial: _costs(observer, few[:, trial]).sum())[
        :3
    ]
    gains = [costs.sum() - _costs(observer, frames[:, trial]).sum() for trial in trials]
    # On an unusual body every marker misses a little, and some exchange gains a little by chance.
    return trials[np.argmax(gains)] if max(gains, default=0) > max(_GAIN, _FRACTION * costs.sum()) else None


def _with_waist(layout: Performer, frames: Floats) -> Performer:
    """A stout body's hip markers would otherwise miss by more than any that are swapped."""
    on_hips, offsets = layout.sites.bones == 0, layout.sites.offsets.copy()
    measured, meant = (distances(each, each).sum((-1, -2)) for each in (frames[:, on_hips], offsets[on_hips]))
    if (measured > 0).any():
        offsets[on_hips, :2] *= np.clip(np.median(measured[measured > 0]) / max(meant, 1e-9), *_WAISTS)
    return replace(layout, sites=replace(layout.sites, offsets=offsets))


def _exchanges(markers: MarkerSet, suspects: list[int]) -> list[Ints]:
    """Each suspect with its twin, with a marker on its bone or the next, or with all of its limb."""
    bones, own, others = markers.sites.bones, np.arange(len(markers)), twins(markers)
    related = (ANCESTOR_MASK + ANCESTOR_MASK.T)[bones[suspects]].any(0)[bones]
    orders = [order for order in limb_exchanges(markers) if related[order != own].any()]
    for marker in suspects:
        near = (
            (bones == bones[marker]) | (bones == PARENTS[bones[marker]]) | (PARENTS[bones] == bones[marker])
        )
        for partner in np.flatnonzero(near | (own == others[marker])):
            orders.append(own.copy())
            orders[-1][[marker, partner]] = partner, marker
    return [np.array(order) for order in sorted({tuple(order) for order in orders} - {tuple(own)})]


def _costs(observer: MarkerObserver, frames: Floats) -> Floats:
    """(markers,) how badly each fits a body that is posed afresh in each frame."""
    costs, bones = np.zeros(frames.shape[:2]), observer.performer.sites.bones
    for row, frame in zip(costs, frames, strict=True):
        observations = observer.observations(frame)
        step, seen = Tracker(observer.performer).update(observations, 1.0), observations.points.sites
        squares = (step.residuals[: 3 * len(seen)].reshape(-1, 3) ** 2).sum(1) / _RESIDUAL**2
        is_contorted = (np.abs(step.body.angles) > _FURTHEST).any(1)
        row[seen] = np.maximum(squares / (1 + squares), 0.5 * is_contorted[bones[seen]])
    mean: Floats = costs.mean(0)
    return mean
