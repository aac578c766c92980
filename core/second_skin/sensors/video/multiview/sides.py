"""Puts back left and right where the network has exchanged them for some frames.

For each part of the body, Viterbi's algorithm chooses in every frame one camera to exchange, or none. It
minimises how far the landmarks jump between frames, how far the cameras' rays miss each other, and a
small price on each exchange. All three are in metres.
"""

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.sensors.video.landmarks import ANKLES, EARS, ELBOWS, HIPS, KNEES, SHOULDERS, WRISTS
from second_skin.sensors.video.multiview.consensus import RayBundle, guessed
from second_skin.sensors.video.multiview.tracks import SIGMA, KeypointTrack
from second_skin.sensors.video.view import LANDMARKS

# The landmarks that tell, for the head, the arms, the hips and the legs; then the part of every landmark.
_TELLING = (EARS, SHOULDERS + ELBOWS + WRISTS, HIPS, KNEES + ANKLES)
_PARTS = np.searchsorted([SHOULDERS[0], HIPS[0], KNEES[0]], np.arange(len(LANDMARKS)), "right")
_ALL = [landmark for part in _TELLING for landmark in part]
_MEANS = np.equal.outer(_PARTS[_ALL], range(len(_TELLING))) / [len(part) for part in _TELLING]
_PRICE = 0.6  # m for each second of exchange
_FARTHEST = 0.3  # m, beyond which a jump or a miss counts for no more


def with_true_sides(seen: KeypointTrack, period: float, cameras: Floats | None = None) -> KeypointTrack:
    """Of a track (n, cameras) at instants `period` s apart. With no `cameras`, by the jumps alone."""
    count = seen.sigmas.shape[1]
    states = np.eye(count + 1, dtype=bool)[:, 1:]  # (states, cameras) which is exchanged
    guess = None if cameras is None else guessed(cameras, seen)[:, _ALL]
    for _ in range(max(count // 2, 1)):
        mirrored = seen.mirrored()
        costs = np.zeros((len(seen.sigmas), len(_TELLING), len(states))) + _PRICE * period * states.any(1)
        if cameras is not None and guess is not None:
            for number, state in enumerate(states):
                trial = seen.where(np.broadcast_to(state, seen.sigmas.shape[:2]), mirrored)
                costs[..., number] += 30 * period * _residuals(cameras, trial[:, :, _ALL], guess)
        changes = _jumps(seen, mirrored) - _jumps(seen, seen)  # (n - 1, cameras, parts)
        path = _viterbi(costs, np.einsum("ncp,abc->npab", changes, 1.0 * (states[:, None] != states)))
        if not path.any():
            break
        seen = seen.where(states[path[:, _PARTS]].swapaxes(1, 2), mirrored)
    return seen


def _jumps(before: KeypointTrack, after: KeypointTrack) -> Floats:
    steps = np.linalg.norm(after.pixels[1:, :, _ALL] - before.pixels[:-1, :, _ALL], axis=-1)
    jumps: Floats = np.nan_to_num(np.minimum(steps * before.metres[1:, :, None], _FARTHEST)) @ _MEANS
    return jumps


def _residuals(cameras: Floats, seen: KeypointTrack, guess: Floats) -> Floats:
    """(n, parts), summed over the cameras."""
    bundle = RayBundle(cameras, seen.pixels)
    residuals = np.minimum(bundle.residuals(bundle.positions(seen.sigmas, guess)), _FARTHEST)
    total: Floats = np.nansum(residuals * SIGMA / seen.sigmas, 1) @ _MEANS
    return total


def _viterbi(costs: Floats, transitions: Floats) -> Ints:
    """The cheapest states (n, parts), from costs (n, parts, states) and (n - 1, parts, from, to)."""
    totals, back = costs[0], []
    for cost, transition in zip(costs[1:], transitions, strict=True):
        options = totals[:, :, None] + transition
        back.append(options.argmin(1))
        totals = options.min(1) + cost
    path, parts = [totals.argmin(1)], np.arange(costs.shape[1])
    for choices in reversed(back):
        path.append(choices[parts, path[-1]])
    return np.array(path[::-1])
