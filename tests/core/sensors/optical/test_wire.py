import binascii

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from second_skin.sensors.optical.wire import TagParser, encode_checked, encode_frames
from support.wire import FRAME, numbered_codes, spelt_cycle

STREAM = encode_frames(numbered_codes(6))


def kept(frames):
    by_count = {frame.count: frame.codes for frame in frames}
    return {count: int(spelt_cycle(codes)) for count, codes in by_count.items() if codes is not None}


def test_codes_come_projector_by_projector():
    (frame,) = TagParser(2).feed(bytes([255, *range(1, 37)]))
    assert frame.codes[:, 0].tolist() == list(range(1, 19))
    assert frame.codes[4].tolist() == [5, 23]


@pytest.mark.parametrize(
    "damaged",
    [
        STREAM[: 2 * FRAME + 50] + STREAM[2 * FRAME + 51 :],
        STREAM[: 2 * FRAME + 50] + b"\x09" + STREAM[2 * FRAME + 50 :],
        STREAM[: 2 * FRAME + 50] + b"\xff" + STREAM[2 * FRAME + 51 :],
    ],
    ids=["lost", "extra", "changed to a start byte"],
)
def test_a_damaged_frame_is_dropped_and_counted_and_the_clock_holds(damaged):
    parser = TagParser(16)
    assert kept(parser.feed(damaged)) == {0: 0, 1: 1, 3: 3, 4: 4, 5: 5}
    assert (parser.good, parser.dropped) == (5, 1)


def test_a_start_in_the_middle_of_a_frame():
    assert kept(TagParser(16).feed(STREAM[100:])) == {0: 1, 1: 2, 2: 3, 3: 4, 4: 5}


@pytest.mark.parametrize("projectors", [8, 20])
def test_a_stream_for_another_stage_is_recognised(projectors):
    parser = TagParser(16)
    assert kept(parser.feed(encode_frames(numbered_codes(12, projectors)) + b"\xff")) == {}
    assert parser.other_projectors == projectors


PIECES = st.one_of(
    st.binary(max_size=40),
    st.just(b"\xff"),
    st.just(bytes([255, *range(1, 19)])),
    st.integers(0, 20).map(lambda n: encode_checked(np.ones((18, 1), np.uint8), 1, n)),
)


@given(st.lists(PIECES, max_size=30), st.integers(1, 50))
def test_any_chunking_of_any_bytes_gives_the_same_frames(pieces, step):
    data, whole, chunked = b"".join(pieces), TagParser(1), TagParser(1)
    expected = whole.feed(data)
    found = [
        frame for start in range(0, len(data), step) for frame in chunked.feed(data[start : start + step])
    ]
    assert [frame.count for frame in found] == [frame.count for frame in expected]
    assert all(np.array_equal(a.codes, b.codes) for a, b in zip(found, expected, strict=True))
    assert (chunked.good, chunked.dropped) == (whole.good, whole.dropped)


def checked(counters, projectors=16):
    codes = numbered_codes(len(counters), projectors)
    return [encode_checked(codes[index], 3, counter) for index, counter in enumerate(counters)]


def test_the_checked_framing_byte_for_byte():
    frame = encode_checked(np.arange(1, 19, dtype=np.uint8)[:, None], 5, 300)
    assert frame[:-3] == bytes([255, 255, 5, 1, 44, 2, *range(1, 19)])
    assert frame[-3] | frame[-2] << 7 | frame[-1] << 14 == binascii.crc_hqx(frame[2:-3], 0)


@pytest.mark.parametrize("skipped", [0, 1])
def test_the_checked_framing_is_recognised_and_its_counter_shows_lost_cycles(skipped):
    parser = TagParser(16)
    frames = parser.feed(b"".join(checked([16381, 16382, 16383, 16384, 16390]))[skipped:])
    assert list(kept(frames).items()) == [(0, 0), (1, 1), (2, 2), (3, 3), (9, 4)][skipped:]
    assert frames[-1].tag == parser.tag == 3


@pytest.mark.parametrize("position", [0, 2, 4, 100, 295])
def test_the_checksum_shows_a_changed_byte(position):
    frames = [bytearray(frame) for frame in checked(range(4))]
    frames[2][position] ^= 1
    parser = TagParser(16)
    assert kept(parser.feed(b"".join(frames))) == {0: 0, 1: 1, 3: 3}
    assert parser.dropped == 1


def test_a_checked_stream_for_another_stage_is_recognised():
    parser = TagParser(16)
    parser.feed(b"".join(checked(range(12), 8)))
    assert (parser.good, parser.other_projectors) == (0, 8)


def test_a_tag_switched_back_to_the_plain_framing_is_followed():
    frames = TagParser(16).feed(b"".join(checked(range(3))) + encode_frames(numbered_codes(12)))
    assert (int(spelt_cycle(frames[-1].codes)), frames[-1].tag) == (11, None)
