"""Where a joint lies from the nodes on each side of it, and how their headings differ, from accelerations.

A joint's acceleration is the same from either side (Seel, Schauer and Raisch, 2012). With each node's
orientation R, its specific force f in its own earth's axes and its lever arm r to the joint:
    f_parent + R_parent'' r_parent = Rz(heading) (f_child + R_child'' r_child).
"""

from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solveh_banded
from scipy.ndimage import gaussian_filter1d, minimum_filter1d

from second_skin.arrays import Bools, Floats
from second_skin.body.rotations import rotate
from second_skin.sensors.inertial.assembly import ACCELEROMETER, COMPASS

Complexes: TypeAlias = NDArray[np.complex128]

BLOCK = 0.5  # s over which a heading is constant, and errors are taken to be correlated
_RATE = 25.0  # Hz, about, at which the band is sampled
_BAND = (0.04, 0.6)  # s of the Gaussians: shorter is the flesh shaking, and longer is gravity leaking in
_NOISE = 0.1  # m/s2, the least of a block
_SAMPLES = 1.5  # independent ones in a block, on each axis
_LEVER_SIGMA = 0.3  # m
_COMPASS_SIGMA = (np.radians(4), 2.0)  # rad in a steady field, and the rise with its relative unsteadiness
_COMPASS_TIME = 5.0  # s in which that error changes
_DRIFT = np.radians(1.0)  # of a heading in one second
_JUMP = np.radians(30)
_NEIGHBOURHOOD = 4.0  # s from which a heading is first taken
_STARTS = np.radians([0, 90, 180, 270])
_ROUNDS = 6
_PARENT, _CHILD, _LEVERS = slice(4), slice(4, 8), [0, 1, 2, 4, 5, 6]


@dataclass(frozen=True, eq=False)
class NodeSignals:
    """In the node's own earth. The acceleration of a point r on it is `matrices` @ (r, 1), band-passed."""

    matrices: Floats  # (blocks, samples, 3, 4)
    heard: Bools  # (blocks, samples)
    centres: Floats  # (blocks,) each block's middle, in periods
    norths: Complexes  # (blocks,) the level direction of the magnetic field, of length 1; or 0
    north_sigma: float  # rad

    @classmethod
    def of(cls, orientations: Floats, readings: Floats, heard: Bools, period: float) -> Self:
        """From orientations (ticks, 3, 3) and readings (ticks, instruments, 3), with their gaps filled."""
        forces, fields = (rotate(orientations, readings[:, each]) for each in (ACCELEROMETER, COMPASS))
        short, step = _BAND[0] / period, max(round(1 / (_RATE * period)), 1)
        curvatures = np.pad(np.diff(orientations, 2, axis=0), [(1, 1), (0, 0), (0, 0)], "edge") / period**2
        whole = np.concatenate([curvatures, forces[..., None]], 2)
        smooth = gaussian_filter1d(whole, short, axis=0)[::step]
        band = smooth - gaussian_filter1d(smooth, _BAND[1] / (period * step), axis=0)
        size = max(round(BLOCK / (period * step)), 1)
        norths = _norths(np.nan_to_num(fields) * heard[:, None], size * step)
        heard = minimum_filter1d(heard, 2 * round(3 * short) + 3, mode="constant")[::step]
        padding = -len(band) % size
        matrices = np.pad(band, [(0, padding), (0, 0), (0, 0)]).reshape(-1, size, 3, 4)
        centres = (np.arange(len(matrices)) + 0.5) * size * step
        return cls(matrices, np.pad(heard, (0, padding)).reshape(-1, size), centres, *norths)


def _norths(fields: Floats, size: int) -> tuple[Complexes, float]:
    """Of each block, and their sigma. Steel that turns the field also changes its strength and its dip."""
    starts = np.arange(0, len(fields), size)
    counts = np.add.reduceat(fields.any(1).astype(int), starts)
    means = np.add.reduceat(fields, starts) / np.maximum(counts, 1)[:, None]
    level = means[:, 0] + 1j * means[:, 1]
    if not level.any():
        return level, np.pi
    parts = np.column_stack([np.abs(level), means[:, 2]])[counts > 0]
    unsteadiness = np.linalg.norm(parts.std(0)) / np.linalg.norm(parts.mean(0))
    return np.exp(1j * np.angle(level)) * (counts > 0), _COMPASS_SIGMA[0] + _COMPASS_SIGMA[1] * unsteadiness


def compass_evidence(directions: Complexes, sigma: float, headings: Floats) -> Complexes:
    """For `smoothed_headings`. A compass that is far from the `headings` found so far counts for little."""
    errors = np.angle(directions * np.exp(-1j * headings))
    share = BLOCK / min(_COMPASS_TIME, BLOCK * len(headings))
    evidence: Complexes = directions * share / (sigma**2 + errors**2)
    return evidence


@dataclass(frozen=True, eq=False)
class JointCentre:
    levers: Floats  # (2, 3) m to the joint, in the parent node's axes and in the child's
    covariances: Floats  # (2, 3, 3) m2; a hinge leaves its own axis open
    headings: Floats  # (blocks,) rad from the child's earth to the parent's
    heading_sigma: float  # rad, of their mean
    signal: float  # m/s2 RMS, of the joint's acceleration
    residual: float  # m/s2 RMS, by which its two sides differ


