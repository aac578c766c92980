import numpy as np
import pytest

from second_skin.errors import SecondSkinError
from second_skin.progress import Cancelled
from second_skin.sensors.optical.calibration.tally import unrounded
from second_skin.sensors.optical.calibration.wand import SweepCoverage, WandLayout, calibrate_wand
from second_skin.simulate.props import wand_codes
from second_skin.simulate.stage import knocked_stage, ring_stage
from support.rings import plane_mm, point_mm, scattered_ring

LAYOUT, STAGE = WandLayout(), ring_stage(12)


@pytest.fixture
def codes():
    return wand_codes(STAGE, LAYOUT, 30)


@pytest.mark.parametrize(
    ("truth", "options"),
    [
        (ring_stage(8, 6, 1), {}),
        (ring_stage(24, 12, 2), {"pace": 3}),
        (scattered_ring(9, 8, 3), {"seed": 3}),
        (scattered_ring(16, 6, 4), {"seed": 4, "distortion": 1.5}),
    ],
)
def test_a_sweep_finds_the_ring(truth, options):
    fit, distortion = (
        calibrate_wand(wand_codes(truth, LAYOUT, **options), LAYOUT),
        options.get("distortion", 0),
    )
    assert point_mm(fit.stage, truth, distortion) < 5
    assert 0.15 < plane_mm(fit.stage, truth, distortion).mean() / fit.errors_mm.mean() < 1.5


def test_a_short_sweep_on_a_small_ring():
    truth = ring_stage(8, 6, 2)
    assert point_mm(calibrate_wand(wand_codes(truth, LAYOUT, 10, 2), LAYOUT).stage, truth) < 10


def test_a_partly_hidden_square_and_wrong_codes(codes):
    random = np.random.default_rng(0)
    wrong = (random.random(codes.shape) < 0.05) & (codes > 0)
    codes[wrong] = random.integers(1, 255, wrong.sum())
    codes[:, 2:6, :3] = codes[:, 5] = 0
    assert point_mm(calibrate_wand(codes, LAYOUT).stage, STAGE) < 6


@pytest.mark.parametrize(
    ("cells", "value", "message"),
    [
        (np.s_[..., 7], 0, "Projector 7 never reached the wand"),
        (np.s_[10:, :, 4], 0, "Projector 4 gave too few steady codes"),
        (np.s_[..., 2], 90, "Projector 2 saw the wand in a few stripes"),
        (np.s_[:, 1], 0, "An end of the wand saw no projector"),
        (np.s_[:, :2], 90, "hardly moved"),
        (np.s_[:, 4:6], 0, r"corners at \(0, 0.6\), \(0.6, 0.6\)"),
    ],
)
def test_refusals(codes, cells, value, message):
    codes[cells] = value
    with pytest.raises(SecondSkinError, match=message):
        calibrate_wand(codes, LAYOUT)


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        (WandLayout(length=0.55), r"side is 0\.6[56]\d m and not 0.6 m"),
        (WandLayout(channels=(0, 1, 2, 3, 5, 4)), "do not form a flat square"),
        (WandLayout(channels=(0, 2, 1, 3, 4, 5)), "channels"),
    ],
)
def test_a_wrong_layout_is_refused(codes, layout, message):
    with pytest.raises(SecondSkinError, match=message):
        calibrate_wand(codes, layout)


@pytest.mark.parametrize("options", [{"seconds": 2}, {"reach": 0.1, "seconds": 10}, {"pace": 0.03}])
def test_a_poor_sweep_is_refused(options):
    with pytest.raises(SecondSkinError, match="Sweep for"):
        calibrate_wand(wand_codes(STAGE, LAYOUT, **options), LAYOUT)


def test_a_tripod_turned_during_the_sweep_is_named(codes):
    codes[1200:] = wand_codes(knocked_stage(STAGE, 4), LAYOUT, 30)[1200:]
    with pytest.raises(SecondSkinError, match=r"Projectors? 4 (and 5 )?disagreed"):
        calibrate_wand(codes, LAYOUT)


def test_progress_can_stop_the_work(codes):
    def progress(fraction):
        if 0.05 < fraction < 0.9:
            raise Cancelled

    with pytest.raises(Cancelled):
        calibrate_wand(codes, LAYOUT, progress)


def test_coverage_fills_only_with_a_wide_sweep(codes):
    def fractions(sweep):
        coverage = SweepCoverage(12)
        for cycle in sweep:
            coverage.add(cycle)
        assert len(coverage.bins) == 12
        return coverage.fractions

    assert fractions(wand_codes(STAGE, LAYOUT)).min() > 0.8
    assert fractions(codes[:150]).max() < 0.6
    assert fractions(wand_codes(STAGE, LAYOUT, reach=0.2)).max() < 0.6


@pytest.mark.parametrize("noise", [0.12, 0.2, 0.3])
def test_means_are_freed_of_their_rounding(noise):
    random = np.random.default_rng(0)
    exact = random.uniform(10, 240, 200)
    means = np.rint(exact + random.normal(0, noise, (2000, 200))).mean(0)
    assert np.std(unrounded(means) - exact) < max(0.7 * np.std(means - exact), 0.04)
