"""The path that every kind of sensor shares, with the smallest sensor that can be written."""

import struct
from dataclasses import dataclass

import numpy as np
import pytest

from second_skin.body.skeleton import BONE_INDEX, BONE_NAMES
from second_skin.errors import SecondSkinError
from second_skin.pipeline.inputs import solve
from second_skin.pipeline.timeline import Timeline
from second_skin.sensors import registry
from second_skin.sensors.base import DeviceClock, Sample, Sensor
from second_skin.sensors.health import LinkCounts
from second_skin.sensors.optical.sensor import SuitSensor
from second_skin.sensors.registry import Sources
from second_skin.solve.observations import Observations, Points
from second_skin.solve.performer import Sites
from support.suit import Bench, beside_suit, bursty, performance, tag_frames

PACKET = struct.Struct("<57f")
HAND = BONE_INDEX["LeftHand"]


@dataclass(frozen=True, eq=False)
class Joints(Sample):
    positions: np.ndarray


class JointSensor(Sensor):
    kind, title, rank = "joints", "Joints", 9
    sites = Sites(tuple(f"joints:{name}" for name in BONE_NAMES), np.arange(19), np.zeros((19, 3)))

    def __init__(self, period):
        self.period, self.links, self.state = period, [LinkCounts()], {}

    def settings(self):
        return {"period": self.period}

    def feed(self, port, data, time):
        self.links[port].good += 1
        return [Joints(time, np.reshape(values, (19, 3))) for values in PACKET.iter_unpack(data)]

    def observe(self, sample, estimate):
        return Observations(points=Points(np.arange(19), sample.positions, np.full(19, 0.008), np.zeros(19)))


@pytest.fixture(autouse=True)
def known(monkeypatch):
    monkeypatch.setattr(registry, "sensor_kinds", lambda: {"optical": SuitSensor, "joints": JointSensor})


def joint_link(period=0.032, missing=()):
    joints = performance()[0].resampled(period).joints()
    kept = np.delete(np.arange(len(joints)), missing)
    return kept * period + 0.008, [PACKET.pack(*joints[index].ravel()) for index in kept]


def hand_errors(joints, truth):
    count = min(len(joints), len(truth))
    return np.linalg.norm(joints[:count, HAND] - truth[:count, HAND], axis=-1)


def test_a_lone_sensor_is_recorded_replayed_and_smoothed_with_real_time_kept(tmp_path):
    bench = Bench([joint_link(missing=range(110, 125))], Sources.of([JointSensor(0.032)]))
    bench.run(3.0)
    bench.loop.start_take(tmp_path / "a.take")
    bench.run()
    bench.loop.close()
    assert [(name, round(link.rate)) for name, link in bench.loop.links] == [
        ("Joints", pytest.approx(31, abs=2))
    ]
    seen, replayed = (
        np.array([each.solution.pose.joints() for each in bench.frames]),
        solve(tmp_path / "a.take", live=True),
    )
    assert len(seen) == len(performance()[0].resampled(0.032))
    assert np.array_equal(replayed.joints(), seen[-len(replayed) :])
    smoothed, truth = solve(tmp_path / "a.take"), performance()[0].resampled(0.032).joints()
    assert (len(smoothed), smoothed.frame_time) == (len(replayed), 0.032)
    assert np.median(hand_errors(smoothed.joints(), truth[-len(smoothed) :])) < 0.015


def test_another_sensor_carries_the_arm_whose_tag_is_dead(tmp_path):
    clip, codes = performance()
    links = bursty(tag_frames(codes), 0)
    links[1] = links[1][0][:20], links[1][1][:20]
    alone, both = Bench(links), Bench([*links, joint_link()], beside_suit(JointSensor(0.032)))
    both.loop.start_take(tmp_path / "a.take")
    errors = []
    for bench in (alone, both):
        bench.run()
        bench.loop.close()
        errors.append(
            hand_errors(np.array([each.solution.pose.joints() for each in bench.frames]), clip.joints())
        )
    assert errors[1][60:].mean() < 0.012 < errors[0][60:].mean() / 10
    for live in (False, True):
        solved = solve(tmp_path / "a.take", live=live)
        assert len(solved) == len(clip)
        assert hand_errors(solved.joints(), clip.joints())[60:].mean() < 0.012


def test_the_others_go_on_while_the_leader_is_silent():
    timeline, moments = Timeline([JointSensor(0.02), JointSensor(0.05)]), []
    for time in np.arange(1, 41) * 0.05:
        timeline.add(1, [Sample(time)])
        moments += timeline.due(time)
    assert np.diff([moment.time for moment in moments]) == pytest.approx(0.02)
    assert sum(len(moment.samples[1]) for moment in moments) >= 35


def test_a_devices_clock_ignores_bursts_and_follows_a_restart():
    clock, sent = DeviceClock(), np.arange(200) / 30
    arrivals = 100 + np.ceil(sent / 0.1 + 1e-9) * 0.1
    times = np.array([clock.time(each % 5, arrival) for each, arrival in zip(sent, arrivals, strict=True)])
    assert np.diff(times)[10:140] == pytest.approx(1 / 30, abs=0.001)
    assert (np.diff(times) > 0).all()
    assert abs(times[-1] - arrivals[-1]) < 0.11


def test_a_take_of_a_later_releases_sensor_says_so(tmp_path, monkeypatch):
    bench = Bench([joint_link()], Sources.of([JointSensor(0.032)]))
    bench.loop.start_take(tmp_path / "a.take")
    bench.loop.close()
    monkeypatch.setattr(registry, "sensor_kinds", dict)
    with pytest.raises(SecondSkinError, match=r"no sensor 'joints'.*Update"):
        solve(tmp_path / "a.take")
