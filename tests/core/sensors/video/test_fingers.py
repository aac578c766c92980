"""Finger rotations from a hand's keypoints."""

import numpy as np
import pytest
from tests.support.close_ups import TURN, curled, hand_points

from second_skin.body.rotations import angle_between, from_rotvec
from second_skin.sensors.video.fingers import finger_angles, finger_rotations, palm_rotation

both_hands = pytest.mark.parametrize("side", [0, 1])


def read(points, side):
    return finger_rotations(finger_angles(points, side), side)


@both_hands
@pytest.mark.parametrize("degrees", [0, 35, 78])
def test_a_curl_comes_back_however_the_hand_is_turned(side, degrees):
    points = hand_points(curled(degrees, side), side)
    assert np.degrees(angle_between(read(points, side), curled(degrees, side))).max() < 2.5
    assert np.degrees(angle_between(palm_rotation(points, side), TURN)) < 2.5


@both_hands
def test_a_thumb_across_the_palm_and_a_spread_finger_reach_their_places(side):
    rotations, mirror = curled(0), (1, -1, -1) if side else (1, 1, 1)
    turns = np.radians([(25, 25, 10), (8, 8, 30), (10, 10, 35), (0, 10, -15)])
    rotations[:4] = from_rotvec(turns * mirror)
    points = hand_points(rotations, side)
    millimetres = np.linalg.norm(hand_points(read(points, side), side) - points, axis=1) / 0.6
    assert millimetres.max() < 4


@both_hands
def test_no_joint_bends_backward_or_sideways_beyond_its_range(side):
    backward = np.degrees(finger_angles(hand_points(curled(-40, side), side), side))
    assert backward[1:, :, 0] == pytest.approx(np.tile([-25, 0, 0], (4, 1)))
    noise = np.degrees(finger_angles(np.random.default_rng(0).normal(size=(200, 21, 3)), side))
    assert not noise[:, 1:, 1:, 1].any()
    assert noise[..., 0].max() <= 110.001
    assert np.isfinite(finger_angles(np.zeros((21, 3)), side)).all()
