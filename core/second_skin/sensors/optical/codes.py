"""An optical suit's codes as observations."""

from functools import lru_cache

import numpy as np

from second_skin.arrays import Codes, Floats
from second_skin.errors import SecondSkinError
from second_skin.sensors.optical.stage import HIGHEST_CODE, LOWEST_CODE, Stage
from second_skin.sensors.optical.suit import Suit
from second_skin.solve.observations import Observations, Planes

_CODE_NOISE = 0.32  # codes: rounding, and a little jitter at a stripe's edge
_SKIN_SLIP = 0.0012  # m


def observe(codes: Codes | Floats, stage: Stage) -> Observations:
    """A plane for each code that was seen in one cycle (detectors, projectors)."""
    seen = np.flatnonzero((codes >= LOWEST_CODE) & (codes <= HIGHEST_CODE))
    detectors, projectors = np.divmod(seen, len(stage))
    normals, distances = stage.planes(projectors, codes.take(seen).astype(float))
    sigmas, delays = _projectors(stage)
    return Observations(Planes(detectors, normals, distances, sigmas[projectors], delays[projectors]))


@lru_cache(maxsize=4)
def _projectors(stage: Stage) -> tuple[Floats, Floats]:
    """Each one's sigma and delay. A code's width at the origin stands for its width everywhere."""
    p = stage.parameters
    widths = 1 / np.linalg.norm(p[:, :3] - p[:, 3:4] * p[:, 4:], axis=1)
    return np.hypot(_CODE_NOISE * widths, _SKIN_SLIP), stage.delays


def require_shape(codes: Codes, stage: Stage, suit: Suit) -> None:
    """Refuses codes (..., detectors, projectors) that are another suit's or another stage's."""
    if codes.shape[-2:] != (len(suit), len(stage)):
        raise SecondSkinError(
            f"The capture has {codes.shape[-2]} detectors and {codes.shape[-1]} projectors, but the suit has "
            f"{len(suit)} and the stage {len(stage)}. Choose the suit and stage that it was recorded with."
        )
