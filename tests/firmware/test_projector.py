import numpy as np
import pytest

from support.light import CARRIER, LEDS, SYNC_LED, bursts, run_chain


def within_2_percent(value):
    return pytest.approx(value, rel=0.02)


def shone(chip, carrier=CARRIER, cycles=2):
    """(cycles, 9, 2): when each LED's burst began and ended."""
    return np.stack([bursts(chip.edges(led, 1), carrier)[:cycles] for led in LEDS], 1)


@pytest.fixture(scope="module")
def chain(bench):
    return run_chain(bench, 16, 0.034, starts=np.linspace(0, 3e-4, 16))


def test_the_carrier_at_every_led(chain):
    for chip in chain:
        for led in LEDS:
            rises, falls = chip.edges(led, 1)[:15], chip.edges(led, 0)[:15]
            assert 1 / np.diff(rises) == within_2_percent(455e3)
            assert (falls - rises)[1:] / np.diff(rises) == pytest.approx(0.5, abs=0.02)


def test_pulses_and_slots(chain):
    times = np.array([shone(chip) for chip in chain]) * 1e6
    on, off = times[..., 1] - times[..., 0], times[..., 1:, 0] - times[..., :-1, 1]
    assert on[..., 0] == within_2_percent(100)
    assert off[0, :, 0] == within_2_percent(33)
    assert on[..., 1:] == within_2_percent(33)
    assert off[..., 1:] == within_2_percent(33)
    assert np.diff(times[:, :, 1, 0], axis=0) == pytest.approx(1000, abs=1)
    assert np.diff(times[:, :, 0, 0], axis=1) == pytest.approx(16000, abs=1)


def test_the_syncs_are_in_phase_so_that_their_carriers_add(chain):
    starts = np.array([shone(chip)[:, 0, 0] for chip in chain])
    assert np.ptp(starts, axis=0).max() < 1 / CARRIER / 8


def test_a_bad_clock_moves_only_its_own_slot(bench):
    chain = run_chain(bench, 4, 0.01, ppm=[0, 5000, 5000, 0])
    first = np.array([shone(chip)[0, 1, 0] for chip in chain]) * 1e6
    assert first - first[0] == pytest.approx([0, 994.4, 1989.4, 3000], abs=1)


@pytest.mark.parametrize("slaves", [0, 2, 63])
def test_the_switch_sets_the_cycle_and_slaves_beyond_it_stay_dark(bench, slaves):
    period = (slaves + 1) * 1e-3
    chain = run_chain(bench, 4, 2 * period + 0.002, slaves=slaves)
    assert np.diff(bursts(chain[0].edges(SYNC_LED, 1))[:, 0]) == pytest.approx(period, abs=1e-6)
    assert [len(chip.edges("PD0", 1)) > 0 for chip in chain] == [position <= slaves for position in range(4)]


def test_a_slave_powered_late_joins_at_the_next_sync(bench):
    chain = run_chain(bench, 3, 0.0105, starts=[0, 0.001, 0])
    master, late, last = (bursts(chip.edges("PD0", 1))[:, 0] for chip in chain)
    assert late == pytest.approx(master[1:3] + 1e-3, abs=1e-6)
    assert last == pytest.approx(master[1:3] + 2e-3, abs=1e-6)


def test_timings_that_cannot_work_stop_the_build(bench):
    with pytest.raises(RuntimeError, match="SLOT_US must hold"):
        bench.make("projector.hex", "-DSLOT_US=700")
