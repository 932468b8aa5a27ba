"""The paper's two retrieval sets and its settings for them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.distance import pdist

from benchmarks.paper.run import Run
from gwkit import Space
from gwkit.numerics.arrays import Floats, Indices

FILES = ("dataset_1.npz", "dataset_2.npz")
METHODS = ("gw", "mpgw", "ugw", "pgw")
_QUICK_PER_CLASS = 3


@dataclass(frozen=True)
class Dataset:
    name: str
    shapes: list[Floats]
    labels: Indices
    published: dict[str, Floats]
    point_mass: float
    lam: float

    def weights(self, balanced: bool = False) -> list[Floats]:
        return [np.full(len(shape), 1 / len(shape) if balanced else self.point_mass) for shape in self.shapes]

    def spaces(self, method: str) -> list[Space]:
        return list(map(Space.from_points, self.shapes, self.weights(method == "gw")))

    def parameters(self, method: str) -> dict[str, Any]:
        return {"pgw": dict(lam=self.lam), "ugw": dict(eps=0.1, rho=1.0)}.get(method, {})


def load(run: Run) -> list[Dataset]:
    return [_read(run, name, file) for name, file in zip(("I", "II"), FILES, strict=True)]


def _read(run: Run, name: str, file: str) -> Dataset:
    with np.load(run.data / file) as stored:
        sizes, labels = stored["sizes"], stored["labels"]
        shapes = np.split(stored["points"], np.cumsum(sizes)[:-1])
        kept = np.arange(len(labels))
        if run.quick:
            kept = np.concatenate([kept[labels == label][:_QUICK_PER_CLASS] for label in np.unique(labels)])
        published = {method: stored[f"published_{method}"][np.ix_(kept, kept)] for method in METHODS}
    lam = max(pdist(shape, "sqeuclidean").max() for shape in shapes) / 5
    return Dataset(name, [shapes[index] for index in kept], labels[kept], published, 1 / int(np.median(sizes)), lam)
