"""Files of simulated Kinects, solved and held against the motion that they saw."""

import contextlib
from dataclasses import replace

import numpy as np
import pytest

from second_skin.analysis.joint_angles import anatomical_angles
from second_skin.body.bvh_writer import write_bvh
from second_skin.body.motion import Clip
from second_skin.body.rotations import from_rotvec
from second_skin.body.skeleton import BONE_INDEX
from second_skin.errors import SecondSkinError
from second_skin.pipeline.inputs import calibrate_performer, solve
from second_skin.sensors.kinect.joints import ANKLES, ELBOWS, FEET, KNEES, TWINS, WRISTS
from support.kinect import BODY, error_mm, motion, save, views


def test_two_tilted_kinects_stand_the_body_on_the_floor_and_beat_either_alone(tmp_path):
    clip = motion()
    files = [save(tmp_path / f"{n}.csv", views(clip, 80 * n - 40, 25 - 35 * n, n)) for n in range(2)]
    both, *alone = (solve(each).joints() for each in (files, *files))
    assert error_mm(both, clip.joints()) < 30
    errors = [error_mm(each, clip.joints(), align=True) for each in (both, *alone)]
    assert errors[0] < min(17, *errors[1:])


@pytest.mark.parametrize("live", [False, True])
def test_files_with_no_t_pose_are_registered_from_their_motion(tmp_path, live):
    clip = motion(9.5, 12)
    files = [save(tmp_path / f"{n}.csv", views(clip, 80 * n - 40, 20, n)) for n in range(2)]
    joints = solve(files, live=live).joints()
    assert error_mm(joints, clip.joints(), align=True) < 35
    assert np.abs(joints - clip.joints())[..., 2].mean() < 0.03


def test_a_performer_who_leans_while_travelling_stays_on_the_floor(tmp_path):
    clip = motion(1, 3)
    path = np.linspace(1.5, -1.5, len(clip))[:, None] * (0, 1, 0)
    clip = replace(
        clip, roots=clip.roots + path, rotations=from_rotvec(np.radians([6, 0, 0])) @ clip.rotations
    )
    frames = views(clip)
    frames[:, WRISTS] = 0
    assert np.ptp(solve(save(tmp_path / "a.csv", frames)).roots[:, 2]) < 0.06


def test_no_live_frame_depends_on_a_later_one(tmp_path):
    frames = views(motion())
    whole, start = (solve(save(tmp_path / "a.csv", each), live=True) for each in (frames[:80], frames[:30]))
    assert np.array_equal(whole.rotations[:30], start.rotations)


def test_wandering_and_lost_joints_leave_limbs_of_their_true_length(tmp_path):
    clip, frames = motion(), views(motion())
    forearms = frames[:, WRISTS, :3] - frames[:, ELBOWS, :3]
    frames[:, WRISTS, :3] += 0.08 * np.sin(np.arange(len(frames)) / 5)[:, None, None] * forearms
    frames[70:85, ELBOWS] = frames[100:104] = frames[:3] = 0
    solved = solve(save(tmp_path / "a.csv", frames))
    lengths = [np.linalg.norm(body.offsets[BONE_INDEX["LeftHand"]]) for body in (solved.skeleton, BODY)]
    assert lengths[0] == pytest.approx(lengths[1], abs=0.015)
    assert len(solved) == len(clip)
    assert error_mm(solved.joints()[70:104], clip.joints()[70:104], align=True) < 40


def test_with_the_legs_out_of_view_the_body_still_stands(tmp_path):
    clip, frames = motion(1, 3), views(motion(1, 3), tilt=25)
    frames[:, KNEES + ANKLES + FEET] = 0
    heights = solve(save(tmp_path / "a.csv", frames)).joints()[..., 2]
    assert np.abs(heights - clip.joints()[..., 2]).mean() < 0.04


def test_a_kinect_that_sees_the_back_has_its_sides_put_right(tmp_path):
    clip = motion()
    yaws = np.clip((np.arange(len(clip)) - 55) / 30, 0, 1) * np.radians(-90)
    clip = replace(clip, rotations=from_rotvec(yaws[:, None, None] * (0, 0, 1)) @ clip.rotations)
    first, second = views(clip, -40), views(clip, 40, seed=1)
    second[80:] = second[80:, TWINS]
    first[90:, WRISTS + ELBOWS] = 0
    joints = solve([save(tmp_path / "a.csv", first), save(tmp_path / "b.csv", second)]).joints()
    assert error_mm(joints[95:], clip.joints()[95:], align=True) < 35


def test_a_bent_elbow_shows_how_the_upper_arm_is_rolled(tmp_path):
    clip = motion(5.5, 8.5)
    solved = solve(save(tmp_path / "a.csv", views(clip)))
    ours, true = ({angle.name: angle.degrees for angle in anatomical_angles(each)} for each in (solved, clip))
    bent, name = true["left_elbow_flexion"] > 45, "left_shoulder_inward_rotation"
    assert np.ptp(true[name][bent]) > 60
    assert np.abs(ours[name] - true[name])[bent].mean() < 13


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("spread", [0, 3])
def test_joints_that_make_no_body_give_finite_poses_or_an_error(tmp_path, spread, live):
    random = np.random.default_rng(0)
    frames = np.dstack(
        [1 + spread * random.normal(size=(15, 25, 3)), random.choice([0, 1, 2, 2, 2], (15, 25))]
    )
    with contextlib.suppress(SecondSkinError):
        assert np.isfinite(solve(save(tmp_path / "a.csv", frames), live=live).joints()).all()


def test_a_performer_is_calibrated_from_a_file(tmp_path):
    performer = calibrate_performer(save(tmp_path / "a.csv", views(motion(1, 12))), "Tall")
    assert np.abs(performer.skeleton.heads - BODY.heads).max() < 0.025


def test_files_of_different_performances_or_of_nobody_are_refused(tmp_path):
    clip = motion()
    other = Clip(BODY, clip.roots + np.sin(np.arange(len(clip)) / 9)[:, None] / 2, clip.rotations, None, 1)
    files = [save(tmp_path / f"{name}.csv", views(each)) for name, each in (("a", clip), ("b", other))]
    with pytest.raises(SecondSkinError, match="does not show the motion of"):
        solve(files)
    for live in False, True:
        with pytest.raises(SecondSkinError, match="No body was found"):
            solve(save(tmp_path / "c.csv", np.zeros((5, 25, 4))), live=live)


def test_both_kinects_of_the_studio_track_within_20_mm_and_beat_either_alone(shared, score, tmp_path):
    studio, figures = shared / "captures/studio", []
    for names in "ab", "a", "b":
        write_bvh(
            tmp_path / "k.bvh", solve([studio / f"warm-up-other-sensors/kinect-{n}.csv" for n in names])
        )
        figures.append(score("motion", tmp_path / "k.bvh", studio / "warm-up", "--align")["tracking_mm"])
    assert figures[0] < min(20, *figures[1:])
