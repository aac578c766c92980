"""A virtual VMC sender: body-worn trackers that move a smaller avatar."""

from typing import Any

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.motion import Pose
from second_skin.body.rotations import from_rotvec
from second_skin.body.skeleton import BONE_NAMES
from second_skin.sensors.base import Sensor
from second_skin.sensors.ports import Port, pack_datagram
from second_skin.sensors.streams.wire import write_packets
from second_skin.simulate.virtual_device import Performance, VirtualPort

_SIZE = 0.88  # of the avatar, against the performer
_WAVES = 6  # slow ones, which make up a tracker's error: its sender has smoothed the fast noise away
_SLOWEST, _FASTEST = 0.03, 1.5  # Hz
_TURN_ERROR, _POSITION_ERROR = np.radians(0.6), 0.003  # rad and m, RMS on each axis


def virtual_ports(sensor: Sensor[Any], performance: Performance) -> list[Port]:
    view, avatar, random = performance.view(), performance.skeleton.scaled(_SIZE), np.random.default_rng(0)
    shape = (_WAVES, len(BONE_NAMES) + 1, 3)
    speeds = 2 * np.pi * np.exp(random.uniform(np.log(_SLOWEST), np.log(_FASTEST), shape))
    phases, confidence = random.uniform(0, 2 * np.pi, shape), np.ones(len(BONE_NAMES))

    def send(numbers: Floats) -> bytes:
        times = numbers * sensor.period
        errors = np.sin(times[:, None, None, None] * speeds + phases).sum(1) * (2 / _WAVES) ** 0.5
        roots, rotations = view(times)
        roots = _SIZE * (roots + _POSITION_ERROR * errors[:, 0])
        rotations = rotations @ from_rotvec(_TURN_ERROR * errors[:, 1:])
        return b"".join(
            pack_datagram(datagram)
            for time, root, orientations in zip(times, roots, rotations, strict=True)
            for datagram in write_packets(Pose(avatar, root, orientations, confidence), time)
        )

    return [VirtualPort("Virtual VMC sender", performance, sensor.period, send)]
