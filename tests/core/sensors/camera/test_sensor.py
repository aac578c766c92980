from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from second_skin.body.motion import Clip, Pose
from second_skin.errors import SecondSkinError
from second_skin.pipeline.inputs import solve
from second_skin.sensors.base import Estimate
from second_skin.sensors.camera import lens
from second_skin.sensors.camera.leds import LEDS, SITES, T_POSE
from second_skin.sensors.camera.sensor import CameraSensor
from second_skin.sensors.camera.spots import SpotFrame
from second_skin.sensors.camera.wire import pack_frame
from second_skin.simulate.virtual_camera import Webcam, standing_cameras
from second_skin.solve.performer import Performer
from support.webcam import SKELETON, Live, dance, errors, footage

LAG = 0.22  # s


@cache
def stream():
    return b"".join(map(pack_frame, footage(dance(), Webcam(), 0.6)))


def seen(live):
    return Clip.of([frame.solution.pose for frame in live.frames], 1 / 30)


@given(st.binary(max_size=300))
def test_any_bytes_are_only_counted(data):
    assert all(not len(sample.sightings) for sample in CameraSensor().feed(0, data, 1.0))


@settings(max_examples=25)
@given(st.integers(0, 999))
def test_any_spots_give_finite_samples(seed):
    random, sensor = np.random.default_rng(seed), CameraSensor()
    for number in range(60):
        spots = random.choice([0, 1, 5, 90, 255], (random.integers(3), 5))
        frame = SpotFrame(random.choice([number / 30] * 9 + [-5, 1e9]), 320, 240, spots)
        assert all(np.isfinite(one.sightings).all() for one in sensor.feed(0, pack_frame(frame), number / 30))
    assert sensor.links[0].good == 60


@settings(max_examples=10)
@given(st.lists(st.integers(0, 5000), max_size=12))
def test_any_chunking_names_the_same_leds(cuts):
    def named(ends):
        sensor = CameraSensor()
        # Each piece arrives as the last whole frame in it is taken.
        pieces = [(stream()[start:end], frames_before(end) / 180) for start, end in pairwise(ends)]
        return np.concatenate([one.sightings for piece in pieces for one in sensor.feed(0, *piece)])

    def frames_before(end):
        position = count = 0
        while (
            position < end
            and (position := position + 2 + int.from_bytes(stream()[position:][:2], "little")) <= end
        ):
            count += 1
        return count

    whole = named([0, len(stream())])
    assert len(whole) > 2 * LEDS
    assert named([0, *sorted(min(cut, len(stream())) for cut in cuts), len(stream())]) == pytest.approx(whole)


def test_one_camera_drives_the_body_in_its_plane_and_replays_exactly(tmp_path):
    live = Live([CameraSensor()], dance())
    live.run(1.0)
    assert live.loop.sensors[0].status() == ""
    live.loop.start_take(tmp_path / "one.take")
    live.run(4.0)
    live.loop.close()
    residuals, angles = errors(seen(live), dance(), LAG, start=1)
    assert np.median(angles) < 3
    assert np.median(np.linalg.norm(residuals[..., ::2], axis=-1)) < 0.045
    assert np.abs(seen(live).joints()[30:, :, 1]).mean() < 0.03
    replayed = solve(tmp_path / "one.take", live=True)
    assert np.array_equal(replayed.rotations[-60:], seen(live).rotations[-60:])
    assert (tmp_path / "one.take").stat().st_size < 500_000
    assert np.median(errors(solve(tmp_path / "one.take"), dance(), start=1)[1]) < 3


def test_two_cameras_place_themselves_from_a_t_pose_and_give_depth():
    live = Live([CameraSensor(2)], dance())
    live.run(5.0)
    residuals, _ = errors(seen(live), dance(), LAG, start=1)
    flat = dance().resampled(1 / 30, 1, 5).joints()[..., 1]
    assert np.sqrt((residuals[..., 1] ** 2).mean()) < 0.6 * np.sqrt((flat**2).mean())
    assert np.median(np.linalg.norm(residuals, axis=-1)) < 0.035


def test_two_cameras_ask_for_a_t_pose():
    live = Live([CameraSensor(2)], dance().between(3, 6))
    live.run(1.2)
    assert "T-pose" in live.loop.sensors[0].status()
    assert not live.frames[-1].solution.pose.confidence.any()


def test_a_doll_is_as_small_as_its_height_says():
    live = Live([CameraSensor(height=0.3)], dance())
    live.run(1.5)
    pose = live.frames[-1].solution.pose
    assert pose.root[2] == pytest.approx(SKELETON.heads[0, 2] * 0.3 / 1.75, rel=0.06)
    assert pose.confidence[0] > 0.5


def test_beside_a_leader_each_flash_is_two_planes_through_its_led():
    sensor, performer = CameraSensor(), Performer.carrying([SITES], None)
    # The leader's axes are not the camera's.
    turn = np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 1]])
    rest = Pose.rest(performer.skeleton)
    pose = Pose(rest.skeleton, rest.root + np.array([1, 2, 0]), turn @ rest.rotations, rest.confidence)
    estimate, positions = (
        Estimate(pose, performer, False, rest.confidence > 0),
        SITES.positions(pose.joints(), pose.rotations),
    )
    frames = footage(Clip.of([rest] * 2, 1), Webcam(), 1.5)
    samples = [sample for frame in frames for sample in sensor.feed(0, pack_frame(frame), frame.time)]
    planes = [sensor.observe(sample, estimate).planes for sample in samples][-6:]
    residuals = np.concatenate(
        [(one.normals * positions[one.sites]).sum(1) - one.distances for one in planes]
    )
    assert len(residuals) == pytest.approx(2 * LEDS, abs=2)
    assert np.abs(residuals).max() < 0.02
    assert sensor.status() == ""


def test_pixels_meet_where_they_were_projected_from():
    cameras = standing_cameras(3)
    pixels = lens.project(cameras, T_POSE)
    pixels[1:, 0] = pixels[2, 1] = np.nan
    positions = lens.triangulate_pixels(cameras, pixels)
    assert np.isnan(positions[0]).all() and np.allclose(positions[1:], T_POSE[1:], atol=1e-6)


def test_a_calibration_must_be_of_as_many_cameras():
    with pytest.raises(SecondSkinError, match="of 2 cameras, not 3"):
        CameraSensor(3, cameras=standing_cameras(2).tolist())
