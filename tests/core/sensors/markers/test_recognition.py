from dataclasses import replace

import numpy as np
import pytest

from second_skin.sensors.markers.c3d_file import write_c3d
from second_skin.sensors.markers.files import read_marker_file
from second_skin.sensors.markers.marker_map import parse_marker_map
from second_skin.sensors.markers.marker_set import recognise
from second_skin.sensors.markers.units_and_axes import on_stage
from support.markers import MARKERS, legs_only, performance

Y_UP = np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]])
X_UP = np.array([[0, 0, -1], [0, 1, 0], [1, 0, 0]])


def recognised(labels, own=None):
    return recognise(labels, np.ones(len(labels)), own or {})


@pytest.mark.parametrize(
    "label", ["LKNE", "Ann:lkne", "Ann_B_LKNE", "L.Knee", "LeftKnee", "Ann:knee_l", "Ann_L_FLE"]
)
def test_a_landmark_by_any_of_its_names(label):
    assert recognised([label])[0].names == ["LKNE"]


def test_points_that_vicon_computes_are_neither_markers_nor_spare():
    sided = [side + segment for side in "LR" for segment in ("CL", "FE", "FO", "HN", "HU", "RA", "TI", "TO")]
    computed = [segment + axis for segment in ["HED", "PEL", "TRX", *sided] for axis in "OALP"]
    computed += ["LKJC", "RHJC", "LEJC", "CentreOfMass", "LKneeAngles", "LKneeForce"]
    assert recognised([*computed, "LASI", "*3", "LKNE-1"])[1] == [len(computed) + n for n in range(3)]


def test_the_map_chooses_among_subjects():
    labels = [
        f"{subject}:{name}" for subject, start in (("Ann", 0), ("Bo", 1)) for name in MARKERS.names[start:]
    ]
    assert recognised(labels)[1:] == (list(range(39)), ["Ann", "Bo"])
    own = parse_marker_map("marker,place\nBo:LASI,LASI", "map")
    assert recognised(labels, own)[1:] == (list(range(39, 77)), ["Bo", "Ann"])


@pytest.mark.parametrize("turn", [np.eye(3), Y_UP, Y_UP.T, X_UP, np.diag([1, -1, -1])])
@pytest.mark.parametrize(("metres", "said"), [(0.001, None), (0.01, 0.001), (1.0, 0.001), (0.0254, None)])
def test_the_body_shows_the_units_and_the_up_axis(turn, metres, said):
    trial = performance()[1]
    odd = replace(trial, positions=trial.positions @ turn / metres, unit=said)
    np.testing.assert_allclose(on_stage(odd, MARKERS, list(range(39))).positions, trial.positions, atol=1e-9)


def test_someone_who_lies_on_the_floor_is_left_lying():
    trial = performance(start=0.0, end=0.2)[1]
    lying = trial.positions @ Y_UP + (0.7, 1.5, 0.16)
    np.testing.assert_allclose(
        on_stage(replace(trial, positions=lying), MARKERS, list(range(39))).positions, lying
    )


def test_part_of_a_body_needs_a_map(tmp_path):
    write_c3d(tmp_path / "legs.c3d", legs_only())
    (tmp_path / "map.csv").write_text("marker,place\nLASI,LASI\n")
    assert "arms" in read_marker_file(tmp_path / "legs.c3d").shortfall
    assert read_marker_file(tmp_path / "legs.c3d", [tmp_path / "map.csv"]).shortfall == ""


def test_every_shared_file_opens(shared):
    files = {path.stem: read_marker_file(path) for path in shared.glob("data/c3d/*/*")}
    assert {name: len(file.markers) for name, file in files.items() if not file.shortfall} == {
        "PiG_Calibration-FlatFoot-Full": 35,
        "PiG_Motion-FlatFoot-Full": 35,
        "01_01": 41,
        "dribble_shoot_basketball": 41,
        "Movement_trial": 39,
        "Static_trial": 39,
        "motion_capture_walk": 41,
    }
    assert len(files["Eb015vr"].points.labels) == 26
    assert "arms" in files["sub_labels"].shortfall
