"""VMC as the source code of SlimeVR and VirtualMotionCapture sends it."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from second_skin.body.bones import BONE_NAMES, HUMANOID
from second_skin.body.rotations import angle_between, from_rotvec, shortest_arc, to_rotvec
from second_skin.body.skeleton import STANDARD_SKELETON, to_local
from second_skin.pipeline.offline import solve_recordings
from second_skin.retarget.humanoid import read_humanoid_bvh
from second_skin.sensors.streams.avatar import FEET
from second_skin.sensors.streams.sensor import VmcSensor
from support.makers import SIZE, Instant, fed, vmc_avatar

STANDING = np.array([0, 0, 0.98 * SIZE])


def solved(frames, sensor=None, rate=60):
    sensor = sensor or VmcSensor()
    return solve_recordings([(sensor, fed(sensor, frames, rate))], None)[0]


def squat(depth):
    """The trunk leans, the thighs come forward, and the feet stay flat."""
    leg = {"UpLeg": (-90 * depth, 0, 0), "Leg": (110 * depth, 0, 0), "Foot": (-45 * depth, 0, 0)}
    turns = {side + part: turn for side in ("Left", "Right") for part, turn in leg.items()}
    return turns | {"Hips": (25 * depth, 0, 0)}


def slimevr(time, turns, has_model=True):
    """It holds the middle of the hip joints where a model's hips rest. With no model it sends zeros."""
    instant = Instant(time, turns, size=SIZE * has_model, weights={})
    thighs = (instant.heads["LeftUpLeg"] + instant.heads["RightUpLeg"]) / 2 - instant.heads["Hips"]
    return vmc_avatar(instant, hips=STANDING * has_model - thighs)


@pytest.mark.parametrize("has_model", [True, False])
@pytest.mark.parametrize("start", [0, 0.5])
def test_an_anchored_squat_keeps_its_feet_on_the_floor(has_model, start):
    times = np.arange(21) / 20
    frames = [slimevr(time, squat(np.sin(np.pi * (start + time)) ** 2), has_model) for time in times]
    clip = solved(frames, rate=20)
    ankles = clip.joints()[:, FEET]
    assert np.ptp(clip.roots[:, 2]) > 0.35
    assert np.abs(ankles[..., 2] - 0.08).max() < 0.005
    assert np.ptp(ankles[..., :2], axis=0).max() < 0.005


def test_a_sender_that_is_anchored_only_later_is_noticed():
    moving = [vmc_avatar(Instant(n / 20, {}, hips=np.add(STANDING, (0, 0.01 * n, 0)))) for n in range(3)]
    pinned = [vmc_avatar(Instant(n / 20, squat(n / 20), hips=STANDING)) for n in range(3, 21)]
    assert solved(moving + pinned, rate=20).joints()[-30:, FEET, 2] == pytest.approx(0.08, abs=0.005)


def test_a_jump_from_a_sender_that_repeats_its_frames_is_not_pulled_down():
    heights = np.repeat([0, 0.02, 0.3, 0.5, 0.3], 4)
    frames = [
        vmc_avatar(Instant(n / 60, squat(up), np.add(STANDING, (0, 0, SIZE * up))))
        for n, up in enumerate(heights)
    ]
    assert solved(frames).roots[:, 2] == pytest.approx(0.98 + heights, abs=0.002)


def test_an_anchored_walk_travels(shared):
    truth = read_humanoid_bvh(shared / "data/bvh/walk.bvh").resampled(1 / 30, 0.1, 1.6)
    turns = [
        dict(zip(BONE_NAMES, each, strict=True)) for each in np.degrees(to_rotvec(to_local(truth.rotations)))
    ]
    clip = solved([slimevr(n / 30, each) for n, each in enumerate(turns)], rate=30)
    walked = (
        (truth.roots[-1] - truth.roots[0])[:2] * STANDARD_SKELETON.heads[9, 2] / truth.skeleton.heads[9, 2]
    )
    assert np.linalg.norm(walked) > 1
    assert np.linalg.norm((clip.roots[-1] - clip.roots[0])[:2] - walked) < 0.1 * np.linalg.norm(walked)


