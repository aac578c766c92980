"""Puts the rows of inertial files on one steady clock, in the order of a suit's nodes."""

import logging
import re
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
from second_skin.sensors.inertial.xsens import XsensFile, is_xsens, read_xsens, xsens_rows

_PERIODS = (0.0005, 0.2)  # s
_LONGEST_PAUSE = 60.0  # s
_OWN_ORIGIN = 1.0  # s; a file that starts further from 0 counts from its first row
_FASTEST_USUAL = 30.0  # rad/s; a body that spends a twentieth of its time above this was logged in degrees
_JITTER = 0.03  # of a period, by which a row may come early
_LONGEST_STEP = 3  # periods; a longer gap cannot be counted from the median step
_MOST_READINGS = 8_000_000  # samples times nodes
_log = logging.getLogger("second_skin")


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
    # An empty or binary layout is no other sensor's either, and must not give way to a built-in one.
    suits = [read_inertial_suit(each) for each in layouts if is_inertial_suit(each) or not read_head(each)]
    exports = [read_xsens(path) for path in paths if is_xsens(read_head(path))]
    if exports and len(exports) < len(paths):
        raise SecondSkinError(f"{exports[0].path}: Xsens's files share no clock with other inertial files.")
    if exports:
        suit, parts = _matched(exports, suits)
    else:
        parts = [read_inertial(path) for path in paths]
        with naming(paths[0]):
            suit = _suit_for(np.unique(np.concatenate([part.sensors for part in parts])), suits)
    columns = [
        np.concatenate([getattr(part, column.name) for part in parts]) for column in fields(InertialRows)
    ]
    kept = np.flatnonzero(np.isin(columns[1], suit.nodes) & np.isfinite(columns[2][:, 0]))
    kept = kept[columns[0][kept].argsort(kind="stable")]
    with naming(paths[0]):
        return _on_ticks(InertialRows(*(column[kept] for column in columns)), suit)


def _matched(
    exports: Sequence[XsensFile], suits: Sequence[InertialSuit]
) -> tuple[InertialSuit, list[InertialRows]]:
    """The layout that names most of the files, and the rows of those files."""
    example = exports[0].device or exports[0].path.stem.rpartition("_")[2]
    wanted = f"a table with the columns sensor,bone and a row for each file, such as {example},Hips."
    if not suits:
        raise SecondSkinError(
            f"{exports[0].path}: Xsens's files do not say which bone each sensor is on. Give a layout, "
            f"with --suit on the command line: {wanted}"
        )
    suit = max(suits[::-1], key=lambda suit: sum(_row_of(file, suit) >= 0 for file in exports))
    named: dict[int, XsensFile] = {}
    for file in exports:
        if (row := _row_of(file, suit)) >= 0 and named.setdefault(row, file) is not file:
            raise SecondSkinError(
                f"{file.path}: {named[row].path.name} is also of sensor {suit.labels[row]}. "
                "Give the files of one recording at a time."
            )
    if not named:
        raise SecondSkinError(f"{exports[0].path}: the layout names none of these files. It must be {wanted}")
    if unnamed := [file.path.name for file in exports if file not in named.values()]:
        _log.warning("%s: not in the layout, so not used. Add a row for each.", ", ".join(unnamed))
    return suit, xsens_rows(list(named.values()), suit.nodes[list(named)].tolist())


def _row_of(file: XsensFile, suit: InertialSuit) -> int:
    """By the device in its header, or else by the name that stands last in the file's own; -1 for none."""
    for text in (file.device, file.path.stem):
        places = [
            (found.end(), len(label), row)
            for row, label in enumerate(suit.labels)
            # Spreadsheets and some versions of MT Manager drop an ID's leading zeros.
            for found in re.finditer(
                rf"(?<![^\W_])0*{re.escape(label.lstrip('0') or '0')}(?![^\W_])", text, re.I
            )
        ]
        if places:
            return max(places)[-1]
    return -1


def _suit_for(sensors: Ints, suits: Sequence[InertialSuit]) -> InertialSuit:
    """Of the user's layouts, the one that names most of the sensors; or the built-in one with just these."""
    listed = ", ".join(map(str, sensors[:20]))
    if suits:
        suit = max(suits[::-1], key=lambda suit: np.isin(suit.nodes, sensors).sum() * (not suit.names))
        if np.isin(suit.nodes, sensors).any() and not suit.names:
            return suit
        raise SecondSkinError(f"the layout has none of its sensors ({listed}). Number them alike in both.")
    for suit in map(read_inertial_suit, BUILT_IN_INERTIAL_SUITS):
        if np.array_equal(suit.nodes, sensors):
            return suit
    raise SecondSkinError(
        f"no built-in layout has its sensors ({listed}). Give a layout, with --suit on the command line: "
        "a table with the columns sensor,bone."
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
