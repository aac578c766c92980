"""From a sweep's raw codes to snapshots: what both ends of the wand would read at one instant."""

import numpy as np

from second_skin.arrays import Codes, Floats

_WINDOW = 5  # cycles that make one snapshot
_TOLERANCE = 1.0  # codes by which a reading may miss the curve through its neighbours
_MOST = 1200  # snapshots; more add time and no accuracy
_FEWEST_PLANES = 4


def snapshots(codes: Codes) -> Floats:
    """(snapshots, 2, projectors), 0 where unknown, from the ends' codes (cycles, 2, projectors).

    Projectors shine one after another, and a wand moves centimetres meanwhile. So a parabola goes
    through each run of codes, at their own instants, and is read at an instant that all share.
    """
    projectors = codes.shape[2]
    runs = codes[: len(codes) // _WINDOW * _WINDOW].reshape(-1, _WINDOW, 2, projectors)
    runs = runs[:: len(runs) // (4 * _MOST) + 1]
    values = np.moveaxis(runs, 1, -1).astype(float)
    times = np.arange(_WINDOW) - _WINDOW / 2 + (np.arange(projectors)[:, None] + 0.5) / projectors
    powers = times[..., None] ** np.arange(3)

    used = values > 0
    _, residuals, savings = _parabolas(powers, values, used)
    used &= ~((np.arange(_WINDOW) == savings.argmax(-1)[..., None]) & (residuals > _TOLERANCE)[..., None])
    middles, residuals, _ = _parabolas(powers, values, used)
    found = np.where((used.sum(-1) >= _WINDOW - 1) & (residuals <= _TOLERANCE), middles, 0)

    found = found[((found > 0).sum(-1) >= _FEWEST_PLANES).all(-1)]
    # A wand at rest repeats one measurement, with one rounding error.
    moved = (abs(np.diff(found, axis=0)) > 1) & (found[1:] > 0) & (found[:-1] > 0)
    found = found[1:][moved.sum((1, 2)) >= 2]
    return np.asarray(found[np.linspace(0, len(found) - 1, min(len(found), _MOST)).astype(int)])


def _parabolas(powers: Floats, values: Floats, used: Floats) -> tuple[Floats, Floats, Floats]:
    """Each run's value at time 0, its largest miss, and what leaving out each of its codes would save."""
    rows = powers * used[..., None]
    gains = rows @ np.linalg.inv(rows.swapaxes(-1, -2) @ rows + 1e-7 * np.eye(3))
    terms = (gains * values[..., None]).sum(-2)
    residuals = (values - (powers * terms[..., None, :]).sum(-1)) * used
    return terms[..., 0], abs(residuals).max(-1), residuals**2 / np.maximum(1 - (gains * rows).sum(-1), 1e-3)
