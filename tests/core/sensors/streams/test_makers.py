"""Each maker's packets, written from its specification or recorded, through the sensor and the pipeline."""

from functools import partial
from pathlib import Path

import numpy as np
import pytest

from second_skin.body.bones import BONE_INDEX, BONE_NAMES, DETAIL_NAMES
from second_skin.body.rotations import angle_between, from_rotvec, identity, to_rotvec, unit
from second_skin.body.skeleton import STANDARD_SKELETON, to_local
from second_skin.errors import SecondSkinError
from second_skin.files.state import dump_state, load_state, restore, snapshot
from second_skin.pipeline.inputs import solve
from second_skin.pipeline.offline import solve_recordings
from second_skin.sensors.ports import pack_datagram
from second_skin.sensors.registry import Sources, sensor_kinds
from second_skin.sensors.streams.kinds import STREAM_KINDS
from second_skin.simulate.virtual_device import Performance
from second_skin.simulate.virtual_stream import virtual_ports
from support import makers, vmc
from support.makers import SIZE, WRITERS, Instant, fed, real_packets
from support.suit import Bench, beside_suit, bursty, performance, tag_frames

TIMES = np.arange(8) / 20
FINGERS = [name for name in DETAIL_NAMES if "Hand" in name]
TOES, EYES = ["LeftToeBase", "RightToeBase"], ["LeftEye", "RightEye"]
STANDING = (0, 0, 0.98 * SIZE)
# The kind, how it is written, its bones beyond the solver's, and whether it has a face.
FORMATS = {
    "vmc": ("vmc", makers.vmc_avatar, DETAIL_NAMES, True),
    "mocopi": ("mocopi", makers.mocopi, TOES, False),
    "rokoko": ("rokoko", makers.rokoko, FINGERS + TOES, True),
    "rokoko lz4": ("rokoko", partial(makers.rokoko, packed=True), FINGERS + TOES, True),
    "xsens": ("xsens", makers.xsens, FINGERS + TOES, False),
    "xsens bare": ("xsens", partial(makers.xsens, gloves=False, props=1), TOES, False),
    "xsens split": ("xsens", partial(makers.xsens, props=2, items=30), FINGERS + TOES, False),
    "xsens y up, cm": ("xsens", partial(makers.xsens, y_up=True, unit=100), FINGERS + TOES, False),
    "axis studio": ("axis", makers.axis, FINGERS, False),
    "axis neuron": ("axis", partial(makers.axis, studio=False, reference=True, split=1024), FINGERS, False),
    "axis 1.0": ("axis", partial(makers.axis, studio=False, old=True), FINGERS, False),
    "livelinkface": ("livelinkface", makers.live_link_face, EYES, True),
    "ifacialmocap": ("ifacialmocap", makers.ifacialmocap, EYES, True),
    "ifacialmocap v2": ("ifacialmocap", partial(makers.ifacialmocap, mark="&"), EYES, True),
}


def make(kind, **settings):
    return sensor_kinds()[kind](**settings)


def solved(sensor, frames, rate=60):
    return solve_recordings([(sensor, fed(sensor, frames, rate))], None)[0]


def face(detail):
    return dict(zip(detail.shapes, detail.weights.T, strict=True))


def read(datagrams):
    return b"".join(map(pack_datagram, datagrams))


