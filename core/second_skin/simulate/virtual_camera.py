"""Virtual webcams. They draw real images, with noise, a lamp and reflections, for the spot finder."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.rotations import rotate, unit
from second_skin.sensors.camera import lens
from second_skin.sensors.camera.leds import LEDS, SITES, SLOT_SECONDS, SLOTS, T_POSE
from second_skin.sensors.camera.sensor import CameraSensor
from second_skin.sensors.camera.spots import spot_frame
from second_skin.sensors.camera.wire import pack_frame
from second_skin.sensors.ports import Port
from second_skin.simulate.capsules import Capsules
from second_skin.simulate.virtual_device import Performance, VirtualPort
from second_skin.simulate.wearer import fitted_offsets

_BLUR = 1.3 / 320  # of the image's width
_BRIGHTNESS = 700.0  # at an LED's middle, where 255 saturates
_REFLECTION = 0.2  # of that, in the floor
_LAMP = np.array([0.43, -0.3])
_BEHIND = -0.4  # the cosine up to which a diffused LED is seen from behind
_ASKEW = 0.005  # m by which an LED is out of place
_NOISES = 7  # images of noise, used in turn


@dataclass(frozen=True)
class Webcam:
    """By default a fast one, such as a PlayStation Eye, with the sequencer set to match."""

    rate: float = 180.0  # frames a second
    slot: float = SLOT_SECONDS[3] * 1.0002  # s; the two clocks never quite agree
    phase: float = 5.3  # slots into the sequence at time 0
    width: int = 320
    height: int = 240
    exposure: float = 0.4  # of a frame
    readout: float = 0.7  # of a frame, from the top row to the bottom one


def standing_cameras(count: int) -> Floats:
    """One straight ahead, or several on an arc, each a little askew and with a lens of its own."""
    if count == 1:
        return np.array([[0, -3.6, 1.05, 0, 0, 0, 56, 0]], float)
    pans, odd = np.linspace(-28, 32, count), np.resize([1.0, -0.6], count)
    x, y = 3.6 * np.sin(np.radians(pans)), -3.6 * np.cos(np.radians(pans))
    return np.column_stack([x, y, 1.4 + 0.3 * odd, pans, -6 - 4 * odd, 2 * odd, 57 + 3 * odd, 0.02 + 0 * odd])


class VirtualCamera:
    def __init__(self, camera: Floats, performance: Performance, webcam: Webcam, seed: int = 0) -> None:
        self._camera, self._webcam, self._view = camera[None], webcam, performance.view()
        self._skeleton, self._flesh = performance.skeleton, Capsules.around(performance.skeleton)
        askew = np.random.default_rng(0).normal(0, _ASKEW, T_POSE.shape)
        self._sites = replace(SITES, offsets=fitted_offsets(self._skeleton, SITES.bones, T_POSE) + askew)
        noise = np.random.default_rng(seed).normal(14, 4, (_NOISES, webcam.height, webcam.width))
        self._backgrounds = noise.clip(0, 255).astype(np.uint8)
        for background in self._backgrounds:
            self._draw(background, _LAMP, _BRIGHTNESS)

    def images(self, numbers: Ints) -> Iterator[Ints]:
        """The red channels of these frames, whose numbers rise from call to call."""
        webcam, times = self._webcam, numbers / self._webcam.rate
        roots, rotations = self._view(times)
        joints = self._skeleton.joints(roots, rotations)
        positions = self._sites.positions(joints, rotations)
        toward = unit(self._camera[0, :3] - positions)
        hidden = self._flesh.hide(
            self._flesh.ends(joints, rotations), positions, SITES.bones, toward[:, :, None]
        )
        facing = (rotate(rotations[:, SITES.bones], np.array([0, -1.0, 0])) * toward).sum(-1)
        pixels, mirrored = (
            lens.project(self._camera, (positions * (1, 1, side)).reshape(-1, 3)).reshape(-1, LEDS, 2)
            for side in (1, -1)
        )
        # A rolling shutter exposes each row at a time of its own.
        opens = times[:, None] + webcam.readout * pixels[..., 1] * webcam.width / webcam.height / webcam.rate
        length = webcam.exposure / webcam.rate / webcam.slot
        into = (opens / webcam.slot + webcam.phase - np.arange(LEDS) + SLOTS / 2) % SLOTS - SLOTS / 2
        lit = (np.minimum(into + length / 2, 1) - np.maximum(into - length / 2, 0)).clip(0) / length
        light = _BRIGHTNESS * lit * ~hidden[..., 0] * np.clip((facing - _BEHIND) / 0.4, 0, 1)
        for frame, number in enumerate(numbers):
            image = self._backgrounds[number % _NOISES].copy()
            for led in np.flatnonzero(light[frame] > 0):
                self._draw(image, pixels[frame, led], light[frame, led])
                self._draw(image, mirrored[frame, led], _REFLECTION * light[frame, led])
            yield image

    def packets(self, numbers: Ints) -> bytes:
        frames = zip((numbers / self._webcam.rate).tolist(), self.images(numbers), strict=True)
        return b"".join(pack_frame(spot_frame(time, image)) for time, image in frames)

    def _draw(self, image: Ints, pixel: Floats, brightness: float) -> None:
        if not np.isfinite(pixel).all():
            return
        size, blur = np.array(image.shape[::-1]), _BLUR * image.shape[1]
        centre = pixel * size[0] + (size - 1) / 2
        (left, top), (right, bottom) = np.clip([centre - 4 * blur, centre + 4 * blur + 1], 0, size).astype(
            int
        )
        squares = (np.arange(left, right) - centre[0]) ** 2 + (
            np.arange(top, bottom)[:, None] - centre[1]
        ) ** 2
        patch = image[top:bottom, left:right]
        patch[:] = np.minimum(patch + brightness * np.exp(-squares / (2 * blur**2)), 255)


def virtual_ports(sensor: CameraSensor, performance: Performance, webcam: Webcam | None = None) -> list[Port]:
    webcam = webcam or Webcam()
    return [
        VirtualPort(
            f"Virtual camera {number}",
            performance,
            1 / webcam.rate,
            VirtualCamera(camera, performance, webcam, number).packets,
        )
        for number, camera in enumerate(standing_cameras(len(sensor.links)))
    ]
