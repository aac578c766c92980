"""A Kinect's file: rows of 25 joints with no header, a table that names its joints, or NTU's .skeleton."""

from pathlib import Path

import numpy as np

from second_skin.arrays import Floats
from second_skin.errors import SecondSkinError
from second_skin.files.disk import MEGABYTE, read_text
from second_skin.sensors.kinect.cells import TITLE_LINES, Row, is_numeric, required_number, split_rows
from second_skin.sensors.kinect.joints import FURTHEST, NAMES, STATES, TRACKED
from second_skin.sensors.kinect.named_table import header_row, parse_named_table
from second_skin.sensors.kinect.ntu_file import is_ntu, parse_ntu
from second_skin.sensors.kinect.recording import KinectRecording, Skeletons

EXPECTED_COLUMNS = (
    "x, y, z and state for each of a Kinect v2's 25 joints, with or without a time first, or columns named "
    "like 'PELVIS (x)' or 'SpineBase.X'"
)
_LIMIT = 128 * MEGABYTE  # over an hour
_COLUMNS = 4 * len(NAMES)
# What to call each cell of a row, and the values that it may have, if not any.
_CELLS: list[tuple[str, tuple[int, ...]]] = [("the time", ())]
_CELLS += [
    (f"the {field} of {name}", STATES if field == "state" else ())
    for name in NAMES
    for field in ("x", "y", "z", "state")
]
_SKELETON = 45  # columns; so wide a table with no header is meant as a skeleton, if not as ours


def is_kinect_text(head: str) -> bool:
    rows = split_rows(head)
    if is_ntu(rows) or header_row(rows) is not None:
        return True
    widths = [len(cells) * is_numeric(cells) for _, cells in rows[: TITLE_LINES + 1]]
    return _COLUMNS in widths or _COLUMNS + 1 in widths or sum(widths[:1]) >= _SKELETON


def read_kinect(path: Path, person: int | None = None) -> KinectRecording:
    return parse_kinect(read_text(path, _LIMIT), str(path), person)


def parse_kinect(text: str, source: str, person: int | None = None) -> KinectRecording:
    """A table's last row that was cut short, as when a recorder is stopped, is left out."""
    rows = split_rows(text)
    if is_ntu(rows):
        skeletons = parse_ntu(rows, source)
    elif (header := header_row(rows)) is not None:
        skeletons = parse_named_table(rows[header:], source)
    else:
        skeletons = _parse_rows(rows, source)
    tracked = np.abs(skeletons.views[skeletons.views[..., 3] == TRACKED][:, 2])
    if (tracked[np.isfinite(tracked)] > FURTHEST).sum() > len(tracked) / 2:
        raise SecondSkinError(f"{source}: the joints are over {FURTHEST:g} m away. Save them in metres.")
    return KinectRecording.of(skeletons, source, person)


def _parse_rows(rows: list[Row], source: str) -> Skeletons:
    rows = rows[next((n for n, (_, cells) in enumerate(rows[: TITLE_LINES + 1]) if is_numeric(cells)), 0) :]
    if not rows:
        raise SecondSkinError(f"{source}: there are no frames in it. Is it the right file?")
    widths = [len(cells) for _, cells in rows]
    width = max((_COLUMNS, _COLUMNS + 1), key=widths.count)
    if width not in widths:
        raise SecondSkinError(
            f"{source}: a table of {widths[0]} columns, which is none that Second Skin knows. "
            f"A Kinect's has {EXPECTED_COLUMNS}."
        )
    if widths[-1] < width:
        rows.pop()
    values = np.array([_values(cells, width, f"{source}, line {line}") for line, cells in rows])
    views = values[:, -_COLUMNS:].reshape(len(rows), -1, 4)
    return Skeletons(views, [line for line, _ in rows], values[:, 0] if width > _COLUMNS else None)


def _values(cells: list[str], width: int, place: str) -> Floats:
    if len(cells) != width:
        raise SecondSkinError(
            f"{place}: {len(cells)} values, where {'a time and ' * (width > _COLUMNS)}25 joints of x, y, z "
            f"and state make {width}. Mend or remove the line."
        )
    named = zip(cells, _CELLS[-width:], strict=True)
    return np.array([required_number(cell, name, place, allowed) for cell, (name, allowed) in named])
