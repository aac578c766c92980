"""Finds every projector and every place of the wand at once, up to a rigid motion and a mirror."""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.progress import Progress, part
from second_skin.sensors.optical.calibration.projector_model import (
    MIDDLE_CODE,
    cauchy_weights,
    lens_prior,
    project,
    robust_sigma,
)

_NOISE = 0.22  # codes: the least that a snapshot has
_FLEX = 0.002  # m by which the wand's length may seem to change
_STEPS = 60
# Rounds of factoring in each first guess. Near projectors, whose perspective is strong, mislead a long one.
_STARTS = (2, 6, 25)
_SETTLED = 0.03  # share of any projector's snapshots that may miss by a code, with no other start tried


@dataclass(frozen=True, eq=False)
class Bundle:
    lenses: Floats  # (projectors, 8), as in stage_fit_model
    ends: Floats  # (snapshots, 2, 3) m
    residuals: Floats  # (snapshots, 2, projectors) codes, NaN where there was none
    information: Floats  # (8 projectors, 8 projectors) on the lenses, with the ends left free

    @property
    def wrong_fractions(self) -> Floats:
        """(projectors,) the share of each one's snapshots that miss by more than a code."""
        return np.asarray((abs(self.residuals) > 1).sum((0, 1)) / np.isfinite(self.residuals).sum((0, 1)))


def adjust_bundle(codes: Floats, length: float, progress: Progress) -> Bundle:
    """From snapshots (snapshots, 2, projectors) of a wand `length` m long, by Levenberg-Marquardt."""
    sweep = _Sweep(codes - MIDDLE_CODE, codes > 0, length)
    bundles = []
    for index, rounds in enumerate(_STARTS):
        reporter = part(progress, index / len(_STARTS), (index + 1) / len(_STARTS))
        bundles.append(_descend(sweep, *_first_guess(sweep, rounds), reporter))
        if bundles[-1].wrong_fractions.max() < _SETTLED:
            break
    return min(bundles, key=lambda bundle: sweep.cost(bundle.lenses, bundle.ends, _NOISE))


def _descend(sweep: "_Sweep", lenses: Floats, ends: Floats, progress: Progress) -> Bundle:
    damping, sigma = 1e-3, np.inf
    for step in range(_STEPS):
        progress(step / _STEPS)
        # The scale shrinks with the misses, so wrong codes lose their say as the fit improves.
        previous, sigma = sigma, max(1.25 * robust_sigma(sweep.residuals(lenses, ends)[sweep.seen]), _NOISE)
        cost = sweep.cost(lenses, ends, sigma)
        moved_lenses, moved_ends, _ = sweep.step(lenses, ends, sigma, damping)
        gain = cost - sweep.cost(moved_lenses, moved_ends, sigma)
        if gain > 0:
            lenses, ends, damping = moved_lenses, moved_ends, max(damping / 5, 1e-8)
            if gain < 1e-4 * cost and sigma > 0.99 * previous and damping < 1e-5:
                break
        else:
            damping *= 8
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
        return float(lens_prior(lenses)[2].sum() - 2.5**2 * sum(np.log(part).sum() for part in weights))

    def step(
        self, lenses: Floats, ends: Floats, sigma: float, damping: float
    ) -> tuple[Floats, Floats, Floats]:
        """New lenses and ends, and the information on the lenses: the ends are eliminated first."""
        from scipy.linalg import block_diag

        count = len(ends)
        predicted, by_lens, by_position = project(lenses, ends)
        residuals = self.centred - predicted
        weights = (self.seen * cauchy_weights(residuals, sigma) / sigma**2)[..., None]
        weighted = (by_position * weights).swapaxes(2, 3)

        spans = ends[:, 0] - ends[:, 1]
        lengths = np.linalg.norm(spans, axis=1, keepdims=True) + 1e-9
        along = np.hstack([spans, -spans]) / lengths
        firm = along * cauchy_weights(lengths - self.length, _flex(sigma)) / _flex(sigma) ** 2
        own, blocks = firm[:, :, None] * along[:, None], weighted @ by_position
        own[:, :3, :3] += blocks[:, 0]
        own[:, 3:, 3:] += blocks[:, 1]
        own += (damping * own + 1) * np.eye(6)
        own_pull = (weighted @ residuals[..., None]).reshape(count, 6) + firm * (self.length - lengths)

        shared = (weighted[..., None] * by_lens[:, :, None]).reshape(count, 6, -1)
        rows = (by_lens * weights).reshape(2 * count, -1, 8).transpose(1, 2, 0)
        information, pull, _ = lens_prior(lenses)
        information = block_diag(*(information + rows @ by_lens.reshape(2 * count, -1, 8).swapaxes(0, 1)))
        information += np.diag(damping * np.diag(information))
        pull = (pull + (rows @ residuals.reshape(2 * count, -1).T[..., None])[..., 0]).ravel()

        inverses = np.linalg.inv(own)
        gains = (inverses @ shared).reshape(6 * count, -1)
        information -= shared.reshape(6 * count, -1).T @ gains
        change = np.linalg.solve(information, pull - own_pull.ravel() @ gains)
        moves = (inverses @ own_pull[..., None]).ravel() - gains @ change
        return lenses + change.reshape(-1, 8), ends + moves.reshape(ends.shape), information


