"""Finger rotations from a hand's keypoints."""

import numpy as np
import pytest

from second_skin.body.rotations import angle_between, from_rotvec
from second_skin.sensors.video.fingers import finger_angles, finger_rotations
from support.close_ups import TURN, curled, hand_points

both_hands = pytest.mark.parametrize("side", [0, 1])


def read(points, side):
    return finger_rotations(finger_angles(points, side), side)


@both_hands
@pytest.mark.parametrize("degrees", [0, 35, 78])
def test_a_curl_comes_back_however_the_hand_is_turned(side, degrees):
    points = hand_points(curled(degrees, side), side)
    assert np.degrees(angle_between(read(points, side), curled(degrees, side))).max() < 2.5


@both_hands
def test_a_thumb_across_the_palm_and_a_spread_finger_reach_their_places(side):
    rotations, mirror = curled(0), (1, -1, -1) if side else (1, 1, 1)
    turns = np.radians([(25, 25, 10), (8, 8, 30), (10, 10, 35), (0, 10, -15)])
    rotations[:4] = from_rotvec(turns * mirror)
    points = hand_points(rotations, side)
    millimetres = np.linalg.norm(hand_points(read(points, side), side) - points, axis=1) / 0.6
    assert millimetres.max() < 4


@both_hands
def test_no_joint_bends_beyond_its_range(side):
    rotations = curled(0)
    rotations[3:6] = curled(-35, side)[3:6]
    angles = np.degrees(finger_angles(hand_points(rotations, side), side))
    assert angles[1, :, 0] == pytest.approx([-25, 0, 0])
    assert not angles[1:, 1:, 1].any()


@both_hands
def test_keypoints_that_fit_no_hand_are_unknown(side):
    other_hand = hand_points(curled(60, 1 - side), 1 - side)
    noise = np.random.default_rng(0).normal(size=(50, 21, 3))
    assert np.isnan(finger_angles(np.stack([other_hand, np.zeros((21, 3)), *noise]), side)).all()


def test_a_wrong_depth_of_the_knuckles_hardly_opens_a_fist():
    points = hand_points(curled(60), 0)
    points[17:] += 25 * TURN[:, 2]
    assert np.degrees(angle_between(read(points, 0), curled(60)))[3:].mean() < 5
