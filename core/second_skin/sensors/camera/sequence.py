"""Joins one camera's spots into flashes, each one LED lit for one slot, and tells which LED each is."""

import math
from dataclasses import dataclass, field

import numpy as np

from second_skin.arrays import Floats
from second_skin.sensors.camera.beat import Beat, find_beat
from second_skin.sensors.camera.leds import LEDS, SLOTS
from second_skin.sensors.camera.spots import COLUMNS, LONG, PEAK, SHORT, SpotFrame, X, Y, are_leds

# A flash is the row of its largest spot, with x and y averaged over its frames, and then these.
FIRST, LAST, FRAMES = range(len(COLUMNS), len(COLUMNS) + 3)
NO_FLASHES = np.zeros((0, FRAMES + 1))
REACH = 0.06  # of the image's height, which an LED may travel between two frames
_REMEMBERED = 96  # flashes
_SEARCHED = 36  # the newest of them, in which the beat is looked for
_LONGEST_FLASH = 1.0  # s; anything lit for longer is a lamp
_FORGETTING = 8  # cycles of darkness, over which the count may slip
_NONE = np.zeros((0, 4))


def follow(lit: Floats, frame: SpotFrame) -> tuple[Floats, Floats]:
    """Given the flashes that were still lit, those that are now, and those that have ended."""
    spots = frame.spots
    now = np.column_stack([spots, np.full((len(spots), 2), frame.time), np.ones(len(spots))])
    if not len(lit) or not len(spots):
        return now, lit
    distances = np.hypot(lit[:, None, X] - spots[:, X], lit[:, None, Y] - spots[:, Y])
    nearest = distances.argmin(1)
    # Only a mutual choice counts, so that a lamp cannot swallow an LED that lights beside it.
    goes_on = (distances.argmin(0)[nearest] == np.arange(len(lit))) & (
        distances.min(1) < REACH * frame.height
    )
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


def middles(flashes: Floats) -> Floats:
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
            self.frame_time += (interval - self.frame_time) * (0.05 if self.frame_time else 1)
        self._last = frame.time
        self._lit, ended = follow(self._lit, frame)
        longest = 1.3 * self.beat.slot + self.frame_time if self.beat else _LONGEST_FLASH
        ended = ended[ended[:, LAST] - ended[:, FIRST] <= longest]
        if not len(ended):
            return _NONE
        if self.beat and frame.time - self._flashes[-1, LAST] > _FORGETTING * self.beat.cycle:
            self.beat, self._flashes = None, NO_FLASHES
        self._flashes = np.concatenate([self._flashes, ended])[-_REMEMBERED:]
        flashes = self._flashes[are_leds(self._flashes)]
        flashes = flashes[middles(flashes).argsort(kind="stable")]
        self._keep_time(flashes, frame)
        return self._sightings(self.beat, flashes, frame) if self.beat else _NONE

    def _keep_time(self, flashes: Floats, frame: SpotFrame) -> None:
        times = middles(flashes)
        if self.beat is None:
            newest = slice(-_SEARCHED, None)
            reach = 2 * REACH * frame.height
            self.beat = find_beat(times[newest], flashes[newest, :LONG], self.frame_time, reach)
            if self.beat:
                self._flashes = self._flashes[middles(self._flashes) >= times[newest][0]]
            return
        self.beat = self.beat.refitted(times)
        # Light in the pause means that the sequencer was restarted, or that the count has slipped.
        if (self.beat.counts(times[-2 * LEDS :]) % SLOTS >= LEDS).sum() >= 2:
            self.beat, self._flashes = None, self._flashes[-1:]

    def _sightings(self, beat: Beat, flashes: Floats, frame: SpotFrame) -> Floats:
        counts = beat.counts(middles(flashes))
        new = (beat.start + (counts - 0.5) * beat.slot > self._named) & (counts % SLOTS < LEDS)
        if not new.any():
            return _NONE
        # Of two in one slot, the weaker is the other's reflection.
        order = np.argsort(-(flashes[:, SHORT] * flashes[:, PEAK])[new], kind="stable")
        counts, firsts = np.unique(counts[new][order], return_index=True)
        flashes = flashes[new][order][firsts]
        self._named = beat.start + int(counts[-1]) * beat.slot
        positions = (flashes[:, :LONG] - (np.array([frame.width, frame.height]) - 1) / 2) / frame.width
        return np.column_stack([counts % SLOTS, middles(flashes), positions])


def first_beat(frames: list[SpotFrame]) -> Beat | None:
    """As it stands a few cycles after it was found, when it has settled."""
    sequence, named = FlashSequence(), 0
    for frame in frames:
        named += len(sequence.add(frame))
        if sequence.beat and named >= _REMEMBERED:
            break
    return sequence.beat


def leads(footage: list[list[SpotFrame]]) -> list[float]:
    """Seconds by which each recording began before the first, if that is under half a cycle."""
    beats = [first_beat(frames) for frames in footage] if len(footage) > 1 else [None]
    first = beats[0]
    return [
        math.remainder(beat.start - first.start, first.cycle) if beat and first else 0.0 for beat in beats
    ]
