"""Positive definite systems by LAPACK itself, since scipy's checks cost more than a small solve."""

import numpy as np

from second_skin.arrays import Floats


class Cholesky:
    """The Cholesky factor of a symmetric matrix."""

    def __init__(self, matrix: Floats) -> None:
        from scipy.linalg import lapack

        self._lapack = lapack
        self._lower, failure = lapack.dpotrf(matrix.T, lower=1)
        if failure:
            raise np.linalg.LinAlgError("the matrix is not positive definite")

    def solve(self, right: Floats) -> Floats:
        solution: Floats = self._lapack.dpotrs(self._lower, right, lower=1)[0]
        return solution

    def inverse_root(self) -> Floats:
        """The matrix W for which W.T @ W is the inverse."""
        root: Floats = self._lapack.dtrtri(self._lower, lower=1)[0]
        return root

    def inverse(self) -> Floats:
        root = self.inverse_root()
        inverse: Floats = root.T @ root
        return inverse
