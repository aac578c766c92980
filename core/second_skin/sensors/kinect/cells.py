"""The rows and cells of a Kinect recorder's text, which may have no header to show its delimiter."""

import re
from typing import TypeAlias

import numpy as np

from second_skin.errors import SecondSkinError

Row: TypeAlias = tuple[int, list[str]]  # its line, and its cells

TITLE_LINES = 10  # that may stand above the frames
_PADDING = " \t\u00a0\u200b\ufeff\"'"
# As Windows prints infinities and NaN.
_NOT_A_POSITION = re.compile(r"[+-]?(∞|1[.,]#(INF|IND|QNAN)\d*|nan\(ind\))|", re.IGNORECASE)


def split_rows(text: str) -> list[Row]:
    lines = enumerate((line.strip(_PADDING) for line in text.replace("\u2212", "-").split("\n")), 1)
    rows = ((number, _cells(line)) for number, line in lines)
    # A spreadsheet's #N/A starts no comment: leaving its row out would put two Kinects out of step.
    return [(n, cells) for n, cells in rows if cells and (not cells[0].startswith("#") or is_numeric(cells))]


def _cells(line: str) -> list[str]:
    delimiter = next((each for each in (";", "\t", "|", '","', ",") if each in line.rstrip(",")), None)
    cells = [cell.strip(_PADDING).replace(",", ".") for cell in line.rstrip(",").split(delimiter)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def number(cell: str) -> float | None:
    """NaN for an empty cell, and None for a word."""
    try:
        return float(cell)
    except ValueError:
        return np.nan if _NOT_A_POSITION.fullmatch(cell) else None


def required_number(cell: str, name: str, place: str, allowed: tuple[int, ...] = ()) -> float:
    value = number(cell)
    if value is None or (allowed and value not in allowed):
        needed = f"{', '.join(map(str, allowed[:-1]))} or {allowed[-1]}" if allowed else "a number"
        raise SecondSkinError(f"{place}: {name} is '{cell[:40]}', not {needed}.")
    return value


def is_numeric(cells: list[str]) -> bool:
    return sum(number(cell) is not None for cell in cells) > max(len(cells) / 2, 3)
