"""A performer from frames of markers, moving or still."""

from dataclasses import replace

import numpy as np

from second_skin.arrays import Bools, Floats, Ints
from second_skin.body.rotations import inverse, rotate
from second_skin.body.skeleton import STANDARD_SKELETON
from second_skin.progress import Progress, part, unreported
from second_skin.sensors.markers.distance_bounds import body_size
from second_skin.sensors.markers.label_swaps import best_exchange
from second_skin.sensors.markers.marker_set import FEWEST, MarkerSet
from second_skin.sensors.markers.observer import MarkerObserver
from second_skin.solve.bundle_adjustment import Keyframe, adjust
from second_skin.solve.fitting import evenly
from second_skin.solve.performer import Fit, Performer
from second_skin.solve.shape import ShapePrior
from second_skin.solve.state import BONES
from second_skin.solve.tracker import Tracker

_KEYFRAMES, _GLIMPSES, _WITNESSES = 60, 16, 6
_MOST_EXCHANGES = 5
_PLACEMENT = 0.004  # m, the least doubt about any marker's place
# Frames' worth of evidence in a trial: skin slides with the pose, so its errors do not average out.
_WEIGHT = 8
_ROUGH, _FINE = (4.0, 2.0, 1.0, 1.0), (3.0, 2.0, 1.5, 1.0, 1.0)
_SIZES = (0.3, 1.6)
_LOOSE_FIT = 0.025  # m


def find_order(markers: MarkerSet, frames: Floats) -> Ints:
    """(markers + spare,) the points of frames (n, markers + spare, 3), with lasting swaps undone."""
    order, fullest = np.arange(frames.shape[1]), _fullest(markers, frames)
    witnesses = fullest[evenly(len(fullest), _WITNESSES)]
    for _ in range(_MOST_EXCHANGES):
        # A swap can spoil either measure of size.
        layouts = [
            each for by_limbs in (True, False) if (each := _sized_layout(markers, witnesses, by_limbs))
        ]
        if not layouts or (exchange := best_exchange(markers, layouts, witnesses)) is None:
            break
        order[: len(markers)], witnesses = order[exchange], witnesses[:, exchange]
    return order


def fit_body(
    markers: MarkerSet, frames: Floats, order: Ints, progress: Progress = unreported
) -> Performer | None:
    """From frames (n, markers + spare, 3) and their `find_order`; None if they show no body."""
    frames = _fullest(markers, frames[:, order])
    if not (layout := _sized_layout(markers, frames)):
        return None
    glimpses = frames[evenly(len(frames), _GLIMPSES)]
    # The first pass trusts each marker only as far as its place is known, and so finds the loose ones.
    rough, keyframes = _pass(markers, layout, layout, glimpses, _ROUGH, part(progress, 0, 0.3))
    rough = _with_loose_placed(markers, rough, keyframes)
    performer, keyframes = _pass(markers, layout, rough, frames, _FINE, part(progress, 0.3, 1))
    return replace(performer, fit=_fit_quality(markers, performer, keyframes, order))


def refit_markers(markers: MarkerSet, frames: Floats, order: Ints, known: Performer) -> Performer | None:
    """As `fit_body`, on a skeleton that stays as it is."""
    frames = _fullest(markers, frames[:, order])
    if not (layout := _sized_layout(markers, frames)):
        return None
    start = Performer.carrying([markers.sites], known)
    performer, keyframes = _pass(markers, layout, start, frames, _FINE, unreported, keep_skeleton=True)
    return replace(performer, skeleton=known.skeleton, fit=_fit_quality(markers, performer, keyframes, order))


def _sized_layout(markers: MarkerSet, frames: Floats, by_limbs: bool = True) -> Performer | None:
    size = body_size(markers, frames, by_limbs)
    sites = replace(markers.sites, offsets=markers.sites.offsets * size)
    return (
        Performer("", STANDARD_SKELETON.scaled(size), sites, Fit()) if _SIZES[0] < size < _SIZES[1] else None
    )


def _fullest(markers: MarkerSet, frames: Floats) -> Floats:
    """From each stretch of the trial, the frame with the most markers."""
    frames = frames[:, : len(markers)]
    counts = np.isfinite(frames[:, ~markers.loose, 0]).sum(1)
    usable = np.flatnonzero(counts >= max(FEWEST, 0.7 * counts.max()))
    stretches = np.array_split(usable, min(_KEYFRAMES, len(usable))) if len(usable) else []
    return frames[[stretch[counts[stretch].argmax()] for stretch in stretches]]


def _pass(
    markers: MarkerSet,
    layout: Performer,
    start: Performer,
    frames: Floats,
    schedule: tuple[float, ...],
    progress: Progress,
    keep_skeleton: bool = False,
) -> tuple[Performer, list[Keyframe]]:
    observer, keyframes = MarkerObserver(markers, start), []
    for number, frame in enumerate(frames):
        progress(number / len(frames) / 2)
        observations = observer.observations(observer.labelled(frame))
        keyframes.append(Keyframe(observations, Tracker(start).update(observations, 1.0).body))
    prior = ShapePrior.around(layout, _PLACEMENT)
    variances = np.concatenate(
        [np.zeros(3 * BONES), np.maximum(markers.sigmas**2 - _PLACEMENT**2, 0).ravel()]
    )
    fraction = min(_WEIGHT / min(len(frames), 50), 1)
    prior = ShapePrior(layout, (prior.build + np.diag(variances)) * fraction, _PLACEMENT * fraction**0.5)
    return adjust(
        start, keyframes, prior, schedule, keep_skeleton=keep_skeleton, progress=part(progress, 0.5, 1)
    )


def _local_positions(performer: Performer, keyframes: list[Keyframe]) -> Floats:
    """(frames, markers, 3) m from each marker's bone, in its axes."""
    local = np.full((len(keyframes), len(performer.sites.names), 3), np.nan)
    for row, keyframe in zip(local, keyframes, strict=True):
        points, body = keyframe.observations.points, keyframe.body
        bones = performer.sites.bones[points.sites]
        joints = performer.skeleton.joints(body.root, body.rotations)
        row[points.sites] = rotate(inverse(body.rotations[bones]), points.positions - joints[bones])
    return local


def _with_loose_placed(markers: MarkerSet, performer: Performer, keyframes: list[Keyframe]) -> Performer:
    local, offsets = _local_positions(performer, keyframes), performer.sites.offsets.copy()
    placed = markers.loose & np.isfinite(local).any((0, 2))
    if placed.any():
        offsets[placed] = np.nanmedian(local[:, placed], axis=0)
    return replace(performer, sites=replace(performer.sites, offsets=offsets))


def _fit_quality(markers: MarkerSet, performer: Performer, keyframes: list[Keyframe], order: Ints) -> Fit:
    residuals = np.linalg.norm(_local_positions(performer, keyframes) - performer.sites.offsets, axis=2)
    residual = float(np.sqrt(np.nanmean(residuals**2)))
    notes = []
    moved = order[: len(markers)] != np.arange(len(markers))
    if moved.any():
        notes.append(f"These markers' labels were mixed up, and were put right: {_listed(markers, moved)}.")
    astray = (residuals > 2 * _LOOSE_FIT).sum(0) > np.isfinite(residuals).sum(0) / 3
    if astray.any():
        notes.append(
            f"These markers do not follow their bones: {_listed(markers, astray)}. Check their names."
        )
    return Fit("marker trial", round(1000 * residual, 2), notes=tuple(notes))


def _listed(markers: MarkerSet, chosen: Bools) -> str:
    return ", ".join(np.array(markers.names)[chosen])
