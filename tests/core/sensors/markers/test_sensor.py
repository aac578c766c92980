from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from second_skin.pipeline.inputs import solve
from second_skin.sensors.markers.sensor import MarkerSensor
from second_skin.sensors.markers.wire import Player, pack_frame, unpack_frames
from second_skin.sensors.registry import Sources
from support.markers import LIMB_JOINTS, MARKERS, performance, rms_mm
from support.suit import Bench


def packets():
    return [
        pack_frame(0.02 * number, positions) for number, positions in enumerate(performance()[1].positions)
    ]


@given(st.binary(max_size=40), st.lists(st.integers(0, 2200), max_size=8))
def test_any_noise_and_chunking_cost_only_the_damaged_frame(noise, cuts):
    first, second, third, fourth = packets()[:4]
    data = noise + first + second[:100] + noise + third + fourth
    sensor = MarkerSensor.of(MARKERS, 39, 0.02)
    samples = [each for a, b in pairwise([0, *sorted(cuts), None]) for each in sensor.feed(0, data[a:b], 1.0)]
    expected = performance()[1].positions[[0, 2, 3]]
    np.testing.assert_allclose([sample.positions for sample in samples], expected, atol=1e-6)
    assert (sensor.links[0].good, sensor.links[0].dropped) == (3, 1)


def test_a_live_take_replays_to_the_same_poses(tmp_path):
    truth = performance(1.5, 1.0, 6.0)[0]
    sent = [
        pack_frame(0.02 * n, positions) for n, positions in enumerate(performance(1.5, 1.0, 6.0)[1].positions)
    ]
    bench = Bench(
        [(0.02 * np.arange(len(sent)) + 0.004, sent)], Sources.of([MarkerSensor.of(MARKERS, 39, 0.02)])
    )
    bench.run(3.5)
    bench.loop.start_take(tmp_path / "a.take")
    bench.run()
    bench.loop.close()
    seen = np.array([frame.solution.pose.joints() for frame in bench.frames])
    replayed = solve(tmp_path / "a.take", live=True).joints()
    assert len(replayed) < len(seen)
    np.testing.assert_array_equal(replayed, seen[-len(replayed) :])
    assert rms_mm((seen - truth.joints())[5:, LIMB_JOINTS]) < 15


def test_a_fast_file_is_thinned_and_played_round_and_round():
    now, frames = [0.0], np.arange(1.0, 7).repeat(3).reshape(6, 1, 3)
    player = Player("a.c3d", frames, 200, lambda: now[0])
    now[0] = 0.045
    played = unpack_frames(player.read(), 1)[0]
    assert [(time, positions[0, 0]) for time, positions in played] == [
        (0, 1),
        (0.01, 3),
        (0.02, 5),
        (0.03, 1),
        (0.04, 3),
    ]
    assert player.read() == b""