@dataclass(frozen=True, eq=False)
class _Moments:
    """A block's mean square residual is x' (fixed - 2 Re(crossed exp(-i heading))) x; x = (r, 1, r, 1)."""

    fixed: Floats  # (blocks, 8, 8)
    crossed: Complexes  # (blocks, 4, 4), of the horizontal accelerations as complex numbers
    shares: Floats  # (blocks,) of the samples that both nodes have
    is_lost: Bools  # (blocks,) where they lack many

    @classmethod
    def of(cls, parent: NodeSignals, child: NodeSignals) -> Self:
        heard = parent.heard & child.heard
        scale = (heard / np.sqrt(np.maximum(heard.sum(1, keepdims=True), 1)))[..., None, None]
        first, second = parent.matrices * scale, child.matrices * scale
        vertical = np.concatenate([first[:, :, 2], -second[:, :, 2]], 2)
        fixed = vertical.swapaxes(1, 2) @ vertical
        level = [each[:, :, 0] + 1j * each[:, :, 1] for each in (first, second)]
        for side, own in zip((_PARENT, _CHILD), level, strict=True):
            fixed[:, side, side] += (own.swapaxes(1, 2) @ own.conj()).real
        return cls(fixed, level[0].swapaxes(1, 2) @ level[1].conj(), heard.mean(1), heard.mean(1) < 0.5)

    def at(self, headings: Floats) -> Floats:
        moments, crossed = self.fixed.copy(), (self.crossed * np.exp(-1j * headings)[:, None, None]).real
        moments[:, _PARENT, _CHILD] -= crossed
        moments[:, _CHILD, _PARENT] -= crossed.swapaxes(1, 2)
        return moments


def fit_joint_centre(parent: NodeSignals, child: NodeSignals, is_joined: bool = True) -> JointCentre:
    """By alternating least squares, from several headings, since a wrong one can be a local minimum.

    Of two nodes that no joint joins, only the compasses say anything.
    """
    moments = _Moments.of(parent, child)
    moments = replace(moments, shares=moments.shares * is_joined)
    compass = parent.norths * child.norths.conj(), float(np.hypot(parent.north_sigma, child.north_sigma))
    starts = np.angle(compass[0].sum()) + _STARTS
    return min((_descend(moments, start, *compass) for start in starts), key=lambda each: each[0])[1]


def _descend(moments: _Moments, start: float, norths: Complexes, sigma: float) -> tuple[float, JointCentre]:
    """Also the negative log likelihood. Each block has its own variance: a shaken one counts for little."""
    headings, unknowns = np.full(len(moments.shares), start), np.array([0.0, 0, 0, 1] * 2)
    for _ in range(_ROUNDS):
        blocks = moments.at(headings)
        weights = _SAMPLES * moments.shares / (_NOISE**2 + blocks @ unknowns @ unknowns / 3)
        normal = np.tensordot(weights, blocks, 1)
        covariance = np.linalg.inv(normal[np.ix_(_LEVERS, _LEVERS)] + np.eye(6) / _LEVER_SIGMA**2)
        unknowns[_LEVERS] = -covariance @ normal[_LEVERS][:, [3, 7]].sum(1)
        evidence = weights * (moments.crossed @ unknowns[_CHILD] @ unknowns[_PARENT])
        evidence += compass_evidence(norths, sigma, headings)
        headings = smoothed_headings(evidence, moments.is_lost)
    squares = moments.at(headings) @ unknowns @ unknowns
    cost = 1.5 * _SAMPLES * moments.shares @ np.log(_NOISE**2 + squares / 3)
    cost += np.log1p((np.angle(norths * np.exp(-1j * headings)) / sigma) ** 2).mean() * norths.any()
    powers = (moments.fixed[:, side, side] @ unknowns[side] @ unknowns[side] for side in (_PARENT, _CHILD))
    information = max(float((evidence * np.exp(-1j * headings)).real.sum()), 1 / np.pi**2)
    return float(cost), JointCentre(
        unknowns[_LEVERS].reshape(2, 3),
        np.array([covariance[:3, :3], covariance[3:, 3:]]),
        headings,
        information**-0.5,
        float(np.sqrt(max(np.mean(list(powers)), 0))),
        float(np.sqrt(max(squares.mean(), 0))),
    )


def smoothed_headings(evidence: Complexes, is_lost: Bools) -> Floats:
    """The likeliest random walk, where each block's log likelihood is Re(evidence exp(-i heading)).

    Across a block that `is_lost` it may jump, since a filter starts afresh after a gap.
    """
    count, strengths = len(evidence), np.abs(evidence) + 1e-6
    if count < 2:
        return np.angle(evidence)
    # The heavy tails carry a heading across a long rest.
    kernel = 1 / (1 + (np.arange(1 - count, count) * BLOCK / _NEIGHBOURHOOD) ** 2)
    headings = np.unwrap(np.angle(np.convolve(evidence, kernel, "valid")))
    # The filters' edges also leave the first block and the last ones short.
    jumps = np.pad(is_lost[1:-2], (1, 1))[: count - 1]
    stiffness = np.pad(np.where(jumps, _JUMP**-2, 1 / (_DRIFT**2 * BLOCK)), 1)
    bands = np.array([-stiffness[:-1], strengths + stiffness[:-1] + stiffness[1:]])
    for _ in range(2):
        headings = solveh_banded(bands, strengths * headings + (evidence * np.exp(-1j * headings)).imag)
    return headings
