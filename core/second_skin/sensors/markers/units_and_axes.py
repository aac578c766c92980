"""From a laboratory's units and up axis to metres with Z up. Its origin and heading are kept."""

from dataclasses import replace

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import shortest_arc, unit
from second_skin.body.skeleton import STANDARD_SKELETON
from second_skin.sensors.markers.distance_bounds import body_size
from second_skin.sensors.markers.marker_set import FEWEST_MARKERS, MarkerSet
from second_skin.sensors.markers.trial import METRES, Trial
from second_skin.solve.fitting import evenly

_AXES = ("+X", "+Y", "+Z", "-X", "-Y", "-Z")
_DIRECTIONS = np.vstack([np.eye(3), -np.eye(3)])
_SIZES = (0.42, 1.4)  # of people, from a toddler up, over the standard body's
_FLOOR = (-0.06, 0.12)  # m, where the lowest marker of someone on the floor is
_ROOM = 3.0  # m, the usual breadth of all that a trial covers
_SAMPLED_FRAMES = 100
# An axis's score as up, beside at most 1 for pointing from the feet to the head.
_DECLARED, _CUSTOMARY, _HAS_FLOOR = 0.3, 0.1, 0.9
_ARMS_FROM = 0.3  # m from the midline


def on_stage(trial: Trial, markers: MarkerSet, points: list[int]) -> Trial:
    """What the body shows counts for more than what the file says, which is often wrong."""
    seen = np.flatnonzero(np.isfinite(trial.positions[:, points[: len(markers)] or slice(None)]).any((1, 2)))
    frames = trial.positions[seen[evenly(len(seen), _SAMPLED_FRAMES)]]
    body = frames[:, points[: len(markers)]]
    has_body = np.count_nonzero(~markers.loose) >= FEWEST_MARKERS
    metres = _unit(trial, body_size(markers, body) if has_body else np.nan, frames)
    scores = _DECLARED * np.isin(_AXES, [trial.up, f"+{trial.up}"])
    scores += _CUSTOMARY * np.isin(_AXES, ["+Y", "+Z"])
    heights = metres * (body if has_body else frames) @ _DIRECTIONS.T  # (frames, points, axes)
    lowest = np.percentile(np.nanmin(heights, axis=1), (5, 50), axis=0)
    scores += _HAS_FLOOR * ((lowest > _FLOOR[0]) & (lowest < _FLOOR[1])).all(0)
    if has_body:
        scores += _DIRECTIONS @ _headward(markers, body)
    up = int(scores.argmax())
    # A half turn has no one shortest arc.
    arc = np.diag([1, -1, -1]) if _AXES[up] == "-Z" else shortest_arc(_DIRECTIONS[up], _DIRECTIONS[2]).round()
    return replace(trial, positions=metres * trial.positions @ arc.T, unit=1.0, up="+Z")


def _unit(trial: Trial, size: float, frames: Floats) -> float:
    if trial.unit and not (size * trial.unit < _SIZES[0] or size * trial.unit > _SIZES[1]):
        return trial.unit
    if size > 0:
        return min(METRES.values(), key=lambda metres: abs(np.log(size * metres)))
    breadth = max(np.nanmax(frames) - np.nanmin(frames), 1e-9) / _ROOM
    return min((0.001, 0.01, 1.0), key=lambda metres: abs(np.log(breadth * metres)))


def _headward(markers: MarkerSet, body: Floats) -> Floats:
    """(3,) the mean direction from the feet to the head; short if that keeps changing."""
    seen = np.isfinite(body[..., 0])
    heights = STANDARD_SKELETON.heads[markers.sites.bones, 2] + markers.sites.offsets[:, 2]
    # Arms point anywhere.
    seen &= np.abs(STANDARD_SKELETON.tails[markers.sites.bones, 0]) < _ARMS_FROM
    weights = seen * (heights - (seen @ heights / np.maximum(seen.sum(1), 1))[:, None])
    headward: Floats = unit(np.einsum("fm,fmi->fi", weights, np.nan_to_num(body))).mean(0)
    return headward
