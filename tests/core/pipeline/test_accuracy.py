"""Real motion, through optics that another simulator made."""

import functools

import pytest

from second_skin.body.bvh_writer import write_bvh
from second_skin.pipeline.codes import solve_codes
from second_skin.sensors.optical.files import read_capture_folder, read_stage, read_suit
from second_skin.sensors.optical.performer_fit import calibrate_warm_up

LIVE = {"joint_mm": 5, "tracking_mm": 3, "bone_deg": 2.5, "lag_ms": 4}
SMOOTHED = {"joint_mm": 4.5, "tracking_mm": 2.5, "bone_deg": 2, "lag_ms": 4}


@pytest.fixture(scope="module")
def figures(shared, score, tmp_path_factory):
    @functools.cache
    def calibrated(position):
        folder = shared / "captures" / position
        stage, suit = (
            read_stage(folder / "stage.csv"),
            read_suit("full-body" if position == "studio" else "left-arm"),
        )
        codes = read_capture_folder(folder / "warm-up", stage, suit)
        return stage, suit, calibrate_warm_up(codes, stage, suit, position)

    def measure(take, method, live):
        stage, suit, performer = calibrated(take.split("/")[0])
        folder, result = shared / "captures" / take, tmp_path_factory.mktemp("solved") / "take.bvh"
        codes = read_capture_folder(folder, stage, suit)
        write_bvh(result, solve_codes(codes, stage, suit, performer, method, live))
        return score("motion", result, folder, *["--left-arm"] * (len(suit) == 26))

    return measure


@pytest.mark.parametrize(
    ("take", "method", "live", "limits"),
    [
        ("studio/soccer_kick", "planes", True, LIVE),
        ("studio/cartwheel", "planes", True, LIVE),
        ("studio/cartwheel", "planes", False, SMOOTHED),
        ("studio/salsa_10", "planes", True, {"tracking_mm": 8}),
        ("small-ring/punch", "planes", False, {"tracking_mm": 5}),
        ("studio/soccer_kick", "points", True, {"tracking_mm": 27}),
    ],
)
def test_captures(figures, take, method, live, limits):
    found = figures(take, method, live)
    assert {name: found[name] for name, limit in limits.items() if abs(found[name]) > limit} == {}
