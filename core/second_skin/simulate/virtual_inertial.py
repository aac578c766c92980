"""A virtual inertial suit: imperfect nodes, sewn on a little askew, that send real packets."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.rotations import from_quaternion, from_rotvec, inverse, rotate, to_rotvec
from second_skin.body.skeleton import Skeleton
from second_skin.sensors.inertial.sensor import COMPASS_PERIOD, InertialSensor
from second_skin.sensors.inertial.suit import InertialSuit
from second_skin.sensors.inertial.wire import GRAVITY, NodeReading, encode_reading
from second_skin.sensors.ports import Port
from second_skin.simulate.virtual_device import Performance, VirtualPort

_FIELD = np.array([12.0, 16.0, -44.0])  # microtesla, with north at no special angle
_NOISE = np.array([0.004, 0.03, 0.4])[:, None]  # rad/s, m/s2 and microtesla
_OFFSETS = np.array([0.006, 0.08, 0.5])[:, None]
_SCALES = np.array([0.003, 0.01, 0.0])[:, None]
_ASKEW = np.radians(4)
_SKIN = 0.05  # m from the middle of a bone to its node


@dataclass(frozen=True, eq=False)
class VirtualNodes:
    suit: InertialSuit
    mountings: Floats  # (nodes, 3, 3) as they really are
    offsets: Floats  # (nodes, instruments, 3)
    scales: Floats  # a true reading is (sent - offset) * scale
    random: np.random.Generator

    @classmethod
    def sewn(cls, suit: InertialSuit, seed: int = 0, flaws: float = 1.0) -> Self:
        """`flaws` multiplies what a calibration would remove."""
        random = np.random.default_rng(seed)
        mountings = from_quaternion(suit.quaternions) @ from_rotvec(random.normal(0, _ASKEW, (len(suit), 3)))
        offsets, scales = flaws * random.normal(size=(2, len(suit), 3, 3))
        return cls(suit, mountings, offsets * _OFFSETS, 1 + scales * _SCALES, random)

    def read(self, skeleton: Skeleton, roots: Floats, rotations: Floats, period: float) -> Floats:
        """(frames - 2, nodes, instruments, 3) for all but the first two frames, which give the speeds."""
        bones = self.suit.bones
        axes = rotations[:, bones] @ self.mountings
        middles = (skeleton.joints(roots, rotations) + skeleton.tips(roots, rotations))[:, bones] / 2
        forces = np.diff(middles + _SKIN * axes[..., 2], 2, axis=0) / period**2 + (0, 0, GRAVITY)
        spins, into = to_rotvec(inverse(axes[1:-1]) @ axes[2:]) / period, inverse(axes[2:])
        true = np.stack([spins, rotate(into, forces), into @ _FIELD], 2)
        sent: Floats = true / self.scales + self.offsets + self.random.normal(size=true.shape) * _NOISE
        return sent

    def packets(self, number: int, readings: Floats, period: float) -> bytes:
        """Of one sample. The nodes' compasses are ready in turn."""
        every, rate = round(COMPASS_PERIOD / period), round(1 / period)
        return b"".join(
            encode_reading(
                NodeReading(node, number, force, spin, None if (number + node) % every else field, rate)
            )
            for node, (spin, force, field) in zip(self.suit.nodes.tolist(), readings, strict=True)
        )


def virtual_ports(sensor: InertialSensor, performance: Performance) -> list[Port]:
    send = _sender(VirtualNodes.sewn(sensor.suit), performance, sensor.period)
    return [VirtualPort("Virtual inertial suit", performance, sensor.period, send)]


def _sender(nodes: VirtualNodes, performance: Performance, period: float) -> Callable[[Ints], bytes]:
    view = performance.view()

    def send(numbers: Ints) -> bytes:
        motion = view(np.arange(numbers[0] - 2, numbers[-1] + 1) * period)
        samples = zip(numbers.tolist(), nodes.read(performance.skeleton, *motion, period), strict=True)
        return b"".join(nodes.packets(number, readings, period) for number, readings in samples)

    return send
