"""The codes of detectors that stay in one place, from many cycles of which some are wrong."""

import numpy as np

from second_skin.arrays import Codes, Floats

_FEWEST = 5  # readings that must agree
_MAJORITY = 0.6


class CodeTally:
    def __init__(self, detectors: int, projectors: int) -> None:
        self._counts = np.zeros((detectors, projectors, 256), np.int32)

    def add(self, codes: Codes) -> None:
        """(cycles, detectors, projectors)."""
        _, detectors, projectors = seen = np.nonzero(codes)
        np.add.at(self._counts, (detectors, projectors, codes[seen]), 1)

    def steady(self) -> Floats:
        """(detectors, projectors): the mean of the commonest code and its neighbours; 0 if they are few."""
        codes = np.clip(self._counts.argmax(-1), 1, 254)[..., None] + np.arange(-1, 2)
        counts = np.take_along_axis(self._counts, codes, -1)
        agreeing = counts.sum(-1)
        sure = (agreeing >= _FEWEST) & (agreeing >= _MAJORITY * self._counts.sum(-1))
        return np.where(sure, (codes * counts).sum(-1) / np.maximum(agreeing, 1), 0)


def unrounded(means: Floats) -> Floats:
    """The codes behind the steady means (...) of a long reading, where 0 is missing.

    With little noise, a mean clings to the nearest whole code. True codes fall anywhere between
    whole ones, so how much the means cling shows the noise, and that shows how to undo it.
    """
    from scipy.special import ndtr

    whole = means.round()
    offsets, noises = np.linspace(0, 0.5, 51), np.linspace(0.05, 0.4, 36)[:, None]
    curves = ndtr((offsets - 0.5) / noises) - ndtr((-offsets - 0.5) / noises)
    clinging = abs(means - whole).sum() / max(np.count_nonzero(means), 1)
    curve = curves[np.argmin(abs(curves.mean(1) - clinging))]
    return np.asarray(whole + np.sign(means - whole) * np.interp(abs(means - whole), curve, offsets))
