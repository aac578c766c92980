"""Puts right the frames in which the network swapped left and right, and drops those that it got wrong."""

from dataclasses import replace

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.sensors.video.monocular.figure import HIPS, SOLVED, TRUNK
from second_skin.sensors.video.monocular.sightings import Sightings
from second_skin.sensors.video.view import LANDMARK_INDEX, LANDMARKS, MIRRORED

_IS_LOWER = np.arange(len(LANDMARKS)) >= LANDMARK_INDEX["left_hip"]
HALVES = np.array([~_IS_LOWER, _IS_LOWER])  # (2, landmarks), each of which can swap alone
_MIRRORED = np.array(MIRRORED)
_SOLVED_HALVES = HALVES[:, SOLVED] / HALVES[:, SOLVED].sum(1, keepdims=True)
# Costs, as metres by which the landmarks jump. The network is right far more often than not.
SWITCH_COST = 0.05  # for each change between swapped and not
SWAPPED_COST = 0.2  # for each second swapped
_DEPTH_WORTH = 0.5  # of a jump in the network's depth, which is noisier than its pixels
_SWAPPED_WEIGHT = 0.5
_WINDOW = 0.7  # s; a fault must be over in half of it
_ASTRAY = 0.3  # m from the trunk's running median, which even a jump's top stays within
_RESIZED = 0.25  # the log of the size in the picture over its running median


def jumps(earlier: Sightings, later: Sightings) -> Floats:
    """(2, frames, halves) m by which each half moves: as it is labelled, and with its sides swapped."""
    moves = []
    for order in (SOLVED, _MIRRORED[SOLVED]):
        across = (later.pixels[:, order] - earlier.pixels[:, SOLVED]) * later.spans[:, None, None]
        along = _DEPTH_WORTH * (later.world[:, order, 2:] - earlier.world[:, SOLVED, 2:])
        moves.append(np.linalg.norm(np.concatenate([across, along], 2), axis=2) @ _SOLVED_HALVES.T)
    return np.array(moves)


def with_swaps(sightings: Sightings, swapped: Bools) -> Sightings:
    """With the sides of the halves that are `swapped` (frames, halves) exchanged."""
    moved = swapped @ HALVES
    order = np.arange(len(sightings))[:, None], np.where(moved, _MIRRORED, np.arange(len(LANDMARKS)))
    pixels, world, visible = sightings.pixels[order], sightings.world[order], sightings.visible[order]
    confidence = sightings.confidence[order] * np.where(moved, _SWAPPED_WEIGHT, 1)
    return replace(sightings, pixels=pixels, world=world, confidence=confidence, visible=visible)


def cheapest_labels(totals: Floats, moves: Floats, interval: float) -> tuple[Floats, Bools]:
    """A step of Viterbi's algorithm, from the costs (2, halves) of ending unswapped and swapped.

    Returns the new costs, and whether each is reached by a switch.
    """
    kept, switched = totals + moves[0], totals[::-1] + moves[1] + SWITCH_COST
    totals = np.minimum(kept, switched) + np.array([[0], [SWAPPED_COST * interval]])
    return totals - totals.min(0), switched < kept


def unswapped(sightings: Sightings) -> Sightings:
    moves = jumps(sightings.frames(slice(-1)), sightings.frames(slice(1, None)))
    totals, switches = np.array([[0.0], [SWITCH_COST]]).repeat(2, 1), []
    for frame, interval in enumerate(np.diff(sightings.times)):
        totals, switched = cheapest_labels(totals, moves[:, frame], interval)
        switches.append(switched)
    labels = [(totals + np.array([[0], [SWITCH_COST]])).argmin(0)]
    for switched in switches[::-1]:
        labels.append(labels[-1] ^ switched[labels[-1], [0, 1]])
    return with_swaps(sightings, np.array(labels[::-1], bool))


def differs(sightings: Sightings, trunks: Floats, spans: Floats) -> Bools:
    """(frames,) where the trunk's pixels or the body's size are far from those expected."""
    residuals = np.linalg.norm(trunk_pixels(sightings) - trunks, axis=2).max(1) * spans
    return np.asarray((residuals > _ASTRAY) | (np.abs(np.log(sightings.spans / spans)) > _RESIZED))


def trunk_pixels(sightings: Sightings) -> Floats:
    """(frames, 2, 2) between the shoulders and between the hips, which no swap changes."""
    return np.asarray(sightings.pixels[:, SOLVED[TRUNK]].reshape(-1, 2, len(HIPS), 2).mean(2))


def running_median(values: Floats, period: float, seconds: float) -> Floats:
    from scipy.ndimage import median_filter

    size = (2 * round(seconds / period / 2) + 1,) + (1,) * (values.ndim - 1)
    return np.asarray(median_filter(values, size, mode="nearest"))


def corrected(sightings: Sightings, period: float) -> Sightings:
    trunks, spans = (
        running_median(each, period, _WINDOW) for each in (trunk_pixels(sightings), sightings.spans)
    )
    return unswapped(sightings.frames(~differs(sightings, trunks, spans)))
