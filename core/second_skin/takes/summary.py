"""What the two ends of a take say about it, without reading the hours between; and changes to those ends."""

import math
import os
import struct
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from second_skin.errors import SecondSkinError
from second_skin.files.disk import explained
from second_skin.takes.records import Kind, pack_record, read_records

TIME = struct.Struct("<d")  # starts an arrival, and is all of an end
_TRIM = struct.Struct("<dd")
_TAIL = 1 << 16  # bytes
_OPENING = 8  # records, among which is the first arrival


@dataclass(frozen=True)
class TakeSummary:
    start: float  # s, the first arrival's time
    seconds: float
    finished: bool  # False after a crash, a power cut or a full disk, and while it is being recorded
    trim: tuple[float, float | None]  # s: the part that is used; None for the end


def read_summary(path: Path) -> TakeSummary:
    opening = (data for kind, data in islice(read_records(path), _OPENING) if kind == Kind.ARRIVAL)
    start = end = _time(next(opening, b""))
    finished, trim, tail = False, (0.0, math.inf), _TAIL
    records: list[tuple[int, bytes]] = []
    with explained(path, "read"):
        size = path.stat().st_size
    # A power cut can leave more zeros than the first look covers.
    while not any(kind in (Kind.ARRIVAL, Kind.END) for kind, _ in records) and tail < 16 * size + _TAIL + 1:
        records, tail = list(read_records(path, tail)), 16 * tail
    for kind, payload in records:
        if kind in (Kind.ARRIVAL, Kind.END):
            end, finished = _time(payload), kind == Kind.END
        elif kind == Kind.TRIM and len(payload) == _TRIM.size:
            trim = _TRIM.unpack(payload)
    return TakeSummary(
        start, max(end - start, 0), finished, (trim[0], trim[1] if trim[1] < math.inf else None)
    )


def end_record(time: float) -> bytes:
    return pack_record(Kind.END, TIME.pack(time))


def mark_finished(path: Path) -> None:
    summary = read_summary(path)
    _append(path, end_record(summary.start + summary.seconds))


def trim_take(path: Path, start: float, end: float | None) -> None:
    """No byte is removed, so a trim can be widened again."""
    seconds = read_summary(path).seconds
    if not 0 <= start < min(seconds, math.inf if end is None else end) or (
        end is not None and math.isnan(end)
    ):
        raise SecondSkinError(
            f"{path.stem} lasts {seconds:.2f} s. Start within that, and end after the start."
        )
    _append(path, pack_record(Kind.TRIM, _TRIM.pack(start, math.inf if end is None else end)))


def _time(payload: bytes) -> float:
    time: float = TIME.unpack_from(payload)[0] if len(payload) >= TIME.size else 0.0
    return time if math.isfinite(time) else 0.0


def _append(path: Path, record: bytes) -> None:
    with explained(path, "changed"), path.open("ab") as file:
        file.write(record)
        file.flush()
        os.fsync(file.fileno())
