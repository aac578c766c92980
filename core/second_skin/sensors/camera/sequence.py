"""Joins one camera's spots into flashes, finds the sequencer's beat in them, and tells which LED each is."""

import math
from dataclasses import dataclass, field

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.sensors.camera.leds import LEDS, SLOTS
from second_skin.sensors.camera.spots import COLUMNS, LONG, PEAK, SHORT, SpotFrame, X, Y, are_leds

_FEWEST_FLASHES = 24
_SCAN = np.linspace(0.88, 1.12, 241)  # slots that are tried, over the mean step between flashes
_SAME_FRAME, _SKIPPED = 0.6, 1.65  # a step of under so many frames, or over so many median steps, is no slot
_COHERENT = 0.5  # of 1, when every flash is exactly on the beat
_FEWEST_LEDS = 8
_ON_BEAT = 0.45  # slots
# A flash is the row of its largest spot, with x and y averaged over its frames, and then these.
FIRST, LAST, FRAMES = range(len(COLUMNS), len(COLUMNS) + 3)
NO_FLASHES = np.zeros((0, FRAMES + 1))
REACH = 0.06  # of the image's height, which an LED may travel between two frames
_REMEMBERED = 96  # flashes
_SEARCHED = 36  # the newest of them, in which the beat is looked for
_LONGEST_FLASH = 1.0  # s; anything lit for longer is a lamp
_FORGETTING = 8  # cycles of darkness, over which the count may slip
_SMOOTHING = 0.05  # the gain of the frame time's moving average
_OVERRUN = 1.3  # slots for which a flash may seem to last, beside one frame
_NONE = np.zeros((0, 4))