def _flex(sigma: float) -> float:
    return _FLEX * sigma / _NOISE


def _first_guess(sweep: _Sweep, rounds: int) -> tuple[Floats, Floats]:
    """Without perspective the table of codes has rank three, and the wand's length squares its factors."""
    seen = sweep.seen.reshape(-1, sweep.seen.shape[2]).astype(float)
    table = sweep.centred.reshape(seen.shape)
    offsets = (table * seen).sum(0) / seen.sum(0)
    filled = (table - offsets) * seen
    powers, axes = np.linalg.eigh(filled.T @ filled / np.maximum(seen.T @ seen, 0.1 * len(seen)))
    rows, weights = axes[:, -3:] * np.sqrt(abs(powers[-3:])), seen
    for _ in range(rounds):
        positions = _regress(rows, (table - offsets).T, weights.T, 10.0)
        positions = (positions - positions.mean(0)) / (positions.std(0) + 1e-9)
        terms = _regress(np.pad(positions, ((0, 0), (0, 1)), constant_values=1), table, weights, 1e-3)
        rows, offsets = terms[:, :3], terms[:, 3]
        residuals = table - positions @ rows.T - offsets
        weights = seen * cauchy_weights(residuals, max(2 * robust_sigma(residuals[seen > 0]), 1))

    spans = positions[::2] - positions[1::2]
    products = (spans[:, :, None] * spans[:, None]).reshape(-1, 9)
    robust_root_weights = np.ones((len(spans), 1))
    for _ in range(8):
        metric = _regress(products, np.ones_like(robust_root_weights), robust_root_weights, 1e-6)[0]
        robust_root_weights = cauchy_weights(products @ metric - 1, 0.1)[:, None]
    powers, axes = np.linalg.eigh(metric.reshape(3, 3))
    if powers[0] < 0.1 * powers[2]:
        # Perspective has spoilt the lengths: suppose instead that the wand pointed every way alike.
        powers, axes = np.linalg.eigh(np.linalg.pinv(3 * spans.T @ spans / len(spans)))
    scales = sweep.length * np.sqrt(np.maximum(powers, 0.01 * abs(powers).max() + 1e-9))
    lenses = np.column_stack([rows @ axes / scales, offsets, np.zeros((len(rows), 4))])
    return lenses, (positions @ axes * scales).reshape(-1, 2, 3)


def _regress(rows: Floats, targets: Floats, weights: Floats, ridge: float) -> Floats:
    """(fits, terms): least squares of each column of targets (n, fits) on rows (n, terms)."""
    size = rows.shape[1]
    normal = (weights.T @ (rows[:, :, None] * rows[:, None]).reshape(len(rows), -1)).reshape(-1, size, size)
    return np.linalg.solve(normal + ridge * np.eye(size), ((weights * targets).T @ rows)[..., None])[..., 0]
