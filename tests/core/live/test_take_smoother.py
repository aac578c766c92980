"""The clip that is ready at Stop is a later solve's, or says why it is not."""

import logging
from dataclasses import replace

import numpy as np
import pytest

from second_skin.body.detail import Detail, DetailSkeleton
from second_skin.live import loop as loop_module
from second_skin.pipeline.fusion import Fusion
from second_skin.pipeline.inputs import solve
from second_skin.pipeline.running_solve import RunningSolve
from second_skin.sensors.inertial.sensor import InertialSensor
from second_skin.sensors.optical.sensor import SuitSensor
from second_skin.sensors.optical.stage import Stage
from second_skin.sensors.registry import Sources
from second_skin.sensors.streams.sensor import VmcSensor
from second_skin.simulate import virtual_stream
from second_skin.simulate.optics import suit_codes
from second_skin.simulate.stage import knocked_stage
from second_skin.simulate.virtual_device import Performance
from support.inertial import NINE, after_t_pose, link
from support.mishaps import our_threads
from support.suit import SOURCES, STAGE, SUIT, WEARER, Bench, beside_suit, bursty, performance, tag_frames


def tags(codes=None, burst=0.1):
    return bursty(tag_frames(performance()[1] if codes is None else codes), burst)


def recorded(path, bench, start=0.3, stop=1.5, midway=lambda: None):
    """The take's smoother. Capture goes on after Stop, as it does in the add-on."""
    bench.run(start)
    smoother = bench.loop.start_take(path, smooth=True)
    bench.run((start + stop) / 2)
    midway()
    bench.run(stop)
    bench.loop.stop_take()
    bench.run(stop + 0.05)
    bench.loop.close()
    assert our_threads() == []
    return smoother


def apart_mm(clip, other):
    assert len(clip) == len(other)
    return 1000 * np.linalg.norm(clip.joints() - other.joints(), axis=-1)


@pytest.mark.parametrize(("start", "burst"), [(0.1, 0), (2.73, 0.1)])
def test_a_calibrated_suit_gives_the_frames_of_a_later_solve(tmp_path, start, burst):
    smoother = recorded(tmp_path / "a.take", Bench(tags(burst=burst)), start, start + 1.44)
    clip = smoother.clip()
    assert smoother.shortfalls == []
    # A later solve starts cold, and with only the tags that had delivered.
    assert apart_mm(clip, solve(tmp_path / "a.take"))[30:].mean() < 0.2
    truth = performance()[0]
    first = round(smoother.began / STAGE.period - 0.5)
    assert np.sqrt(np.mean(apart_mm(clip, truth.frames(slice(first, first + len(clip))))[:-10] ** 2)) < 3


def test_the_next_take_starts_before_solving_has_reached_the_end_of_the_last(tmp_path):
    bench = Bench(tags(burst=0))
    first = bench.loop.start_take(tmp_path / "a.take", smooth=True)
    bench.run(0.8)
    bench.loop.stop_take()
    second = bench.loop.start_take(tmp_path / "b.take", smooth=True)
    bench.run(1.2)
    bench.loop.close()
    for smoother, name in (first, "a.take"), (second, "b.take"):
        assert apart_mm(smoother.clip(), solve(tmp_path / name)).max() < 0.5


def test_a_stream_keeps_its_detail(tmp_path, monkeypatch):
    now, times = 0.0, np.arange(1, 100) / 60
    (port,), chunks = (
        virtual_stream.virtual_ports(VmcSensor(), Performance(performance()[0], lambda: now)),
        [],
    )
    for now in times:  # noqa: B007
        chunks.append(port.read())
    update = Fusion.update

    def blinking(fusion, moment):
        solution = update(fusion, moment)
        detail = Detail(
            DetailSkeleton.standard([]), np.zeros((0, 3, 3)), ("jawOpen",), np.array([moment.time / 2])
        )
        return replace(solution, pose=replace(solution.pose, detail=detail))

    monkeypatch.setattr(Fusion, "update", blinking)
    smoother = recorded(tmp_path / "a.take", Bench([(times, chunks)], Sources.of([VmcSensor()])))
    clip, later = smoother.clip(), solve(tmp_path / "a.take")
    assert smoother.shortfalls == []
    shared = slice(min(len(clip), len(later)))
    assert abs(len(clip) - len(later)) <= 1
    assert apart_mm(clip.frames(shared), later.frames(shared))[:-10].max() < 0.5
    assert np.ptp(clip.detail.weights) > 0.6
    np.testing.assert_allclose(clip.detail.weights[shared], later.detail.weights[shared], atol=1e-3)


