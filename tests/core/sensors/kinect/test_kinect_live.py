"""Virtual Kinects through the capture loop."""

from dataclasses import replace

import numpy as np
import pytest

from second_skin.body.motion import Pose
from second_skin.body.rotations import from_rotvec
from second_skin.pipeline.inputs import solve
from second_skin.sensors.base import Estimate
from second_skin.sensors.kinect.joints import PERIOD, SITES
from second_skin.sensors.kinect.sensor import KinectSample, KinectSensor
from second_skin.simulate.motion import t_pose
from second_skin.solve.performer import NO_SITES, Fit, Performer
from support.kinect import BODY, LiveKinects, error_mm, motion, views


def joints(frames):
    return np.array([frame.solution.pose.joints() for frame in frames])


@pytest.mark.parametrize("pressed", [0.5, 2.8])
def test_a_take_replays_to_the_poses_seen_live_and_bakes_in_the_same_place(tmp_path, pressed):
    live = LiveKinects(motion())
    live.run(pressed)
    live.loop.start_take(tmp_path / "a.take")
    live.run(3.5)
    live.loop.close()
    seen = np.array([frame.solution.pose.rotations for frame in live.frames])
    replayed = solve(tmp_path / "a.take", live=True)
    assert len(replayed) > 75
    assert np.array_equal(replayed.rotations, seen[-len(replayed) :])
    assert error_mm(joints(live.frames)[60:], motion().joints()[60 : len(seen)]) < 30
    assert error_mm(solve(tmp_path / "a.take").joints()[-40:], joints(live.frames)[-40:]) < 25


def test_calibrating_waits_for_fifty_frames_of_t_pose_and_then_centres_the_body():
    clip = motion(10, 13)
    turn = from_rotvec(np.array([0, 0, 0.5]))
    live = LiveKinects(
        replace(clip, roots=clip.roots + np.array([0.3, 0, 0]), rotations=turn @ clip.rotations)
    )
    live.run(0.5)
    live.loop.begin_t_pose()
    live.run(2.0)
    live.performance.play(t_pose(BODY, 4))
    live.run(3.6)
    assert "Hold a T-pose" in live.sensor.status()
    assert error_mm(joints(live.frames[-5:]), t_pose(BODY, 1).joints()[:5]) > 200
    live.run(4.9)
    assert live.sensor.status() == ""
    assert error_mm(joints(live.frames[-5:]), t_pose(BODY, 1).joints()[:5]) < 30


@pytest.mark.parametrize("silent", [0, 1])
def test_tracking_goes_on_when_a_kinect_falls_silent(silent):
    live = LiveKinects(motion())
    live.run(2)
    live.ports[silent].read = lambda: b""
    live.run(3.5)
    assert len(live.frames) == pytest.approx(3.5 / PERIOD, abs=1.5)
    assert error_mm(joints(live.frames)[80:], motion().joints()[80 : len(live.frames)]) < 40


def test_a_kinect_that_has_seen_nobody_is_named():
    live = LiveKinects(motion())
    live.ports[1].read = lambda: b""
    live.run(0.3)
    assert "Kinect 1" in live.sensor.status()
    assert live.frames[-1].solution.pose.confidence.min() > 0.3


@pytest.mark.parametrize("witnessed", [slice(None), slice(5, 9)], ids=["whole suit", "left arm"])
def test_beside_a_leading_sensor_it_takes_that_stage(witnessed):
    clip, sensor, bones = motion(), KinectSensor(), np.zeros(19, bool)
    body = Performer.carrying([SITES], Performer("", BODY, NO_SITES, Fit()))
    turn = from_rotvec(np.array([0, 0, 2.0]))
    for number, view in enumerate(views(clip)):
        bones[witnessed] = number >= 5
        pose = Pose(
            BODY, turn @ clip.roots[number] + (0.5, 0.2, 0), turn @ clip.rotations[number], np.ones(19)
        )
        sample = KinectSample(number * PERIOD, view[None], np.zeros((1, 4)), np.zeros(1))
        points = sensor.observe(sample, Estimate(pose, body, False, bones)).points
        assert number >= 5 or not len(points.sites)
    true = body.sites.positions(pose.joints(), pose.rotations)[points.sites]
    assert len(true) == 17  # all but the hands and feet, which are given as orientations
    assert np.median(np.linalg.norm(points.positions - true, axis=1)) < 0.05
