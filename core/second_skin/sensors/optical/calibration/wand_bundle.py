"""Bundle adjustment of a wand's sweep: its codes as snapshots, then every lens and position at once."""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Bools, Codes, Floats
from second_skin.progress import Progress, part
from second_skin.sensors.optical.calibration.projector_model import (
    CAUCHY_WIDTH,
    MIDDLE_CODE,
    cauchy_weights,
    lens_prior,
    project,
    robust_sigma,
)
from second_skin.solve.triangulation import FEWEST_PLANES

_WINDOW = 5  # cycles that make one snapshot
_TOLERANCE = 1.0  # codes by which a reading may be off the curve through its neighbours
_MOST_SNAPSHOTS = 1200  # more add time and no accuracy
_LEAST_SIGMA = 0.22  # codes: the least that a snapshot has
_LENGTH_SIGMA = 0.002  # m by which the wand's length may seem to change
_SCALE_FACTOR = 1.25  # from the robust scale to sigma
_STEPS = 60
_FIRST_DAMPING, _DAMPING_FALL, _DAMPING_RISE = 1e-3, 5, 8
# Rounds of factoring in each first guess. Near projectors, whose perspective is strong, mislead a long one.
_STARTS = (2, 6, 25)
_SETTLED = 0.03  # outlier fraction of any projector up to which no other start is tried


@dataclass(frozen=True, eq=False)
class Bundle:
    lenses: Floats  # (projectors, 8), as in projector_model
    ends: Floats  # (snapshots, 2, 3) m
    residuals: Floats  # (snapshots, 2, projectors) codes, NaN where there was none
    information: Floats  # (8 projectors, 8 projectors) on the lenses, with the ends marginalised

    @property
    def outlier_fractions(self) -> Floats:
        """(projectors,) the fraction of each one's residuals that are over a code."""
        return np.asarray((abs(self.residuals) > 1).sum((0, 1)) / np.isfinite(self.residuals).sum((0, 1)))