@pytest.mark.parametrize("name", FORMATS)
def test_a_clip_with_fingers_and_face_comes_back(name):
    kind, write, detail_bones, has_face = FORMATS[name]
    sensor, truth = make(kind), [Instant(time) for time in TIMES]
    clip = solved(sensor, map(write, truth), rate=20)
    assert (len(clip), sensor.links[0].dropped) == (22, 0)
    clip, bones = clip.frames(slice(0, None, 3)), BONE_NAMES if sensor.sees_body else ["Head"]
    own = clip.detail.skeleton
    assert {bone for bone in own.names if "Link" not in bone} == set(detail_bones)
    found = clip.rotations[:, [BONE_INDEX[bone] for bone in bones]]
    found = np.hstack([found, clip.detail.world(clip.rotations)[:, [own.index[b] for b in detail_bones]]])
    true = np.array([[each.rotations[bone] for bone in (*bones, *detail_bones)] for each in truth])
    assert np.degrees(angle_between(found, true)).max() < 0.05
    weights = {shape: [each.weights[shape] for each in truth] for shape in makers.SHAPES} if has_face else {}
    assert face(clip.detail) == {shape: pytest.approx(own, abs=0.002) for shape, own in weights.items()}
    if sensor.sees_body and kind != "vmc":
        heads = np.hstack([clip.joints(), clip.detail.posed(clip.joints(), clip.rotations)[0]])
        ours = [*range(len(BONE_NAMES)), *(len(BONE_NAMES) + own.index[bone] for bone in detail_bones)]
        true = [[each.heads[bone] for bone in (*BONE_NAMES, *detail_bones)] for each in truth]
        assert heads[:, ours] == pytest.approx(np.array(true), abs=0.001)


def test_a_spine_that_bends_along_its_length_keeps_its_links():
    # Each of mocopi's bones is 54 bytes from the next. The fourth is bent 40 degrees forward.
    (packet,) = makers.mocopi(Instant(turns={}, hips=STANDING))
    at = packet.index(b"tran") + 4 + 4 * 54
    bent = np.array([np.sin(np.radians(20)), 0, 0, np.cos(np.radians(20))], "<f4").tobytes()
    pose = solved(make("mocopi"), [[packet[:at] + bent + packet[at + 16 :]]] * 2).pose(-1)
    links = pose.detail.world(pose.rotations)[pose.detail.skeleton.links("Spine")]
    assert np.degrees(to_rotvec(links))[:, 0] == pytest.approx([0, 0, 0, 40, 40, 40], abs=0.01)
    assert np.degrees(to_rotvec(pose.rotations[1:3]))[:, 0] == pytest.approx([20, 40], abs=0.01)


def test_rokokos_own_t_pose(shared):
    pose = solved(make("rokoko"), [real_packets(shared / "data/streams", "rokoko")] * 3).pose(-1)
    assert np.degrees(angle_between(pose.rotations, identity(19))).max() < 0.01
    # Its soles are 8 cm under its floor, and it says that its hips are 1.02497 m high.
    assert pose.root[2] == pytest.approx(1.02497, abs=0.003)
    assert pose.joints()[BONE_INDEX["LeftHand"]] == pytest.approx((0.818, 0.035, 1.558), abs=0.003)
    assert (pose.detail.skeleton.names, pose.detail.shapes) == (tuple(TOES), ())


def test_rokokos_own_hand_has_its_thumb_where_its_joints_are(shared):
    (packet,) = real_packets(shared / "data/streams", "rokoko")
    packet = packet.replace(b'"hasGloves": false', b'"hasGloves": true').replace(b'ves":false', b'ves":true')
    pose = solved(make("rokoko"), [[packet]] * 2).pose(-1)
    heads, tails = pose.detail.posed(pose.joints(), pose.rotations)
    for side, x in (("Left", 1), ("Right", -1)):
        bones = [pose.detail.skeleton.index[f"{side}Hand{part}"] for part in ("Thumb1", "Thumb3", "Index2")]
        expected = [(0.866 * x, -0.5, 0), (x, 0, 0), (x, 0, 0)]
        assert unit(tails - heads)[bones] == pytest.approx(np.array(expected), abs=0.002)


