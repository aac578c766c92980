"""An inertial file: one row for each reading of each sensor, in the sensor's own axes."""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.errors import SecondSkinError
from second_skin.files.disk import MEGABYTE, read_text
from second_skin.files.table import Table, parse_table
from second_skin.sensors.inertial.suit import HIGHEST_NODE

INERTIAL_LIMIT = 256 * MEGABYTE
_COLUMNS = ("time", "sensor", "gx", "gy", "gz", "ax", "ay", "az", "mx", "my", "mz")
_REQUIRED = (*_COLUMNS[:2], *_COLUMNS[5:8])
_GYROSCOPE, _ACCELEROMETER, _COMPASS = slice(2, 5), slice(5, 8), slice(8, 11)
_PARTS = ((_GYROSCOPE, 1000.0, "rad/s"), (_ACCELEROMETER, 5000.0, "m/s2"), (_COMPASS, 1e5, "microtesla"))
_NOT_PLAIN = re.compile(r"[^-+.,0-9eE\n]")
_LATEST = 1e10  # s; a Unix time still fits


@dataclass(frozen=True, eq=False)
class InertialRows:
    """In the order of time. What a row leaves empty is NaN on all three axes."""

    times: Floats  # (rows,) s
    sensors: Ints  # (rows,)
    gyroscopes: Floats  # (rows, 3) rad/s
    accelerometers: Floats  # (rows, 3) m/s2, never empty
    compasses: Floats  # (rows, 3) microtesla


def instruments_in(head: str) -> set[str]:
    """Which of accelerometer and gyroscope the start of a file fills; neither if it is no inertial file."""
    try:
        table = parse_table(head.rpartition("\n")[0] if head.count("\n") > 1 else head, "", _REQUIRED)
    except SecondSkinError:
        # A damaged one is still told by its header, so that reading it can say what is wrong.
        words = set(re.findall(r"[a-z]+", head.lower()))
        is_ours = "sensor" in words and len(words & set(_COLUMNS)) >= len(_REQUIRED) and "bone" not in words
        return {"accelerometer", *["gyroscope"] * ("gx" in words)} if is_ours else set()
    cells = (cell for name in _COLUMNS[_GYROSCOPE] if name in table.header for cell in table.words(name))
    return {"accelerometer", *["gyroscope"] * any(cell.lower() not in ("", "nan") for cell in cells)}


def read_inertial(path: Path | str) -> InertialRows:
    return parse_inertial(read_text(Path(path), INERTIAL_LIMIT), str(path))


def parse_inertial(text: str, source: str) -> InertialRows:
    values = _plain_values(text)
    if values is None or any(_faults(values)):
        table = parse_table(text, source, _REQUIRED)
        values = _table_values(table)
        for row, cause in _faults(values):
            raise table.error(row, cause)
    values = values[values[:, 0].argsort(kind="stable")]
    return InertialRows(values[:, 0], values[:, 1].astype(int), *(values[:, part] for part, *_ in _PARTS))


def _plain_values(text: str) -> Floats | None:
    """The quick way, for a file as a program writes it. None leaves the file to the tolerant reader."""
    header, _, body = text.partition("\n")
    if header != ",".join(_COLUMNS) or not body.strip() or _NOT_PLAIN.search(body):
        return None
    filled = (body + "\n").replace(",,", ",nan,").replace(",,", ",nan,").replace(",\n", ",nan\n")
    with contextlib.suppress(ValueError):
        values = np.loadtxt(filled.splitlines(), delimiter=",", ndmin=2)
        if values.shape[1] == len(_COLUMNS) and not np.isnan(values[:, [0, 1, 5, 6, 7]]).any():
            return values
    return None


def _table_values(table: Table) -> Floats:
    values = np.full((len(table.rows), len(_COLUMNS)), np.nan)
    optional = [name for name in _COLUMNS if name in table.header and name not in _REQUIRED]
    for slot in map(table.header.index, optional):
        for row in table.rows:
            if row[slot].lower() == "nan":
                row[slot] = ""
    values[:, [_COLUMNS.index(name) for name in _REQUIRED]] = table.numbers(*_REQUIRED)
    values[:, [_COLUMNS.index(name) for name in optional]] = table.numbers(*optional, blank=np.nan)
    return values


def _faults(values: Floats) -> Iterator[tuple[int, str]]:
    times, sensors = values[:, 0], values[:, 1]
    for row in np.flatnonzero(np.abs(times) > _LATEST):
        yield row, f"time is {times[row]:g}. Times are in seconds."
    for row in np.flatnonzero((sensors != sensors.round()) | (sensors < 0) | (sensors > HIGHEST_NODE)):
        yield row, f"sensor is {sensors[row]:g}, and must be a whole number from 0 to {HIGHEST_NODE}."
    for part, most, unit in _PARTS:
        names, empty = ", ".join(_COLUMNS[part]), np.isnan(values[:, part])
        for row in np.flatnonzero(empty.any(1) & ~empty.all(1)):
            yield row, f"only some of {names} are given. Give all three, or none."
        for row in np.flatnonzero((np.abs(values[:, part]) > most).any(1)):
            largest = np.abs(values[row, part]).max()
            yield row, f"{names} reach {largest:g}, which cannot be {unit}. Convert them."
