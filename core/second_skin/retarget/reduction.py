"""Key reduction: the fewest keys whose straight lines stay within a stated error at every frame.

A key need not lie on the motion. Set a little outside a curve, or in the middle of jitter, it lets a line
use the error on both sides. Each frame offers a few such keys, and a shortest path picks among them.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.rotations import angle_between, unit
from second_skin.retarget.curves import from_curves, to_curves, to_quaternions
from second_skin.retarget.easing import runs, smoothed

PINNED_DEGREES = 0.05  # for the hips and legs: keeps a locked foot within a few millimetres
# The lengths of line that are tried, in frames. A line is tried only where a shorter one held lately.
_SPANS = (*range(2, 13), 14, 16, 19, 23, 28, 36, 48, 64, 96)
_PATIENCE = 2
# Each offer: the frames over which jitter is smoothed away, and over which a curve's bulge is amplified.
_OFFERS = ((0, 1.0), (0.8, 2.0), (1.2, 3.0), (1.0, 0))
# Engines join quaternions along an arc and Blender along a chord. For unit quaternions a distance d apart,
# the two paths are at most this fraction of d cubed apart.
_CHORD_ERROR = 0.02
_MARGIN = 0.99  # for the rounding of stored keys
_LEVER = 0.25  # a location may be as far off as the angle would move the end of a bone this long
_BLOCK = 1024  # lines tried at once, which bounds the memory for a long take

# From values (..., curves) to points whose distance is the error.
_Measure: TypeAlias = Callable[[Floats], Floats]


def rotation_keys(values: Floats, mode: str, degrees: float) -> tuple[Ints, Floats]:
    """The frames and values of the keys for one bone's rotation curves (frames, 3 or 4)."""
    limit = 2 * np.sin(np.radians(degrees) * _MARGIN / 4)
    if mode == "QUATERNION":
        return _fewest_keys(values, unit(_offers(values, limit)), unit, limit, _CHORD_ERROR)

    def products(angles: Floats) -> Floats:
        """q and -q are one rotation, and q q^T is the same for both."""
        rotations = to_quaternions(angles, mode)
        outer: Floats = (rotations[..., None] * rotations[..., None, :]).reshape(*rotations.shape[:-1], 16)
        return outer

    limit = np.sqrt(2) * np.sin(np.radians(degrees) * _MARGIN / 2)
    return _fewest_keys(values, _offers(values, limit), products, limit, 0)


def location_keys(values: Floats, distance: float) -> tuple[Ints, Floats]:
    """The frames and values of the keys for one bone's location curves (frames, 3)."""
    return _fewest_keys(values, _offers(values, distance), lambda positions: positions, distance, 0)


def weight_keys(values: Floats, degrees: float) -> tuple[Ints, Floats]:
    """For one shape key's curve (frames, 1), whose whole range counts as a turn of one radian."""
    limit = np.radians(degrees) * _MARGIN
    return _fewest_keys(values, _offers(values, limit).clip(0, 1), lambda weights: weights, limit, 0)


def euler_keys(values: Floats, order: str, degrees: float) -> tuple[Ints, Floats]:
    """Keys that hold whether a reader joins them as angles or, as importers do, as quaternions."""
    frames, keys = rotation_keys(values, order, degrees)
    every, exact = np.arange(len(values)), from_curves(values, order)
    kept, stored = np.isin(every, frames), values.copy()
    stored[frames] = keys

    def errors(curves: Floats, mode: str) -> Floats:
        lines = np.column_stack([np.interp(every, every[kept], curve) for curve in curves.T])
        return angle_between(from_curves(lines, mode), exact)

    while True:
        quaternions = to_curves(from_curves(stored[kept], order), "QUATERNION")
        worst = np.maximum(errors(stored[kept], order), errors(quaternions, "QUATERNION")) * ~kept
        faults = runs(worst > np.radians(degrees) * _MARGIN)
        if not faults:
            return every[kept], stored[kept]
        kept[[fault.start + int(worst[fault].argmax()) for fault in faults]] = True


