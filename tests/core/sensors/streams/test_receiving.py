"""Packets written from the specification, through the sensor and the solver."""

import random
import struct

import numpy as np
import pytest

from second_skin.body.rotations import angle_between, from_rotvec
from second_skin.body.skeleton import BONE_INDEX, STANDARD_SKELETON
from second_skin.files.state import dump_state, load_state, restore, snapshot
from second_skin.pipeline.fusion import Fusion
from second_skin.pipeline.inputs import solve
from second_skin.pipeline.offline import solve_recordings
from second_skin.pipeline.timeline import Moment
from second_skin.sensors.ports import pack_datagram
from second_skin.sensors.registry import Sources
from second_skin.sensors.streams.sensor import VmcSensor
from second_skin.sensors.streams.wire import read_packet, write_packets
from second_skin.simulate.virtual_device import Performance
from second_skin.simulate.virtual_stream import hands_and_face, virtual_ports
from support.suit import Bench, beside_suit, bursty, performance, tag_frames
from support.vmc import BONE, ROOT, SHAPE, TIME, UNTURNED, about, bones, bundle, message, text, transform

HIPS = transform(BONE, "Hips", 0, 1, 0, *UNTURNED)


def read(*datagrams):
    return b"".join(map(pack_datagram, datagrams))


def held(messages, sensor=None, frames=15):
    """The pose that the solver settles on."""
    sensor = sensor or VmcSensor()
    samples = [each for n in range(frames) for each in sensor.feed(0, read(bundle(*messages)), n / 60)]
    return solve_recordings([(sensor, samples)], None, live=True)[0].pose(-1)


def pointing(pose, bone):
    reach = (pose.tips() - pose.joints())[BONE_INDEX[bone]]
    return reach / np.linalg.norm(reach)


def yaw(rotation):
    return np.degrees(np.arctan2(rotation[1, 0], rotation[0, 0]))


def test_the_bytes_of_one_bone():
    datagram = bytes.fromhex(
        "2f564d43 2f457874 2f426f6e 652f506f 73000000 2c736666 66666666 66000000 48697073 00000000"
        "3f000000 3f800000 c0000000 00000000 00000000 00000000 3f800000"
    )
    assert datagram == transform(BONE, "Hips", 0.5, 1, -2, *UNTURNED)
    ((part, row),) = read_packet(datagram).parts
    assert (part, row[:7]) == (0, (0.5, 1, -2, 0, 0, 0, 1))


@pytest.mark.parametrize(
    ("turns", "bone", "direction"),
    [
        # Unity turns +X toward +Y about Z, +Z toward +X about Y, and +Y toward +Z about X.
        ({"RightUpperArm": about("z", 90)}, "RightForeArm", (0, 0, 1)),
        ({"LeftUpperArm": about("z", 90)}, "LeftForeArm", (0, 0, -1)),
        ({"LeftLowerArm": about("y", 90)}, "LeftHand", (0, -1, 0)),
        ({"RightUpperLeg": about("x", -90)}, "RightLeg", (0, -1, 0)),
        ({"LeftLowerLeg": about("x", 90)}, "LeftLeg", (0, 1, 0)),
        ({"Hips": about("y", 90)}, "LeftArm", (0, -1, 0)),
        ({"Chest": about("x", 15), "UpperChest": about("x", 15)}, "Head", (0, -0.5, 0.866)),
    ],
)
def test_handedness_and_names(turns, bone, direction):
    assert pointing(held(bones(**turns)), bone) == pytest.approx(direction, abs=0.02)


def test_the_root_carries_the_hips():
    # A step forward, by an avatar that stands 1 m to its right and has turned right.
    root = transform(ROOT, "root", 1, 0, 0, *about("y", 90))
    pose = held([root, *bones(positions={"Hips": (0, 1.2, 0.5)})])
    assert pose.root == pytest.approx((-1.5, 0, 1.2), abs=0.003)
    assert yaw(pose.rotations[0]) == pytest.approx(-90, abs=0.5)


@pytest.mark.parametrize("has_lengths", [True, False])
def test_the_roots_scale_and_offset_give_the_true_place(has_lengths):
    root = transform(ROOT, "root", 0.5, 0.1, 1, *UNTURNED, 0.5, 0.5, 0.5, 0.25, 0, 0.5)
    body = bones(0.5) if has_lengths else [transform(BONE, "Hips", 0, 0.49, 0, *UNTURNED)]
    assert held([root, *body]).root == pytest.approx((-0.5, -1, 1.18), abs=0.003)


