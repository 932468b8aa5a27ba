"""Retrieval by OT and unbalanced OT, which see coordinates and so suffer when the shapes are rotated."""

import numpy as np
import ot
from scipy.spatial.distance import cdist
from scipy.special import kl_div
from scipy.stats import special_ortho_group

from benchmarks.pages import table
from benchmarks.paper import datasets, scores
from benchmarks.paper.pairs import all_pairs, workers
from benchmarks.paper.report import percent
from benchmarks.paper.run import Run
from gwkit.numerics.arrays import Floats

Measure = tuple[Floats, Floats]  # points and weights
PAPER = {  # on sets I and II
    ("OT", 2): (95.6, 55.8),
    ("OT", 4): (79.3, 50.8),
    ("UOT", 2): (73.5, 73.3),
    ("UOT", 4): (56.9, 63.3),
}
_ENTROPY, _PENALTY = 0.1, 0.2


def balanced(x: Measure, y: Measure) -> float:
    return max(float(ot.emd2(x[1], y[1], cdist(x[0], y[0], "sqeuclidean"))), 0) ** 0.5


def unbalanced(x: Measure, y: Measure) -> float:
    """The root of the transport cost plus the penalties on the marginals."""
    cost = cdist(x[0], y[0], "sqeuclidean")
    plan = ot.sinkhorn_unbalanced(x[1], y[1], cost, _ENTROPY, _PENALTY, reg_type="kl")
    strayed = kl_div(plan.sum(1), x[1]).sum() + kl_div(plan.sum(0), y[1]).sum()
    return float(np.vdot(plan, cost) + _PENALTY * strayed) ** 0.5


def rotated_into_4d(shapes: list[Floats]) -> list[Floats]:
    rng = np.random.default_rng(0)
    return [shape @ special_ortho_group.rvs(4, random_state=rng)[:2] for shape in shapes]


def report(run: Run) -> str:
    rows = []
    with workers() as pool:
        for number, dataset in enumerate(datasets.load(run)):
            for (method, dimension), paper in PAPER.items():
                shapes = dataset.shapes if dimension == 2 else rotated_into_4d(dataset.shapes)
                measures = list(zip(shapes, dataset.weights(method == "OT"), strict=True))
                distances = all_pairs(pool, balanced if method == "OT" else unbalanced, measures)
                ours = [score(distances, dataset.labels) for score in (scores.svm_accuracy, scores.best_svm_accuracy)]
                rows.append([dataset.name, method, f"{dimension}D", *map(percent, ours), f"{paper[number]} %"])
    return table(["Set", "Method", "Space", "SVM", "SVM, best sigma", "Paper's SVM"], rows)
