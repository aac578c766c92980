import numpy as np
import pytest

from second_skin.errors import SecondSkinError
from second_skin.sensors.optical.calibration.grid import (
    GridLayout,
    GridReadings,
    GridSurvey,
    calibrate_grid,
    read_grid,
    write_grid,
)
from second_skin.sensors.optical.calibration.stage_fit import describe_stage_fit, fit_projector
from second_skin.sensors.optical.stage import Stage
from second_skin.simulate.stage import ring_stage
from support.rings import plane_mm, point_mm, scattered_ring, surveyed

STAGE = ring_stage(8)
POINTS = np.vstack([GridLayout().points(0), GridLayout().points(1)])


@pytest.mark.parametrize("truth", [ring_stage(16, 11), ring_stage(8, 6, 1), scattered_ring(13, 12, 2)])
def test_a_survey_finds_the_ring(truth):
    survey = surveyed(truth)
    assert survey.wanting(0) == survey.wanting(1) == []
    fit = calibrate_grid(survey.readings())
    assert point_mm(fit.stage, truth) < 1.5
    assert len(describe_stage_fit(fit)) == len(truth) + 1


def test_wrong_and_missing_codes_do_no_harm_and_the_predicted_error_is_honest():
    truth, random = ring_stage(24), np.random.default_rng(0)
    codes = np.rint(truth.codes(POINTS) + random.normal(0, 0.2, (24, 24)))
    order = random.random(codes.shape).argsort(0)
    codes = np.where(order < 3, random.integers(1, 255, codes.shape), codes) * (order < 22)
    fit = calibrate_grid(GridReadings(POINTS, codes))
    assert point_mm(fit.stage, truth) < 2
    assert 0.6 < plane_mm(fit.stage, truth).mean() / fit.errors_mm.mean() < 1.3


def test_a_survey_shows_what_it_lacks():
    survey = surveyed(STAGE, levels=[1])
    assert survey.counts().tolist() == [[0] * 8, [12] * 8]
    assert (survey.wanting(0), survey.wanting(1)) == (list(range(8)), [])
    survey.clear(1)
    assert not survey.counts().any()


def test_scattered_codes_make_no_point():
    survey = GridSurvey(GridLayout(), 8)
    for codes in np.random.default_rng(0).integers(1, 255, (1000, 18, 8), np.uint8):
        survey.add(0, codes)
    assert not survey.counts().any()


@pytest.mark.parametrize(
    ("cells", "value", "message"),
    [
        (np.s_[:, 3], 0, "Projector 3 reached no detector"),
        (np.s_[12:], 0, "Projectors 0, 1, .* and 7 saw the grid at one height"),
        (np.s_[:12, 5], 0, "Projector 5 saw the grid at one height"),
        (np.s_[5:20, 2], 0, "Projector 2 reached fewer than 10"),
        (np.s_[:, 6], 77, "Projector 6 gave codes that do not fit"),
        (np.s_[:, 1], np.random.default_rng(0).integers(1, 255, 24), "Projector 1 gave codes that do not"),
        (np.s_[12:], STAGE.codes(POINTS[:12]).round(), "same codes at both heights"),
    ],
)
def test_refusals(cells, value, message):
    codes = STAGE.codes(POINTS).round()
    codes[cells] = value
    with pytest.raises(SecondSkinError, match=message):
        calibrate_grid(GridReadings(POINTS, codes))


def test_a_small_grid_fits_well_and_is_still_refused():
    with pytest.raises(SecondSkinError, match=r"would be off by .* wider grid"):
        calibrate_grid(surveyed(STAGE, GridLayout(0.3, 0.9, 1.1)).readings())


@pytest.mark.parametrize("sizes", [(0, 0.4, 1.3), (1200, 450, 1350), (1.2, 0.5, 0.5), (np.nan, 0.4, 1.3)])
def test_impossible_layouts(sizes):
    with pytest.raises(SecondSkinError, match="in metres"):
        GridLayout(*sizes)


def test_one_projector_from_many_noisy_points():
    random = np.random.default_rng(0)
    points = random.normal((0, 0, 1), (0.3, 0.3, 0.4), (5000, 3))
    codes = np.where(random.random(5000) < 0.25, random.integers(0, 255, 5000), STAGE.codes(points)[:, 1])
    parameters, error = fit_projector(points + random.normal(0, 0.004, points.shape), codes.round())
    assert plane_mm(Stage(parameters[None]), Stage(STAGE.parameters[1:2]))[0] < error < 3
    assert fit_projector(points * [1, 1, 0], codes)[1] == fit_projector(points[:0], codes[:0])[1] == np.inf


def test_the_file_keeps_readings(tmp_path):
    readings = surveyed(STAGE).readings()
    write_grid(tmp_path / "grid.csv", readings)
    read = read_grid(tmp_path / "grid.csv")
    assert read.points == pytest.approx(readings.points)
    assert read.codes == pytest.approx(readings.codes)


@pytest.mark.parametrize(
    ("text", "message"),
    [("x,y,z,v0,v2\n0,0,0,1,1", "no column v1"), ("x,y,z,v0\n0,0,0,255", "line 2: v0 is 255")],
)
def test_bad_files(tmp_path, text, message):
    (tmp_path / "grid.csv").write_text(text)
    with pytest.raises(SecondSkinError, match=message):
        read_grid(tmp_path / "grid.csv")