@pytest.mark.parametrize("size", [0.6, 1.3, 100])
def test_an_avatar_of_any_size_is_brought_to_the_performers(size):
    pose = held(bones(size, positions={"Hips": (0.3, 1.1, 0)}))
    assert pose.root == pytest.approx((-0.3, 0, 1.1), abs=0.003)


def test_with_no_positions_a_squat_keeps_its_feet_on_the_floor():
    leg = {"UpperLeg": about("x", -60), "LowerLeg": about("x", 120), "Foot": about("x", -60)}
    pose = held(bones(0, **{side + name: turn for side in ("Left", "Right") for name, turn in leg.items()}))
    assert pose.root[2] == pytest.approx(0.98 - 0.42, abs=0.005)
    assert pose.joints()[BONE_INDEX["LeftFoot"], 2] == pytest.approx(0.08, abs=0.005)


def test_a_face_tracker_turns_the_head_of_a_standing_body():
    pose = held([transform(BONE, "Head", 0, 0, 0, *about("y", 30))])
    assert yaw(pose.rotations[BONE_INDEX["Head"]]) == pytest.approx(-30, abs=1)
    assert pose.root == pytest.approx((0, 0, 0.98), abs=0.003)
    assert pose.confidence[BONE_INDEX["LeftArm"]] == 0
    assert pointing(pose, "LeftArm")[2] < -0.9


def test_bones_that_an_avatar_lacks_are_at_rest():
    pose = held(bones(without=("Chest", "UpperChest", "Neck", "LeftShoulder"), Spine=about("y", 20)))
    assert pointing(pose, "LeftArm") == pytest.approx((0.94, -0.342, 0), abs=0.01)


def test_calibrate_brings_the_performer_to_the_middle_of_the_floor():
    sensor = VmcSensor()
    sensor.begin_t_pose()
    pose = held([transform(ROOT, "root", 2, 0.4, -3, *about("y", 140)), *bones()], sensor)
    assert pose.joints() == pytest.approx(STANDARD_SKELETON.heads, abs=0.005)


def test_a_sender_that_jumps_is_followed():
    sensor, there = VmcSensor(), [transform(ROOT, "root", 3, 0, 0, *about("y", 170)), *bones()]
    here = [transform(ROOT, "root", 0, 0, 0, *UNTURNED), *bones(RightUpperArm=about("z", 80))]
    samples = [s for n in range(25) for s in sensor.feed(0, read(bundle(*(here, there)[n > 14])), n / 60)]
    pose = solve_recordings([(sensor, samples)], None, live=True)[0].pose(-1)
    assert pose.joints() == pytest.approx(held(there).joints(), abs=0.01)


@pytest.mark.parametrize("turns", [{"LeftUpperArm": about("z", 30)}, {"Head": about("y", 12)}])
def test_a_bone_that_jumps_about_one_axis_is_followed_at_once(turns):
    sensor, packets = VmcSensor(), [bundle(*bones())] * 20 + [bundle(*bones(**turns))] * 2
    samples = [each for n, packet in enumerate(packets) for each in sensor.feed(0, read(packet), n / 60)]
    pose = solve_recordings([(sensor, samples)], None, live=True)[0].pose(-1)
    assert np.degrees(angle_between(pose.rotations, samples[-1].avatar.rotations)).max() < 1


def turning(frame, rate):
    """Every bone that matters tells the frame's time: 30 degrees a second."""
    turn = about("y", -30 * frame / rate)
    return [transform(ROOT, "root", 0, 0, 0, *UNTURNED), *bones(Hips=turn, RightUpperLeg=turn)]


FRAMINGS = {
    "loose": lambda messages, time: [*messages, message(TIME, time)],
    "one bundle": lambda messages, time: [bundle(message(TIME, time), *messages)],
    "root last": lambda messages, time: [bundle(*messages[:0:-1]), messages[0]],
    "nested": lambda messages, time: [bundle(bundle(*messages[:9], bundle()), bundle(bundle(*messages[9:])))],
    "stuck clock": lambda messages, time: [bundle(*messages, message(TIME, 1.7e9))],
    "milliseconds": lambda messages, time: [bundle(*messages, message(TIME, 1000 * time))],
}


