"""One property of every item of a collection, as an array."""

from typing import Any

import numpy as np

from second_skin.arrays import Floats


def read_vectors(collection: Any, attribute: str, width: int) -> Floats:
    """(items, width) of one property of every item."""
    values = np.empty(len(collection) * width, np.float32)
    collection.foreach_get(attribute, values)
    return values.reshape(-1, width)


def read_matrices(collection: Any, attribute: str) -> Floats:
    return read_vectors(collection, attribute, 16).reshape(-1, 4, 4).swapaxes(1, 2).astype(float)
