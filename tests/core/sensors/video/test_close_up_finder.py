"""The hand, face and iris networks on rendered close-ups whose poses are known."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from second_skin.errors import SecondSkinError
from second_skin.sensors.video.close_up_finder import CloseUpFinder
from second_skin.sensors.video.expressions import FACE_SHAPES, face_measures, face_weights
from second_skin.sensors.video.fingers import finger_angles, finger_rotations
from second_skin.sensors.video.networks import Network
from second_skin.sensors.video.view import LANDMARK_INDEX, MIRRORED
from support.close_ups import phalanx_errors

_RENDER = """
import pickle, sys
import numpy as np
from support.close_up_stage import Stage, face_shots, hand_shots
stage, rng = Stage(sys.argv[1]), np.random.default_rng(0)
shots = [*hand_shots(stage, ["vee"], ["palm, turned"]), *face_shots(stage, ["calm", "wink"], [(0.2, -1, 0)])]
with open(sys.argv[2], "wb") as file:
    pickle.dump({shot.pose: (shot.seen(750, rng), shot.phalanges) for shot in shots}, file)
"""


@pytest.fixture(scope="module")
def finder():
    try:
        return CloseUpFinder()
    except SecondSkinError as error:
        pytest.skip(str(error))


@pytest.fixture(scope="module")
def shots(finder, shared, tmp_path_factory):
    """Rendered by another process, which leaves this one's Blender alone."""
    path, character = tmp_path_factory.mktemp("shots") / "shots", shared / "data/rigs/rocketbox_biped.fbx"
    subprocess.run(
        [sys.executable, "-c", _RENDER, character, path], cwd=Path(__file__).parents[3], check=True
    )
    return pickle.loads(path.read_bytes())


def mirrored(rgb, pixels, visibility, world):
    order = list(MIRRORED)
    pixels = pixels * (-1, 1) + (rgb.shape[1], 0)
    return rgb[:, ::-1].copy(), pixels[order], visibility[order], world[order] * (-1, 1, 1)


@pytest.mark.parametrize("side", [0, 1])
def test_a_gesture_is_read_on_either_hand(finder, shots, side):
    seen, truth = shots["vee"]
    found = finder.find(*(mirrored(*seen) if side else seen))
    assert np.isfinite(found.clarity).tolist() == [side == 0, side == 1, False]
    angles = finger_angles(found.hands[side], side)
    assert phalanx_errors(finger_rotations(angles, 0), truth).mean() < 25
    curls = np.degrees(angles[1:, :, 0].sum(1))
    assert curls[:2].max() < 45
    assert curls[2:].min() > 140


def test_a_left_hand_is_not_given_to_the_right_arm(finder, shots):
    (rgb, *landmarks), _ = shots["vee"]
    assert finder.find(rgb, *(each[list(MIRRORED)] for each in landmarks)) is None


@pytest.mark.parametrize("eye", ["Left", "Right"])
def test_a_wink_shuts_that_eye_alone(finder, shots, eye):
    seen = [shots[pose][0] if eye == "Left" else mirrored(*shots[pose][0]) for pose in ("wink", "calm")]
    weights = face_weights(*(face_measures(finder.find(*each).face) for each in seen))
    weights = dict(zip(FACE_SHAPES, weights, strict=True))
    assert weights.pop("eyeBlink" + eye) > 0.9
    assert max(weights.values()) < 0.2


@pytest.mark.parametrize("pose", ["vee", "calm"])
def test_nothing_is_read_from_a_wall(finder, shots, pose):
    (rgb, *landmarks), _ = shots[pose]
    assert finder.find(np.full_like(rgb, 128), *landmarks) is None


def test_what_is_small_hidden_outside_or_turned_away_runs_no_network(finder, shots, monkeypatch):
    monkeypatch.setattr(Network, "__call__", lambda *_: pytest.fail("a network ran"))
    for pose in "vee", "calm":
        (rgb, pixels, visibility, world), _ = shots[pose]
        assert finder.find(rgb[::3, ::3], pixels / 3, visibility, world) is None
        assert finder.find(rgb, pixels, 0.3 * visibility, world) is None
        assert finder.find(rgb, pixels + len(rgb), visibility, world) is None
    assert finder.find(rgb, pixels, visibility, world * (1, 1, -1)) is None


def test_a_face_behind_a_hand_is_not_read(finder, shots):
    (rgb, pixels, visibility, world), _ = shots["calm"]
    hand = [LANDMARK_INDEX["left_" + part] for part in ("wrist", "index", "pinky")]
    pixels, visibility = pixels.copy(), visibility.copy()
    pixels[hand], visibility[hand] = pixels[0] + [(0, 120), (-10, 60), (10, 60)], 1
    assert finder.find(rgb, pixels, visibility, world) is None
