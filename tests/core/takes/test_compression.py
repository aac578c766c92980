"""A fast VMC sender's take: smaller, whole, and as safe in a crash as a plain one."""

import struct

import numpy as np
import pytest

from second_skin.sensors.kinect.sensor import KinectSensor
from second_skin.sensors.ports import Arrival
from second_skin.sensors.registry import Sources
from second_skin.takes.compression import Compressor
from second_skin.takes.recorder import Recorder
from second_skin.takes.records import RECORD_LIMIT, SIGNATURE, Kind, pack_record
from second_skin.takes.summary import read_summary
from second_skin.takes.take import event_record, open_take, setup_record
from support.vmc import AVATAR, about, bones, bundle

SOURCES = Sources.of([KinectSensor(2)])  # a take does not look into its bytes
RATE = 250


def arrivals(count):
    """Mostly packets, with silence, crumbs and noise among them, which are stored plain."""
    random = np.random.default_rng(0)
    for number in range(count):
        packet = bundle(*bones(**{name: about("x", random.normal()) for name in AVATAR}))
        chunks = {3: (), 5: ((1, b"abc"),), 8: ((1, random.bytes(900)),)}.get(number % 11, ((0, packet),))
        yield Arrival(number / RATE, chunks)


SENT = [(each.time, each.chunks) for each in arrivals(400)]


def read(path):
    return [(each.time, each.chunks) for each in open_take(path).events()]


def records(sent):
    compressor = Compressor()
    return [event_record(Arrival(*each), compressor) for each in sent]


def save(path, pieces):
    path.write_bytes(SIGNATURE + setup_record(SOURCES) + b"".join(pieces))
    return path


def test_every_byte_and_time_comes_back_from_under_half_the_space(tmp_path):
    recorder = Recorder(tmp_path / "a.take", SOURCES)
    for each in SENT:
        recorder.append(Arrival(*each))
    recorder.close()
    assert read(recorder.path) == SENT
    assert recorder.path.stat().st_size < 0.45 * sum(len(event_record(Arrival(*each))) for each in SENT)


@pytest.mark.parametrize("count", [1, 2, 49, 50, 51, 52, 399])
def test_a_crash_costs_only_the_record_that_was_being_written(tmp_path, count):
    pieces = records(SENT)
    path = save(tmp_path / "a.take", [*pieces[:count], pieces[count][:-1]])
    assert read(path) == SENT[:count]
    assert read_summary(path).seconds == SENT[count - 1][0]


@pytest.mark.parametrize("lost", [8, 50, 51, 52, 120])
def test_damage_costs_a_fifth_of_a_second_at_most_and_gives_no_wrong_byte(tmp_path, lost):
    pieces = records(SENT)
    pieces[lost] = bytes(len(pieces[lost]))
    found = dict(read(save(tmp_path / "a.take", pieces)))
    missing = [time for time, chunks in SENT if found.get(time) != chunks]
    assert missing[0] == lost / RATE
    assert missing[-1] - missing[0] <= 0.2
    assert not any(found.get(time) for time in missing)


def test_a_slow_source_is_stored_plain():
    slow = [(10 * time, chunks) for time, chunks in SENT]
    assert records(slow) == [event_record(Arrival(*each)) for each in slow]


def test_no_record_expands_beyond_the_limit(tmp_path):
    huge = records([*SENT, (1.75, ((0, bytes(RECORD_LIMIT + 1)),))])[-1]
    pieces = [huge, pack_record(Kind.COMPRESSED, struct.pack("<d", 2) + b"junk")]
    assert read(save(tmp_path / "a.take", pieces)) == [(1.75, ()), (2, ())]
