"""From flags on each frame and bone to spans of time."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.skeleton import BONE_NAMES

Span: TypeAlias = tuple[str, float, float]  # a bone, and its first and last second

_JOINED = 0.5  # s between two spans of a bone, under which they are one


def spans_of(flags: Bools, edges: Floats, shortest: float = 0.0) -> Iterator[Span]:
    """Row n of `flags` (n, bones) lasts from edges[n] to edges[n + 1] s. Shorter runs are passed over."""
    for bone in np.flatnonzero(flags.any(0)):
        starts, ends = (
            edges[np.flatnonzero(np.diff(flags[:, bone], prepend=False, append=False))].reshape(-1, 2).T
        )
        lasting = ends - starts >= shortest
        if lasting.any():
            starts, ends = starts[lasting], ends[lasting]
            apart = starts[1:] - ends[:-1] > _JOINED
            for start, end in zip(starts[np.append(True, apart)], ends[np.append(apart, True)], strict=True):
                yield BONE_NAMES[bone], float(start), float(end)
