import numpy as np
import pytest

from second_skin.simulate.virtual_board import VirtualBoard
from second_skin.tactors.board import TactorBoard
from second_skin.tactors.wire import EVERY_OFF, Cue, Pattern, decode
from support.avr import BYTE, SERIAL, port

SCLK, SYNC, DATA = "PG0", "PG1", port("A") + port("C")
CONTINUOUS, PULSED, SALTATION, REVERSE = Pattern
SETTLE = 0.008  # s in which a command takes effect


class Wired:
    """The product's driver, the firmware, and sixteen AD5601s. It is the driver's link."""

    name = "simulated board"

    def __init__(self, bench, options="", dc_rings=0):
        self.chip = bench.chip("tactor", options)
        self.chip.watch(SCLK, SYNC, *DATA)
        self.chip.set_switches(port("K", 4), dc_rings)
        self.now, self.lost = 0.01, None  # `lost` is how many bytes pass before one goes missing
        self._free = 0.0
        self.driver = TactorBoard(self, 255, lambda: self.now)

    def write(self, command):
        for byte in command:
            self._free = max(self._free, self.now) + 1.05 * BYTE
            if self.lost != 0:
                self.chip.drive(SERIAL, self._free, byte)
            self.lost = self.lost - 1 if self.lost else None
        return True

    def close(self):
        pass

    def play(self, cues, seconds):
        """As the coach does: renewed every 16 ms. Returns the span in which it should be felt."""
        start = self.now
        for _ in range(round(seconds / 0.016)):
            self.driver.show("test", cues, 1000)
            self.now += 0.016
        return start + SETTLE, self.now

    def finish(self):
        self.driver.close()
        self.chip.run(self.now)
        clocks, ends = self.chip.edges(SCLK, 0), self.chip.edges(SYNC, 1)[1:]
        clocks = clocks[clocks < ends[-1]]
        assert not self.chip.levels(SYNC, clocks).any()
        assert np.array_equal(np.searchsorted(clocks, ends), 16 * np.arange(1, len(ends) + 1))
        bits = np.stack([self.chip.levels(pin, clocks).reshape(-1, 16) for pin in DATA], 1)
        words = bits @ (1 << np.arange(16)[::-1])
        assert (words >> 14 == 0).all()  # not powered down
        self.times, self.levels = clocks[15::16], words >> 6

    def during(self, start, end):
        return self.levels[(self.times > start) & (self.times < end)]

    def felt(self, start, end):
        return {tactor: int(top) for tactor, top in enumerate(self.during(start, end).max(0)) if top}


@pytest.fixture
def wired(bench):
    boards = []

    def connect(**choices):
        boards.append(Wired(bench, **choices))
        return boards[-1]

    yield connect
    for board in boards:
        board.driver.close()


def pulses(levels):
    """(start, length) in s and the tactor, for each pulse in order of time."""
    found = []
    for tactor, wave in enumerate(levels.T > 0):
        envelope = np.diff(wave | np.append(False, wave[:-1]), prepend=False, append=False)
        found += [(a * 0.002, (b - a) * 0.002, tactor) for a, b in np.flatnonzero(envelope).reshape(-1, 2)]
    return np.array(sorted(found)).T


def rate(intensity):
    return 3 + 12 * intensity / 255


@pytest.mark.parametrize("off", EVERY_OFF, ids=lambda cue: str(cue.id))
def test_every_id(wired, off):
    board, intensity = wired(), 255 - off.id
    seconds = {CONTINUOUS: 0.05, PULSED: 0.26}.get(off.pattern, 0.8)
    start, end = board.play([Cue(off.pattern, off.index, intensity)], seconds)
    after = board.play([], 0.03)
    board.finish()
    assert board.felt(start, end) == dict.fromkeys(off.tactors, intensity)
    assert board.felt(*after) == {}
    assert set(np.unique(board.levels)) == {0, intensity}
    assert not (board.levels[1:] & board.levels[:-1]).any()  # every other level is 0
    assert 0.5 / np.diff(board.times) == pytest.approx(250, rel=0.02)
    starts, lengths, tactors = pulses(board.during(0, end))
    if off.pattern == CONTINUOUS:
        assert lengths == pytest.approx([end - start], abs=SETTLE + 0.002)
        return
    assert np.diff(starts) == pytest.approx(1 / rate(intensity), abs=0.004)
    assert lengths[:-1] == pytest.approx(0.5 / rate(intensity), abs=0.004)
    assert len(starts) >= (9 if off.pattern.is_ring else 3)
    order = np.repeat(off.tactors[:: -1 if off.pattern == REVERSE else 1], 2)
    assert np.array_equal(tactors, np.resize(order, len(tactors)))


