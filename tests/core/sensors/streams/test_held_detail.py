"""Fingers, toes, eyes, jaw, the chest's own bend and the face, in packets written from the specification."""

from pathlib import Path

import numpy as np
import pytest

from second_skin.body.bones import BONE_INDEX, DETAIL_NAMES
from second_skin.body.rotations import to_rotvec, unit
from second_skin.files.state import dump_state, load_state, restore, snapshot
from second_skin.pipeline.inputs import solve
from second_skin.pipeline.offline import solve_recordings
from second_skin.sensors.ports import pack_datagram
from second_skin.sensors.streams.sensor import VmcSensor
from support.suit import Bench, beside_suit, bursty, performance, tag_frames
from support.vmc import APPLY, BONE, DETAIL, SHAPE, about, bones, bundle, message, shapes, transform

RELEASED = Path(__file__).parents[3] / "samples/v1/vmc-detail"


def read(*datagrams):
    return b"".join(map(pack_datagram, datagrams))


def samples_of(reads, sensor=None, rate=60):
    sensor = sensor or VmcSensor()
    return [
        each
        for n, data in enumerate(reads)
        for each in sensor.feed(0, data, n / rate) + sensor.tick(n / rate)
    ]


def solved(reads, live=True):
    sensor = VmcSensor()
    return solve_recordings([(sensor, samples_of(reads, sensor))], None, live=live)[0]


def degrees(detail, bone):
    return np.degrees(to_rotvec(detail.rotations[..., detail.skeleton.index[bone], :, :]))


def face(detail):
    return dict(zip(detail.shapes, detail.weights.tolist(), strict=True))


def finger(name, angle):
    return transform(BONE, name, 0, 0, 0, *about("z", angle))


@pytest.mark.parametrize(
    ("turns", "bone", "direction"),
    [
        # Unity turns +X toward +Y about Z, +Z toward +X about Y, and +Y toward +Z about X.
        ({"LeftIndexProximal": about("z", 90)}, "LeftHandIndex3", (0, 0, -1)),
        ({"RightLittleIntermediate": about("z", -90)}, "RightHandPinky2", (0, 0, -1)),
        ({"RightLittleIntermediate": about("z", -90)}, "RightHandPinky1", (-1, 0, 0)),
        ({"LeftThumbProximal": about("y", 45)}, "LeftHandThumb1", (0, -1, 0)),
        ({"LeftThumbIntermediate": about("y", -45)}, "LeftHandThumb2", (1, 0, 0)),
        ({"LeftHand": about("z", -90), "LeftRingProximal": about("z", 90)}, "LeftHandRing1", (1, 0, 0)),
        ({"RightToes": about("x", -30)}, "RightToeBase", (0, -0.866, 0.5)),
        ({"LeftEye": about("y", 30)}, "LeftEye", (-0.5, -0.866, 0)),
        ({"Chest": about("x", 30), "UpperChest": about("x", -30)}, "SpineLink1", (0, -0.5, 0.866)),
        ({"Chest": about("x", 30)}, "SpineLink0", (0, 0, 1)),
    ],
)
def test_handedness_and_names(turns, bone, direction):
    pose = solved([read(bundle(*bones(positions=DETAIL, **turns)))] * 12).pose(-1)
    assert set(pose.detail.skeleton.names) == {*DETAIL_NAMES, "SpineLink0", "SpineLink1"}
    heads, tails = pose.detail.posed(pose.joints(), pose.rotations)
    assert unit(tails - heads)[pose.detail.skeleton.index[bone]] == pytest.approx(direction, abs=0.03)


def test_what_is_not_sent_is_unknown():
    lacking = ["UpperChest", *DETAIL]
    assert solved([read(bundle(*bones(without=lacking)))] * 3).detail is None
    detail = solved([read(bundle(*bones(without=lacking), finger("LeftRingDistal", 9)))] * 3).detail
    assert (detail.skeleton.names, detail.shapes) == (("LeftHandRing3",), ())


def test_thumbs_named_as_in_vrm_1():
    thumb = (
        finger("LeftThumb" + part, 10 * n) for n, part in enumerate(("Metacarpal", "Proximal", "Distal"), 1)
    )
    detail = samples_of([read(bundle(*bones(), *thumb))] * 3)[-1].avatar.detail
    assert [degrees(detail, f"LeftHandThumb{n}")[1] for n in (1, 2, 3)] == pytest.approx([10, 20, 30])


def test_weights_wait_for_apply_and_then_hold():
    body, sensor = bundle(*bones()), VmcSensor()
    extras = [
        shapes(A=0.5, Joy=7, Fun=-1),
        [message(SHAPE, "A", 0.25)],
        [],
        [message(APPLY)],
        [message(SHAPE, "A", 0.75)],
        [message(SHAPE, "A", 1.0)],  # with no Apply between
    ]
    samples = samples_of([read(body)] * 2 + [read(body, *each) for each in extras], sensor)[2:]
    assert [face(each.avatar.detail)["A"] for each in samples] == [0.5, 0.5, 0.5, 0.25, 0.25, 0.75]
    assert face(samples[-1].avatar.detail) == {"A": 0.75, "Joy": 1, "Fun": 0}
    assert (sensor.links[0].dropped, sensor.warnings()) == (0, [])


FRAMINGS = {
    "loose": lambda body, rest: [*body, *rest],
    "one bundle": lambda body, rest: [bundle(*body, *rest)],
    "body first": lambda body, rest: [bundle(*body), bundle(*rest)],
    "body last": lambda body, rest: [bundle(*rest), bundle(*body)],
}


