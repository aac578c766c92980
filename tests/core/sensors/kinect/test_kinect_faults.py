"""The faults of real Kinects, put into simulated views, and the real recordings that show them."""

from dataclasses import replace

import numpy as np
import pytest

from second_skin.body.rotations import angle_between, from_rotvec
from second_skin.body.skeleton import BONE_INDEX
from second_skin.pipeline.inputs import solve
from second_skin.sensors.kinect.joints import ANKLES, FEET, KNEES, THUMBS, WRISTS
from support.kinect import error_mm, forearm_turns, lowest_toe, motion, save, views

LEFT = [BONE_INDEX["LeftForeArm"], BONE_INDEX["LeftHand"]]


@pytest.mark.parametrize("live", [False, True])
def test_thumbs_that_change_sides_and_a_wrist_that_jumps_spin_no_forearm(tmp_path, live):
    clip = motion(2, 4)
    frames = views(clip)
    flipped = np.random.default_rng(0).random(len(frames)) < 0.3
    frames[np.ix_(flipped, THUMBS)] += 3 * (frames[:, WRISTS] - frames[:, THUMBS])[flipped] * (0, 1, 1, 0)
    frames[30, WRISTS, 1] += 0.3
    solved = solve(save(tmp_path / "a.csv", frames), live=live)
    assert forearm_turns(solved) < 30
    assert error_mm(solved.joints()[35:], clip.joints()[35:], align=True) < 30


@pytest.mark.parametrize("degrees", [-70, 70])
def test_a_forearm_that_truly_turns_is_followed(tmp_path, degrees):
    clip = motion(1, 2.9)
    rolls = from_rotvec(
        np.outer(np.clip((np.arange(len(clip)) - 15) / 15, 0, 1), np.radians([degrees, 0, 0]))
    )
    rotations = clip.rotations.copy()
    rotations[:, LEFT] = rotations[:, LEFT] @ rolls[:, None]
    solved = solve(save(tmp_path / "a.csv", views(replace(clip, rotations=rotations))))
    assert np.degrees(angle_between(solved.rotations[-1, LEFT[0]], rotations[-1, LEFT[0]])) < 30


@pytest.mark.parametrize("live", [False, True])
def test_feet_that_sink_flip_or_drop_through_stay_on_the_floor(tmp_path, caplog, live):
    clip = motion(1, 4)
    frames = views(clip, tilt=0)
    frames[55:70, ANKLES + FEET, 1] -= 0.07
    frames[::4, FEET, 2] += 0.2
    frames[75:81, KNEES + ANKLES + FEET, 1] -= 0.4
    solved = solve(save(tmp_path / "a.csv", frames), live=live)
    assert lowest_toe(solved) > 0
    assert error_mm(solved.joints()[50:], clip.joints()[50:], align=True) < 30
    assert not caplog.text


def test_a_performer_who_steps_below_the_floor_is_told(tmp_path, caplog):
    frames = views(motion(1, 4.5), tilt=0)
    frames[55:, :, 1] -= 0.25
    solve(save(tmp_path / "a.csv", frames))
    assert "a foot far under the floor" in caplog.text


@pytest.mark.parametrize(("name", "frames"), [("ntu.skeleton", 103), ("kinect_reader.csv", 156)])
def test_a_real_recording_solves_as_it_is(shared, name, frames):
    clip = solve(shared / "data/kinect" / name)
    assert len(clip) == frames
    assert forearm_turns(clip) < 45
    assert lowest_toe(clip) > 0
