import numpy as np
import pytest

from second_skin.sensors.optical.points import smooth_points, steady_codes


@pytest.mark.parametrize(
    ("history", "code"),
    [
        (list(range(100, 190, 6)), 172),  # steps of six are no jumps, and the median lags by two
        ([100] * 14 + [200], 100),
        ([100, 107, 100] + [107] * 12, 107),
        ([100, 107, 100, 107] + [100] * 11, 0),
        ([0] * 12 + [50, 51, 52], 51),
        ([50] * 12 + [0] * 3, 0),
    ],
)
def test_steady_codes(history, code):
    assert steady_codes(np.array(history, np.uint8)[:, None]).tolist() == [code]


def test_points_lose_spikes_and_keep_ramps():
    history = np.zeros((5, 3, 3))
    history[:, 0] = np.arange(5)[:, None] * 0.01
    history[2, 1] = 1
    history[:3, 2] = np.nan
    np.testing.assert_allclose(smooth_points(history)[:, 0], [0.02, 0, np.nan], atol=1e-9)
