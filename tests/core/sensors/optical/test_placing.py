from dataclasses import replace

import numpy as np
import pytest

from second_skin.body.skeleton import BONE_INDEX
from second_skin.errors import SecondSkinError
from second_skin.pipeline.codes import solve_codes
from second_skin.sensors.optical.files import read_suit
from second_skin.sensors.optical.performer_fit import calibrate_t_pose, calibrate_warm_up
from second_skin.sensors.optical.placing import detectors_centre, held_pose, place_joint, tongs_centre
from second_skin.simulate.motion import t_pose, warm_up
from second_skin.simulate.optics import suit_codes
from second_skin.simulate.props import tongs_codes
from second_skin.simulate.stage import ring_stage
from second_skin.simulate.wearer import dressed_wearer
from second_skin.solve.performer_file import format_performer, parse_performer

STAGE, SUIT = ring_stage(), read_suit("full-body")
WEARER = dressed_wearer(SUIT)
HELD = t_pose(WEARER.skeleton, 0.6)
CODES = suit_codes(HELD, STAGE, SUIT, WEARER)
ELBOW = BONE_INDEX["LeftForeArm"]


def joints_of(performer):
    return held_pose(solve_codes(CODES, STAGE, SUIT, performer, live=True), ELBOW).joints()


@pytest.mark.parametrize("bone", ["LeftForeArm", "RightArm", "LeftUpLeg", "Hips"])
def test_a_placed_joint_moves_and_the_other_limbs_do_not(bone):
    index, pose = BONE_INDEX[bone], HELD.pose(0)
    wanted = pose.joints()
    wanted[index] += (0.02, 0.01, -0.015)
    errors = np.linalg.norm(joints_of(place_joint(WEARER, pose, index, wanted[index])) - wanted, axis=1)
    assert errors[index] < 0.004
    assert np.median(errors) < 0.003


def test_tongs_bind_later_calibrations_and_are_saved():
    position = HELD.joints()[0, ELBOW] + (0.025, 0, 0)
    found = tongs_centre(tongs_codes(STAGE, position, 1), STAGE)
    assert np.linalg.norm(found - position) < 0.004
    placed = parse_performer(format_performer(place_joint(WEARER, HELD.pose(0), ELBOW, found)), "").placed
    moving = suit_codes(warm_up(WEARER.skeleton).resampled(STAGE.period, 2, 9), STAGE, SUIT, WEARER)
    free = calibrate_t_pose(CODES, STAGE, SUIT, "")
    assert np.linalg.norm(joints_of(free)[ELBOW] - found) > 0.015
    for bound in (
        calibrate_t_pose(CODES, STAGE, SUIT, "", placed=placed),
        calibrate_warm_up(moving, STAGE, SUIT, "", placed=placed),
    ):
        # The motion says that the elbow is 25 mm from there, and wins back a little.
        assert np.linalg.norm(joints_of(bound)[ELBOW] - found) < 0.025 / 3
        assert bound.placed == placed


def test_the_centre_of_chosen_detectors():
    pose = HELD.pose(0)
    positions = WEARER.sites.positions(pose.joints(), pose.rotations)
    assert detectors_centre("1:10, 1:11;1:12", WEARER, pose) == pytest.approx(positions[28:31].mean(0))
    with pytest.raises(SecondSkinError, match="no detector '9:1'"):
        detectors_centre("1:10 9:1", WEARER, pose)


def test_a_wrong_placing_is_refused():
    with pytest.raises(SecondSkinError, match="Is it the right joint"):
        place_joint(WEARER, HELD.pose(0), ELBOW, HELD.joints()[0, BONE_INDEX["RightForeArm"]])
    with pytest.raises(SecondSkinError, match="tip of the tongs is hidden"):
        tongs_centre(np.zeros((30, 18, 16), np.uint8), STAGE)
    drifting = replace(HELD, roots=HELD.roots + np.linspace(0, 0.2, len(HELD))[:, None] * (1, 0, 0))
    with pytest.raises(SecondSkinError, match="moved"):
        held_pose(
            solve_codes(suit_codes(drifting, STAGE, SUIT, WEARER), STAGE, SUIT, WEARER, live=True), ELBOW
        )
