import contextlib
import itertools
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from second_skin.errors import SecondSkinError
from second_skin.sensors.kinect.files import is_kinect_text, parse_kinect
from second_skin.sensors.kinect.joints import PERIOD
from second_skin.sensors.kinect.sensor import KinectSensor
from second_skin.sensors.kinect.wire import KinectPacket, decode_packet, encode_packet
from second_skin.sensors.ports import pack_datagram
from support.kinect import as_text

FRAMES = np.concatenate(
    [np.random.default_rng(0).uniform(-3, 3, (6, 25, 3)).round(3), np.full((6, 25, 1), 2)], 2
)
TEXT = as_text(FRAMES)
PACKETS = [encode_packet(KinectPacket(n * PERIOD, view, np.zeros(4))) for n, view in enumerate(FRAMES)]


@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        TEXT.replace(",\n", "\n\n"),
        TEXT.replace(",", ";").replace(".", ","),
        TEXT.replace(",", "\t"),
        TEXT.replace(",", " "),
        TEXT.replace(",", ", "),
        "Take 3\n" + "x,y,z,state," * 25 + TEXT,
        TEXT + "0.1,0.2,3.",
    ],
    ids=["real", "spaced", "decimal commas", "tabs", "spaces", "padded", "header", "cut short"],
)
def test_a_file_reads_however_it_was_saved(text):
    assert is_kinect_text(text)
    assert np.array_equal(parse_kinect(text, "a.csv").frames, FRAMES)


@pytest.mark.parametrize("cell", ["NaN", "-Infinity", "-∞", "-1.#INF", "", "1e30"])
def test_a_joint_with_no_place_is_lost(cell):
    frames = parse_kinect(TEXT.replace(f"{FRAMES[0, 1, 0]:.4f}", cell, 1), "a.csv").frames
    assert not frames[0, 1].any()
    assert np.array_equal(frames[0, 2:], FRAMES[0, 2:])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT.replace(",2,", ",5,", 1), "line 3: the state of SpineBase is '5'"),
        (TEXT.replace(",2,", ",2,oops", 1), "line 3: the x of SpineMid is 'oops"),
        (TEXT.replace(",2,", ",", 1), "line 3: 99 values"),
        (as_text(FRAMES * (1000, 1000, 1000, 1)), "Save them in metres"),
        ("#N/A" + TEXT[TEXT.index(",") :], "line 1: the x of SpineBase is '#N/A'"),
        ("\n\n", "no frames"),
    ],
    ids=["state", "word", "short", "millimetres", "spreadsheet", "empty"],
)
def test_a_bad_file_is_refused_with_the_place(text, message):
    with pytest.raises(SecondSkinError, match=message):
        parse_kinect(text, "a.csv")


@given(st.integers(0, len(TEXT)), st.integers(0, 30), st.text(max_size=12))
def test_any_damage_to_a_file_gives_frames_or_an_error(start, length, junk):
    with contextlib.suppress(SecondSkinError):
        assert np.isfinite(parse_kinect(TEXT[:start] + junk + TEXT[start + length :], "a.csv").frames).all()


def test_the_packet_is_as_documented():
    datagram = (
        struct.pack("<4sBq4f", b"SSKN", 1, 25_000_000, 0, 1, 0, 1.5) + struct.pack("<3fB", 1, 2, 3, 1) * 25
    )
    packet = decode_packet(datagram)
    assert (len(datagram), packet.time, packet.floor.tolist()) == (354, 2.5, [0, 1, 0, 1.5])
    assert (packet.view == (1, 2, 3, 1)).all()
    assert encode_packet(packet) == datagram


@given(st.integers(0, 353), st.binary(max_size=40), st.binary(max_size=400))
def test_any_bytes_give_finite_samples_or_are_counted(start, junk, noise):
    sensor = KinectSensor()
    sensor.feed(0, pack_datagram(PACKETS[0][:start] + junk + PACKETS[0][start + len(junk) :]), 1.0)
    assert sensor.links[0].good + sensor.links[0].dropped == 1
    sensor.feed(0, noise, 1.1)
    for sample in sensor.tick(np.inf):
        assert np.isfinite([sample.time, sample.views.sum(), sample.floors.sum()]).all()


@given(st.sets(st.integers(1, 5)))
def test_any_chunking_gives_the_same_frames(cuts):
    sensor, samples, edges = KinectSensor(), [], [0, *sorted(cuts), 6]
    for start, end in itertools.pairwise(edges):
        sensor.feed(0, b"".join(map(pack_datagram, PACKETS[start:end])), end * PERIOD)
        samples += sensor.tick(end * PERIOD)
    assert np.allclose([sample.views[0] for sample in samples], FRAMES, atol=1e-6)
    assert (np.diff([sample.time for sample in samples]) > 0).all()


def test_repeated_and_overtaken_packets_are_dropped():
    sensor = KinectSensor()
    sensor.feed(0, b"".join(pack_datagram(PACKETS[n]) for n in (0, 0, 2, 1, 3)), 1.0)
    assert (sensor.links[0].good, sensor.links[0].dropped) == (3, 2)


@pytest.mark.parametrize("phase", [0.0, 0.3, 0.5, 0.9])
def test_kinects_out_of_step_share_instants_and_keep_their_own_times(phase):
    sensor, samples = KinectSensor(2), []
    for number, packet in enumerate(PACKETS):
        for port, time in enumerate([number * PERIOD, (number + phase) * PERIOD]):
            sensor.feed(port, pack_datagram(packet), time)
            samples += sensor.tick(time)
    paired = [sample for sample in samples if sample.views[:, 0, 3].all()]
    assert len(paired) >= 4
    assert -paired[-1].delays.min() == pytest.approx(min(phase, 1 - phase) * PERIOD, abs=1e-4)