def test_mocopis_own_rest_pose(shared):
    sensor = make("mocopi")
    pose = solved(sensor, [real_packets(shared / "data/streams", "mocopi")] * 3).pose(-1)
    assert np.degrees(angle_between(pose.rotations, identity(19))).max() < 0.01
    joints = pose.joints()[[0, BONE_INDEX["LeftHand"], BONE_INDEX["RightFoot"]]]
    expected = [(0, 0, 0.933), (0.676, -0.032, 1.399), (-0.06, 0.047, 0.099)]
    assert (joints, sensor.links[0].dropped) == (pytest.approx(np.array(expected), abs=0.003), 0)


def test_a_real_phones_face_moves_and_its_eyes_agree_with_its_shapes(shared):
    sensor = make("livelinkface")
    clip = solved(sensor, [[each] for each in real_packets(shared / "data/streams", "livelinkface")])
    weights, (left, right) = face(clip.detail), to_rotvec(clip.detail.rotations).transpose(1, 2, 0)
    assert (sensor.links[0].good, sensor.links[0].dropped) == (567, 0)
    assert min(np.ptp(weights[name]) for name in ("jawOpen", "eyeBlinkLeft", "tongueOut")) > 0.85
    assert np.corrcoef(left[0], weights["eyeLookDownLeft"])[0, 1] > 0.99
    assert np.corrcoef(left[2], weights["eyeLookOutLeft"] - weights["eyeLookInLeft"])[0, 1] > 0.99
    assert np.corrcoef(right[2], weights["eyeLookInRight"] - weights["eyeLookOutRight"])[0, 1] > 0.99
    # The eyes stay on the phone, so they turn against the head.
    head = to_rotvec(clip.rotations[:, BONE_INDEX["Head"]]).T
    assert np.corrcoef(left[2], head[2])[0, 1] < -0.9 and np.corrcoef(left[0], head[0])[0, 1] < -0.5


def test_ifacialmocaps_own_frame(shared):
    pose = solved(make("ifacialmocap"), [real_packets(shared / "data/streams", "ifacialmocap")] * 2).pose(-1)
    weights = face(pose.detail)
    assert [weights[name] for name in ("noseSneerLeft", "noseSneerRight", "mouthLeft")] == [0.21, 0.18, 0.01]
    # With the head raised, the eyes look down, as their shapes say.
    assert np.degrees(to_rotvec(pose.detail.rotations))[:, 0] == pytest.approx([6, 6], abs=0.1)
    assert np.degrees(to_rotvec(pose.rotations[BONE_INDEX["Head"]]))[0] == pytest.approx(-21, abs=1)
    assert pose.joints()[BONE_INDEX["LeftFoot"], 2] == pytest.approx(0.08, abs=0.005)


@pytest.mark.parametrize("kind", ["rokoko", "livelinkface", "ifacialmocap"])
def test_a_neutral_face_is_taken_for_zero_and_kept(kind):
    def packets(**weights):
        turns = {"Head": (-20, 0, 5), "LeftEye": (15, 0, 4)}
        return WRITERS[kind](Instant(turns=turns, hips=STANDING, weights=weights))

    sensor, calm, yawn = make(kind), packets(eyeBlinkLeft=0.2, browInnerUp=0.4), packets(jawOpen=0.9)
    fed(sensor, [calm])
    sensor.begin_t_pose()
    fed(sensor, [yawn] * 35, start=0.02)
    assert "calm face" in sensor.status()
    fed(sensor, [calm] * 20, start=0.61)
    sensor.state.centring = False
    assert sensor.status() == ""
    (twin,) = Sources.of([sensor]).make_sensors()
    pose = solved(twin, [packets(eyeBlinkLeft=1, browInnerUp=0.7)] * 2).pose(-1)
    assert {name: weight for name, weight in face(pose.detail).items() if weight} == pytest.approx(
        {"eyeBlinkLeft": 1, "browInnerUp": 0.5}
    )
    if not sensor.sees_body:
        turned = np.array([pose.rotations[BONE_INDEX["Head"]], *pose.detail.rotations])
        assert turned == pytest.approx(identity(3), abs=1e-5)


