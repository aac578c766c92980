"""The cameras' two tables: their calibration, and the spots that one of them saw."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from second_skin.arrays import Floats
from second_skin.errors import SecondSkinError
from second_skin.files.disk import MEGABYTE, read_text, write_text
from second_skin.files.table import TABLE_LIMIT, format_table, parse_table
from second_skin.sensors.camera import lens
from second_skin.sensors.camera.spots import COLUMNS, MOST_SPOTS, SpotFrame
from second_skin.sensors.camera.wire import LARGEST_SIDE, LATEST

MOST_CAMERAS = 8
_FARTHEST = 50.0  # m
_SPOTS_HEADER = ("time", "image_width", "image_height", *COLUMNS)
_SPOTS_LIMIT = 128 * MEGABYTE
_LONGEST_GAP = 600.0  # s
_SHORTEST_GAP = 1e-4  # s


def is_cameras(head: str) -> bool:
    return all(name in head.lower() for name in ("camera", "tilt", "fov"))


def read_cameras(path: Path) -> Floats:
    """(cameras, lens.COLUMNS). The distortion may be left out."""
    table = parse_table(read_text(path, TABLE_LIMIT), str(path), ("camera", *lens.COLUMNS[: lens.DISTORTION]))
    numbers = table.integers("camera", 0, MOST_CAMERAS - 1)
    table.require_unique([f"camera {number}" for number in numbers])
    for missing in sorted(set(range(numbers.max())) - set(numbers.tolist())):
        raise SecondSkinError(f"{path}: no row for camera {missing}. Number them from 0, with no gaps.")
    radial = table.numbers("distortion", blank=0) if "distortion" in table.header else np.zeros(len(numbers))
    cameras = np.column_stack([table.numbers(*lens.COLUMNS[: lens.DISTORTION]), radial])
    distances, fovs = np.abs(cameras[:, : lens.PAN]).max(1), cameras[:, lens.FOV]
    for wrong, cause in (
        (distances > _FARTHEST, f"the camera is over {_FARTHEST:g} m away. Use metres."),
        ((fovs < 5) | (fovs > 150), "fov must be from 5 to 150, in degrees."),
        (np.abs(radial) > 1, "distortion must be from -1 to 1. If it is unknown, give 0."),
    ):
        for row in np.flatnonzero(wrong):
            raise table.error(row, cause)
    return cameras[np.argsort(numbers)]


def write_cameras(path: Path, cameras: Floats) -> None:
    rows = [[number, *row] for number, row in enumerate(cameras.round(5).tolist())]
    write_text(path, format_table(("camera", *lens.COLUMNS), rows))


def is_spots(head: str) -> bool:
    return all(name in head.lower() for name in ("image_width", "peak"))


def read_spots(path: Path) -> list[SpotFrame]:
    table = parse_table(read_text(path, _SPOTS_LIMIT), str(path), _SPOTS_HEADER)
    times, spots = table.numbers("time")[:, 0], table.numbers(*COLUMNS, blank=-1)
    widths, heights = (table.integers(name, 1, LARGEST_SIDE).tolist() for name in _SPOTS_HEADER[1:3])
    gaps = np.diff(times, prepend=times[0])
    is_odd = (gaps != 0) & ((gaps < _SHORTEST_GAP) | (gaps > _LONGEST_GAP)) | (np.abs(times) > LATEST)
    for row in np.flatnonzero(is_odd):
        raise table.error(row, f"the time jumps to {times[row]:g}. Times are in seconds, in rising order.")
    is_spot = ((spots >= 0) & (spots <= 2 * LARGEST_SIDE)).all(1)
    for row in np.flatnonzero(~is_spot & (spots != -1).any(1)):
        raise table.error(row, f"a spot needs all of {', '.join(COLUMNS)}, in pixels and not negative.")
    starts = [0, *np.flatnonzero(gaps).tolist()]
    return [
        SpotFrame(float(times[at]), widths[at], heights[at], spots[at:end][is_spot[at:end]][:MOST_SPOTS])
        for at, end in zip(starts, [*starts[1:], len(times)], strict=True)
    ]


def write_spots(path: Path, frames: Sequence[SpotFrame]) -> None:
    rows = [
        [f"{frame.time:.6f}", frame.width, frame.height, *spot]
        for frame in frames
        for spot in frame.spots.round(3).tolist() or [[""] * len(COLUMNS)]
    ]
    write_text(path, format_table(_SPOTS_HEADER, rows))
