"""Takes that start together give clips that are in step."""

from dataclasses import replace

import numpy as np
import pytest

from second_skin.live.group import new_group
from second_skin.pipeline.inputs import solve
from second_skin.pipeline.offline import solve_recordings
from second_skin.sensors.optical.sensor import SuitSensor
from second_skin.takes.summary import read_summary
from support.suit import SOURCES, STAGE, SUIT, WEARER, Bench, performance, tag_frames
from support.wire import delivery_times


def suit(first=0, method=None):
    """It is heard from the performance's cycle `first`."""
    frames = tag_frames(performance()[1][first:])
    times = delivery_times(np.arange(first, first + len(frames[0])))
    return Bench([(times, each) for each in frames], SOURCES, method)


def record(folder, benches, start, stop):
    for bench in benches:
        bench.run(start)
    group = new_group([(n, f"Zoë {n}", bench.loop) for n, bench in enumerate(benches)])
    paths, smoothers = [folder / f"{n}.take" for n in range(len(benches))], []
    for bench, path, own in zip(benches, paths, group, strict=True):
        smoothers.append(bench.loop.start_take(path, True, own))
        bench.run(stop)
        bench.loop.close()
    return paths, smoothers


def lateness(clip, start, frames, pace=1.0):
    """Seconds by which these frames of a clip that claims to begin at `start` lag the true motion."""
    times = start + np.arange(len(clip))[frames] * clip.frame_time
    lags, truth = np.arange(-0.1, 0.1, 0.002), performance()[0]
    # A cycle's pose is that of its middle.
    shown = (truth.at((times - lag) / pace - STAGE.period / 2, 1).joints() for lag in lags)
    return lags[np.argmin([np.square(each - clip.joints()[frames]).sum() for each in shown])]


def test_a_performer_who_is_heard_late_is_in_step(tmp_path, caplog):
    paths, _ = record(tmp_path, [suit(), suit(first=60)], 2.3, 2.6)
    first, second = (read_summary(path).membership for path in paths)
    assert (first.group, first.start, first.size) == (second.group, pytest.approx(0.3), 2)
    assert (second.start, second.performer_id, second.performer) == (first.start, 1, "Zoë 1")
    clips = [solve(path) for path in paths]
    assert "Nothing arrived in its first 0.7 s" in caplog.text
    for path, clip in zip(paths, clips, strict=True):
        assert (clip.duration, read_summary(path).used_seconds) == pytest.approx((2.3, 2.3), abs=0.03)
        for frames in slice(50, 70), slice(-25, -5):
            assert abs(lateness(clip, 0.3, frames)) <= 0.004


def test_a_slow_ring_is_kept_to_the_common_clock():
    sensor = SuitSensor(STAGE, SUIT)
    samples = sensor.samples(performance()[1][:80])
    clip, _ = solve_recordings(
        [(sensor, replace(samples, times=1.05 * samples.times))], WEARER, common_start=0
    )
    assert abs(lateness(clip, 0, slice(-25, -5), pace=1.05)) <= 0.004


def test_the_keys_at_stop_and_a_replay_start_at_the_common_instant_too(tmp_path):
    (_, path), (_, smoother) = record(tmp_path, [suit(), suit(first=20, method="planes")], 0.7, 1.1)
    start = read_summary(path).common_start
    assert start < 0.01
    for clip in smoother.clip(), solve(path, live=True):
        assert abs(lateness(clip, start, slice(-25, -5))) <= 0.004


def test_a_computer_that_slept_does_not_part_the_clocks():
    benches = [suit(), suit()]
    for bench, asleep in zip(benches, (0.1, 0.15), strict=True):
        bench.run(asleep)
        bench.now = 100.0
        bench.run(103)
    first, second = new_group([(0, "", bench.loop) for bench in benches])
    assert first.start != second.start
    assert [benches[0].loop.now() - first.start, benches[1].loop.now() - second.start] == pytest.approx(
        [2, 2]
    )
