import numpy as np
import pytest

from second_skin.body.motion import Clip
from second_skin.body.rotations import angle_between
from second_skin.body.skeleton import STANDARD_SKELETON
from second_skin.coach.coach import Coach
from second_skin.coach.layout import DEFAULT_LAYOUT
from second_skin.coach.options import CoachOptions
from second_skin.pipeline.inputs import solve
from second_skin.simulate import motion
from support.learner import guard, still, turned


def follow(reference, mode, positions, learner=None, times=None):
    """Coaches a learner who is at `positions` s of the clip in each cycle."""
    learner = learner or reference
    moves = Clip(learner.skeleton, *learner.sample(positions % (len(learner) * learner.frame_time)), 0.016)
    coach = Coach(reference, DEFAULT_LAYOUT, CoachOptions(mode))
    times = np.arange(len(positions)) * 0.016 if times is None else times
    cues = [coach.update(moves.pose(frame), time).cues for frame, time in enumerate(times)]
    return cues, coach.attempt()


def test_hold_keeps_the_chosen_pose(dance):
    coach = Coach(dance, DEFAULT_LAYOUT, CoachOptions("hold", hold_at=1.6))
    assert coach.update(dance.pose(0), 0).cues
    guidance = coach.update(dance.pose(100), 60)
    assert guidance.cues == ()
    assert angle_between(guidance.reference.rotations, dance.rotations[100]).max() < 1e-6


def test_in_time_the_reference_loops_and_plays_through_gaps(dance):
    times = np.r_[0:100, 250:800] * 0.016
    cues, attempt = follow(dance, "time", times, times=times - 77)
    assert not any(cues)
    assert [each.whole for each in attempt.repetitions()] == [True, True, False]
    assert [each.score for each in attempt.repetitions()] == pytest.approx([100] * 3, abs=0.01)


def test_a_slow_reference_is_interpolated(dance):
    cues, attempt = follow(dance.resampled(0.05), "time", np.arange(300) * 0.016, dance)
    assert not any(cues)
    assert attempt.summary().error < 0.2


@pytest.mark.parametrize("speed", [0.6, 2.2])
def test_at_ones_own_pace_speed_and_pauses_are_no_error(dance, speed):
    steps = np.full(round(9.9 / 0.016 / speed), 0.016 * speed)
    positions = np.insert(steps, 60, np.zeros(80)).cumsum()
    cues, attempt = follow(dance, "pace", positions)
    assert not any(cues)
    assert [each.whole for each in attempt.repetitions()] == [True, True]
    assert np.mean([bool(each) for each in follow(dance, "time", positions[:200])[0]]) > 0.5


def test_at_ones_own_pace_a_fault_is_still_cued(dance):
    cues, attempt = follow(dance, "pace", np.arange(0, 4.9, 0.012), turned(dance, LeftForeArm=(0, 0, -25)))
    assert np.mean([[cue.bone for cue in each] == ["LeftForeArm"] for each in cues]) > 0.9
    assert len(attempt.repetitions()) == 1


def test_at_ones_own_pace_the_learner_is_found_after_a_gap_or_a_step_back(dance):
    positions = np.r_[0:90, 150:250, 190:300] * 0.016
    cues, attempt = follow(dance, "pace", positions, times=np.r_[0:90, 150:360] * 0.016)
    assert not any(cues[90:190])
    assert not any(cues[-70:])
    assert len(attempt.repetitions()) == 1


def test_at_ones_own_pace_a_learner_may_start_anywhere_and_is_waited_for_while_still():
    routine = motion.routine(STANDARD_SKELETON)
    cues, attempt = follow(routine, "pace", np.arange(6, 10, 0.012))
    assert not any(cues[80:])
    assert len(attempt.repetitions()) == 1
    _, attempt = follow(routine, "pace", np.full(150, 8.0))
    assert attempt.cycles["phase"].max() < 0.25


@pytest.mark.parametrize("mode", ["hold", "time", "pace"])
def test_one_frame_is_a_reference(mode):
    cues, attempt = follow(still(guard(), 1), mode, np.zeros(30), still(turned(guard(), LeftArm=(0, 30, 0))))
    assert all(cues)
    assert len(attempt.repetitions()) == 1


@pytest.mark.parametrize("name", ["salsa_10", "cartwheel", "10_01_soccer_kick_30hz"])
def test_real_clips_keep_step(shared, name):
    clip = solve(shared / f"data/bvh/{name}.bvh")
    cues, _ = follow(clip, "pace", np.arange(0, 3.5, 0.011))
    assert not any(cues)
