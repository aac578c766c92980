"""A Kinect file: no header, and a row for each frame of 25 joints as x, y, z, state."""

import re
from pathlib import Path

import numpy as np

from second_skin.arrays import Floats
from second_skin.errors import SecondSkinError
from second_skin.files.disk import MEGABYTE, read_text
from second_skin.sensors.kinect.joints import FURTHEST, INFERRED, LOST, NAMES, TRACKED, cleaned

_LIMIT = 128 * MEGABYTE  # over an hour
_COLUMNS = 4 * len(NAMES)
_TITLE_LINES = 5  # that may stand above the frames
_PADDING = " \t\u00a0\u200b\ufeff\"'"
# As Windows prints infinities and NaN.
_NOT_A_POSITION = re.compile(r"[+-]?(∞|1[.,]#(INF|IND|QNAN)\d*|nan\(ind\))|", re.IGNORECASE)


def is_kinect_text(head: str) -> bool:
    return any(_is_frame(cells) for _, cells in _rows(head)[: _TITLE_LINES + 1])


def read_kinect(path: Path) -> Floats:
    return parse_kinect(read_text(path, _LIMIT), str(path))


def parse_kinect(text: str, source: str) -> Floats:
    """(frames, 25, 4). A last row that was cut short, as when a recorder is stopped, is left out."""
    rows = _rows(text)
    titles = next((n for n, (_, cells) in enumerate(rows[: _TITLE_LINES + 1]) if _is_numeric(cells)), 0)
    rows = rows[titles:]
    if len(rows) > 1 and len(rows[-1][1]) < _COLUMNS:
        rows.pop()
    if not rows:
        raise SecondSkinError(f"{source}: there are no frames in it. Is it the right file?")
    frames = np.array([_frame(cells, f"{source}, line {line}") for line, cells in rows])
    tracked = np.abs(frames[frames[..., 3] == TRACKED][:, 2])
    if (tracked[np.isfinite(tracked)] > FURTHEST).sum() > len(tracked) / 2:
        raise SecondSkinError(f"{source}: the joints are over {FURTHEST:g} m away. Save them in metres.")
    return cleaned(frames)


def _rows(text: str) -> list[tuple[int, list[str]]]:
    lines = enumerate((line.strip(_PADDING) for line in text.replace("\u2212", "-").split("\n")), 1)
    rows = ((number, _cells(line)) for number, line in lines)
    # A spreadsheet's #N/A starts no comment: leaving its row out would put two Kinects out of step.
    return [(n, cells) for n, cells in rows if cells and (not cells[0].startswith("#") or _is_numeric(cells))]


def _cells(line: str) -> list[str]:
    delimiter = next((each for each in (";", "\t", "|", '","', ",") if each in line.rstrip(",")), None)
    cells = [cell.strip(_PADDING).replace(",", ".") for cell in line.rstrip(",").split(delimiter)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _number(cell: str) -> float | None:
    try:
        return float(cell)
    except ValueError:
        return np.nan if _NOT_A_POSITION.fullmatch(cell) else None


def _is_numeric(cells: list[str]) -> bool:
    return sum(_number(cell) is not None for cell in cells) > max(len(cells) / 2, 3)


def _is_frame(cells: list[str]) -> bool:
    return len(cells) == _COLUMNS and all(_number(cell) in (LOST, INFERRED, TRACKED) for cell in cells[3::4])


def _frame(cells: list[str], source: str) -> Floats:
    if len(cells) != _COLUMNS:
        raise SecondSkinError(
            f"{source}: {len(cells)} values, where 25 joints of x, y, z and state make {_COLUMNS}. "
            "Mend or remove the line."
        )
    values = [_number(cell) for cell in cells]
    for column, value in enumerate(values):
        if value is None or (column % 4 == 3 and value not in (LOST, INFERRED, TRACKED)):
            name, needed = ("state", "0, 1 or 2") if column % 4 == 3 else ("xyz"[column % 4], "a number")
            raise SecondSkinError(
                f"{source}: the {name} of {NAMES[column // 4]} is '{cells[column][:40]}', not {needed}."
            )
    return np.array(values, float).reshape(-1, 4)
