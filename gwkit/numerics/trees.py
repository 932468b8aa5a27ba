"""The k-d tree of all searches for neighbours."""

from scipy.spatial import KDTree

from gwkit.numerics.arrays import Floats

_LEAF = 32  # points. Surfaces are searched a tenth faster than with SciPy's 10


class PointTree(KDTree):
    """Split at midpoints, which builds in half the time that medians take. Most trees answer one round of queries."""

    def __init__(self, points: Floats) -> None:
        super().__init__(points, _LEAF, balanced_tree=False)
