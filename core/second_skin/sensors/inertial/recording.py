"""Puts the rows of inertial files on one steady clock, in the order of a suit's nodes."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.errors import SecondSkinError, naming
from second_skin.files.disk import read_head
from second_skin.sensors.inertial.files import InertialRows, read_inertial
from second_skin.sensors.inertial.suit import (
    BUILT_IN_INERTIAL_SUITS,
    InertialSuit,
    is_inertial_suit,
    read_inertial_suit,
)
from second_skin.sensors.inertial.wire import GRAVITY

_PERIODS = (0.0005, 0.2)  # s
_LONGEST_PAUSE = 60.0  # s
_OWN_ORIGIN = 1.0  # s; a file that starts further from 0 counts from its first row
_FASTEST_USUAL = 30.0  # rad/s; a body that spends a twentieth of its time above this was logged in degrees
_JITTER = 0.03  # of a period, by which a row may come early
_LONGEST_STEP = 3  # periods; a longer gap cannot be counted from the median step
_MOST_READINGS = 8_000_000  # samples times nodes


@dataclass(frozen=True, eq=False)
class InertialRecording:
    suit: InertialSuit
    period: float  # s
    compass_period: float  # s; 0 if there is no compass
    start: float  # s at tick 0
    ticks: Ints  # (samples,)
    raw: Floats  # (samples, nodes, instruments, 3), NaN where there is no reading


def read_inertial_recording(paths: Sequence[Path], layouts: Sequence[Path]) -> InertialRecording:
    """Several files, such as one for each sensor, share one clock."""
    parts = [read_inertial(path) for path in paths]
    columns = [
        np.concatenate([getattr(part, column.name) for part in parts]) for column in fields(InertialRows)
    ]
    # An empty or binary layout is no other sensor's either, and must not give way to a built-in one.
    suits = [read_inertial_suit(each) for each in layouts if is_inertial_suit(each) or not read_head(each)]
    with naming(paths[0]):
        suit = _suit_for(np.unique(columns[1]), suits)
        kept = np.flatnonzero(np.isin(columns[1], suit.nodes) & np.isfinite(columns[2][:, 0]))
        kept = kept[columns[0][kept].argsort(kind="stable")]
        return _on_ticks(InertialRows(*(column[kept] for column in columns)), suit)


def _suit_for(sensors: Ints, suits: Sequence[InertialSuit]) -> InertialSuit:
    """Of the user's layouts, the one that names most of the sensors; or the built-in one with just these."""
    listed = ", ".join(map(str, sensors[:20]))
    if suits:
        suit = max(suits[::-1], key=lambda suit: np.isin(suit.nodes, sensors).sum())
        if np.isin(suit.nodes, sensors).any():
            return suit
        raise SecondSkinError(f"the layout has none of its sensors ({listed}). Number them alike in both.")
    for suit in map(read_inertial_suit, BUILT_IN_INERTIAL_SUITS):
        if np.array_equal(suit.nodes, sensors):
            return suit
    raise SecondSkinError(
        f"no built-in layout has its sensors ({listed}). Give a layout, with --suit on the command line: "
        "a table with the columns sensor,bone,qw,qx,qy,qz."
    )


def _on_ticks(rows: InertialRows, suit: InertialSuit) -> InertialRecording:
    nodes = np.searchsorted(suit.nodes, rows.sensors)
    period = _period(rows.times, nodes)
    _check(rows, period)
    # Nodes that are read in turn each keep their own place within the period.
    heard, firsts = np.unique(nodes, return_index=True)
    phases, elapsed = np.zeros(len(suit)), rows.times - rows.times[0]
    phases[heard] = elapsed[firsts] - np.floor(elapsed[firsts] / period + _JITTER) * period
    ticks, samples = np.unique(np.rint((elapsed - phases[nodes]) / period).astype(int), return_inverse=True)
    if ticks[-1] * len(suit) > _MOST_READINGS:
        raise SecondSkinError(f"it spans more than {_MOST_READINGS:,} readings. Split it into shorter files.")
    raw, has_compass = np.full((len(ticks), len(suit), 3, 3), np.nan), np.isfinite(rows.compasses[:, 0])
    raw[samples, nodes] = np.stack([rows.gyroscopes, rows.accelerometers, rows.compasses], 1)
    start = float(rows.times[0]) if abs(rows.times[0]) < _OWN_ORIGIN else 0.0
    compass_period = _period(rows.times[has_compass], nodes[has_compass]) or period * bool(has_compass.any())
    return InertialRecording(suit, period, compass_period, start, ticks, raw)


def _period(times: Floats, nodes: Ints) -> float:
    """Exact even where times are rounded and rows are missing; 0 if no node has two."""
    order = nodes.argsort(kind="stable")
    steps = np.diff(times[order])[np.diff(nodes[order]) == 0]
    if not len(steps := steps[steps > 0]):
        return 0.0
    counts = np.rint(steps / np.median(steps))
    return round(float(steps[counts <= _LONGEST_STEP].sum() / counts[counts <= _LONGEST_STEP].sum()), 9)


def _check(rows: InertialRows, period: float) -> None:
    if not period:
        raise SecondSkinError("no sensor of the layout has two rows with a gyroscope, so there is no motion.")
    if not _PERIODS[0] <= period <= _PERIODS[1]:
        raise SecondSkinError(f"its samples are {period:g} s apart. Give times in seconds, at 5 to 2000 Hz.")
    if (pauses := np.diff(rows.times)).max() > _LONGEST_PAUSE:
        raise SecondSkinError(
            f"nothing follows time {rows.times[pauses.argmax()]:g} for {pauses.max():g} s. "
            "Correct the time, or split the file there."
        )
    force = np.median(np.linalg.norm(rows.accelerometers, axis=1))
    if not 0.5 * GRAVITY < force < 3 * GRAVITY:
        raise SecondSkinError(f"ax, ay, az are usually {force:.3g} long. Give them in m/s2, with gravity.")
    if (rate := np.percentile(np.linalg.norm(rows.gyroscopes, axis=1), 95)) > _FASTEST_USUAL:
        raise SecondSkinError(f"gx, gy, gz often reach {rate:.3g}. Give them in rad/s, not degrees.")
