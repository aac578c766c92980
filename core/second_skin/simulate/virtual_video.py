"""A virtual webcam: the keypoints that the networks would find, with their jitter and their poor depth."""

from typing import Any

import numpy as np

from second_skin.arrays import Floats
from second_skin.sensors.base import Sensor
from second_skin.sensors.camera import lens
from second_skin.sensors.ports import Port
from second_skin.sensors.video.landmarks import HIPS, SITES
from second_skin.sensors.video.port import Preview
from second_skin.sensors.video.wire import PERIOD, KeypointFrame, pack_frame
from second_skin.simulate.virtual_device import Performance, VirtualPort
from second_skin.solve.performer import NO_SITES, Fit, Performer

ACROSS_THE_ROOM = np.array([0, -4.0, 1.1, 0, -2, 0, lens.USUAL_FOV, 0])  # a row of lens.COLUMNS
_SIZE = (640, 480)
_JITTER, _WANDER = 0.004, 0.006  # m at the body, along each axis
_DEPTH_ERROR = 5.0  # times the wander, in the network's own 3D
_MEMORY = 0.95  # of the wander, from one frame to the next
_SEEN, _UNSEEN = 0.95, 0.05  # the visibility of a landmark in the picture, and outside it


class VirtualWebcam(VirtualPort):
    def __init__(self, performance: Performance, camera: Floats = ACROSS_THE_ROOM) -> None:
        super().__init__("Virtual webcam", performance, PERIOD, self._packets)
        self.preview: Preview | None = None
        self._camera, self._poses = camera[None], performance.view()
        self._body = Performer.carrying([SITES], Performer("", performance.skeleton, NO_SITES, Fit()))
        self._random, self._wander = np.random.default_rng(0), np.zeros((len(SITES.names), 3))

    def _packets(self, numbers: Floats) -> bytes:
        roots, rotations = self._poses(numbers * PERIOD)
        landmarks = self._body.sites.positions(self._body.skeleton.joints(roots, rotations), rotations)
        frames = list(map(self._frame, numbers * PERIOD, landmarks))
        self.preview = Preview(frames[-1])
        return b"".join(map(pack_frame, frames))

    def _frame(self, time: float, landmarks: Floats) -> KeypointFrame:
        step, jitter = self._random.normal(size=(2, *landmarks.shape))
        self._wander = _MEMORY * self._wander + np.sqrt(1 - _MEMORY**2) * _WANDER * step
        found = landmarks + self._wander + _JITTER * jitter
        pixels = lens.project(self._camera, found)[0] * _SIZE[0] + np.divide(_SIZE, 2)
        is_inside = ((pixels > 0) & (pixels < _SIZE)).all(1)
        if not is_inside.any():
            return KeypointFrame.of_nobody(time, _SIZE)
        from_hips = landmarks - landmarks[HIPS].mean(0) + _DEPTH_ERROR * self._wander
        world = from_hips @ lens.axes(self._camera)[0]
        return KeypointFrame(time, _SIZE, pixels, np.where(is_inside, _SEEN, _UNSEEN), world)


def virtual_ports(sensor: Sensor[Any], performance: Performance) -> list[Port]:
    return [VirtualWebcam(performance)]
