"""Spaces whose points have features, for the fused term."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from gwkit.errors import InputError
from gwkit.numerics.arrays import Floats, Indices, as_array, as_floats, require_finite
from gwkit.space import Space


class FeaturedSpace(Space):
    """The linear term between two of them is the squared distance between their `features`."""

    def __init__(self, space: Space, features: Floats) -> None:
        vars(self).update(vars(space))
        self.features = features

    def take(self, indices: Indices, weights: Floats | None = None) -> "FeaturedSpace":
        return FeaturedSpace(super().take(indices, weights), self.features[indices])


def linear_term(x: Space, y: Space) -> Floats | None:
    if isinstance(x, FeaturedSpace) and isinstance(y, FeaturedSpace):
        return cdist(x.features, y.features, "sqeuclidean")
    return None


def with_features(spaces: Sequence[Space], features: Any, weight: float) -> list[Space]:
    """`features` has an array for each space, and `weight` is that of the linear term beside the discrepancy."""
    if not hasattr(features, "__len__") or len(features) != len(spaces):
        raise InputError(f"features must hold an array for each of the {len(spaces)} spaces")
    names = [f"features[{at}]" for at in range(len(spaces))]
    tables = [*map(as_array, features, names)]
    if all(table.ndim == 1 and table.dtype.kind != "f" for table in tables):
        labels = np.unique(np.concatenate([table.astype(str) for table in tables]))
        tables = [(table.astype(str)[:, None] == labels) / 2**0.5 for table in tables]  # unlike ones then cost 1
    featured: list[Space] = []
    for space, table, name in zip(spaces, tables, names, strict=True):
        rows, wanted = as_floats(table, name), (len(space), *tables[0].shape[1:2])
        if rows.shape != wanted:
            remedy = f"give a row for each of its {len(space)} points, and the same columns for all spaces"
            raise InputError(f"{name} has shape {np.shape(features[len(featured)])}; {remedy}")
        require_finite(rows, name)
        featured.append(FeaturedSpace(space, rows.reshape(len(space), -1) * weight**0.5))
    return featured
