"""Virtual calibration props: the grid, the wand, the tongs and a detector carried across the stage."""

import time
from collections.abc import Callable

import numpy as np

from second_skin.arrays import Codes, Floats
from second_skin.body.rotations import unit
from second_skin.sensors.optical.calibration.grid import GRID_DETECTORS, GridLayout
from second_skin.sensors.optical.calibration.wand import WandLayout
from second_skin.sensors.optical.stage import MIDDLE, SLOT, Stage
from second_skin.sensors.optical.suit import CHANNELS
from second_skin.sensors.optical.wire import encode_frames
from second_skin.simulate.optics import read_codes

_TURN = 2.0  # s in which the user turns a grid's detector round
_JAW = np.array([0.06, 0.0, 0.0])  # m from the middle of the tongs to a detector
_SWEEP_REACH = np.array([0.9, 0.9, 0.7])  # m either side of the middle
_BACKLOG = 60.0  # s that wait for a reader


def grid_codes(stage: Stage, layout: GridLayout, level: int, seconds: float) -> Codes:
    """(cycles, CHANNELS, projectors), while each detector is turned round and round on its post."""
    random, times, points = np.random.default_rng(level), _instants(stage, seconds), layout.points(level)
    angles = 2 * np.pi * (times[:, None] / _TURN + random.random((GRID_DETECTORS, 1)))
    normals = np.stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)], -1)
    facing = (normals * unit(stage.lenses - points[:, None])).sum(-1)
    return _on_tag(read_codes(np.broadcast_to(stage.codes(points), facing.shape), facing, random))


def wand_codes(
    stage: Stage,
    layout: WandLayout,
    seconds: float = 40,
    seed: int = 0,
    *,
    reach: float | Floats = 1.0,
    pace: float = 1.0,
    distortion: float = 0.0,
) -> Codes:
    """(cycles, CHANNELS, projectors). `reach` and `pace` scale the sweep's size and speed.

    `distortion` is the codes by which each lens bends the edge of its field.
    """
    random, times = np.random.default_rng(seed), _instants(stage, seconds)
    middles = MIDDLE + reach * _SWEEP_REACH * _wander(pace * times, random)
    halves = layout.length / 2 * unit(_wander(1.5 * pace * times, random))
    corners = [np.broadcast_to(corner, middles.shape) for corner in layout.corners]
    positions = np.stack([middles + halves, middles - halves, *corners], 1)
    exact = _exact(stage, positions)
    exact += distortion * (exact / 127.5 - 1) ** 3
    codes = np.zeros((len(times), CHANNELS, len(stage)), np.uint8)
    codes[:, list(layout.channels)] = read_codes(exact, _shadowed(times, 6, random), random)
    return codes


def tongs_codes(stage: Stage, position: Floats, seconds: float) -> Codes:
    """(cycles, CHANNELS, projectors), with channels 0 and 1 held either side of `position` (3,) m."""
    random = np.random.default_rng(0)
    facing = _shadowed(_instants(stage, seconds), 2, random)
    exact = stage.codes(np.asarray(position) + np.stack([_JAW, -_JAW]))
    return _on_tag(read_codes(np.broadcast_to(exact, facing.shape), facing, random))


def slide_codes(stage: Stage, seconds: float, misaligned: bool = False) -> Codes:
    """(cycles, CHANNELS, projectors), with channel 0 carried to and fro, facing the light. It loops."""
    times = _instants(stage, seconds)
    angles = 2 * np.pi * max(round(seconds / 8), 1) * times / (len(times) * stage.period)
    # A tilted oval crosses every projector's stripes, however they are rolled.
    positions = MIDDLE + np.stack(
        [0.7 * np.sin(angles), 0.7 * np.cos(angles), 0.6 * np.sin(angles + 0.8)], -1
    )
    exact = _exact(stage, positions[:, None])
    codes = read_codes(exact, np.ones_like(exact), np.random.default_rng(0))
    if misaligned:
        # A skewed mask shifts each pattern's stripes by its own amount, so bits change out of turn.
        shifted = np.clip(codes[..., None] + np.array([0, 1, -2, 3, -4, 5, -6, 7]), 0, 255)
        gray = ((shifted ^ (shifted >> 1)) & (1 << np.arange(8))).sum(-1)
        binary = np.bitwise_xor.reduce(gray[..., None] >> np.arange(8), -1)
        codes = np.where((codes > 0) & (binary < 255), binary, 0).astype(np.uint8)
    return _on_tag(codes)


class PropPort:
    """A tag that sends codes (cycles, CHANNELS, projectors) over and over, in real time."""

    def __init__(self, codes: Codes, clock: Callable[[], float] = time.monotonic) -> None:
        self.name = "virtual prop"
        self.closed = False
        self._codes, self._clock, self._period = codes, clock, codes.shape[2] * SLOT
        self._start, self._sent = clock(), 0

    def read(self) -> bytes:
        if self.closed or not len(self._codes):
            return b""
        due = int((self._clock() - self._start) / self._period + 1e-6)
        cycles = np.arange(max(self._sent, due - round(_BACKLOG / self._period)), due)
        self._sent = due
        return encode_frames(self._codes[cycles % len(self._codes)])

    def close(self) -> None:
        self.closed = True


def _instants(stage: Stage, seconds: float) -> Floats:
    """(cycles, projectors) s at which each projector shines."""
    return np.asarray(np.arange(max(round(seconds / stage.period), 1))[:, None] * stage.period + stage.delays)


def _exact(stage: Stage, positions: Floats) -> Floats:
    """(..., projectors), from where the detector is (..., projectors, 3) as each projector shines."""
    p = stage.parameters
    return np.asarray(((positions * p[:, :3]).sum(-1) + p[:, 3]) / ((positions * p[:, 4:]).sum(-1) + 1))


def _wander(times: Floats, random: np.random.Generator) -> Floats:
    """(..., 3): a smooth path, mostly within -1 to 1."""
    rates = random.permuted(np.linspace(0.6, 1.8, 6)).reshape(3, 2) * random.uniform(0.95, 1.05, (3, 2))
    return np.asarray(0.6 * np.sin(times[..., None, None] * rates + random.uniform(0, 7, (3, 2))).sum(-1))


def _shadowed(times: Floats, detectors: int, random: np.random.Generator) -> Floats:
    """(cycles, detectors, projectors) cosines, for detectors that the user shades 30 % of the time."""
    shape = (detectors, times.shape[1])
    return np.asarray(
        0.6 + 0.75 * np.sin(times[:, None] * random.uniform(1, 4, shape) + random.uniform(0, 7, shape))
    )


def _on_tag(codes: Codes) -> Codes:
    return np.pad(codes, ((0, 0), (0, CHANNELS - codes.shape[1]), (0, 0)))
