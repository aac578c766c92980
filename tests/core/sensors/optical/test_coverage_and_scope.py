import numpy as np
import pytest

from second_skin.sensors.optical.calibration.scope import judge_trace
from second_skin.sensors.optical.coverage import Beams, coverage
from second_skin.sensors.optical.stage import Stage
from second_skin.simulate.props import slide_codes
from second_skin.simulate.stage import ring_stage

STAGE = ring_stage()
SPOTS = np.array([[0, 0], [0.7, 0], [3.0, 0], [9.0, 0]])


def test_a_beams_edges_are_the_lowest_and_highest_codes():
    corners = Beams.of(STAGE).corners(np.full(16, 4.0))
    codes = np.array([STAGE.codes(corners[k])[:, k] for k in range(16)])
    assert codes == pytest.approx(np.tile([254, 254, 1, 1], (16, 1)))


def test_coverage_falls_off_from_the_middle():
    middle, near, far, outside = coverage(Beams.of(STAGE), SPOTS)
    assert middle == near == 1
    assert 0.7 > far >= outside == 0


def test_upright_stripes_alone_cannot_give_a_height():
    assert coverage(Beams.of(Stage(ring_stage(32).parameters[::2])), SPOTS)[0] < 0.7


def test_half_a_ring_misses_the_performers_back():
    assert 0.3 < coverage(Beams.of(Stage(STAGE.parameters[:8])), SPOTS)[0] < 0.8


def test_the_scope_tells_a_skewed_mask_from_an_aligned_one():
    aligned, skewed = (slide_codes(STAGE, 6, misaligned)[:, 0, 0] for misaligned in (False, True))
    assert judge_trace(aligned).startswith("Smooth")
    assert judge_trace(skewed).startswith("Jumpy")
    assert judge_trace(np.full(300, 90, np.uint8)).startswith("Still")
    assert judge_trace(np.zeros(300, np.uint8)).startswith("Not seen")