def snapshots(codes: Codes) -> Floats:
    """(snapshots, 2, projectors), 0 where unknown, from the ends' codes (cycles, 2, projectors).

    Projectors shine one after another, and a wand moves centimetres meanwhile. So a parabola goes
    through each run of codes, at their own instants, and is read at an instant that all share.
    """
    projectors = codes.shape[2]
    runs = codes[: len(codes) // _WINDOW * _WINDOW].reshape(-1, _WINDOW, 2, projectors)
    runs = runs[:: len(runs) // (4 * _MOST_SNAPSHOTS) + 1]
    values = np.moveaxis(runs, 1, -1).astype(float)  # (runs, 2, projectors, _WINDOW)
    times = np.arange(_WINDOW) - _WINDOW / 2 + (np.arange(projectors)[:, None] + 0.5) / projectors
    powers = times[..., None] ** np.arange(3)

    used = values > 0
    _, residuals, savings = _parabolas(powers, values, used)
    used &= ~((np.arange(_WINDOW) == savings.argmax(-1)[..., None]) & (residuals > _TOLERANCE)[..., None])
    middles, residuals, _ = _parabolas(powers, values, used)
    found = np.where((used.sum(-1) >= _WINDOW - 1) & (residuals <= _TOLERANCE), middles, 0)

    found = found[((found > 0).sum(-1) >= FEWEST_PLANES).all(-1)]
    # A wand at rest repeats one measurement, with one rounding error.
    moved = (abs(np.diff(found, axis=0)) > 1) & (found[1:] > 0) & (found[:-1] > 0)
    found = found[1:][moved.sum((1, 2)) >= 2]
    return np.asarray(found[np.linspace(0, len(found) - 1, min(len(found), _MOST_SNAPSHOTS)).astype(int)])


def _parabolas(powers: Floats, values: Floats, used: Floats) -> tuple[Floats, Floats, Floats]:
    """Each run's value at time 0, its largest residual, and what leaving out each of its codes would save."""
    rows = powers * used[..., None]
    gains = rows @ np.linalg.inv(rows.swapaxes(-1, -2) @ rows + 1e-7 * np.eye(3))
    terms = (gains * values[..., None]).sum(-2)
    residuals = (values - (powers * terms[..., None, :]).sum(-1)) * used
    return terms[..., 0], abs(residuals).max(-1), residuals**2 / np.maximum(1 - (gains * rows).sum(-1), 1e-3)


def adjust_bundle(codes: Floats, length: float, progress: Progress) -> Bundle:
    """From snapshots (snapshots, 2, projectors) of a wand `length` m long, up to a rigid motion and a mirror.

    Levenberg-Marquardt, with the ends eliminated by a Schur complement, minimises

        sum rho((code - project(lens, end)) / sigma) + sum rho((|end0 - end1| - length) / _flex) + lens_prior

    where rho(r) = c^2 log(1 + (r / c)^2), c = CAUCHY_WIDTH, and sigma and _flex follow the robust scale.
    """
    sweep = _Sweep(codes - MIDDLE_CODE, codes > 0, length)
    bundles = []
    for index, rounds in enumerate(_STARTS):
        reporter = part(progress, index / len(_STARTS), (index + 1) / len(_STARTS))
        bundles.append(_levenberg_marquardt(sweep, *_first_guess(sweep, rounds), reporter))
        if bundles[-1].outlier_fractions.max() < _SETTLED:
            break
    return min(bundles, key=lambda bundle: sweep.cost(bundle.lenses, bundle.ends, _LEAST_SIGMA))


def _levenberg_marquardt(sweep: "_Sweep", lenses: Floats, ends: Floats, progress: Progress) -> Bundle:
    damping, sigma = _FIRST_DAMPING, np.inf
    for step in range(_STEPS):
        progress(step / _STEPS)
        # The scale shrinks with the residuals, so outliers lose their weight as the fit improves.
        scale = _SCALE_FACTOR * robust_sigma(sweep.residuals(lenses, ends)[sweep.seen])
        previous, sigma = sigma, max(scale, _LEAST_SIGMA)
        cost = sweep.cost(lenses, ends, sigma)
        moved_lenses, moved_ends, _ = sweep.step(lenses, ends, sigma, damping)
        gain = cost - sweep.cost(moved_lenses, moved_ends, sigma)
        if gain > 0:
            lenses, ends, damping = moved_lenses, moved_ends, max(damping / _DAMPING_FALL, 1e-8)
            if gain < 1e-4 * cost and sigma > 0.99 * previous and damping < 1e-5:
                break
        else:
            damping *= _DAMPING_RISE
    residuals = np.where(sweep.seen, sweep.residuals(lenses, ends), np.nan)
    return Bundle(lenses, ends, residuals, sweep.step(lenses, ends, sigma, 1e-12)[2])


@dataclass(frozen=True, eq=False)
class _Sweep:
    centred: Floats  # (snapshots, 2, projectors) codes less the middle one
    seen: Bools
    length: float

    def residuals(self, lenses: Floats, ends: Floats) -> Floats:
        return np.asarray((self.centred - project(lenses, ends)[0]) * self.seen)

    def cost(self, lenses: Floats, ends: Floats, sigma: float) -> float:
        stretches = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1) - self.length
        weights = cauchy_weights(self.residuals(lenses, ends), sigma), cauchy_weights(stretches, _flex(sigma))
        log_weights = sum(np.log(part).sum() for part in weights)
        return float(lens_prior(lenses)[2].sum() - CAUCHY_WIDTH**2 * log_weights)

    def step(
        self, lenses: Floats, ends: Floats, sigma: float, damping: float
    ) -> tuple[Floats, Floats, Floats]:
        """New lenses and ends, and the Schur complement, which is the information on the lenses."""
        from scipy.linalg import block_diag

        count = len(ends)
        predicted, lens_jacobian, end_jacobian = project(lenses, ends)
        residuals = self.centred - predicted
        weights = (self.seen * cauchy_weights(residuals, sigma) / sigma**2)[..., None]
        weighted = (end_jacobian * weights).swapaxes(2, 3)  # (snapshots, 2, 3, projectors)

        spans = ends[:, 0] - ends[:, 1]
        lengths = np.linalg.norm(spans, axis=1, keepdims=True) + 1e-9
        stretches = lengths - self.length
        length_jacobian = np.hstack([spans, -spans]) / lengths  # (snapshots, 6)
        weighted_length = length_jacobian * cauchy_weights(stretches, _flex(sigma)) / _flex(sigma) ** 2
        end_hessian, blocks = weighted_length[:, :, None] * length_jacobian[:, None], weighted @ end_jacobian
        end_hessian[:, :3, :3] += blocks[:, 0]
        end_hessian[:, 3:, 3:] += blocks[:, 1]
        end_hessian += (damping * end_hessian + 1) * np.eye(6)  # (snapshots, 6, 6)
        end_gradient = (weighted @ residuals[..., None]).reshape(count, 6) - weighted_length * stretches

        cross = (weighted[..., None] * lens_jacobian[:, :, None]).reshape(count, 6, -1)  # 8 for each lens
        rows = (lens_jacobian * weights).reshape(2 * count, -1, 8).transpose(1, 2, 0)
        hessian, gradient, _ = lens_prior(lenses)
        hessian = block_diag(*(hessian + rows @ lens_jacobian.reshape(2 * count, -1, 8).swapaxes(0, 1)))
        hessian += np.diag(damping * np.diag(hessian))
        gradient = (gradient + (rows @ residuals.reshape(2 * count, -1).T[..., None])[..., 0]).ravel()

        inverses = np.linalg.inv(end_hessian)
        gains = (inverses @ cross).reshape(6 * count, -1)
        hessian -= cross.reshape(6 * count, -1).T @ gains
        lens_step = np.linalg.solve(hessian, gradient - end_gradient.ravel() @ gains)
        end_steps = (inverses @ end_gradient[..., None]).ravel() - gains @ lens_step
        return lenses + lens_step.reshape(-1, 8), ends + end_steps.reshape(ends.shape), hessian


def _flex(sigma: float) -> float:
    return _LENGTH_SIGMA * sigma / _LEAST_SIGMA


def _first_guess(sweep: _Sweep, rounds: int) -> tuple[Floats, Floats]:
    """Affine factorisation: with no perspective the codes have rank three. The length gives the metric."""
    seen = sweep.seen.reshape(-1, sweep.seen.shape[2]).astype(float)
    table = sweep.centred.reshape(seen.shape)  # (2 * snapshots, projectors)
    offsets = (table * seen).sum(0) / seen.sum(0)
    filled = (table - offsets) * seen
    eigenvalues, axes = np.linalg.eigh(filled.T @ filled / np.maximum(seen.T @ seen, 0.1 * len(seen)))
    rows, weights = axes[:, -3:] * np.sqrt(abs(eigenvalues[-3:])), seen
    for _ in range(rounds):
        positions = _regress(rows, (table - offsets).T, weights.T, 10.0)
        positions = (positions - positions.mean(0)) / (positions.std(0) + 1e-9)
        terms = _regress(np.pad(positions, ((0, 0), (0, 1)), constant_values=1), table, weights, 1e-3)
        rows, offsets = terms[:, :3], terms[:, 3]
        residuals = table - positions @ rows.T - offsets
        weights = seen * cauchy_weights(residuals, max(2 * robust_sigma(residuals[seen > 0]), 1))

    spans = positions[::2] - positions[1::2]
    products = (spans[:, :, None] * spans[:, None]).reshape(-1, 9)
    span_weights = np.ones((len(spans), 1))
    for _ in range(8):
        metric = _regress(products, np.ones_like(span_weights), span_weights, 1e-6)[0]
        span_weights = cauchy_weights(products @ metric - 1, 0.1)[:, None]
    eigenvalues, axes = np.linalg.eigh(metric.reshape(3, 3))
    if eigenvalues[0] < 0.1 * eigenvalues[2]:
        # Perspective has spoilt the lengths: suppose instead that the wand pointed every way alike.
        eigenvalues, axes = np.linalg.eigh(np.linalg.pinv(3 * spans.T @ spans / len(spans)))
    scales = sweep.length * np.sqrt(np.maximum(eigenvalues, 0.01 * abs(eigenvalues).max() + 1e-9))
    lenses = np.column_stack([rows @ axes / scales, offsets, np.zeros((len(rows), 4))])
    return lenses, (positions @ axes * scales).reshape(-1, 2, 3)


def _regress(rows: Floats, targets: Floats, weights: Floats, ridge: float) -> Floats:
    """(fits, terms): least squares of each column of targets (n, fits) on rows (n, terms)."""
    size = rows.shape[1]
    normal = (weights.T @ (rows[:, :, None] * rows[:, None]).reshape(len(rows), -1)).reshape(-1, size, size)
    return np.linalg.solve(normal + ridge * np.eye(size), ((weights * targets).T @ rows)[..., None])[..., 0]
