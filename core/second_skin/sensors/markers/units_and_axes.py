"""From a laboratory's units and up axis to metres with Z up. Its origin and heading are kept."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import inverse, shortest_arc, unit
from second_skin.body.skeleton import STANDARD_SKELETON
from second_skin.sensors.markers.distance_bounds import body_size, distances
from second_skin.sensors.markers.marker_set import FEWEST_MARKERS, MarkerSet
from second_skin.sensors.markers.trial import METRES, Trial
from second_skin.solve.fitting import evenly

_AXES = ("+X", "+Y", "+Z", "-X", "-Y", "-Z")
_DIRECTIONS = np.vstack([np.eye(3), -np.eye(3)])
_SIZES = (0.42, 1.4)  # of people, from a toddler up, over the standard body's
_SPACINGS = (0.03, 0.3)  # m from a marker to its third nearest
_SPAN = 1.6  # m between a body's furthest markers
_FLOOR = (-0.06, 0.12)  # m, where the lowest marker of someone on the floor is
_ROOM = 3.0  # m, the usual breadth of all that a trial covers
_SAMPLED_FRAMES = 40
# An axis's score as up, beside at most 1 for pointing from the feet to the head, or along the body.
_DECLARED, _CUSTOMARY, _HAS_FLOOR = 0.3, 0.1, 0.9
_ARMS_FROM = 0.3  # m from the midline


def sampled(positions: Floats) -> Floats:
    """An even choice of the frames that show anything."""
    seen = np.flatnonzero(np.isfinite(positions[..., 0]).any(1))
    frames: Floats = positions[seen[evenly(len(seen), _SAMPLED_FRAMES)]]
    return frames


def rough_unit(declared: float | None, frames: Floats) -> float:
    """In metres, from how closely the points lie, whatever they are on."""
    fullest = frames[np.isfinite(frames[..., 0]).sum(1).argmax()]
    points = np.unique(fullest[np.isfinite(fullest[:, 0])], axis=0)
    spacing = np.median(np.sort(distances(points, points))[:, min(3, len(points) - 1)])
    if not spacing or (declared and _SPACINGS[0] < spacing * declared < _SPACINGS[1]):
        return declared or 1.0
    return min(METRES.values(), key=lambda metres: abs(np.log(spacing * metres / _SPACINGS[1] * 2)))


def stagings(trial: Trial, markers: MarkerSet, points: list[int], is_body: bool = True) -> Iterator[Trial]:
    """The trial with each axis as up, the likeliest first. `points` are the body's: the markers', if enough.

    What the body shows counts for more than what the file says, which is often wrong.
    """
    frames = sampled(trial.positions[:, points] if is_body else trial.positions)
    is_placed = len(markers) >= FEWEST_MARKERS
    if is_body:
        size = body_size(markers, frames) if is_placed else np.nan
        metres = _unit(trial, size if size > 0 else _span(frames) / _SPAN)
    else:
        breadth = max(np.nanmax(frames) - np.nanmin(frames), 1e-9) / _ROOM
        metres = trial.unit or min((0.001, 0.01, 1.0), key=lambda metres: abs(np.log(breadth * metres)))
    scores = _DECLARED * np.isin(_AXES, [trial.up, f"+{trial.up}"])
    scores += _CUSTOMARY * np.isin(_AXES, ["+Y", "+Z"])
    lowest = np.percentile(np.nanmin(metres * frames @ _DIRECTIONS.T, axis=1), (5, 50), axis=0)
    scores += _HAS_FLOOR * ((lowest > _FLOOR[0]) & (lowest < _FLOOR[1])).all(0)
    if is_body:
        scores += _DIRECTIONS @ _headward(markers, frames) if is_placed else np.tile(_lengthwise(frames), 2)
    for up in np.argsort(-scores, kind="stable"):
        # A half turn has no one shortest arc.
        arc = np.diag([1, -1, -1]) if _AXES[up] == "-Z" else shortest_arc(_DIRECTIONS[up], _DIRECTIONS[2])
        yield replace(trial, positions=metres * trial.positions @ arc.round().T, unit=1.0, up="+Z")


def _unit(trial: Trial, size: float) -> float:
    if not size > 0 or (trial.unit and _SIZES[0] < size * trial.unit < _SIZES[1]):
        return trial.unit or 1.0
    return min(METRES.values(), key=lambda metres: abs(np.log(size * metres)))


def _span(frames: Floats) -> float:
    return float(np.median(np.nanmax(distances(frames, frames), axis=(1, 2))))


def _lengthwise(frames: Floats) -> Floats:
    """(3,) how nearly the points' longest direction lies along each axis, from 0 to 1."""
    centred = np.nan_to_num(frames - np.nanmean(frames, axis=1, keepdims=True))
    shares: Floats = (np.linalg.eigh(inverse(centred) @ centred)[1][..., -1] ** 2).mean(0)
    return shares


def _headward(markers: MarkerSet, body: Floats) -> Floats:
    """(3,) the mean direction from the feet to the head; short if that keeps changing."""
    seen = np.isfinite(body[..., 0])
    heights = STANDARD_SKELETON.heads[markers.sites.bones, 2] + markers.sites.offsets[:, 2]
    # Arms point anywhere.
    seen &= np.abs(STANDARD_SKELETON.tails[markers.sites.bones, 0]) < _ARMS_FROM
    weights = seen * (heights - (seen @ heights / np.maximum(seen.sum(1), 1))[:, None])
    headward: Floats = unit(np.einsum("fm,fmi->fi", weights, np.nan_to_num(body))).mean(0)
    return headward