@pytest.mark.parametrize("neutral", [[0.0], [1.0] * 61, [0.0] * 60 + [np.nan]])
def test_a_damaged_neutral_face_is_refused(neutral):
    with pytest.raises(SecondSkinError, match="neutral face is damaged"):
        make("livelinkface", neutral=neutral)


def test_mirror_swaps_a_faces_sides():
    instant = Instant(
        turns={"Head": (5, 0, 20), "LeftEye": (0, 0, 9)}, weights={"eyeBlinkLeft": 1, "jawLeft": 1}
    )
    pose = solved(make("ifacialmocap", mirror=True), [makers.ifacialmocap(instant)] * 2).pose(-1)
    assert {name for name, weight in face(pose.detail).items() if weight} == {"eyeBlinkRight", "jawRight"}
    turned = np.degrees(to_rotvec(np.array([pose.rotations[BONE_INDEX["Head"]], *pose.detail.rotations])))
    assert turned == pytest.approx(np.array([(5, 0, -20), (0, 0, 0), (0, 0, -9)]), abs=0.01)


def two_actors(kind, time):
    first, second = Instant(time, hips=(1, 0, 1.2)), Instant(time, hips=(-2, 1, 1.2), size=0.9)
    if kind == "rokoko":
        return [makers.rokoko_scene(time, makers.rokoko_actor(first), makers.rokoko_actor(second, "Bo"))]
    return WRITERS[kind](first, 0) + WRITERS[kind](second, 1)


@pytest.mark.parametrize("kind", ["rokoko", "xsens", "axis"])
def test_each_actor_of_a_stream_has_its_own_place_and_size(kind):
    frames = [two_actors(kind, n / 60) for n in range(3)]
    for actor, place, size in ((1, (1, 0), SIZE), (2, (-2, 1), 0.9)):
        sensor = make(kind, actor=actor)
        sensor.begin_t_pose()
        clip = solved(sensor, frames)
        assert (len(clip), sensor.links[0].dropped, sensor.status()) == (3, 0, "")
        assert clip.roots[-1, :2] == pytest.approx(place, abs=1e-3)
        assert clip.skeleton.offsets == pytest.approx(size * STANDARD_SKELETON.offsets, abs=1e-3)
    sensor = make(kind, actor=3)
    assert fed(sensor, frames) == []
    assert "no actor 3. It has: 1" in sensor.links[0].problem("UDP", 0, 100)


def test_a_format_of_one_actor_refuses_another():
    with pytest.raises(SecondSkinError, match="no actor 2"):
        make("mocopi", actor=2)


def test_an_actor_who_leaves_rokokos_list_does_not_hand_over_the_character():
    first, second, both = make("rokoko"), make("rokoko", actor=2), two_actors("rokoko", 0)
    alone = [makers.rokoko_scene(1 / 60, makers.rokoko_actor(Instant(hips=(-2, 1, 1.2), size=0.9), "Bo"))]
    assert [len(fed(sensor, [both, alone])) for sensor in (first, second)] == [1, 2]
    assert "Ada has left" in first.warnings()[0]


def test_rokokos_one_glove_with_no_suit():
    actor = makers.rokoko_actor(Instant(), hasBody=False, hasLeftGlove=False, hasFace=False)
    pose = solved(make("rokoko"), [[makers.rokoko_scene(0, actor)]] * 2).pose(-1)
    own = pose.detail.skeleton
    assert [name for name in own.names if "Hand" in name] == FINGERS[15:]
    assert pose.detail.rotations[own.index["RightHandRing1"]] == pytest.approx(
        Instant().local("RightHandRing1"), abs=1e-3
    )
    assert pose.root == pytest.approx((0, 0, 0.98), abs=0.005)


def test_a_second_phone_on_the_port_is_told_of_and_not_mixed_in():
    sensor, other = make("livelinkface"), makers.live_link_face(Instant(weights={"jawOpen": 1}), b"B")
    samples = fed(sensor, [makers.live_link_face(Instant(n / 60, weights={})) + other for n in range(3)])
    assert [each.avatar.detail.weights.max() for each in samples] == [0, 0, 0]
    assert "Two phones" in sensor.warnings()[0]


