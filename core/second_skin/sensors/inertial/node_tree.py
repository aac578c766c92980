"""A whole recording as a tree of nodes, with the joint between each node and its parent."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import uniform_filter1d

from second_skin.arrays import Bools, Floats, Ints
from second_skin.body.rotations import about_vertical, from_quaternion, inverse
from second_skin.body.skeleton import BONE_KINDS
from second_skin.sensors.inertial.assembly import COMPASS, GYROSCOPE
from second_skin.sensors.inertial.joint_centres import (
    JointCentre,
    NodeSignals,
    compass_evidence,
    fit_joint_centre,
    smoothed_headings,
)
from second_skin.sensors.inertial.posture import bones_between

LONG_BONES = np.isin(BONE_KINDS, ("Arm", "ForeArm", "UpLeg", "Leg"))
_FRAMES = 150  # from which a joint's angles are judged
_RATE = 20.0  # Hz, about, at which tilts and speeds are kept
_SPEED_TIME = 0.2  # s over which a speed is averaged
_LONGEST_GAP = 0.04  # s of lost readings that may be interpolated
_EXPLAINED = 0.7  # the most residual of a joint, for each unit of its signal
_GOLDEN = (np.sqrt(5) - 1) / 2  # steps of this fraction fall evenly on any gait


@dataclass(frozen=True, eq=False)
class Link:
    parent: int  # of the tree's nodes
    child: int
    centre: JointCentre
    skipped: int  # bones between the two that carry no node; -1 if the two share no joint at all
    orientations: Floats  # (2, frames, 3, 3) of both, in the parent's earth

    @property
    def is_moved(self) -> bool:
        """Whether its two sides agree on an acceleration, which noise alone would not."""
        return self.skipped >= 0 and self.centre.residual < _EXPLAINED * self.centre.signal

    def relative(self, heading: Floats | float) -> Floats:
        """(..., frames, 3, 3) from the child's axes to the parent's, with its earth turned by `heading`."""
        turn = about_vertical(heading)[..., None, :, :]
        rotations: Floats = inverse(self.orientations[0]) @ turn @ self.orientations[1]
        return rotations


@dataclass(frozen=True, eq=False)
class NodeTree:
    """Parents come before their children, and node n + 1 is the child of link n."""

    bones: Ints  # (nodes,)
    links: list[Link]
    ups: Floats  # (nodes, instants, 3) the vertical in each node's axes; zero where it was not heard
    speeds: Floats  # (nodes, instants) rad/s
    interval: float  # s between instants
    _signals: list[NodeSignals]

    @classmethod
    def of(cls, bones: Ints, ticks: Ints, quaternions: Floats, readings: Floats, period: float) -> Self:
        """From (samples, nodes, 4) and (samples, nodes, instruments, 3), with the `bones` rising."""
        every, step = np.arange(ticks[-1] + 1), max(round(1 / (_RATE * period)), 1)
        chosen = np.unique((np.arange(_FRAMES) * _GOLDEN % 1 * len(every)).astype(int))
        signals, frames, ups, speeds = [], [], [], []
        for node in range(len(bones)):
            rows = np.flatnonzero(np.isfinite(quaternions[:, node, 0]))
            orientations, filled, heard = _filled(
                every, ticks[rows], quaternions[rows, node], readings[rows, node], period
            )
            signals.append(NodeSignals.of(orientations, filled, heard, period))
            frames.append(orientations[chosen])
            ups.append((orientations[:, 2] * heard[:, None])[::step])
            speed = np.linalg.norm(filled[:, GYROSCOPE], axis=1)
            speeds.append(uniform_filter1d(speed, round(_SPEED_TIME / period) + 1)[::step])
        links = []
        for child in range(1, len(bones)):
            parent, skipped = _parent_of(bones, child)
            centre = fit_joint_centre(signals[parent], signals[child], skipped >= 0)
            turns = about_vertical(np.interp(chosen, signals[child].centres, centre.headings))
            pair = np.array([frames[parent], turns @ frames[child]])
            both = ups[parent].any(1)[chosen // step] & ups[child].any(1)[chosen // step]
            links.append(Link(parent, child, centre, skipped, pair[:, both] if both.any() else pair))
        return cls(bones, links, np.array(ups), np.array(speeds), step * period, signals)

    def headings(self, offsets: Floats, ticks: Ints) -> Floats:
        """(ticks, nodes) rad from each node's earth to one that all share, with `offsets` (links,) added."""
        headings = np.zeros((len(self.bones), len(self._signals[0].centres)))
        for link, offset in zip(self.links, offsets, strict=True):
            headings[link.child] = headings[link.parent] + link.centre.headings + offset
        # The gyroscopes drift each their own way, so the middle one drifts least.
        headings -= np.median(headings - headings.mean(1, keepdims=True), axis=0)
        norths = [each.norths * np.exp(1j * own) for each, own in zip(self._signals, headings, strict=True)]
        sigmas = np.array([each.north_sigma for each in self._signals])
        if np.any(norths):
            is_lost = ~np.any([each.heard.all(1) for each in self._signals], 0)
            north = smoothed_headings(sigmas**-2 @ np.array(norths), is_lost)
            evidence = [compass_evidence(*each, north) for each in zip(norths, sigmas, strict=True)]
            headings -= smoothed_headings(np.sum(evidence, 0), is_lost)
        return np.transpose([np.interp(ticks, self._signals[0].centres, each) for each in headings])


def _parent_of(bones: Ints, child: int) -> tuple[int, int]:
    """The nearest node above it, or else the nearest of all; and the link's `skipped`."""
    paths = [bones_between(bones[node], bones[child]) for node in range(child)]
    parent = min(range(child), key=lambda node: (paths[node].min() < 0, np.abs(paths[node]).sum()))
    between = paths[parent] != 0
    between[bones[[parent, child]]] = False
    is_joined = paths[parent].any() and not (between & LONG_BONES).any()
    return parent, int(np.abs(paths[parent]).sum()) - 1 if is_joined else -1


def _filled(
    every: Ints, ticks: Ints, quaternions: Floats, readings: Floats, period: float
) -> tuple[Floats, Floats, Bools]:
    """Orientations and readings at `every` tick, and whether each is a reading or spans only a short gap."""
    flips = np.cumprod(np.append(1, np.where((quaternions[1:] * quaternions[:-1]).sum(1) < 0, -1, 1)))
    columns = np.column_stack([quaternions * flips[:, None], readings[:, :COMPASS].reshape(-1, 6)])
    values = np.transpose([np.interp(every, ticks, column) for column in columns.T])
    filled = np.full((len(every), 3, 3), np.nan)
    filled[ticks], filled[:, :COMPASS] = readings, values[:, 4:].reshape(-1, 2, 3)
    following = np.minimum(np.searchsorted(ticks, every), len(ticks) - 1)
    gaps = np.diff(ticks, prepend=ticks[0])[following]
    heard = (every >= ticks[0]) & (every <= ticks[-1]) & ((gaps - 1) * period <= _LONGEST_GAP)
    return from_quaternion(values[:, :4]), filled, heard
