"""Tells which of a suit's tags is on which port, from the shapes that their detectors make."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Codes, Floats, Ints
from second_skin.body.rotations import nearest_rotation, rotate
from second_skin.sensors.optical.stage import Stage
from second_skin.sensors.optical.suit import CHANNELS, Suit
from second_skin.solve.triangulation import triangulate

_SIGMA = 0.006  # m, of a plane through a moving detector
_RESIDUAL_CAP = 0.04  # m; a detector further than this from its position counts no more
_FEWEST = 4  # detectors found on a bone, for its shape to tell left from right
_EVIDENCE = 30  # detectors that a port must have shown
_LOOK_EVERY = 4  # cycles
_MOST_LOOKS = 400  # at a whole recording
_CLEARLY = 0.75  # of the cost of the order given


@dataclass(eq=False)
class TagOrder:
    """`ports[tag]` is the port that carries each tag: the order given, until another clearly fits better."""

    ports: Ints  # (tags,)
    sums: Floats  # (2, ports, tags): of residuals in m, and of detectors
    _cycles: int

    def __init__(self, stage: Stage, suit: Suit) -> None:
        self._stage, tags = stage, suit.tag_count
        groups = np.unique(np.stack([suit.tags, suit.bones], 1), axis=0)
        member = (groups[:, :1] == suit.tags) & (groups[:, 1:] == suit.bones)
        channel = np.eye(CHANNELS)[suit.channels]
        self._members = member @ channel  # (groups, CHANNELS): the detectors of one tag on one bone
        self._layout = np.einsum("gd,dc,di->gci", member, channel, suit.positions)
        self._tag_of = np.eye(tags)[groups[:, 0]]
        self.ports, self.sums, self._cycles = np.arange(tags), np.zeros((2, tags, tags)), 0

    @property
    def settled(self) -> bool:
        return len(self.ports) == 1 or bool((self.sums[1].max(1) >= _EVIDENCE).all())

    def follow(self, codes: Codes, names: Sequence[int | None]) -> None:
        """Takes each cycle's codes (ports, CHANNELS, projectors), and what each port's tag calls itself."""
        if set(names) == set(range(len(self.ports))):
            self.ports = np.argsort(np.array(names))
        elif self._cycles % _LOOK_EVERY == 0 and not self.settled:
            self._look(codes)
        self._cycles += 1

    def _look(self, codes: Codes) -> None:
        untold = np.flatnonzero(codes.any((1, 2)) & (self.sums[1].max(1) < _EVIDENCE))
        if not len(untold):
            return
        for port in untold:
            self.sums[:, port] += self._residual_sums(codes[port])
        residuals, counts = self.sums
        known = counts.max(1) >= _EVIDENCE / 2
        costs = np.where(counts > 0, residuals / np.maximum(counts, 1), _RESIDUAL_CAP) * known[:, None]
        # A port that has shown nothing keeps its place, unless another needs it.
        costs -= 1e-6 * np.eye(len(costs))
        self.ports = np.arange(len(costs))
        if (costs.argmin(1) == self.ports).all():
            return
        # Loading it takes a moment, which a suit in the right order is spared.
        from scipy.optimize import linear_sum_assignment

        ports = linear_sum_assignment(costs.T)[1]
        moved = np.flatnonzero(ports != np.arange(len(ports)))
        better = costs[ports[moved], moved].sum() < _CLEARLY * costs[moved, moved].sum()
        self.ports = ports if better else self.ports

    def _residual_sums(self, codes: Codes) -> Floats:
        """(2, tags): how far one port's detectors are from each tag's layout, bone by bone, and how many."""
        normals, distances = self._stage.planes(np.arange(len(self._stage)), codes.astype(float))
        positions, found = triangulate(normals, distances, np.where(codes > 0, _SIGMA, np.inf))
        positions, weights = np.where(found[:, None], positions, 0), self._members * found
        weights *= weights.sum(1, keepdims=True) >= _FEWEST
        means = weights / np.maximum(weights.sum(1, keepdims=True), 1)
        model = self._layout - np.einsum("gc,gci->gi", means, self._layout)[:, None]
        measured = positions - (means @ positions)[:, None]  # (groups, CHANNELS, 3)
        rotations = nearest_rotation(np.einsum("gc,gci,gcj->gij", weights, measured, model))
        distances = np.linalg.norm(measured - rotate(rotations[:, None], model), axis=-1)
        residuals = np.minimum(distances, _RESIDUAL_CAP)
        # A detector on a channel that a tag does not use speaks against that tag.
        strays = (1 - self._tag_of.T @ self._members) @ found
        sums: Floats = np.stack([(residuals * weights).sum(1), weights.sum(1)]) @ self._tag_of
        return sums + np.outer((_RESIDUAL_CAP, 1), strays)


def find_order(codes: Codes, names: Sequence[int | None], stage: Stage, suit: Suit) -> Ints:
    """The port of each tag, from a whole recording (cycles, ports, CHANNELS, projectors)."""
    order = TagOrder(stage, suit)
    for cycle in codes[:: max(len(codes) // (_MOST_LOOKS * _LOOK_EVERY), 1)]:
        order.follow(cycle, names)
    return order.ports


def describe_order(ports: Ints) -> str:
    moved = [
        f"tag {tag} is on the port given for tag {port}"
        for tag, port in enumerate(ports.tolist())
        if tag != port
    ]
    return f"The ports are in another order, which is allowed for: {', '.join(moved)}." if moved else ""
