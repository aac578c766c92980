import numpy as np
import pytest

from second_skin.sensors.optical.alignment import OFFLINE_HOLD, TagStreams
from second_skin.sensors.optical.wire import encode_checked, encode_frames
from support.wire import PERIOD, arrivals, delivery_times, numbered_codes, spelt_cycle, split_frames

CYCLES = 1200
FRAMES = split_frames(encode_frames(numbered_codes(CYCLES)))
EVERY = np.arange(CYCLES)


def aligned(sent, hold, **links):
    """(cycles, tags): the true cycle of the frame that each tag was given, or -1."""
    schedule = []
    for tag, cycles in enumerate(sent):
        link = {name: value[tag] if isinstance(value, list) else value for name, value in links.items()}
        schedule.append((delivery_times(cycles, seed=tag, **link), [FRAMES[cycle] for cycle in cycles]))
    streams = TagStreams(len(sent), 16, hold)
    cycles = [
        cycle for arrival in arrivals(schedule) for cycle in streams.feed(arrival)
    ] + streams.aligner.due(np.inf)
    return spelt_cycle(np.array([cycle.codes for cycle in cycles]))


def fraction_right(found, sent):
    """Of the frames sent, those in the cycle in which they belong."""
    first = np.median((found - np.arange(len(found))[:, None])[found >= 0])
    return (found == np.arange(len(found))[:, None] + first).sum() / sum(map(len, sent))


LINKS = {
    "steady": {},
    "out of step": {"latency": [0.0, 0.003, 0.006, 0.009, 0.012]},
    "bluetooth bursts": {"burst": 0.1, "phase": [0.0, 0.021, 0.047, 0.063, 0.088]},
    "mixed bursts": {"burst": [0.0, 0.03, 0.05, 0.075, 0.1], "jitter": 0.003},
    "jitter": {"jitter": 0.02},
    "fast crystal": {"period": PERIOD * 0.998},
    "slow sender": {"period": PERIOD * 1.02, "jitter": 0.002},
}


@pytest.mark.parametrize("link", LINKS)
def test_hindsight_puts_every_frame_in_its_cycle(link):
    found = aligned([EVERY] * 5, OFFLINE_HOLD, **LINKS[link])
    assert np.array_equal(found, np.tile(EVERY[:, None], 5))


@pytest.mark.parametrize("link", LINKS)
def test_live_keeps_the_tags_in_step(link):
    found = aligned([EVERY] * 5, 0.0, **LINKS[link])
    assert abs(len(found) - CYCLES) <= 1
    assert fraction_right(found, [EVERY] * 5) > 0.99


@pytest.mark.parametrize("link", ["steady", "bluetooth bursts", "jitter"])
@pytest.mark.parametrize(("hold", "least"), [(0.0, 0.97), (OFFLINE_HOLD, 1.0)])
def test_tags_that_start_at_different_times(link, hold, least):
    sent = [EVERY[start:] for start in (13, 0, 2, 400, 41)]
    assert fraction_right(aligned(sent, hold, **LINKS[link]), sent) >= least


@pytest.mark.parametrize("tags", [1, 2, 5])
@pytest.mark.parametrize(("hold", "least"), [(0.0, 0.98), (OFFLINE_HOLD, 1.0)])
def test_a_tag_that_skips_cycles_does_not_slip(tags, hold, least):
    skipped = [200, 400, 401, 402, *range(600, 700), 900]
    sent = [np.delete(EVERY, skipped), *[EVERY] * (tags - 1)]
    found = aligned(sent, hold, jitter=0.002)
    assert len(found) == CYCLES
    assert fraction_right(found, sent) >= least


@pytest.mark.parametrize("hold", [0.0, OFFLINE_HOLD])
def test_real_time_is_kept_while_the_performer_is_away(hold):
    sent = [np.delete(EVERY, range(300, 500))] * 3
    found = aligned(sent, hold)
    assert len(found) == CYCLES
    assert fraction_right(found, sent) == 1


@pytest.mark.parametrize("stall", [0.12, 0.25, 1.5])
def test_a_stalled_link_is_not_taken_for_a_skip(stall):
    times = delivery_times(EVERY)
    stalled = np.where((times > 5) & (times < 5 + stall), 5 + stall, times)
    streams = TagStreams(2, 16, OFFLINE_HOLD)
    events = arrivals([(times, FRAMES), (stalled, FRAMES)])
    cycles = [cycle for arrival in events for cycle in streams.feed(arrival)] + streams.aligner.due(np.inf)
    assert np.array_equal(
        spelt_cycle(np.array([cycle.codes for cycle in cycles])), np.tile(EVERY[:, None], 2)
    )


def counted(links, hold):
    """Each link is its cycles, their counters and their delivery times."""
    codes, streams = numbered_codes(CYCLES), TagStreams(len(links), 16, hold)
    schedule = [
        (
            times,
            [
                encode_checked(codes[cycle], tag, counter)
                for cycle, counter in zip(cycles, counters.tolist(), strict=True)
            ],
        )
        for tag, (cycles, counters, times) in enumerate(links)
    ]
    cycles = [
        cycle for arrival in arrivals(schedule) for cycle in streams.feed(arrival)
    ] + streams.aligner.due(np.inf)
    return spelt_cycle(np.array([cycle.codes for cycle in cycles]))


@pytest.mark.parametrize("hold", [0.0, OFFLINE_HOLD])
def test_counters_keep_tags_in_step_through_skips_and_a_link_that_grows_slower(hold):
    sent = np.delete(EVERY, [250, 251, 400, 900])
    slower = delivery_times(EVERY) + 0.05 * (EVERY > 600)
    found = counted([(sent, sent + 16000, delivery_times(sent)), (EVERY, EVERY + 77, slower)], hold)
    assert fraction_right(found, [sent, EVERY]) == 1


@pytest.mark.parametrize("tags", [1, 3])
def test_a_counter_that_starts_afresh_costs_no_time(tags):
    sent = np.delete(EVERY, range(500, 600))
    links = [(sent, np.where(sent < 600, sent, sent - 600), delivery_times(sent))]
    found = counted(links + [(EVERY, EVERY, delivery_times(EVERY))] * (tags - 1), OFFLINE_HOLD)
    assert len(found) == CYCLES
    assert fraction_right(found, [sent] + [EVERY] * (tags - 1)) == 1


@pytest.mark.parametrize("gap", [0.2, 0.5])
@pytest.mark.parametrize("phase", np.arange(8) / 8)
def test_projectors_that_start_again_in_another_phase(gap, phase):
    cycles = EVERY[:100] + (EVERY[:100] >= 25) * (gap / PERIOD + phase)
    links = [delivery_times(cycles, 0.001 * tag, 0.035 * (tag % 2), 0.003 * tag) for tag in range(5)]
    streams = TagStreams(5, 16, OFFLINE_HOLD)
    events = arrivals([(times, FRAMES[:100]) for times in links])
    cycles = [cycle for arrival in events for cycle in streams.feed(arrival)] + streams.aligner.due(np.inf)
    found = spelt_cycle(np.array([cycle.codes for cycle in cycles if cycle.present.any()]))
    assert np.array_equal(found, np.tile(EVERY[:100, None], 5))


@pytest.mark.parametrize("speed", [1.5, 4, 30])
def test_a_recording_that_is_played_in_faster_than_real_time(speed):
    found = aligned([EVERY] * 5, OFFLINE_HOLD, period=PERIOD / speed, jitter=0.0008)
    assert np.array_equal(found, np.tile(EVERY[:, None], 5))
