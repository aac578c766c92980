"""The one reader of tables that people type or save from a spreadsheet."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.errors import SecondSkinError
from second_skin.files.disk import MEGABYTE

TABLE_LIMIT = 16 * MEGABYTE
_DELIMITERS = ",;\t| "
_TITLE_LINES = 50  # how far down the header may stand
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_COMMENT = re.compile(r"#(?![A-Z/0]{3,}[!?]?$|#+$)")  # but not a spreadsheet's #N/A, #DIV/0! or ####
_PADDING = " \t\u00a0\u200b\ufeff"


@dataclass(frozen=True)
class Table:
    source: str  # what to call the table in a message
    header: tuple[str, ...]  # in lower case
    rows: list[list[str]]
    lines: list[int]  # the line on which each row stands

    def error(self, row: int, cause: str) -> SecondSkinError:
        return SecondSkinError(f"{self.source}, line {self.lines[row]}: {cause}")

    def words(self, column: str) -> list[str]:
        index = self.header.index(column)
        return [row[index] for row in self.rows]

    def numbers(self, *columns: str, blank: float | None = None) -> Floats:
        """(rows, columns), all finite. An empty cell reads as `blank`, if that is given."""
        values = np.empty((len(self.rows), len(columns)))
        has_points = any("." in cell for column in columns for cell in self.words(column))
        for slot, column in enumerate(columns):
            for row, cell in enumerate(self.words(column)):
                text = cell.replace("\u2212", "-").removeprefix("'")
                if not text and blank is not None:
                    values[row, slot] = blank
                    continue
                if has_points and _THOUSANDS.fullmatch(text):
                    raise self.error(
                        row,
                        f"{column} is '{cell}', among numbers with decimal points, so its comma could "
                        "mark decimals or thousands. Write it with a point.",
                    )
                values[row, slot] = float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else np.nan
                if not np.isfinite(values[row, slot]):
                    found = f"'{cell[:40]}'" if cell else "empty"
                    raise self.error(row, f"{column} is {found}, where a number is needed.")
        return values

    def integers(self, column: str, lowest: int, highest: int) -> Ints:
        values = self.numbers(column)[:, 0]
        for row in np.flatnonzero((values != values.round()) | (values < lowest) | (values > highest)):
            raise self.error(
                row, f"{column} is {values[row]:g}, and must be a whole number from {lowest} to {highest}."
            )
        return values.astype(int)

    def require_unique(self, keys: Sequence[str]) -> None:
        """`keys` describes each row, such as 'projector 3'."""
        first: dict[str, int] = {}
        for row, key in enumerate(keys):
            if first.setdefault(key, row) != row:
                raise self.error(row, f"{key} is already on line {self.lines[first[key]]}. Remove one.")


def parse_table(text: str, source: str, required: Sequence[str]) -> Table:
    """The table whose header holds the `required` columns, in any order and letter case."""
    lines = text.split("\n")
    start, delimiter, header = _find_header(lines, source, required)
    while not header[-1]:
        header.pop()
    for name in header:
        if name and header.count(name) > 1:
            raise SecondSkinError(f"{source}, line {start + 1}: two columns are named '{name}'.")
    table = Table(source, tuple(header), [], [])
    for number, cells in _rows(lines, start + 1, delimiter, source):
        if not any(cells) or _COMMENT.match(cells[0]) or [c.lower() for c in cells[: len(header)]] == header:
            continue
        if any(cells[len(header) :]):
            hint = " With decimal commas, separate the columns by semicolons." if delimiter == "," else ""
            raise SecondSkinError(
                f"{source}, line {number}: {len(cells)} values for {len(header)} columns.{hint}"
            )
        table.rows.append(cells + [""] * (len(header) - len(cells)))
        table.lines.append(number)
    if not table.rows:
        raise SecondSkinError(f"{source}: there are no rows under the header.")
    return table


def _rows(lines: list[str], start: int, delimiter: str, source: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield start + reader.line_num, [cell.strip(_PADDING) for cell in cells]
    except csv.Error as error:
        raise SecondSkinError(f"{source}, line {start + reader.line_num}: {error}.") from error


def _find_header(lines: list[str], source: str, required: Sequence[str]) -> tuple[int, str, list[str]]:
    closest: tuple[int, list[str]] = (0, list(required))
    for index, line in enumerate(lines[:_TITLE_LINES]):
        for delimiter in _DELIMITERS:
            _, cells = next(_rows([line.lstrip("#").lower()[:10_000]], 0, delimiter, source))
            missing = [name for name in required if name not in cells]
            if not missing:
                return index, delimiter, cells
            if len(missing) < len(closest[1]):
                closest = index, missing
    index, missing = closest
    wanted = ",".join(required)
    if len(missing) > len(required) // 2:
        raise SecondSkinError(f"{source}: no header with the columns {wanted}. Is it the right file?")
    raise SecondSkinError(
        f"{source}, line {index + 1}: no column {', '.join(missing)}. The header is {wanted}."
    )


def format_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Comma-separated text, with every digit of each number."""
    return "".join(",".join(map(str, row)) + "\n" for row in (header, *rows))
