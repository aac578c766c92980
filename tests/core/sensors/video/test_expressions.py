"""Face weights from a face's keypoints."""

import pytest

from second_skin.body.face_names import ARKIT_SHAPES
from second_skin.sensors.video.expressions import FACE_SHAPES, face_measures, face_weights
from support.close_ups import face_points


def raised(face, usual):
    weights = face_weights(face_measures(face_points(**face)), face_measures(face_points(**usual)))
    return {
        name: round(weight, 1) for name, weight in zip(FACE_SHAPES, weights, strict=True) if weight > 0.05
    }


@pytest.mark.parametrize(
    ("face", "shapes"),
    [
        ({}, ""),
        ({"lips": 36, "width": 57, "corners": -7}, "jawOpen"),
        ({"lids": (1, 9)}, "eyeBlinkLeft"),
        ({"lids": (9, 1)}, "eyeBlinkRight"),
        ({"lids": (9, 1), "yaw": 40}, ""),
        ({"lids": (1, 9), "yaw": -40}, ""),
        ({"lids": (1, 9), "yaw": 40}, "eyeBlinkLeft eyeBlinkRight"),
        ({"width": 65, "corners": 5}, "mouthSmileLeft mouthSmileRight"),
        ({"width": 40}, "mouthPucker"),
        ({"brows": 6}, "browInnerUp browOuterUpLeft browOuterUpRight"),
        ({"brows": -4}, "browDownLeft browDownRight"),
    ],
)
def test_each_movement_raises_its_own_shapes_and_no_other(face, shapes):
    assert raised(face, {}) == dict.fromkeys(shapes.split(), 1)
    assert set(shapes.split()) <= set(ARKIT_SHAPES)


def test_a_wide_mouth_and_narrow_eyes_are_calm_on_the_face_that_has_them():
    own = {"width": 62, "lids": (5.5, 5.5), "brows": 4}
    assert raised(own, own) == {}


def test_an_open_mouth_and_shut_eyes_are_never_taken_for_calm():
    singing = {"lips": 22, "lids": (0.5, 0.5)}
    assert raised(singing, singing) == {"jawOpen": 0.5, "eyeBlinkLeft": 1, "eyeBlinkRight": 1}