@pytest.mark.parametrize(("lift", "offset"), [(0, -0.25), (0, 0.25), (0.25, 0.25)])
def test_an_offset_for_the_hands_leaves_the_body_on_the_floor(lift, offset):
    root = (0, lift, 0, 0, 0, 0, 1, 0.8, 0.9, 0.8, 0, offset, 0)
    places = [STANDING + n * SIZE * np.array([0, -0.1, 0.1]) for n in range(3)]
    clip = solved([vmc_avatar(Instant(n / 60, {}, hips), root=root) for n, hips in enumerate(places)])
    assert clip.roots == pytest.approx(np.array(places) / SIZE, abs=0.002)


def along_y(seed):
    """As a rigger in Blender leaves them: Y along each bone, and rolled in quarter turns."""
    reaches = np.array([np.subtract(bone.tail, bone.head) for bone in HUMANOID.values()])
    rolls = np.random.default_rng(seed).integers(4, size=len(HUMANOID)) * np.pi / 2
    for number, name in enumerate(HUMANOID):
        rolls[number] = rolls[number - 1] if name[-1] in "23" else rolls[number]
    return shortest_arc(np.array([0.0, 1, 0]), reaches) @ from_rotvec(np.outer(rolls, (0, 1, 0)))


def errors(pose, instant):
    """Degrees, by bone."""
    names = (*BONE_NAMES, *pose.detail.skeleton.names)
    found = np.concatenate([pose.rotations, pose.detail.world(pose.rotations)])
    true = np.array([instant.rotations[name] for name in names])
    return dict(zip(names, np.degrees(angle_between(found, true)), strict=True))


@pytest.mark.parametrize("seed", range(3))
def test_raw_bones_are_untwisted_by_a_guess_and_that_is_told(seed, caplog):
    relaxed = {
        "Hips": (0, 0, 140),
        "LeftArm": (0, 70, 0),
        "RightArm": (0, -70, 0),
        "LeftForeArm": (0, 0, -40),
    }
    sensor, later = VmcSensor(), Instant(1 / 60)
    frames = [vmc_avatar(each, along_y(seed)) for each in (Instant(0, relaxed, STANDING), later)]
    wrong = errors(solved(frames, sensor).pose(-1), later)
    assert max(wrong[name] for name in wrong if "Arm" in name or "Leg" in name) < 0.1
    assert max(wrong[name] for name in BONE_NAMES) < 13
    sensor.end_recording([])
    assert "not normalised" in sensor.warnings()[0] and "not normalised" in caplog.text


def test_a_t_pose_gives_raw_bones_with_any_rest_rotations():
    sensor, rests = VmcSensor(), Rotation.random(len(HUMANOID), random_state=1).as_matrix()
    fed(sensor, [vmc_avatar(Instant(0), rests)] * 2)
    sensor.begin_t_pose()
    sagging = {"Hips": (0, 0, 50), "LeftArm": (0, 9, 0), "RightUpLeg": (0, 5, 0)}
    later = Instant(2, hips=STANDING)
    samples = fed(sensor, [vmc_avatar(Instant(1, sagging, STANDING), rests)], start=1)
    sensor.state.centring = False
    samples += fed(sensor, [vmc_avatar(later, rests)], start=2)
    wrong = errors(solve_recordings([(sensor, samples[-1:])], None)[0].pose(-1), later)
    # Nothing shows that a foot leant with its leg, and a hand is aimed at the middle of its knuckles.
    for name, error in wrong.items():
        assert error < (5.1 if name in ("RightFoot", "RightToeBase") else 2 if "Hand" in name else 0.1), name
    assert sensor.warnings() == []
