import numpy as np

from second_skin.sensors.markers.c3d_file import read_c3d, write_c3d
from second_skin.sensors.markers.trc_file import write_trc
from support.markers import anonymous, legs_only, performance, prop, rms_mm, saved


def motion(path):
    return np.loadtxt(path.read_text().split("Frame Time")[1].splitlines()[1:])


def test_a_bvh_keeps_the_laboratory_s_origin_and_axes(second_skin, tmp_path):
    truth, trial = performance(end=4.2)
    write_trc(tmp_path / "a.trc", trial)
    second_skin("solve", tmp_path / "a.trc", "-o", tmp_path / "a.bvh")
    roots = motion(tmp_path / "a.bvh")[:, [0, 2, 1]] * (0.01, -0.01, 0.01)
    assert rms_mm(roots - truth.roots) < 35


def test_solved_markers_have_their_gaps_filled(second_skin, tmp_path):
    trial = performance(end=5.0)[1]
    write_trc(tmp_path / "a.trc", trial)
    second_skin("solve", tmp_path / "a.trc", "-o", tmp_path / "a.c3d")
    solved = read_c3d(tmp_path / "a.c3d")
    assert solved.labels == trial.labels
    assert np.isnan(trial.positions).any() and np.isfinite(solved.positions).all()
    assert rms_mm(solved.positions / 1000 - trial.positions) < 8


def test_what_is_no_body_comes_in_as_points(second_skin, tmp_path):
    trial = prop()
    write_c3d(tmp_path / "box.c3d", trial)
    assert "no body" in second_skin("solve", tmp_path / "box.c3d", "-o", tmp_path / "a.bvh").stderr
    points = motion(tmp_path / "a.bvh").reshape(len(trial), -1, 6)[:, 1:, [0, 2, 1]] * (0.01, -0.01, 0.01)
    assert np.isfinite(points).all()
    assert rms_mm(points - trial.positions) < 0.01


def test_a_saved_map_is_corrected_and_obeyed(second_skin, tmp_path):
    path, table = saved(tmp_path, anonymous(legs_only())), tmp_path / "map.csv"
    assert "found from their motion" in second_skin("markers", path, "-o", table).stderr
    rows = [line.split(",") for line in table.read_text().splitlines()]
    places = {row[1]: row[0] for row in rows}
    assert rows[0] == ["marker", "place", "x", "y", "z"]
    assert {"LASI", "RKNE", "LHEE", "LeftUpLeg"} <= set(places)

    table.write_text(table.read_text().replace(",LHEE,", ",none,"))
    second_skin("solve", path, "--suit", table, "-o", tmp_path / "solved.c3d")
    assert {"LHEE", "RHEE"} & set(read_c3d(tmp_path / "solved.c3d").labels) == {"RHEE"}
    corrected = table.read_text()
    second_skin("markers", path, "--suit", table, "-o", table)
    assert f"{places['LHEE']},none" in table.read_text()
    assert (tmp_path / "map.csv.previous").read_text() == corrected
