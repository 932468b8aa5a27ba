"""Sparse positive definite systems."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array
from scipy.sparse.linalg import SuperLU, splu

from gwkit.numerics.arrays import Floats


def factorised(matrix: csr_array | csc_array, ordering: str = "MMD_AT_PLUS_A") -> SuperLU:
    """A surface's factor has few dense blocks, and looking for them would double the time."""
    return splu(matrix.tocsc(), ordering, diag_pivot_thresh=0, relax=1, panel_size=1, options={"SymmetricMode": True})


class ShiftedMatrix:
    """A semidefinite matrix to which one diagonal after another is added. They all share the costly ordering."""

    def __init__(self, matrix: csr_array) -> None:
        self._diagonal = matrix.diagonal()
        pattern = csr_array(matrix + diags_array(1 + self._diagonal))
        self._place = factorised(pattern).perm_c.astype(np.int64)
        self._order = np.argsort(self._place)
        self._ordered = pattern[self._order][:, self._order].tocsc()
        self._ordered.sort_indices()
        columns = np.repeat(np.arange(len(self._order)), np.diff(self._ordered.indptr))
        self._on_diagonal = np.flatnonzero(self._ordered.indices == columns)

    def inverse(self, shift: Floats) -> Callable[[Floats], Floats]:
        matrix = self._ordered.copy()
        matrix.data[self._on_diagonal] = (self._diagonal + shift)[self._order]
        factor = factorised(matrix, "NATURAL")
        return lambda sides: np.take(factor.solve(np.take(sides, self._order, 0)), self._place, 0)
