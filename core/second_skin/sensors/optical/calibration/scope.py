"""Judges a mask's alignment from one detector's codes while it is carried across the beam."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from second_skin.arrays import Codes

_WINDOW = 7  # readings, whose median stands for the true code
_JUMP = 3  # codes from that median
_JUMPY = 0.04  # fraction of jumps
_FEWEST = 30  # readings
_SHORTEST_SWEEP = 15  # codes


def judge_trace(trace: Codes) -> str:
    """A verdict on codes (cycles,), in a sentence that starts with it."""
    codes = trace[trace > 0].astype(float)
    if len(codes) < _FEWEST:
        return "Not seen. Point the detector at the projector."
    medians = np.median(sliding_window_view(codes, _WINDOW), axis=1)
    jumps = np.mean(np.abs(codes[_WINDOW // 2 : -(_WINDOW // 2)] - medians) >= _JUMP)
    if jumps > _JUMPY:
        return f"Jumpy: {jumps:.0%} of codes jump. Turn the mask until it is parallel to the lenses."
    if np.ptp(medians) < _SHORTEST_SWEEP:
        return "Still. Carry the detector slowly across the stripes."
    return "Smooth. The mask is aligned."
