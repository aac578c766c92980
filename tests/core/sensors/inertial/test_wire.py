from dataclasses import asdict

import numpy as np
import pytest

from second_skin.errors import SecondSkinError
from second_skin.files.state import dump_state, load_state
from second_skin.sensors.inertial.wire import (
    BAUD,
    COUNTER,
    GRAVITY,
    NODES,
    NodeParser,
    NodeReading,
    encode_reading,
)

UP = np.array([0, 0, GRAVITY])


def random_packets(random, count):
    def maybe(most):
        return random.uniform(-most, most, 3) if random.random() < 0.5 else None

    return [
        encode_reading(
            NodeReading(random.integers(NODES), n, random.uniform(-150, 150, 3), maybe(34), maybe(500))
        )
        for n in range(count)
    ]


def test_the_documented_packet_is_read():
    (reading,) = NodeParser().feed(
        bytes.fromhex("a5 83 07  0000 00fc 0008  a005 0000 0000  0005 0000 00f6  0320")
    )
    assert (reading.node, reading.counter, reading.rate) == (3, 7, 60)
    assert reading.accelerometer / GRAVITY == pytest.approx([0, -0.5, 1])
    assert np.degrees(reading.gyroscope) == pytest.approx([90, 0, 0])
    assert reading.compass == pytest.approx([20, 0, -40])


@pytest.mark.parametrize("gyroscope", [None, np.radians([2000, -2000, 0.1])])
@pytest.mark.parametrize("compass", [None, np.array([500, -45.2, 0])])
def test_fast_motion_survives_with_any_set_of_instruments(gyroscope, compass):
    sent = NodeReading(31, COUNTER + 5, np.array([15.99, -16, 0.3]) * GRAVITY, gyroscope, compass, 30)
    (reading,) = NodeParser().feed(encode_reading(sent))
    assert (reading.node, reading.counter, reading.rate) == (31, 5, 30)
    assert reading.accelerometer == pytest.approx(sent.accelerometer, abs=0.003)
    assert reading.gyroscope == pytest.approx(gyroscope, abs=0.0006)
    assert reading.compass == pytest.approx(compass, abs=0.008)


def test_a_blow_stops_at_the_end_of_the_range():
    (reading,) = NodeParser().feed(encode_reading(NodeReading(0, 0, np.array([900, -np.inf, 0]))))
    assert reading.accelerometer / GRAVITY == pytest.approx([16, -16, 0], abs=0.001)


@pytest.mark.parametrize(
    "reading", [NodeReading(NODES, 0, UP), NodeReading(0, 0, UP, rate=50), NodeReading(0, 0, UP * np.nan)]
)
def test_what_a_packet_cannot_hold_is_refused(reading):
    with pytest.raises(SecondSkinError, match="node"):
        encode_reading(reading)


def test_fifteen_full_packets_fit_a_period():
    assert 15 * 60 * 10 * len(encode_reading(NodeReading(0, 0, UP, UP, UP))) < BAUD


def test_starting_inside_a_packet_drops_nothing_but_a_strangers_bytes_count():
    packets, parser, other = random_packets(np.random.default_rng(0), 9), NodeParser(), NodeParser()
    parser.feed(b"".join(packets)[1:])
    assert (parser.good, parser.dropped) == (8, 0)
    assert other.feed(b"$GPGGA,123519,4807.038\n" * 10) == []
    assert other.dropped == 10


@pytest.mark.parametrize("seed", range(10))
def test_damage_costs_only_its_own_packet_in_any_chunks_and_across_a_restore(seed):
    random = np.random.default_rng(seed)
    packets, damaged = random_packets(random, 60), range(3, 55, 4)
    sound = [packet for number, packet in enumerate(packets) if number not in damaged]
    for number in damaged:
        packet, position = packets[number], random.integers(1, len(packets[number]) - 2)
        wrong = bytes([packet[position] ^ random.integers(1, 256)])
        packets[number] = (
            packet[:position]
            + [b"", wrong, wrong + packet[position : position + 1]][number % 3]
            + packet[position + 1 :]
        )
    stream, whole, parser, readings = b"".join(packets), NodeParser(), NodeParser(), []
    assert [encode_reading(each) for each in whole.feed(stream)] == sound
    assert len(damaged) <= whole.dropped <= 2 * len(damaged)
    for chunk in np.split(np.frombuffer(stream, np.uint8), np.sort(random.integers(0, len(stream), 200))):
        parser = NodeParser(**load_state(dump_state(asdict(parser))))
        readings += parser.feed(chunk.tobytes())
    assert [encode_reading(each) for each in readings] == sound
    assert parser == whole


@pytest.mark.parametrize(
    "junk", [np.random.default_rng(1).bytes(100_000), b"\xa5" * 5000, bytes(5000)], ids=range(3)
)
def test_junk_gives_nothing_and_is_not_hoarded(junk):
    parser = NodeParser()
    assert parser.feed(junk) == []
    assert len(parser.pending) < 23
