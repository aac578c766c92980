"""Where planes meet: least squares with the worst rows removed, for many points at once."""

import numpy as np

from second_skin.arrays import Bools, Floats

FEWEST_PLANES = 4  # three planes always meet, so they cannot show that one of them is wrong
_TOLERANCE = 2.5  # RMS residual, in sigmas, up to which planes count as meeting
_LARGEST_SIGMA = 6.0  # the largest sigma of a point worth having, in sigmas of its best plane
_RIDGE = 1e-4  # 1/m^2, for planes that fix no point


def triangulate(normals: Floats, distances: Floats, sigmas: Floats) -> tuple[Floats, Bools]:
    """Points (n, 3), and which were found.

    Each point has unit normals (n, planes, 3), distances and sigmas (n, planes). A plane that is
    missing has an infinite sigma.
    """
    rows, targets = normals / sigmas[..., None], distances / sigmas
    used, finest = np.isfinite(sigmas), sigmas.min(1, initial=np.inf)
    points, found = np.zeros((len(rows), 3)), np.zeros(len(rows), bool)
    pending = np.flatnonzero(used.sum(1) >= FEWEST_PLANES)
    while len(pending):
        kept = used[pending]
        jacobian, measured = rows[pending] * kept[..., None], targets[pending] * kept
        covariances = np.linalg.inv(jacobian.swapaxes(1, 2) @ jacobian + _RIDGE * np.eye(3))
        gains = jacobian @ covariances  # (pending, planes, 3)
        points[pending] = np.einsum("npi,np->ni", gains, measured)
        squares = (measured - np.einsum("npi,ni->np", jacobian, points[pending])) ** 2
        counts = kept.sum(1)
        meet = squares.sum(1) < _TOLERANCE**2 * (counts - 3)
        found[pending] = meet & (np.einsum("nii->n", covariances) < (_LARGEST_SIGMA * finest[pending]) ** 2)
        # What leaving each row out would save follows from its leverage, with no second solve.
        savings = squares / np.maximum(1 - (gains * jacobian).sum(2), 1e-9)
        used[pending, savings.argmax(1)] = False
        pending = pending[~meet & (counts > FEWEST_PLANES) & (savings.max(1) > 0)]
    return points, found
