"""A tactor layout: each tactor's number, bone, position and direction."""

from pathlib import Path

import numpy as np

from second_skin.body.bone_column import bone_column
from second_skin.body.rotations import unit
from second_skin.body.skeleton import BONE_NAMES, STANDARD_SKELETON
from second_skin.coach.comparison import round_the_bone
from second_skin.coach.layout import TactorLayout
from second_skin.files.disk import read_text
from second_skin.files.table import TABLE_LIMIT, parse_table
from second_skin.tactors.wire import TACTORS

_COLUMNS = ("tactor", "bone", "x", "y", "z", "nx", "ny", "nz")
_FURTHEST = 0.6  # m along any axis from a bone's head
_INWARD = -0.01  # m: a normal against the way from the bone to its tactor


def read_tactor_layout(path: Path | str) -> TactorLayout:
    table = parse_table(read_text(Path(path), TABLE_LIMIT), str(path), _COLUMNS)
    indices, bones = table.integers("tactor", 0, TACTORS - 1), bone_column(table)
    table.require_unique([f"tactor {index}" for index in indices])
    positions, normals = table.numbers("x", "y", "z"), table.numbers("nx", "ny", "nz")
    offsets, sizes = positions - STANDARD_SKELETON.heads[bones], np.abs(normals).max(1)
    for row in np.flatnonzero(np.abs(offsets).max(1) > _FURTHEST):
        raise table.error(
            row,
            f"the tactor is nowhere near {BONE_NAMES[bones[row]]}. Give x, y and z in metres, on a 1.75 m "
            "T-pose with Z up and the left hand at +X.",
        )
    for row in np.flatnonzero(sizes == 0):
        raise table.error(row, "nx, ny and nz are all 0. Give the direction out of the skin.")
    normals = unit(normals / sizes[:, None])
    outward = (round_the_bone(bones, offsets) * round_the_bone(bones, normals).conj()).real
    for row in np.flatnonzero(outward < _INWARD):
        raise table.error(
            row,
            f"nx, ny and nz point into {BONE_NAMES[bones[row]]}, so cues would come on the wrong side. "
            "Give the direction out of the skin.",
        )
    order = np.argsort(indices)
    return TactorLayout(indices[order], bones[order], positions[order], normals[order])
