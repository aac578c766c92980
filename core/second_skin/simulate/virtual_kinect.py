"""Virtual Kinects: tilted, each on its own clock, with joints that wander, hide and get lost."""

from typing import Any

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import from_rotvec, unit
from second_skin.body.skeleton import Skeleton
from second_skin.sensors.base import Sensor
from second_skin.sensors.kinect.joints import INFERRED, LOST, NAMES, PERIOD, SITES, TRACKED
from second_skin.sensors.kinect.wire import KinectPacket, encode_packet
from second_skin.sensors.ports import Port, pack_datagram
from second_skin.simulate.virtual_device import Performance, VirtualPort
from second_skin.solve.performer import NO_SITES, Fit, Performer
from second_skin.solve.rigid_fit import rigid_transform, transformed

_DISTANCE, _HEIGHT = 3.0, 1.4  # m
_BETWEEN = 80.0  # degrees between the outermost two
_JITTER, _WANDER, _GUESS = 0.004, 0.012, 0.06  # m along each axis
_MEMORY = 0.97  # of the wander, from one frame to the next
_SHADOW, _DEPTH = 0.07, 0.12  # m: a joint is hidden when it is this near another's ray, and this far behind
_LOSS = 0.1  # the fraction of hidden joints that are lost


class VirtualKinect:
    """`bearing` is in degrees round the performer from the front, and `tilt` in degrees down."""

    def __init__(self, skeleton: Skeleton, bearing: float = 0.0, tilt: float = 10.0, seed: int = 0) -> None:
        self._body = Performer.carrying([SITES], Performer("", skeleton, NO_SITES, Fit()))
        self._random = np.random.default_rng(seed)
        self._wander = self._random.normal(size=(len(NAMES), 3))
        round_stage = from_rotvec(np.radians([0, 0, bearing]))
        facing = np.array([[-1.0, 0, 0], [0, 0, 1], [0, 1, 0]])
        axes = round_stage @ facing @ from_rotvec(np.radians([tilt, 0, 0]))
        self._to_camera = np.linalg.inv(rigid_transform(axes, round_stage @ (0, -_DISTANCE, _HEIGHT)))
        self.floor = np.append(axes[2], _HEIGHT)

    def views(self, roots: Floats, rotations: Floats) -> Floats:
        """(frames, 25, 4) of the next frames."""
        positions = self._body.sites.positions(self._body.skeleton.joints(roots, rotations), rotations)
        return np.array([self._view(frame) for frame in transformed(self._to_camera, positions)])

    def _view(self, positions: Floats) -> Floats:
        rays, ranges = unit(positions), np.linalg.norm(positions, axis=1)
        near = np.linalg.norm(rays[:, None] - rays, axis=2) * ranges < _SHADOW
        hidden = (near & (ranges[:, None] - ranges > _DEPTH)).any(1)
        states = np.where(
            hidden, np.where(self._random.random(len(positions)) < _LOSS, LOST, INFERRED), TRACKED
        )
        step, jitter = self._random.normal(size=(2, *positions.shape))
        self._wander = _MEMORY * self._wander + np.sqrt(1 - _MEMORY**2) * step
        noise = np.where(hidden[:, None], _GUESS, _WANDER) * self._wander + _JITTER * jitter
        return np.column_stack([(positions + noise) * (states != LOST)[:, None], states])


def virtual_ports(sensor: Sensor[Any], performance: Performance) -> list[Port]:
    count = len(sensor.links)
    bearings = np.linspace(-_BETWEEN / 2, _BETWEEN / 2, count) * (count > 1)
    return [_port(number, bearing, performance) for number, bearing in enumerate(bearings)]


def _port(number: int, bearing: float, performance: Performance) -> Port:
    kinect, poses = VirtualKinect(performance.skeleton, bearing, 8 + 3 * number, number), performance.view()

    def send(frames: Floats) -> bytes:
        times = frames * PERIOD
        views = kinect.views(*poses(times))
        packets = (
            KinectPacket(time + 1000 * number, view, kinect.floor)
            for time, view in zip(times, views, strict=True)
        )
        return b"".join(pack_datagram(encode_packet(packet)) for packet in packets)

    return VirtualPort(f"Virtual Kinect {number}", performance, PERIOD, send)
