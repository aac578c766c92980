"""The sequencer's rate, and the start of its sequence, from the times of flashes alone."""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.sensors.camera.leds import LEDS, SLOTS

FEWEST_FLASHES = 24
_SCAN = np.linspace(0.88, 1.12, 241)
_COHERENT = 0.5  # of 1, when every flash is exactly on the beat
_FEWEST_LEDS = 8
_ON_BEAT = 0.45  # slots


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
        kept = np.abs(residuals) < _ON_BEAT * self.slot
        if kept.sum() < FEWEST_FLASHES / 2:
            return self
        counts, residuals = counts[kept], residuals[kept]
        centred = counts - counts.mean()
        change = float(centred @ residuals / max(centred @ centred, 1))
        start, slot = self.start + float(residuals.mean() - change * counts.mean()), self.slot + change
        # The start keeps up with the flashes, so that an error in the slot is never multiplied.
        return Beat(start + int(counts[-1]) // SLOTS * SLOTS * slot, slot)


def find_beat(times: Floats, positions: Floats, frame_time: float, reach: float) -> Beat | None:
    """From rising times (n,) s and places (n, 2). An LED is mostly back within `reach` a cycle later."""
    steps = np.diff(times)
    steps = steps[steps > 0.6 * frame_time]
    if len(steps) < FEWEST_FLASHES - 1:
        return None
    slots = steps[steps < 1.65 * np.median(steps)].mean() * _SCAN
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
