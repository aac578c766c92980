"""Simulated projectors and a tag on one timeline: LED pins, the printed mask, detectors, input pins.

Signals only ever pass down the chain and on to the tag, so each chip can run the whole span in turn.
"""

import re
from dataclasses import dataclass
from functools import cache
from xml.etree import ElementTree

import numpy as np

from second_skin.sensors.optical.mask import DEFAULT_HEIGHT, DEFAULT_PITCH, mask_sheet
from support.avr import SERIAL, port

SYNC_LED = "PB1"
LEDS = [SYNC_LED, *port("D")]  # from left to right behind the mask
SYNC_WIRE, TURN_IN, TURN_OUT, MASTER_JUMPER = "PB0", "PB2", "PB3", "PB4"
DETECTOR_PINS = port("A") + port("C") + port("G", 2)
HOLD = "PE4"
CARRIER = 455e3
_FEWEST_PULSES = 10


@cache
def _outlines(sheet):
    """(boxes, 4): left, top, right and bottom of the first mask, in mm."""
    path = ElementTree.fromstring(sheet).find("{*}g/{*}path").get("d")
    return np.array(re.findall(r"M(\S+) (\S+?)H(\S+?)V(\S+?)H", path), float)


def mask_is_clear(codes, pitch=DEFAULT_PITCH, height=DEFAULT_HEIGHT):
    """(..., 9): whether each LED's light gets through the SVG to a place with these exact codes."""
    left, top, right, bottom = _outlines(mask_sheet(pitch, height)).T
    x = (np.arange(len(LEDS))[:, None] + 0.5) * pitch
    y = (np.asarray(codes)[..., None, None] + 0.5) * height / 256
    inside = ((left <= x) & (x < right) & (top <= y) & (y < bottom)).sum(-1)
    return inside == 2  # the black outline, and a hole in it


def bursts(rises, carrier=CARRIER):
    """(bursts, 2): from the first rise of each to the end of its last period."""
    gaps = np.diff(rises, prepend=-np.inf, append=np.inf) > 2 / carrier
    return np.stack([rises[gaps[:-1]], rises[gaps[1:]] + 1 / carrier], -1) if len(rises) else np.zeros((0, 2))


def run_chain(bench, count, seconds, slaves=None, ppm=0.0, starts=0.0, options=""):
    chain = []
    for error, start in zip(np.broadcast_to(ppm, count), np.broadcast_to(starts, count), strict=True):
        chip = bench.chip("projector", options, ppm=error, start=start)
        chip.watch(*LEDS, SYNC_WIRE, TURN_OUT)
        if chain:
            chip.drive(SYNC_WIRE, *chain[0].trace(SYNC_WIRE))
            chip.drive(TURN_IN, *chain[-1].trace(TURN_OUT))
        else:
            chip.set_switches([MASTER_JUMPER], 1)
            chip.set_switches(port("C", 6), count - 1 if slaves is None else slaves)
        chip.run(seconds)
        chain.append(chip)
    return chain


@dataclass(frozen=True)
class Detectors:
    delay: object = 22e-6  # s from the light's start to the output's; one for all, or one each
    lag: object = 22e-6  # the same for its end
    carrier: float = CARRIER

    def answers(self, chain, codes):
        """For each detector, (pulses, 2) times of its low output. `codes` is (detectors, projectors)."""
        rises = [chip.edges(led, 1) for chip in chain for led in LEDS]
        delays = np.broadcast_to(np.stack(np.broadcast_arrays(self.delay, self.lag), -1), (len(codes), 2))
        answers = []
        for clear, delay in zip(mask_is_clear(codes).reshape(len(codes), -1), delays, strict=True):
            light = np.sort(np.concatenate([[], *(rises[led] for led in np.flatnonzero(clear))]))
            spans = bursts(light, self.carrier)
            answers.append(spans[np.diff(spans)[:, 0] * self.carrier >= _FEWEST_PULSES] + delay)
        return answers


def lit_tag(bench, answers, projectors, tag_id=None, options="", **clock):
    """A tag that is ready to run. With an id it uses the checked framing."""
    chip = bench.chip("tag", options, **clock)
    chip.watch(SERIAL)
    chip.drive(HOLD, 0, 0)
    chip.set_switches(port("K", 6), projectors - 1)
    chip.set_switches(port("L"), 0 if tag_id is None else 0x80 | tag_id)
    for pin, spans in zip(DETECTOR_PINS, answers, strict=True):
        chip.drive(pin, spans.ravel(), np.arange(spans.size) % 2)
    return chip


def sent(chip):
    return chip.trace(SERIAL)[1].astype(np.uint8).tobytes()
