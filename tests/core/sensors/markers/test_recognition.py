from dataclasses import replace

import numpy as np
import pytest

from second_skin.sensors.markers.labels import read_labels
from second_skin.sensors.markers.units_and_axes import stagings
from support.markers import MARKERS, performance

Y_UP = np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]])
X_UP = np.array([[0, 0, -1], [0, 1, 0], [1, 0, 0]])


def labels_of(texts, frames=None):
    return read_labels(texts, np.ones((1, len(texts), 3)) if frames is None else frames, {})


def on_stage(trial, markers, points):
    return next(stagings(trial, markers, points))


@pytest.mark.parametrize("prefix", ["", "Ann:", "Ann_B_"])
@pytest.mark.parametrize(
    "name",
    ["lkne", "L.Knee", "LeftKnee", "knee_l", "L_FLE", "L_knee_study", "LKneeOut", "LxLatCon",
     "pLeftKneeLatEpicondyle"],
)  # fmt: skip
def test_a_landmark_by_any_of_its_names(prefix, name):
    label = labels_of([prefix + each for each in [name, *MARKERS.names[:8]]])[0]
    assert (label.hint.name, label.subject, label.name) == ("LKNE", prefix[:-1], name)


def test_points_that_a_model_computes_are_ignored():
    sided = [side + segment for side in "LR" for segment in ("CL", "FE", "FO", "HN", "HU", "RA", "TI", "TO")]
    computed = [segment + axis for segment in ["HED", "PEL", "TRX", *sided] for axis in "OALP"]
    computed += ["LKJC", "RHJC_study", "CentreOfMass", "LKneeAngles", "Ann:LKneeForce", "V_R.Hand"]
    labels = labels_of([*computed, "LASI", "*3", "LKNE-1"])
    assert [label.text for label in labels if not label.is_ignored] == ["LASI", "*3", "LKNE-1"]
    assert [label.text for label in labels if label.is_unlabelled] == ["*3", "LKNE-1"]


@pytest.mark.parametrize(("width", "knee"), [(0.2, "LKNEECENTRE"), (0.36, "LKNE")])
def test_the_hips_width_tells_keypoints_from_markers(width, knee):
    frame = [(width / 2, 0, 0.9), (-width / 2, 0, 0.9), (width / 2, 0, 0.48)]
    assert labels_of(["LHip", "RHip", "LKnee"], np.array([frame]))[2].hint.name == knee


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
