"""Two simulated accelerometer nodes on the virtual performer."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import from_rotvec, inverse, rotate
from second_skin.body.skeleton import Skeleton
from second_skin.sensors.inertial.limb.layout import LimbLayout
from second_skin.sensors.inertial.limb.sensor import LimbSensor
from second_skin.sensors.inertial.wire import GRAVITY, NodeReading, encode_reading
from second_skin.sensors.ports import Port
from second_skin.simulate.virtual_device import Performance, VirtualPort

_NOISE = 0.04  # m/s2, about one step of an ADXL345
_STEP = GRAVITY / 256
_SPAN = 0.04  # s to either side over which positions are differentiated, longer than a clip's frames


@dataclass(frozen=True)
class Flaws:
    """Standard deviations, for each axis of each node."""

    bias: float = 0.1  # m/s2
    gain: float = 0.01
    mounting: float = float(np.radians(1))  # rad


class Accelerometers:
    """`view` gives roots and world rotations at rising times."""

    def __init__(
        self,
        limb: LimbLayout,
        skeleton: Skeleton,
        view: Callable[[Floats], tuple[Floats, Floats]],
        flaws: Flaws | None = None,
        seed: int = 0,
    ) -> None:
        self._bones, self._skeleton, self._view = limb.bones, skeleton, view
        self._random, flaws = np.random.default_rng(seed), flaws or Flaws()
        biases, gains, rotations = self._random.normal(size=(3, 2, 3))
        self._biases, self._gains = flaws.bias * biases, 1 + flaws.gain * gains
        self._mountings = from_rotvec(flaws.mounting * rotations) @ limb.mountings

    def readings(self, times: Floats) -> Floats:
        """(n, 2, 3) m/s2."""
        around, order = np.unique(np.add.outer([-_SPAN, 0, _SPAN], times), return_inverse=True)
        roots, rotations = (each[order.reshape(3, -1)] for each in self._view(around))
        middles = (self._skeleton.joints(roots, rotations) + self._skeleton.tips(roots, rotations)) / 2
        felt = np.diff(middles[:, :, self._bones], 2, axis=0)[0] / _SPAN**2 + (0, 0, GRAVITY)
        exact = rotate(inverse(rotations[1][:, self._bones] @ self._mountings), felt)
        noisy = exact * self._gains + self._biases + self._random.normal(0, _NOISE, exact.shape)
        readings: Floats = np.rint(noisy / _STEP) * _STEP
        return readings


def virtual_ports(sensor: LimbSensor, performance: Performance) -> list[Port]:
    nodes, rate = sensor.limb.nodes.tolist(), round(1 / sensor.period)
    accelerometers = Accelerometers(sensor.limb, performance.skeleton, performance.view())

    def send(numbers: Floats) -> bytes:
        return b"".join(
            encode_reading(NodeReading(node, int(number), reading, rate=rate))
            for number, pair in zip(numbers, accelerometers.readings(numbers * sensor.period), strict=True)
            for node, reading in zip(nodes, pair, strict=True)
        )

    return [VirtualPort("Virtual limb", performance, sensor.period, send)]
