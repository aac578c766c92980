"""A user's own table of what each marker is: a landmark, or a position on a bone."""

import csv
import difflib
import io
import re
from pathlib import Path

import numpy as np

from second_skin.body.skeleton import BONE_NAMES, STANDARD_SKELETON
from second_skin.files.disk import keep_previous, read_head, read_text, write_text
from second_skin.files.table import TABLE_LIMIT, Table, parse_table
from second_skin.sensors.markers.labels import MarkerMap
from second_skin.sensors.markers.landmarks import ANYWHERE, LANDMARKS, Landmark, landmark_named, plain_name

_COLUMNS = ("marker", "place")
_BONES = {name.lower(): bone for bone, name in enumerate(BONE_NAMES)}
_GIVEN_SIGMA = (0.012, 0.012, 0.012)  # m, the sigma of a position that the user gives
_FURTHEST = 0.75  # m from a bone's head


def is_marker_map(path: Path) -> bool:
    return bool(re.search(r"(^|[,;\t| \"#])marker[,;\t| \"\n]", read_head(path).lower(), re.MULTILINE))


def read_marker_map(path: Path) -> MarkerMap:
    return parse_marker_map(read_text(path, TABLE_LIMIT, has_names=True), str(path))


def parse_marker_map(text: str, source: str) -> MarkerMap:
    table = parse_table(text, source, _COLUMNS)
    labels = table.words("marker")
    table.require_unique([f"marker {label.upper()}" for label in labels])
    has_positions = set("xyz") <= set(table.header)
    positions = table.numbers(*"xyz", blank=np.nan) if has_positions else np.full((len(labels), 3), np.nan)
    return {label.lower(): _landmark(table, row, positions[row].tolist()) for row, label in enumerate(labels)}


def write_marker_map(path: Path, places: MarkerMap) -> None:
    """A file that it replaces is kept as NAME.previous, since that may hold the user's corrections."""
    text = io.StringIO()
    rows = [[label, *_cells(place)] for label, place in places.items()]
    csv.writer(text, lineterminator="\n").writerows([[*_COLUMNS, *"xyz"], *rows])
    keep_previous(path)
    write_text(path, text.getvalue())


def _cells(place: Landmark | None) -> list[str]:
    if place is None:
        return ["none", "", "", ""]
    named = landmark_named(place.name)
    if named and named.bone == place.bone and (named.is_loose or named == place):
        return [named.name, "", "", ""]
    return [BONE_NAMES[place.bone], *(f"{metres:.3f}" for metres in place.position)]


def _landmark(table: Table, row: int, position: list[float]) -> Landmark | None:
    label, word = (table.rows[row][table.header.index(column)] for column in _COLUMNS)
    if not label:
        raise table.error(row, "the marker has no name. Write it as the file has it.")
    if word.lower() == "none":
        return None
    if not word:
        raise table.error(row, f"{label[:40]} has no place. Give a landmark, a bone or none.")
    bone = _BONES.get(word.lower())
    if bone is None:
        if landmark := landmark_named(word):
            return landmark
        close = difflib.get_close_matches(word.upper(), [*LANDMARKS, *map(str.upper, BONE_NAMES)], 1)
        remedy = f"Did you mean {close[0]}?" if close else "Give one such as LKNE or LeftUpLeg."
        raise table.error(row, f"'{word[:40]}' is neither a landmark nor a bone. {remedy}")
    head, tail = STANDARD_SKELETON.heads[bone], STANDARD_SKELETON.tails[bone]
    name = plain_name(label, bone)
    if np.isnan(position).all():
        x, y, z = ((head + tail) / 2).tolist()
        return Landmark(name, bone, (x, y, z), ANYWHERE)
    if not np.abs(position - head).max() < _FURTHEST:
        raise table.error(
            row,
            f"x, y and z are not a place on {BONE_NAMES[bone]}. Give all three in metres, on a T-pose.",
        )
    return Landmark(name, bone, (position[0], position[1], position[2]), _GIVEN_SIGMA)