@pytest.mark.parametrize("kind", ["xsens", "axis"])
def test_a_stored_state_keeps_half_a_frame(kind):
    datagrams = WRITERS[kind](
        Instant(), **{"items" if kind == "xsens" else "split": 30 if kind == "xsens" else 900}
    )
    sensor, twin = make(kind), make(kind)
    assert fed(sensor, [datagrams[:1]]) == []
    restore(twin, load_state(dump_state(snapshot(sensor))))
    assert len(fed(twin, [datagrams[1:]])) == 1


@pytest.mark.parametrize("kind", [kind for kind in WRITERS if kind != "vmc"])
def test_the_virtual_twin_speaks_each_format(kind):
    sensor, clip, now = make(kind, actor=1 + STREAM_KINDS[kind].has_actors), performance()[0], [0.0]
    (port,) = virtual_ports(sensor, Performance(clip, lambda: now[0]))
    now[0] = 0.05
    avatar, true = sensor.feed(0, port.read(), 0.05)[-1].avatar, clip.sample(np.array(now))[1][0]
    # The virtual phone is worn on the chest.
    bones = slice(None) if sensor.sees_body else BONE_INDEX["Head"]
    true = true if sensor.sees_body else true[BONE_INDEX["Spine1"]].T @ true
    assert np.degrees(angle_between(avatar.rotations, true))[bones].mean() < 2.5
    assert (sensor.links[0].good, sensor.links[0].dropped) == (4, 0)
    assert bool(avatar.detail.shapes) == STREAM_KINDS[kind].has_face


def test_a_live_take_replays_exactly(tmp_path):
    times = np.arange(0, 2.9, 0.2)
    reads = [read(makers.rokoko(Instant(time))) for time in times]
    bench = Bench([(times + 0.002, reads)], Sources.of([make("rokoko")]))
    bench.run(2.65)
    bench.loop.start_take(tmp_path / "a.take")
    bench.run()
    bench.loop.close()
    replayed = solve(tmp_path / "a.take", live=True)
    seen = [frame.solution.pose for frame in bench.frames[-len(replayed) :]]
    assert 20 < len(replayed) < len(bench.frames)
    assert replayed.joints() == pytest.approx(np.array([each.joints() for each in seen]), abs=1e-9)
    assert replayed.detail.rotations == pytest.approx(np.array([each.detail.rotations for each in seen]))


def test_a_face_beside_a_suit_leaves_its_pose_as_sent_and_replaces_its_face():
    body, phone, truth = make("rokoko"), make("livelinkface"), [Instant(n / 60) for n in range(4)]
    smile = [makers.live_link_face(Instant(n / 60, weights={"mouthSmileLeft": 1})) for n in range(4)]
    clip = solve_recordings([(phone, fed(phone, smile)), (body, fed(body, map(makers.rokoko, truth)))], None)[
        0
    ]
    assert clip.joints()[-1] == pytest.approx(np.array([truth[-1].heads[b] for b in BONE_NAMES]), abs=1e-3)
    assert [name for name, weights in face(clip.detail).items() if weights[-1]] == ["mouthSmileLeft"]
    assert {*EYES, *FINGERS} < set(clip.detail.skeleton.names)


def test_beside_the_optical_suit_a_makers_suit_carries_a_dead_arm():
    clip, codes = performance()
    links, times = bursty(tag_frames(codes[:60]), 0), 0.016 * np.arange(60)
    links[1] = links[1][0][:10], links[1][1][:10]
    turn, reads = from_rotvec(np.array([0, 0, 2.0])), []
    for frame, time in enumerate(times):
        local = np.degrees(to_rotvec(to_local(turn @ clip.rotations[frame])))
        reads.append(read(makers.mocopi(Instant(time, dict(zip(BONE_NAMES, local, strict=True))))))
    bench = Bench([*links, (times + 0.012, reads)], beside_suit(make("mocopi")))
    bench.run()
    joints = np.array([frame.solution.pose.joints() for frame in bench.frames])[:60]
    assert np.linalg.norm(joints - clip.joints()[:60], axis=-1)[30:, BONE_INDEX["LeftHand"]].mean() < 0.02


