"""How well each bone agreed with its readings, counted while the solve runs."""

from collections.abc import Iterator

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.skeleton import ANCESTOR_MASK, BONE_NAMES
from second_skin.pipeline.checks.spans import Span, spans_of
from second_skin.solve.state import BONES
from second_skin.solve.tracker import Step

_READINGS, _OUTLIERS, _FAR, _VERY_FAR = range(4)
_BIN, _WINDOW = 0.1, 5  # s that are counted together, and bins that are judged together
_SIGNIFICANT = 3.0  # sigmas, under which no residual is far
_DISTANCES, _ANGLES = np.array([0.05, 0.15]), np.radians([20.0, 45.0])  # that are far, and very far
_MOST = 0.55  # of a bone's readings; a good optical suit has up to 0.4 wrong on a shoulder
_FEWEST = 5  # readings in a window, from which a fraction means something
# One bone is a rough model of a shoulder or a neck, so some centimetres there are no fault.
_IS_RIGID = np.array([not name.endswith(("Shoulder", "Neck")) for name in BONE_NAMES])
_HIDDEN = 1.0  # s without a reading, after which a bone is a guess


class ResidualCounts:
    """A reading is a plane, a point or an orientation. An hour's counts take 11 MB."""

    def __init__(self, period: float) -> None:
        self.stride = max(round(_BIN / period), 1)  # moments in a bin
        self._bins, self._open, self._moments = bytearray(), np.zeros((4, BONES), np.float32), 0

    def add(self, step: Step | None, sent: Bools | bool = False) -> None:
        """Once for every moment, solved or not. `sent` (bones,) are those of a pose that is shown as sent."""
        self._open[_READINGS] += sent
        if step and len(step.residuals):
            self._open += _counted(step)
        self._moments += 1
        if self._moments % self.stride == 0:
            self._bins.extend(self._open.tobytes())
            self._open[:] = 0

    def evidence(self, times: Floats) -> "Evidence":
        """`times` (moments,) s are on the clip's clock."""
        counts = np.frombuffer(self._bins + self._open.tobytes(), np.float32).reshape(-1, 4, BONES)
        edges = np.append(times[:: self.stride], times[-1])
        return Evidence(counts[: len(edges) - 1], edges)


def _counted(step: Step) -> Floats:
    """(4, bones) the readings, and those of them that are outliers, far and very far."""
    observed = step.readings.observations
    planes, placed = len(observed.planes.sites), len(observed.planes.sites) + len(observed.points.sites)
    # A point or an orientation has three rows.
    firsts = np.concatenate([np.arange(planes), np.arange(planes, len(step.residuals), 3)])
    norms = np.sqrt(np.add.reduceat(step.residuals**2, firsts))
    sigmas = np.concatenate([observed.planes.sigmas, observed.points.sigmas, observed.orientations.sigmas])
    sizes, bones = norms * sigmas * (norms > _SIGNIFICANT), step.readings.bones[firsts]
    far = np.concatenate([sizes[:placed] > _DISTANCES[:, None], sizes[placed:] > _ANGLES[:, None]], 1)
    outliers = np.logical_or.reduceat(~step.inliers, firsts)
    return np.array(
        [
            np.bincount(each, minlength=BONES)
            for each in (bones, bones[outliers], *(bones[row] for row in far))
        ]
    )


class Evidence:
    """`counts` is (bins, 4, bones), and bin n lasts from edges[n] to edges[n + 1] s."""

    def __init__(self, counts: Floats, edges: Floats) -> None:
        self._counts, self._edges = counts, edges
        self.is_read: Bools = counts[:, _READINGS].any(0)  # (bones,) at any time

    def far(self) -> Iterator[Span]:
        return spans_of(self._mostly(_FAR) & _IS_RIGID, self._edges)

    def very_far(self) -> Iterator[Span]:
        return spans_of(self._mostly(_VERY_FAR), self._edges)

    def ignored(self) -> Iterator[Span]:
        """Apart from those that are far, which were ignored for that reason."""
        return spans_of(
            self._mostly(_OUTLIERS) & ~self._mostly(_FAR) & _IS_RIGID, self._edges, _BIN * _WINDOW
        )

    def hidden(self) -> Iterator[Span]:
        """Bones that are read at other times, while nothing is read on them or on what they carry."""
        is_placed = (self._counts[:, _READINGS] > 0) @ (ANCESTOR_MASK.T > 0)
        return spans_of(self.is_read & ~is_placed, self._edges, _HIDDEN)

    def _mostly(self, kind: int) -> Bools:
        """(bins, bones) whether most readings of the window about each bin are of that kind."""
        readings, counts = (_window_sums(self._counts[:, each]) for each in (_READINGS, kind))
        mostly: Bools = (counts > _MOST * readings) & (counts >= _FEWEST)
        return mostly


def _window_sums(counts: Floats) -> Floats:
    padded = np.pad(counts, ((_WINDOW // 2, _WINDOW // 2), (0, 0)))
    sums: Floats = np.lib.stride_tricks.sliding_window_view(padded, _WINDOW, 0).sum(-1)
    return sums
