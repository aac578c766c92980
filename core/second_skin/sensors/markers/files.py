"""A marker file, read and understood: a body's markers, or else loose points."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from second_skin.arrays import Floats
from second_skin.errors import SecondSkinError
from second_skin.files.disk import read_head
from second_skin.sensors.markers.c3d_file import read_c3d, write_c3d
from second_skin.sensors.markers.marker_map import is_marker_map, read_marker_map
from second_skin.sensors.markers.marker_set import FEWEST_MARKERS, MarkerSet, recognise
from second_skin.sensors.markers.trc_file import read_trc, write_trc
from second_skin.sensors.markers.trial import Trial
from second_skin.sensors.markers.units_and_axes import on_stage

WRITERS = {".c3d": write_c3d, ".trc": write_trc}


@dataclass(frozen=True, eq=False)
class MarkerFile:
    points: Trial  # all that are ever seen, in metres with Z up
    markers: MarkerSet
    frames: Floats  # (frames, markers + spare, 3) m
    shortfall: str  # why it is not a whole body; empty if it is one
    note: str  # what else the user should know


def is_marker_file(path: Path, head: str) -> bool:
    is_trc = head.lstrip('" \n').lower().startswith("pathfiletype")
    return is_trc or (path.suffix.lower() in WRITERS and not path.is_dir())


def read_marker_file(path: Path, layouts: Sequence[Path] = ()) -> MarkerFile:
    """Of the `layouts`, the marker maps are used. With one, part of a body is enough."""
    maps = map(read_marker_map, filter(is_marker_map, layouts))
    own = {label: landmark for each in maps for label, landmark in each.items()}
    trial = read_c3d(path) if path.suffix.lower() == ".c3d" else read_trc(path)
    seen = np.isfinite(trial.positions[..., 0]).mean(0)
    markers, columns, subjects = recognise(trial.labels, seen, own)
    trial = on_stage(trial, markers, columns)
    shortfall = ""
    if np.count_nonzero(~markers.loose) < FEWEST_MARKERS:
        shortfall = f"fewer than {FEWEST_MARKERS} of its markers are at known places"
    elif markers.bare_parts() and not own:
        shortfall = f"too few known markers are on the {' and '.join(markers.bare_parts())}"
    note = ""
    if len(subjects) > 1:
        note = (
            f"Of its {len(subjects)} subjects, '{subjects[0]}' was solved. For another, name one of that "
            "subject's markers in full in a marker map."
        )
    labels = tuple(label for label, fraction in zip(trial.labels, seen, strict=True) if fraction)
    points = replace(trial, labels=labels, positions=trial.positions[:, seen > 0])
    return MarkerFile(points, markers, trial.positions[:, columns], shortfall, note)


def read_body(path: Path, layouts: Sequence[Path] = ()) -> MarkerFile:
    file = read_marker_file(path, layouts)
    if file.shortfall:
        raise SecondSkinError(f"{path} holds no whole body: {file.shortfall}. Name them in a marker map.")
    return file


def lone_marker_file(paths: Sequence[Path], layouts: Sequence[Path]) -> MarkerFile | None:
    """If the input is just one marker file. Layouts with no marker map among them are refused."""
    if len(paths) != 1 or not paths[0].is_file() or not is_marker_file(paths[0], read_head(paths[0])):
        return None
    if not any(map(is_marker_map, layouts)):
        for layout in layouts:
            read_marker_map(layout)
    return read_marker_file(paths[0], layouts)


def points_message(path: Path, file: MarkerFile) -> str:
    return (
        f"{path.name} holds no whole body: {file.shortfall}. It came in as {len(file.points.labels)} points. "
        "To solve what there is of a body, name its markers in a marker map."
    )