@pytest.mark.parametrize("rate", [10, 60, 200])
@pytest.mark.parametrize("framing", FRAMINGS)
def test_any_framing_at_any_rate_gives_whole_frames_at_once(framing, rate):
    sensor, samples = VmcSensor(), []
    for frame in range(rate // 2 + 1):
        for datagram in FRAMINGS[framing](turning(frame, rate), frame / rate):
            samples += sensor.feed(0, read(datagram), frame / rate)
    assert len(samples) == pytest.approx(31, abs=1)
    assert samples[-1].time > 0.5 - 0.9 * sensor.period
    for sample in samples:
        turns = [yaw(sample.avatar.rotations[BONE_INDEX[bone]]) for bone in ("Hips", "RightUpLeg")]
        assert turns == pytest.approx([30 * sample.time, 60 * sample.time], abs=0.05)
    assert (sensor.links[0].good, sensor.links[0].dropped) == (rate // 2 + 1, 0)


@pytest.mark.parametrize("framing", ["loose", "one bundle"])
def test_frames_that_waited_for_a_busy_computer_are_all_kept(framing):
    sensor, samples = VmcSensor(), []
    for burst in ([0], [1], range(2, 8), range(8, 14)):
        datagrams = [each for n in burst for each in FRAMINGS[framing](turning(n, 60), n / 60)]
        samples += sensor.feed(0, read(*datagrams), burst[-1] / 60)
    assert [sample.time for sample in samples] == pytest.approx(np.arange(14) / 60, abs=0.001)


@pytest.mark.parametrize("seed", range(4))
def test_any_chunking_and_a_stored_state_give_the_same_poses(seed):
    chance, sensor, samples = random.Random(seed), VmcSensor(), []
    for frame in range(8):
        waiting = turning(frame, 60)
        while waiting:
            count = chance.randint(1, 12)
            samples += sensor.feed(0, read(*waiting[:count]), frame / 60)
            waiting, state, sensor = waiting[count:], dump_state(snapshot(sensor)), VmcSensor()
            restore(sensor, load_state(state))
    assert [yaw(each.avatar.rotations[0]) for each in samples] == pytest.approx(np.arange(8) / 2, abs=1e-4)


def test_a_bone_holds_its_pose_until_it_is_sent_again():
    sensor = VmcSensor()
    sensor.feed(0, read(bundle(*bones(Head=about("y", -40)))), 0)
    sensor.feed(0, read(HIPS), 5)
    assert yaw(sensor.tick(5.02)[-1].avatar.rotations[BONE_INDEX["Head"]]) == pytest.approx(40)


def nested(depth):
    packet = HIPS
    for _ in range(depth):
        packet = bundle(packet)
    return packet


BAD = {
    "dropped by the port": b"",
    "not OSC": b"hello",
    "cut short": HIPS[:-2],
    "too few": message(BONE, "Hips", 0.0, 1.0, 0.0),
    "integers": message(BONE, "Hips", 0, 1, 0, 0, 0, 0, 1),
    "not UTF-8": HIPS.replace(b"Hips", b"Hi\xff\xfe"),
    "nan": transform(BONE, "Hips", 0, np.nan, 0, *UNTURNED),
    "infinite": transform(BONE, "Hips", 0, 1, 0, np.inf, 0, 0, 1),
    "far away": transform(BONE, "Hips", 1e30, 1, 0, *UNTURNED),
    "no rotation": transform(BONE, "Hips", 0, 1, 0, 0, 0, 0, 0),
    "no scale": transform(ROOT, "root", 0, 0, 0, *UNTURNED, 0, 0, 0, 0, 0, 0),
    "nan time": message(TIME, np.nan),
    "nan weight": message(SHAPE, "A", np.nan),
    "no weight": message(SHAPE, "A"),
    "weight cut short": message(SHAPE, "A", 1.0)[:-1],
    "nan finger": transform(BONE, "LeftRingDistal", 0, 0, 0, np.nan, 0, 0, 1),
    "negative size": bundle() + struct.pack(">i", -4) + HIPS,
    "overlong element": bundle(HIPS)[:-4],
    "half a bundle": bundle(bundle()[:12], HIPS),
    "deep": nested(3000),
    "crowded": bundle(*[message("/a")] * 1024, HIPS),
}


@pytest.mark.parametrize("name", BAD)
def test_a_bad_packet_is_dropped_and_counted(name, caplog):
    sensor = VmcSensor()
    assert sensor.feed(0, read(BAD[name]), 0) + sensor.tick(np.inf) == []
    assert (sensor.links[0].good, sensor.links[0].dropped, caplog.text) == (0, 1, "")


def test_a_bad_message_costs_only_itself():
    packet = read_packet(bundle(BAD["nan"], HIPS))
    assert (len(packet.parts), packet.is_bad) == (1, True)


def test_unknown_addresses_and_surplus_arguments_are_passed_over(caplog):
    surplus = text(BONE) + text(",sfffffffI") + text("hips") + struct.pack(">7f", 0, 1, 0, *UNTURNED)
    others = message("/VMC/Ext/Opt", "笑顔"), transform(BONE, "LastBone", *[0] * 7), text("/other")
    packet = read_packet(bundle(surplus, *others, nested(7)))
    assert (len(packet.parts), packet.is_bad, caplog.text) == (2, False, "")


def test_a_sender_with_no_avatar_is_told_to_load_one():
    sensor = VmcSensor()
    sensor.feed(0, read(message("/VMC/Ext/OK", 0)), 0)
    sensor.tick(0)
    assert (sensor.links[0].good, "load an avatar" in sensor.status()) == (1, True)
    sensor.feed(0, read(HIPS), 1)
    sensor.tick(1)
    assert sensor.status() == ""


def test_any_bytes_give_finite_poses_and_the_body_comes_back():
    chance, sensor, sound = random.Random(0), VmcSensor(), bundle(*FRAMINGS["loose"](turning(0, 60), 0.0))
    fusion = Fusion([sensor], None)
    for frame in range(330):
        damaged = bytearray(sound)
        for _ in range(chance.randint(1, 12) * (frame < 300)):
            damaged[chance.randrange(len(damaged))] = chance.randrange(256)
        for sample in sensor.feed(0, read(bytes(damaged), chance.randbytes(40)), frame / 60):
            pose = fusion.update(Moment(sample.time, ((sample,),))).pose
            assert np.isfinite(pose.joints()).all()
    assert pose.joints() == pytest.approx(STANDARD_SKELETON.heads, abs=0.01)


def test_a_live_take_of_the_virtual_sender_replays_exactly(tmp_path):
    clip, now = performance()[0], [0.0]
    (port,) = virtual_ports(VmcSensor(), Performance(clip, lambda: now[0]))
    times, reads = np.arange(200) / 60, []
    for now[0] in times:
        reads.append(port.read())
    bench = Bench([(times + 0.002, reads)], Sources.of([VmcSensor()]))
    bench.run(2.9)
    bench.loop.start_take(tmp_path / "a.take")
    bench.run()
    bench.loop.close()
    seen = np.array([frame.solution.pose.rotations for frame in bench.frames])
    replayed = solve(tmp_path / "a.take", live=True)
    assert 20 < len(replayed) < len(seen)
    assert np.array_equal(replayed.rotations, seen[-len(replayed) :])
    for field in ("rotations", "weights"):
        shown = [getattr(frame.solution.pose.detail, field) for frame in bench.frames[-len(replayed) :]]
        assert np.array_equal(getattr(replayed.detail, field), shown)
    smoothed, truth = solve(tmp_path / "a.take"), clip.sample(times)[1]
    assert np.degrees(angle_between(seen, truth)).mean() < 1.2
    assert np.degrees(angle_between(smoothed.rotations, truth[-len(smoothed) :])).mean() < 1.2
    sent = hands_and_face(times[-len(smoothed) :])
    assert (smoothed.detail.skeleton.names, smoothed.detail.shapes) == (sent.skeleton.names, sent.shapes)
    assert smoothed.detail.rotations == pytest.approx(sent.rotations, abs=0.002)
    assert smoothed.detail.weights == pytest.approx(sent.weights, abs=0.002)
    assert np.ptp(sent.weights, axis=0).min() > 0.3


def test_beside_the_suit_it_finds_its_heading_and_carries_a_dead_arm():
    clip, codes = performance()
    links, turn, times = (
        bursty(tag_frames(codes[:110]), 0),
        from_rotvec(np.array([0, 0, 2.0])),
        np.arange(110),
    )
    links[1] = links[1][0][:10], links[1][1][:10]
    turned = type(clip)(clip.skeleton, clip.roots + 5, turn @ clip.rotations, clip.confidence, 0.016)
    reads = [read(*write_packets(turned.pose(n), 0.016 * n)) for n in times]
    bench = Bench([*links, (0.016 * times + 0.012, reads)], beside_suit(VmcSensor()))
    bench.run()
    joints = np.array([frame.solution.pose.joints() for frame in bench.frames])[:110]
    assert np.linalg.norm(joints - clip.joints()[:110], axis=-1)[40:, BONE_INDEX["LeftHand"]].mean() < 0.02