def test_a_silent_suit_holds_its_pose_and_the_take_says_so():
    sensor = make("mocopi")
    still = [makers.mocopi(Instant(time, turns={}, hips=STANDING)) for time in (0, 0.02, 1.5, 1.52)]
    samples = fed(sensor, still[:2], 50) + fed(sensor, still[2:], 50, start=1.5)
    clip = solve_recordings([(sensor, samples)], None)[0]
    assert clip.roots == pytest.approx(np.tile(STANDING, (92, 1)), abs=1e-4)
    assert {(round(each.start, 1), round(each.end, 1)) for each in clip.doubts} == {(0.1, 1.5)}


@pytest.mark.parametrize("live", [False, True])
def test_the_stored_take_of_a_suit_and_a_phone(live):
    """Its second actor, to 2.8 s, with a mirrored face whose left eye is 0.2 shut when it is neutral."""
    pose, true = (
        solve(Path(__file__).parents[3] / "samples/v2/streams.take", live=live).pose(-1),
        Instant(2.8),
    )
    assert pose.joints() == pytest.approx(np.array([true.heads[bone] for bone in BONE_NAMES]), abs=1e-3)
    weights = face(pose.detail)
    assert (weights["eyeBlinkLeft"], weights["eyeBlinkRight"]) == pytest.approx((0.19, 0), abs=1e-3)


def test_rokokos_trunk_is_measured_again_when_it_is_straighter():
    """Studio has joints in the spine that it does not send, so a bent one looks short."""
    bent, straight = (Instant(n / 60, {"Spine1": (angle, 0, 0)}) for n, angle in enumerate((50, 0)))
    bent.heads["Neck"] = bent.heads["Neck"] - 0.03 * bent.rotations["Spine1"][:, 2]
    samples = fed(make("rokoko"), map(makers.rokoko, (bent, straight)))
    lengths = [each.avatar.skeleton.offsets[BONE_INDEX["Neck"], 2] for each in samples]
    assert lengths == pytest.approx([0.25 * SIZE - 0.03, 0.25 * SIZE], abs=1e-3)


def test_a_skeleton_stays_through_a_stretch_and_follows_a_new_size():
    small, large = (makers.axis(Instant(size=size)) for size in (1.0, 1.1))
    skeletons = [each.avatar.skeleton for each in fed(make("axis"), [small, large, small, *[large] * 60])]
    assert all(each is skeletons[0] for each in skeletons[:-1])
    assert skeletons[-1].offsets == pytest.approx(1.1 * STANDARD_SKELETON.offsets, abs=1e-3)


def test_a_suit_leads_vmc_gloves_through_the_solver_on_the_performers_skeleton():
    suit, gloves = make("mocopi"), make("vmc")
    instant = Instant(turns={"LeftArm": (0, 60, 0), "Hips": (0, 0, 40)}, hips=np.add(STANDING, (SIZE, 0, 0)))
    finger = vmc.transform(vmc.BONE, "LeftRingDistal", 0, 0, 0, *vmc.about("z", 30))
    recordings = [(suit, fed(suit, [makers.mocopi(instant)] * 12)), (gloves, fed(gloves, [[finger]] * 12))]
    pose = solve_recordings(recordings, None, live=True)[0].pose(-1)
    assert pose.joints() == pytest.approx(np.array([instant.heads[b] for b in BONE_NAMES]) / SIZE, abs=0.025)
    assert "LeftHandRing3" in pose.detail.skeleton.names