@pytest.mark.parametrize("rate", [10, 60, 200])
@pytest.mark.parametrize("framing", FRAMINGS)
def test_detail_keeps_in_step_with_the_body(framing, rate):
    def frame(time):
        rest = [finger("LeftRingProximal", 100 * time), *shapes(A=time)]
        return read(*FRAMINGS[framing](bones(Head=about("z", 100 * time)), rest))

    samples = samples_of([frame(n / rate) for n in range(rate // 2 + 1)], rate=rate)
    assert len(samples) == pytest.approx(31, abs=1)
    # Only the second frame shows where the first ended.
    for avatar in (each.avatar for each in samples if each.time >= 1 / rate):
        head = np.degrees(to_rotvec(avatar.rotations[BONE_INDEX["Head"]]))[1]
        assert degrees(avatar.detail, "LeftHandRing1")[1] == pytest.approx(head, abs=1e-3)
        assert 100 * face(avatar.detail)["A"] == pytest.approx(head, abs=1e-3)


def test_a_face_alone_moves_on_a_standing_body():
    sensor = VmcSensor()
    samples = samples_of([read(*shapes(jawOpen=n / 40)) for n in range(41)], sensor)
    clip = solve_recordings([(sensor, samples)], None)[0]
    assert clip.detail.weights[-30:, 0] == pytest.approx(np.arange(11, 41) / 40)
    assert clip.roots[-1] == pytest.approx((0, 0, 0.98), abs=0.005)
    assert sensor.status() == ""


@pytest.mark.parametrize("has_body", [False, True])
def test_gloves_follow_the_suit_and_hold_when_they_fall_silent(has_body, tmp_path, caplog):
    codes, times = performance()[1][:170], np.arange(30) / 60
    body = bones() if has_body else []
    reads = [read(bundle(*body, finger("LeftRingProximal", 2 * n), *shapes(A=n / 29))) for n in range(30)]
    bench = Bench([*bursty(tag_frames(codes), 0), (times + 0.01, reads)], beside_suit(VmcSensor()))
    bench.loop.start_take(tmp_path / "whole.take")
    bench.run(0.6)
    bench.loop.stop_take()
    bench.run(2.65)
    bench.loop.start_take(tmp_path / "silent.take")
    bench.run()
    bench.loop.close()
    seen = bench.frames[-1].solution.pose.detail
    assert (degrees(seen, "LeftHandRing1")[1], face(seen)) == (pytest.approx(58), {"A": 1})
    whole = solve(tmp_path / "whole.take")
    assert whole.detail.weights[10:29, 0] == pytest.approx(np.arange(10, 29) * 0.016 * 60 / 29, abs=0.04)
    assert "could be used" not in caplog.text
    replayed = solve(tmp_path / "silent.take", live=True).detail
    assert np.array_equal(replayed.rotations[0], seen.rotations)


def test_a_stored_state_keeps_what_is_held_and_what_waits():
    sensor, twin, body = VmcSensor(), VmcSensor(), bundle(*bones())
    samples_of([read(body, finger("Jaw", 5), *shapes(Z=1, A=0.5), message(SHAPE, "B", 0.25))], sensor)
    restore(twin, load_state(dump_state(snapshot(sensor))))
    detail = twin.feed(0, read(body, message(APPLY)), 1 / 60)[-1].avatar.detail
    assert list(face(detail).items()) == [("Z", 1), ("A", 0.5), ("B", 0.25)]
    assert degrees(detail, "Jaw")[1] == pytest.approx(5)


@pytest.mark.parametrize("applies", [False, True])
def test_a_flood_of_names_is_cut_off_and_told(applies):
    def flood(frame):
        names = [message(SHAPE, f"{frame}:{n}", 1.0) for n in range(100)]
        return read(bundle(*bones(), message(SHAPE, "A", frame / 64), *names, *[message(APPLY)] * applies))

    sensor, sizes, samples = VmcSensor(), [], []
    for frame in range(40):
        samples += sensor.feed(0, flood(frame), frame / 60)
        sizes.append(len(dump_state(snapshot(sensor))))
    assert max(sizes[20:]) < sizes[10] + 200
    assert "Only the first 256" in sensor.warnings()[0]
    detail = solve_recordings([(sensor, samples)], None, live=True)[0].detail
    assert len(detail.shapes) == 256
    assert face(detail.frames(-1))["A"] == (38 + applies) / 64


def test_a_name_too_long_for_a_shape_key_is_left_out_and_told():
    sensor = VmcSensor()
    samples = samples_of([read(bundle(*bones(), *shapes(**{"顔" * 22: 1, "A": 1})))] * 2, sensor)
    assert (samples[-1].avatar.detail.shapes, len(sensor.warnings())) == (("A",), 1)


@pytest.mark.parametrize("way", ["live", "hindsight"])
def test_a_take_of_the_release_keeps_its_body_and_gains_detail(way):
    """In t seconds its sender bent a finger by 20 t degrees and the chest by 5 t, and blinked by t / 4."""
    clip = solve(RELEASED / "hands-and-face.take", live=way == "live")
    with np.load(RELEASED / "joints.npz") as stored:
        assert clip.joints()[::10] == pytest.approx(stored[way], abs=1e-5)
    times, detail = 44 / 15 - np.arange(len(clip))[::-1] / 60, clip.detail
    assert detail.shapes == ("Blink_L", "A")
    assert detail.weights[4:, 0] == pytest.approx(times[4:] / 4, abs=1e-3)
    assert degrees(detail, "LeftHandIndex1")[4:, 1] == pytest.approx(20 * times[4:], abs=0.1)
    assert degrees(detail, "SpineLink1")[4:, 0] == pytest.approx(5 * times[4:], abs=0.1)