def sampled_vector_keys(values: Floats, degrees: float, is_scale: bool) -> tuple[Ints, Floats]:
    """For an exported location or scale, where nothing is known of the body that it belongs to."""
    size = np.linalg.norm(values, axis=1).mean() if is_scale else 1.0
    return location_keys(values, np.radians(degrees) * _LEVER * size)


def _offers(values: Floats, limit: float) -> Floats:
    """(frames, offers, curves); the first offer is the motion itself."""
    offers = [values]
    for jitter, bulge in _OFFERS:
        calm = smoothed(values, jitter) if jitter else values
        moves = calm - values + (calm - smoothed(values, bulge) if bulge else 0)
        lengths = np.linalg.norm(moves, axis=1, keepdims=True)
        offers.append(values + moves * np.minimum(1, 0.96 * limit / np.maximum(lengths, 1e-300)))
    return np.stack(offers, axis=1)


def _fewest_keys(
    values: Floats, offers: Floats, measure: _Measure, limit: float, chord_error: float
) -> tuple[Ints, Floats]:
    count, exact = len(values), measure(values)
    if count < 3 or np.linalg.norm(exact - exact[0], axis=-1).max() <= limit:
        ends = np.unique([0, count - 1])
        return ends, values[ends * (count < 3)]
    # The ends stay exact, so that loops and joins between takes still meet.
    strays = np.linalg.norm(measure(offers) - exact[:, None], axis=-1) > limit
    strays[[0, -1]] = True
    offers = np.where(strays[..., None], values[:, None], offers)
    choices = offers.shape[1]
    # lines[n, frame, a, b]: from offer a at a frame to offer b a span later. The first span is one frame.
    lines = np.zeros((1 + len(_SPANS), count, choices, choices), bool)
    lines[0, :-1] = True
    residuals = np.zeros(count, int)
    for number, span in enumerate(_SPANS, 1):
        # Long lines start only at every few frames, which bounds the work on a slow bone.
        starts = np.flatnonzero(residuals[: max(count - span, 0)] < _PATIENCE)
        starts = starts[starts % (1 + span // 16) == 0]
        for block in np.split(starts, range(_BLOCK, len(starts), _BLOCK)):
            start, first, last = np.indices((len(block), choices, choices)).reshape(3, -1)
            start = block[start]
            origins, steps = offers[start, first], offers[start + span, last] - offers[start, first]
            room = limit - chord_error * np.linalg.norm(steps, axis=1) ** 3
            alive = np.flatnonzero(room > 0)
            # Most lines fail in the middle, so the frames are tried from there outward.
            for inner in sorted(range(1, span), key=lambda frame: abs(2 * frame - span)):
                errors = measure(origins[alive] + steps[alive] * (inner / span)) - exact[start[alive] + inner]
                alive = alive[np.einsum("ij,ij->i", errors, errors) <= room[alive] ** 2]
            lines[number, start[alive], first[alive], last[alive]] = True
        residuals[starts] = np.where(lines[number, starts].any((1, 2)), 0, residuals[starts] + 1)
    frames, chosen = _shortest_path(lines)
    return frames, offers[frames, chosen]


def _shortest_path(lines: Floats) -> tuple[Ints, Ints]:
    """The frames, and the offer at each, of the path of fewest lines from the first frame to the last."""
    spans, (_, count, choices, _) = np.array((1, *_SPANS)), lines.shape
    remaining = np.full((count + spans[-1], choices), count)
    remaining[count - 1] = 0
    for frame in range(count - 2, -1, -1):
        remaining[frame] = 1 + np.where(lines[:, frame], remaining[frame + spans, None], count).min((0, 2))
    path = [(0, 0)]
    while path[-1][0] < count - 1:
        frame, offer = path[-1]
        onward = np.where(lines[:, frame, offer], remaining[frame + spans], count)
        number, offer = divmod(int(onward.argmin()), choices)
        path.append((frame + spans[number], offer))
    frames, chosen = np.array(path).T
    return frames, chosen
