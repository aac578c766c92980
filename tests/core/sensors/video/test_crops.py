import numpy as np
import pytest
from scipy.ndimage import map_coordinates

from second_skin.sensors.video.blazepose import crown_of, refined
from second_skin.sensors.video.crops import Crop
from second_skin.sensors.video.view import LANDMARK_INDEX


@pytest.mark.parametrize("shape", [(61, 47), (2, 2), (1, 5)])
@pytest.mark.parametrize("angle", [0, 0.7, -2.5])
def test_a_crop_shows_what_lies_at_its_pixels_and_repeats_the_edge(shape, angle):
    rgb = np.random.default_rng(0).integers(0, 256, (*shape, 3), np.uint8)
    square = Crop(np.array([30.3, 40.1]), 90.0, angle)
    places = square.to_pixels((np.indices((40, 40))[::-1].transpose(1, 2, 0) + 0.5) / 40) - 0.5
    expected = [
        map_coordinates(each / 255, places.T[::-1], order=1, mode="nearest")
        for each in rgb.transpose(2, 0, 1)
    ]
    if min(shape) > 1:
        assert square.picture(rgb, 40) == pytest.approx(np.array(expected).T, abs=1e-4)
    assert square.picture(rgb[:, ::-1], 40).shape == (40, 40, 3)


def test_the_detector_sees_black_beside_the_picture():
    picture = Crop(np.array([20.0, 10.0]), 40.0).picture(np.full((20, 40, 3), 255, np.uint8), 8, True)
    assert picture[:, 0, 0] == pytest.approx([0, 0, 1, 1, 1, 1, 0, 0])


def test_a_landmark_moves_to_a_sure_peak_nearby_and_to_no_other():
    heat = np.full((64, 64, 3), -30.0)
    heat[20, 10:12, 0], heat[20, 10, 1], heat[40, 40, 2] = 5, -1, 5
    points = np.tile(np.array([12.2, 21.7]) / 64, (3, 1))
    assert refined(points, heat) * 64 == pytest.approx(np.array([(10.5, 20), (12.2, 21.7), (12.2, 21.7)]))


def test_the_crown_is_where_the_mask_ends_above_the_ears():
    points = np.full((39, 2), 0.5)
    for part, height in (("ear", 0.2), ("shoulder", 0.3)):
        points[[LANDMARK_INDEX[f"left_{part}"], LANDMARK_INDEX[f"right_{part}"]], 1] = height
    mask = np.tile((np.arange(256)[:, None] + 0.5) / 256 - 0.14, 256)
    assert crown_of(points, mask) == pytest.approx((0.5, 0.14))
    assert np.isnan([crown_of(points, mask + 1), crown_of(points, mask - 1)]).all()
