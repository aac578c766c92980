"""Finds labels that are swapped for a whole trial, by trying each likely swap on a body.

A marker whose residual is r sigmas costs s / (1 + s), with s = (r / 2.5)^2, which is the Geman-McClure loss.
It costs at least a half on a bone that is contorted.
"""

from dataclasses import replace

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.skeleton import ANCESTOR_MASK, BONE_NAMES, PARENTS
from second_skin.sensors.markers.distance_bounds import distances
from second_skin.sensors.markers.marker_set import MarkerSet
from second_skin.sensors.markers.observing import MarkerObserver, limb_swaps, pair_swap, twins
from second_skin.solve.performer import Performer
from second_skin.solve.tracker import Tracker

_SUSPECT = 0.22  # of a marker's cost, which is 0 for a hit and at most 1
_WAIST_BOUNDS = (1.0, 1.6)  # over the layout's
_GAIN = 0.3  # cost that a swap must remove
_RELATIVE_GAIN = 0.075  # of all markers' cost, which a swap must also gain
_ROBUST_SCALE = 2.5  # sigmas at which a marker costs a half
_MOST_SUSPECTS, _SHORTLIST = 3, 3
# rad, the joint limits of bones that markers can turn right round with no residual; 9 is no limit.
_LIMITS = {"ForeArm": (1.9, 9, 9), "Foot": (9, 0.9, 0.9), "Head": (9, 9, 1.3)}
_JOINT_LIMITS = np.array(
    [_LIMITS.get(name.removeprefix("Left").removeprefix("Right"), (9, 9, 9)) for name in BONE_NAMES]
)


def best_swap(markers: MarkerSet, layouts: list[Performer], frames: Floats) -> Ints | None:
    """The order (markers,) that most improves a few frames (n, markers, 3), on the best of the `layouts`."""
    observers = [MarkerObserver(markers, _with_waist(layout, frames)) for layout in layouts]
    fits = [(_costs(each, frames), each) for each in observers]
    costs, observer = min(fits, key=lambda fit: fit[0].sum())
    suspects = [marker for marker in np.argsort(-costs)[:_MOST_SUSPECTS] if costs[marker] > _SUSPECT]
    # Two frames are enough to rule out most.
    few = frames[:: len(frames) // 2 + 1]
    trials = _candidate_swaps(markers, suspects)
    trials.sort(key=lambda trial: _costs(observer, few[:, trial]).sum())
    gains = [costs.sum() - _costs(observer, frames[:, trial]).sum() for trial in trials[:_SHORTLIST]]
    # On an unusual body every marker has some residual, and some swap gains a little by chance.
    needed = max(_GAIN, _RELATIVE_GAIN * costs.sum())
    return trials[np.argmax(gains)] if max(gains, default=0) > needed else None


def _with_waist(layout: Performer, frames: Floats) -> Performer:
    """A stout body's hip markers would otherwise have larger residuals than any that are swapped."""
    on_hips, offsets = layout.sites.bones == 0, layout.sites.offsets.copy()
    seen, rest = (distances(each, each).sum((-1, -2)) for each in (frames[:, on_hips], offsets[on_hips]))
    if (seen > 0).any():
        offsets[on_hips, :2] *= np.clip(np.median(seen[seen > 0]) / max(rest, 1e-9), *_WAIST_BOUNDS)
    return replace(layout, sites=replace(layout.sites, offsets=offsets))


def _candidate_swaps(markers: MarkerSet, suspects: list[int]) -> list[Ints]:
    """Each suspect with its twin, with a marker on its bone or the next, or with all of its limb."""
    bones, own, others = markers.sites.bones, np.arange(len(markers)), twins(markers)
    related = (ANCESTOR_MASK + ANCESTOR_MASK.T)[bones[suspects]].any(0)[bones]
    orders = [order for order in limb_swaps(markers) if related[order != own].any()]
    for marker in suspects:
        bone = bones[marker]
        near = (bones == bone) | (bones == PARENTS[bone]) | (PARENTS[bones] == bone) | (own == others[marker])
        orders += [pair_swap(len(markers), marker, partner) for partner in np.flatnonzero(near)]
    return [np.array(order) for order in sorted({tuple(order) for order in orders} - {tuple(own)})]


def _costs(observer: MarkerObserver, frames: Floats) -> Floats:
    """(markers,) how badly each fits a body that is posed afresh in each frame."""
    costs, bones = np.zeros(frames.shape[:2]), observer.performer.sites.bones
    for row, frame in zip(costs, frames, strict=True):
        observations = observer.observations(frame)
        step, seen = Tracker(observer.performer).update(observations, 1.0), observations.points.sites
        squares = (step.residuals[: 3 * len(seen)].reshape(-1, 3) ** 2).sum(1) / _ROBUST_SCALE**2
        is_contorted = (np.abs(step.body.angles) > _JOINT_LIMITS).any(1)
        row[seen] = np.maximum(squares / (1 + squares), 0.5 * is_contorted[bones[seen]])
    mean: Floats = costs.mean(0)
    return mean
