"""The names of bones in a table that people type."""

import difflib

import numpy as np

from second_skin.arrays import Ints
from second_skin.body.bones import BONE_NAMES
from second_skin.files.table import Table


def bone_column(table: Table) -> Ints:
    """The column `bone` as indices into BONE_NAMES."""
    known = [name.lower() for name in BONE_NAMES]
    for row, name in enumerate(table.words("bone")):
        if name.lower() not in known:
            close = difflib.get_close_matches(name, BONE_NAMES, 1)
            remedy = f"Did you mean {close[0]}?" if close else f"The bones are {', '.join(BONE_NAMES)}."
            raise table.error(row, f"there is no bone '{name[:40]}'. {remedy}")
    return np.array([known.index(name.lower()) for name in table.words("bone")])
