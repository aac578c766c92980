"""The newest fingers, toes, eyes, jaw and face that a sender has given. Each holds until it comes again."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.sensors.streams.unity import DETAIL_PARTS, POSITION, QUATERNION, DetailFrame

if TYPE_CHECKING:
    from second_skin.sensors.streams.wire import Packet

MOST_SHAPES = 256  # ARKit's and VRM's together are 70
LONGEST_NAME = 63  # bytes, as for a shape key


@dataclass(eq=False)
class HeldDetail:
    heard: float = -math.inf  # s, when any of it last came
    has_lost_shapes: bool = False
    _quaternions: Floats = field(default_factory=lambda: np.zeros((len(DETAIL_PARTS), 4)))
    _positions: Floats = field(default_factory=lambda: np.zeros((len(DETAIL_PARTS), 3)))
    _sent: Bools = field(default_factory=lambda: np.zeros(len(DETAIL_PARTS), bool))
    _weights: dict[str, float | None] = field(default_factory=dict)  # None until one is applied
    _staged: dict[str, float] = field(default_factory=dict)

    def add(self, packet: "Packet", time: float) -> None:
        self.heard = time
        for part, row in packet.detail_parts:
            self._positions[part], self._quaternions[part] = row[POSITION], row[QUATERNION]
            self._sent[part] = True
        for shape in packet.face:
            # A name that comes twice shows that an Apply was lost, or that this sender has none.
            if shape is None or shape[0] in self._staged:
                self._weights |= self._staged
                self._staged.clear()
            if shape and self._admits(shape[0]):
                self._staged[shape[0]] = shape[1]

    def frame(self) -> DetailFrame | None:
        weights = {name: weight for name, weight in self._weights.items() if weight is not None}
        if not (weights or self._sent.any()):
            return None
        return DetailFrame(self._quaternions.copy(), self._sent.copy(), weights, self._positions.copy())

    def _admits(self, name: str) -> bool:
        """No name is ever given up for another, since a take's clip has a curve for each."""
        if len(self._weights) < MOST_SHAPES and len(name.encode()) <= LONGEST_NAME:
            self._weights.setdefault(name)
        self.has_lost_shapes |= name not in self._weights
        return name in self._weights