@dataclass(frozen=True)
class Beat:
    start: float  # s, the middle of some slot of LED 0
    slot: float  # s

    @property
    def cycle(self) -> float:
        return SLOTS * self.slot

    def counts(self, times: Floats) -> Ints:
        """Slots since the start."""
        return np.rint((times - self.start) / self.slot).astype(int)

    def refitted(self, times: Floats) -> "Beat":
        """By least squares, since the sequencer's clock and the camera's drift apart."""
        counts = self.counts(times)
        residuals = times - self.start - counts * self.slot
        inliers = np.abs(residuals) < _ON_BEAT * self.slot
        if inliers.sum() < _FEWEST_FLASHES / 2:
            return self
        counts, residuals = counts[inliers], residuals[inliers]
        centred = counts - counts.mean()
        change = float(centred @ residuals / max(centred @ centred, 1))
        start, slot = self.start + float(residuals.mean() - change * counts.mean()), self.slot + change
        # The start keeps up with the flashes, so that an error in the slot is never multiplied.
        return Beat(start + int(counts[-1]) // SLOTS * SLOTS * slot, slot)


def _find_beat(times: Floats, positions: Floats, frame_time: float, reach: float) -> Beat | None:
    """From rising times (n,) s and positions (n, 2). An LED is mostly back within `reach` a cycle later.

    A flash comes at t = start + count * slot. The first slot is the one that maximises the coherence
    |mean(exp(2 pi i t / slot))|, and that mean's phase gives the start. Linear regression then refines both.
    """
    steps = np.diff(times)
    steps = steps[steps > _SAME_FRAME * frame_time]
    if len(steps) < _FEWEST_FLASHES - 1:
        return None
    slots = steps[steps < _SKIPPED * np.median(steps)].mean() * _SCAN
    phasors = np.exp(2j * np.pi * (times - times[-1]) / slots[:, None]).mean(1)
    best = np.abs(phasors).argmax()
    if abs(phasors[best]) < _COHERENT:
        return None
    slot = float(slots[best])
    beat = Beat(float(times[-1] + slot * np.angle(phasors[best]) / (2 * np.pi)), slot).refitted(times)
    counts = beat.counts(times)
    dark = np.bincount(counts % SLOTS, minlength=SLOTS) == 0
    # Hidden LEDs are dark too, so the pause must be the only two dark slots in a row.
    pauses = np.flatnonzero(dark & np.roll(dark, -1))
    later, earlier = np.nonzero(counts[:, None] - counts == SLOTS)
    if len(pauses) != 1 or (~dark).sum() < _FEWEST_LEDS or len(later) < _FEWEST_LEDS:
        return None
    if np.median(np.linalg.norm(positions[later] - positions[earlier], axis=1)) > reach:
        return None
    return Beat(beat.start + (int(pauses[0]) - LEDS) * beat.slot, beat.slot)


def _track(lit: Floats, frame: SpotFrame) -> tuple[Floats, Floats]:
    """Given the flashes that were still lit, those that are now, and those that have ended."""
    spots = frame.spots
    now = np.column_stack([spots, np.full((len(spots), 2), frame.time), np.ones(len(spots))])
    if not len(lit) or not len(spots):
        return now, lit
    distances = np.hypot(lit[:, None, X] - spots[:, X], lit[:, None, Y] - spots[:, Y])
    nearest = distances.argmin(1)
    # Only a mutual choice counts, so that a lamp cannot swallow an LED that lights beside it.
    is_mutual = distances.argmin(0)[nearest] == np.arange(len(lit))
    goes_on = is_mutual & (distances.min(1) < REACH * frame.height)
    old, new = lit[goes_on], spots[nearest[goes_on]]
    joined = old.copy()
    joined[:, FRAMES] += 1
    joined[:, LAST] = frame.time
    joined[:, :LONG] += (new[:, :LONG] - old[:, :LONG]) / joined[:, FRAMES, None]
    # A frame that caught only part of the slot shows a smaller spot.
    larger = new[:, SHORT] > old[:, SHORT]
    joined[larger, LONG:FIRST] = new[larger, LONG:]
    now[nearest[goes_on]] = joined
    return now, lit[~goes_on]


def _middles(flashes: Floats) -> Floats:
    """(n,) s."""
    times: Floats = (flashes[:, FIRST] + flashes[:, LAST]) / 2
    return times


@dataclass
class FlashSequence:
    beat: Beat | None = None
    frame_time: float = 0.0  # s, lately
    _last: float = -math.inf  # s, the newest frame's
    _named: float = -math.inf  # s up to which flashes have been named
    _lit: Floats = field(default_factory=NO_FLASHES.copy)
    _flashes: Floats = field(default_factory=NO_FLASHES.copy)

    @property
    def sees_light(self) -> bool:
        return bool(len(self._flashes) or len(self._lit))

    def add(self, frame: SpotFrame) -> Floats:
        """Sightings (n, 4): LED, time, and x and y from the image's middle, in image widths.

        Once the beat is found, the flashes that showed it are named too.
        """
        if 0 < (interval := frame.time - self._last) < _LONGEST_FLASH:
            self.frame_time += (interval - self.frame_time) * (_SMOOTHING if self.frame_time else 1)
        self._last = frame.time
        self._lit, ended = _track(self._lit, frame)
        longest = _OVERRUN * self.beat.slot + self.frame_time if self.beat else _LONGEST_FLASH
        ended = ended[ended[:, LAST] - ended[:, FIRST] <= longest]
        if not len(ended):
            return _NONE
        if self.beat and frame.time - self._flashes[-1, LAST] > _FORGETTING * self.beat.cycle:
            self.beat, self._flashes = None, NO_FLASHES
        self._flashes = np.concatenate([self._flashes, ended])[-_REMEMBERED:]
        flashes = self._flashes[are_leds(self._flashes)]
        flashes = flashes[_middles(flashes).argsort(kind="stable")]
        self._keep_time(flashes, frame)
        return self._sightings(self.beat, flashes, frame) if self.beat else _NONE

    def _keep_time(self, flashes: Floats, frame: SpotFrame) -> None:
        times = _middles(flashes)
        if self.beat is None:
            newest = slice(-_SEARCHED, None)
            reach = 2 * REACH * frame.height
            self.beat = _find_beat(times[newest], flashes[newest, :LONG], self.frame_time, reach)
            if self.beat:
                self._flashes = self._flashes[_middles(self._flashes) >= times[newest][0]]
            return
        self.beat = self.beat.refitted(times)
        # Light in the pause means that the sequencer was restarted, or that the count has slipped.
        if (self.beat.counts(times[-2 * LEDS :]) % SLOTS >= LEDS).sum() >= 2:
            self.beat, self._flashes = None, self._flashes[-1:]

    def _sightings(self, beat: Beat, flashes: Floats, frame: SpotFrame) -> Floats:
        counts = beat.counts(_middles(flashes))
        new = (beat.start + (counts - 0.5) * beat.slot > self._named) & (counts % SLOTS < LEDS)
        if not new.any():
            return _NONE
        # Of two in one slot, the weaker is the other's reflection.
        order = np.argsort(-(flashes[:, SHORT] * flashes[:, PEAK])[new], kind="stable")
        counts, firsts = np.unique(counts[new][order], return_index=True)
        flashes = flashes[new][order][firsts]
        self._named = beat.start + int(counts[-1]) * beat.slot
        positions = (flashes[:, :LONG] - (np.array([frame.width, frame.height]) - 1) / 2) / frame.width
        return np.column_stack([counts % SLOTS, _middles(flashes), positions])


def first_beat(frames: list[SpotFrame]) -> Beat | None:
    """As it stands a few cycles after it was found, when it has settled."""
    sequence, named = FlashSequence(), 0
    for frame in frames:
        named += len(sequence.add(frame))
        if sequence.beat and named >= _REMEMBERED:
            break
    return sequence.beat


def time_offsets(footage: list[list[SpotFrame]]) -> list[float]:
    """Seconds by which each recording began before the first, if that is under half a cycle."""
    beats = [first_beat(frames) for frames in footage] if len(footage) > 1 else [None]
    first = beats[0]
    return [math.remainder(own.start - first.start, first.cycle) if own and first else 0.0 for own in beats]
