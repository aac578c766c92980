import numpy as np
import pytest

from second_skin.sensors.camera.leds import LEDS, SLOT_SECONDS, SLOTS
from second_skin.sensors.camera.sequence import FlashSequence
from second_skin.sensors.camera.spots import SpotFrame
from support.avr import port

ADDRESS, BLANK, RATE, PAUSE = port("C", 4), "PC4", ["PD2", "PD3"], "PD4"


def powered(bench, setting, **clock):
    chip = bench.chip("sequencer", **clock)
    chip.watch(*ADDRESS, BLANK)
    chip.set_switches(RATE, setting)
    return chip


def lit(chip, times):
    """The 74HC154's low output, or -1."""
    address = sum(chip.levels(pin, times) << bit for bit, pin in enumerate(ADDRESS))
    return np.where(chip.levels(BLANK, times), -1, address)


@pytest.mark.parametrize("setting", range(4))
def test_fourteen_leds_in_turn_and_two_dark_slots(bench, setting):
    chip, slot = powered(bench, setting), SLOT_SECONDS[setting]
    chip.run(34.5 * slot)
    on, off = chip.edges(BLANK, 0)[: 2 * LEDS], chip.edges(BLANK, 1)[1 : 2 * LEDS + 1]
    assert lit(chip, on + 1e-6).tolist() == [*range(LEDS)] * 2
    assert on[0] == pytest.approx(2 * slot, abs=1e-3)
    assert np.diff(on) / slot == pytest.approx([1] * 13 + [3] + [1] * 13, rel=5e-4)
    assert (off - on) / slot == pytest.approx(1, rel=1e-3)
    changes = np.concatenate([chip.trace(pin)[0] for pin in ADDRESS])
    assert chip.levels(BLANK, changes[changes > 1e-3]).all()


def test_a_bouncing_pause_switch_leaves_only_whole_sequences(bench):
    chip = powered(bench, 3)
    chip.drive(PAUSE, [0.1, 0.101, 0.102, 0.5, 0.501, 0.502], [0, 1, 0, 1, 0, 1])
    chip.run(0.82)
    on = chip.edges(BLANK, 0)
    assert lit(chip, on + 1e-6).tolist() == [*range(LEDS)] * 2
    assert on[LEDS] - on[0] == pytest.approx(3 * SLOTS * SLOT_SECONDS[3], abs=1e-4)


def test_the_host_names_the_leds_that_the_firmware_lights(bench):
    chip, sequence = powered(bench, 2, ppm=3000), FlashSequence()
    chip.run(2)
    times = np.arange(0.13, 2, 1 / 120)
    named = []
    for time, led in zip(times, lit(chip, times), strict=True):
        spots = np.array([[20 + 20 * led, 120, 6, 6, 255]] * int(led >= 0), float).reshape(-1, 5)
        named += sequence.add(SpotFrame(time, 320, 240, spots)).tolist()
    leds, _, x, _ = np.array(named).T
    assert len(leds) > 80
    assert 320 * x + 159.5 == pytest.approx(20 + 20 * leds)
    assert sequence.beat.slot == pytest.approx(SLOT_SECONDS[2] / 1.003, rel=1e-3)
