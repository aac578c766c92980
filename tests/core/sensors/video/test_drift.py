import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from second_skin.sensors.camera.ffmpeg import Decoder, file_input
from second_skin.sensors.video.drift import DriftMeter

RANDOM = np.random.default_rng(0)
WALL = sum(gaussian_filter(RANDOM.normal(size=(900, 1400)), blur) * blur * 30 for blur in (2, 8)) + 128
TIMES = np.arange(10) * 0.3


def drift(offsets, wall=WALL):
    """A figure with a pattern of its own, a third of the picture wide, walks through."""
    meter = DriftMeter()
    for frame, (x, y) in enumerate(offsets):
        grey = wall[y : y + 450, x : x + 800] + RANDOM.normal(0, 3, (450, 800))
        left = 20 * frame
        grey[:, left : left + 270] = WALL[-450:, -270:]
        rgb = grey.clip(0, 255).astype(np.uint8)[..., None].repeat(3, 2)
        meter.update(TIMES[frame], rgb, [np.array([(left + 20, 20), (left + 250, 430)])])
    return meter.drift(TIMES)


@pytest.mark.parametrize(
    "offsets",
    [
        [(0, 0)] * 10,
        [(frame, 0) for frame in range(10)],
        [(21 * frame, 9 * frame) for frame in range(10)],
        [(0, 0)] * 5 + [(130, 40)] * 5,
    ],
    ids=["still", "creeping", "panning", "knocked"],
)
def test_the_background_is_followed_and_the_person_is_not(offsets):
    assert drift(offsets) == pytest.approx(np.linalg.norm(offsets, axis=1), abs=0.5, rel=0.02)


def test_a_bare_wall_seems_still():
    assert drift([(0, 0)] * 10, np.full_like(WALL, 128)).max() < 0.5


def test_a_still_camera_over_a_bare_floor_is_not_moved_by_a_walking_shadow(shared):
    """Only the horizon and the shadow have any contrast, and the performer hides other tiles each time."""
    folder = shared / "captures/rendered/walk"
    truth = np.load(folder / "truth.npz")
    local = (truth["positions"] - truth["camera_places"][2]) @ truth["camera_rotations"][2].T
    pixels = (local / local[..., 2:] @ truth["camera_matrices"][2].T)[..., :2]
    frames = list(Decoder("cam2.mp4", file_input(folder / "cam2.mp4"), colour=True))
    for first in range(0, 60, 3):
        meter = DriftMeter()
        for (time, rgb), person in zip(frames[first:], pixels[first:], strict=True):
            meter.update(time, rgb, [person])
        assert meter.drift(truth["times"]).max() < 1, first