@pytest.mark.parametrize("intensity", [1, 128, 255])
def test_pulses_quicken_with_intensity_and_keep_alives_leave_their_phase_alone(wired, intensity):
    board = wired()
    board.play([Cue(PULSED, 5, intensity)], 2.4)
    board.finish()
    starts = pulses(board.levels)[0]
    assert starts[-1] > 2.05
    assert np.diff(starts) == pytest.approx(1 / rate(intensity), abs=0.005)
    assert 1 / np.diff(starts).mean() == pytest.approx(rate(intensity), rel=0.01)


def test_a_changing_intensity_does_not_restart_saltation(wired):
    board = wired()
    for step in range(36):
        board.play([Cue(SALTATION, 1, 255 - step % 2)], 0.016)
    board.finish()
    assert pulses(board.levels)[2][:9].tolist() == [4, 4, 5, 5, 6, 6, 7, 7, 4]


def test_a_jumper_makes_its_ring_dc(wired):
    board = wired(dc_rings=0b0100)
    span = board.play([Cue(CONTINUOUS, tactor, 10 + tactor) for tactor in range(16)], 0.05)
    board.finish()
    assert board.felt(*span) == {tactor: 10 + tactor for tactor in range(16)}
    assert board.during(*span).min(0).tolist() == [0] * 8 + [18, 19, 20, 21] + [0] * 4


def test_commands_replace_each_other_as_on_the_virtual_board(wired):
    board, random, checks = wired(), np.random.default_rng(0), []
    virtual = VirtualBoard(lambda: board.now)
    ids = [cue.id for cue in EVERY_OFF] + [20, 21, 22, 23, 50, 51, 52, 53] * 3 + [8, 19, 24, 39, 54, 255]
    for _ in range(12):
        for _ in range(6):
            command = bytes([random.choice(ids), random.choice([0, 240, 250, 255])])
            board.write(command), virtual.write(command)
        expected = {tactor: cue.intensity for cue in virtual.playing() for tactor in cue.tactors}
        checks.append((board.now + SETTLE, board.now + 0.6, expected))
        board.now += 0.6
    board.finish()
    for start, end, expected in checks:
        assert board.felt(start, end) == expected


def test_an_off_for_one_tactor_stops_its_ring_and_unknown_ids_do_nothing(wired):
    board = wired()
    board.write(bytes([0, 99, 22, 255, 6, 0]))
    for number in range(256):
        if not decode(bytes([number, 0])):
            board.write(bytes([number, 200]))
    board.now += 0.6
    board.finish()
    assert board.felt(0.02, 0.6) == board.felt(0.59, 0.6) == {0: 99}


@pytest.mark.parametrize("lost", range(6))
def test_a_lost_byte_never_buzzes_hard_and_all_is_right_within_a_keep_alive(wired, lost):
    board, kept = wired(), Cue(CONTINUOUS, 15, 90)
    board.play([kept, Cue(CONTINUOUS, 9, 80)], 0.05)
    board.lost, slip = lost, board.now
    # These intensities are ids too. The burst is an off for tactor 9, and then two commands.
    cues = [kept, Cue(CONTINUOUS, 1, 4), Cue(CONTINUOUS, 2, 250)]
    board.play(cues, 0.016)
    next_burst = board.play([*cues, Cue(CONTINUOUS, 3, 70)], 1)
    board.finish()
    right = {15: 90, 1: 4, 2: 250, 3: 70}
    for tactor, level in board.felt(slip, board.now).items():
        assert level <= max(53, {**right, 9: 80}.get(tactor, 0))
    assert board.felt(next_burst[0], next_burst[0] + 0.005)[3] == 70
    assert board.felt(slip + 0.012, board.now).keys() <= {*right, 9}
    assert board.felt(slip + 0.77, board.now) == right
    assert len(pulses(board.levels[:, 15:])[0]) == 1  # never interrupted


@pytest.mark.parametrize(("options", "felt"), [("", {}), ("-DWATCHDOG_MS=0", {7: 200})])
def test_a_silent_host(wired, options, felt):
    board = wired(options=options)
    board.write(Cue(CONTINUOUS, 7, 200).encode())
    board.now += 2.3
    board.write(Cue(CONTINUOUS, 0, 0).encode())
    board.now += 0.05
    board.finish()
    assert board.felt(2.0, 2.01) == {7: 200}
    assert board.felt(2.02, board.now) == felt
