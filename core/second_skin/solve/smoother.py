"""The offline smoother: a backward pass over the tracker's steps, in memory that does not grow."""

from collections.abc import Iterable, Iterator

from second_skin.arrays import Floats
from second_skin.solve.anatomy import within_limits
from second_skin.solve.state import BodyState
from second_skin.solve.tracker import Step

_BLOCK = 160  # frames finished by one backward pass
_OVERLAP = 40  # later frames that it starts from; the filter forgets in fewer


def smooth(steps: Iterable[Step]) -> Iterator[tuple[BodyState, Floats]]:
    """The state and the confidence of each step, in order, given the steps after it too.

    Rauch-Tung-Striebel, in the Tracker's symbols, with the hinges clamped after each step:

        smoothed[k] = x[k] + P[k] F^T L[k + 1] (smoothed[k + 1] - predicted[k + 1])
    """
    window: list[Step] = []
    for step in steps:
        window.append(step)
        if len(window) == _BLOCK + _OVERLAP:
            yield from _backward(window)[:_BLOCK]
            del window[:_BLOCK]
    if window:
        yield from _backward(window)


def _backward(steps: list[Step]) -> list[tuple[BodyState, Floats]]:
    bodies = [steps[-1].body]
    for step, later in zip(steps[-2::-1], steps[:0:-1], strict=True):
        difference = bodies[-1].correction_from(later.predicted)
        correction = later.information @ difference @ later.cross_covariance  # (2 * DOF,)
        bodies.append(within_limits(step.body.corrected(correction)))
    return [(body, step.confidence) for body, step in zip(bodies[::-1], steps, strict=True)]
