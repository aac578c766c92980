import numpy as np
import pytest

from second_skin.sensors.optical.wire import encode_frames
from second_skin.simulate.props import PropPort, slide_codes, tongs_codes
from second_skin.simulate.stage import ring_stage
from second_skin.solve.triangulation import triangulate

STAGE = ring_stage()


def test_the_tongs_straddle_their_place():
    position = np.array([0.2, -0.1, 1.3])
    codes = tongs_codes(STAGE, position, 2)
    assert codes.shape == (125, 18, 16)
    assert not codes[:, 2:].any()
    jaws = codes[:, :2].reshape(-1, 16).astype(float)
    points, found = triangulate(*STAGE.planes(np.arange(16), jaws), np.where(jaws > 0, 0.005, np.inf))
    assert points[found].mean(0) == pytest.approx(position, abs=0.004)


def test_only_a_skewed_mask_makes_the_slide_jump():
    smooth, jumpy = (slide_codes(STAGE, 8, skewed)[:, 0].astype(int) for skewed in (False, True))
    assert np.ptp(smooth, axis=0).min() > 40
    assert abs(smooth - np.roll(smooth, 1, 0)).max() <= 3
    assert abs(np.diff(jumpy, axis=0)).max(0).min() > 5


def test_the_port_sends_in_real_time_and_loops():
    codes, now = slide_codes(STAGE, 0.16), [5.0]
    port = PropPort(codes, lambda: now[0])
    assert port.read() == b""
    now[0] += 0.05
    assert port.read() == encode_frames(codes[:3])
    now[0] += 0.15
    assert port.read() == encode_frames(codes[3:]) + encode_frames(codes[:2])
    port.close()
    now[0] += 1
    assert port.read() == b""
