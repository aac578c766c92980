"""Which bone each inertial node is on, and how it is meant to be turned if that is known."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from second_skin.arrays import Bools, Floats, Ints
from second_skin.body.bone_column import bone_column
from second_skin.body.skeleton import BONE_NAMES
from second_skin.files.disk import read_head, read_text
from second_skin.files.table import TABLE_LIMIT, Table, format_table, parse_table

MOST_NODES = 64
HIGHEST_NODE = 9999  # in a file; a packet has room for fewer
BUILT_IN_INERTIAL_SUITS = {
    name: Path(__file__).parent / "layouts" / f"{name}.csv" for name in ("nine-nodes", "fifteen-nodes")
}
_COLUMNS = ("sensor", "bone", "qw", "qx", "qy", "qz")
_QUATERNION = r"\bq[wxyz]\b"
_HEADER = re.compile(rf"{_QUATERNION}|^(?=.*\bsensor\b)(?=.*\bbone\b)", re.I | re.M)
_NUMBER = re.compile(r"'?[-+]?\d{1,5}([.,]\d*)?")  # a longer one is a device's ID
_ROUNDING = 0.1  # by which a typed quaternion's length may miss one


@dataclass(frozen=True, eq=False)
class InertialSuit:
    nodes: Ints  # (nodes,) the numbers in packets and files, rising
    bones: Ints  # (nodes,) into BONE_NAMES; a bone may carry several
    quaternions: Floats  # (nodes, 4) w, x, y, z, from each node's axes to the world's in the T-pose; or NaN
    names: tuple[str, ...] = ()  # where the layout has names for its sensors, such as Xsens's device IDs

    def __len__(self) -> int:
        return len(self.nodes)

    @property
    def is_mounted(self) -> Bools:
        """(nodes,) whether the layout says how each is turned."""
        known: Bools = np.isfinite(self.quaternions[:, 0])
        return known

    @property
    def labels(self) -> tuple[str, ...]:
        """The layout's column `sensor`."""
        return self.names or tuple(map(str, self.nodes))

    def describe(self, rows: Iterable[int]) -> str:
        return ", ".join(f"{self.labels[row]} ({BONE_NAMES[self.bones[row]]})" for row in rows)


def is_inertial_suit(path: Path | str) -> bool:
    """Whether a layout is meant as one of these, and not as another sensor's."""
    if str(path) in BUILT_IN_INERTIAL_SUITS:
        return True
    return bool(_HEADER.search(read_head(Path(path))))


def read_inertial_suit(path: Path | str) -> InertialSuit:
    """A layout from a file, or a built-in one by its name."""
    file = Path(path) if Path(path).is_file() else BUILT_IN_INERTIAL_SUITS.get(str(path), Path(path))
    return parse_inertial_suit(read_text(file, TABLE_LIMIT), str(path))


def parse_inertial_suit(text: str, source: str) -> InertialSuit:
    table = parse_table(text, source, _COLUMNS if re.search(_QUATERNION, text, re.I) else _COLUMNS[:2])
    labels = table.words("sensor")
    if len(labels) > MOST_NODES:
        raise table.error(MOST_NODES, f"a suit has at most {MOST_NODES} sensors.")
    if "" in labels:
        raise table.error(labels.index(""), "sensor is empty, where a number or a name is needed.")
    is_named = not all(map(_NUMBER.fullmatch, labels))
    nodes = np.arange(len(labels)) if is_named else table.integers("sensor", 0, HIGHEST_NODE)
    table.require_unique([f"sensor {each}" for each in (map(str.upper, labels) if is_named else nodes)])
    order = nodes.argsort()
    return InertialSuit(
        nodes[order], bone_column(table)[order], _quaternions(table)[order], tuple(labels) if is_named else ()
    )


def _quaternions(table: Table) -> Floats:
    if "qw" not in table.header:
        return np.full((len(table.rows), 4), np.nan)
    quaternions = table.numbers(*_COLUMNS[2:], blank=np.nan)
    for row in np.flatnonzero(np.isnan(quaternions).any(1) & ~np.isnan(quaternions).all(1)):
        raise table.error(row, "only some of qw, qx, qy and qz are given. Give all four, or none.")
    lengths = np.hypot.reduce(quaternions, axis=1)
    for row in np.flatnonzero(np.abs(lengths - 1) > _ROUNDING):
        raise table.error(row, f"qw, qx, qy and qz have length {lengths[row]:.3g}, where a rotation has 1.")
    return quaternions


def format_inertial_suit(suit: InertialSuit) -> str:
    rotations = np.where(suit.is_mounted[:, None], suit.quaternions.astype(object), "")
    rows = zip(suit.labels, suit.bones, rotations, strict=True)
    return format_table(_COLUMNS, [[label, BONE_NAMES[bone], *rotation] for label, bone, rotation in rows])