def stalled():
    links = tags(burst=0)
    times, frames = links[2]
    links[2] = np.where((times > 0.6) & (times < 1.0), 1.0, times), frames
    return Bench(links)


def inertial():
    return Bench(
        [link(after_t_pose(performance()[0].between(0, 0.2)), NINE)], Sources.of([InertialSensor(NINE)])
    )


def wrong_stage():
    return Bench(tags(), Sources.of([SuitSensor(Stage(np.roll(STAGE.parameters, 3, 0)), SUIT)], WEARER))


@pytest.mark.parametrize(
    ("bench", "reason"),
    [
        (lambda: Bench(tags(), beside_suit(performer=None)), "not calibrated"),
        (lambda: Bench(tags(), SOURCES, "points"), "points method"),
        (stalled, "came late"),
        (inertial, "read better as a whole"),
        (wrong_stage, "may not fit a body"),
    ],
)
def test_what_a_later_solve_does_better_is_named(tmp_path, bench, reason):
    smoother = recorded(tmp_path / "a.take", bench())
    smoother.clip()
    assert [reason in each for each in smoother.shortfalls] == [True]


def test_frames_that_the_computer_had_no_time_for_are_named_and_keep_their_time(tmp_path, monkeypatch):
    bench = Bench(tags(burst=0))

    def fall_behind():
        with monkeypatch.context() as patch:
            patch.setattr(loop_module, "_MOST_BEHIND", -1)
            bench.run(bench.now + 5 * STAGE.period)

    smoother = recorded(tmp_path / "a.take", bench, midway=fall_behind)
    apart = apart_mm(smoother.clip(), solve(tmp_path / "a.take"))
    assert smoother.shortfalls == ["the computer had no time for 5 frames"]
    assert apart.max() < 20 and apart[-15:].mean() < 0.2


def test_a_new_calibration_is_named_and_does_not_bend_the_frames_before_it(tmp_path):
    bench = Bench(tags(burst=0))
    smoother = recorded(tmp_path / "a.take", bench, midway=lambda: bench.loop.restart_solver(WEARER))
    assert apart_mm(smoother.clip(), solve(tmp_path / "a.take")).max() < 15
    assert smoother.shortfalls == ["a calibration changed while it was recorded"]


def test_it_warns_as_a_later_solve_does(tmp_path, caplog):
    clip, codes = performance()
    moved = suit_codes(clip.between(0, 2), knocked_stage(STAGE, 4), SUIT, WEARER)
    smoother = recorded(tmp_path / "a.take", Bench(tags(np.concatenate([codes[:50], moved[50:]]), 0)))
    with caplog.at_level(logging.WARNING, "second_skin"):
        smoother.clip()
        solve(tmp_path / "a.take")
    ours, later = caplog.messages
    assert ours == later and "Projector 4 has moved" in ours


def test_a_fault_in_smoothing_is_told_and_holds_nothing_up(tmp_path, monkeypatch):
    monkeypatch.setattr(RunningSolve, "add", lambda *_: [][0])
    monkeypatch.setattr("second_skin.live.take_smoother._BACKLOG", 2)
    smoother = recorded(tmp_path / "a.take", Bench(tags(burst=0)), stop=0.7)
    assert smoother.clip() is None
    assert "IndexError" in smoother.shortfalls[0]


def test_a_skipped_first_frame_makes_a_draft_like_any_other(tmp_path, monkeypatch):
    bench, limits = Bench(tags(burst=0)), iter([-1.0])
    bench.loop.moment_listeners += (
        lambda _: monkeypatch.setattr(loop_module, "_MOST_BEHIND", next(limits, 1.0)),
    )
    smoother = recorded(tmp_path / "a.take", bench, 0.01, 0.3)
    smoother.clip()
    assert "the computer had no time for 1 frames" in smoother.shortfalls
