"""Which bone each inertial node is on, and how it is meant to be turned."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.bone_column import bone_column
from second_skin.body.skeleton import BONE_NAMES
from second_skin.files.disk import read_head, read_text
from second_skin.files.table import TABLE_LIMIT, format_table, parse_table

MOST_NODES = 64
HIGHEST_NODE = 9999  # in a file; a packet has room for fewer
BUILT_IN_INERTIAL_SUITS = {
    name: Path(__file__).parent / "layouts" / f"{name}.csv" for name in ("nine-nodes", "fifteen-nodes")
}
_COLUMNS = ("sensor", "bone", "qw", "qx", "qy", "qz")
_ROUNDING = 0.1  # by which a typed quaternion's length may miss one


@dataclass(frozen=True, eq=False)
class InertialSuit:
    nodes: Ints  # (nodes,) the numbers in packets and files, rising
    bones: Ints  # (nodes,) into BONE_NAMES; a bone may carry several
    quaternions: Floats  # (nodes, 4) w, x, y, z, from each node's axes to the world's in the T-pose

    def __len__(self) -> int:
        return len(self.nodes)


def is_inertial_suit(path: Path | str) -> bool:
    """Whether a layout is meant as one of these, and not as another sensor's."""
    return str(path) in BUILT_IN_INERTIAL_SUITS or bool(
        re.search(r"\bq[wxyz]\b", read_head(Path(path)), re.I)
    )


def read_inertial_suit(path: Path | str) -> InertialSuit:
    """A layout from a file, or a built-in one by its name."""
    file = Path(path) if Path(path).is_file() else BUILT_IN_INERTIAL_SUITS.get(str(path), Path(path))
    return parse_inertial_suit(read_text(file, TABLE_LIMIT), str(path))


def parse_inertial_suit(text: str, source: str) -> InertialSuit:
    table = parse_table(text, source, _COLUMNS)
    nodes = table.integers("sensor", 0, HIGHEST_NODE)
    table.require_unique([f"sensor {node}" for node in nodes])
    if len(nodes) > MOST_NODES:
        raise table.error(MOST_NODES, f"a suit has at most {MOST_NODES} sensors.")
    bones, quaternions = bone_column(table), table.numbers(*_COLUMNS[2:])
    lengths = np.hypot.reduce(quaternions, axis=1)
    for row in np.flatnonzero(np.abs(lengths - 1) > _ROUNDING):
        raise table.error(row, f"qw, qx, qy and qz have length {lengths[row]:.3g}, where a rotation has 1.")
    order = nodes.argsort()
    return InertialSuit(nodes[order], bones[order], quaternions[order])


def format_inertial_suit(suit: InertialSuit) -> str:
    rows = zip(suit.nodes, suit.bones, suit.quaternions.tolist(), strict=True)
    return format_table(_COLUMNS, [[node, BONE_NAMES[bone], *rotation] for node, bone, rotation in rows])
