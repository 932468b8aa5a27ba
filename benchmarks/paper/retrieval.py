"""Classify shapes by their GW, MPGW, UGW and PGW distances."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

import gwkit
from benchmarks.pages import table
from benchmarks.paper import datasets, scores
from benchmarks.paper.datasets import Dataset
from benchmarks.paper.pairs import all_pairs, workers
from benchmarks.paper.report import figure, percent, save
from benchmarks.paper.run import Run
from benchmarks.timing import timed
from gwkit.numerics.arrays import Floats

VARIANTS = [*((method, "product") for method in datasets.METHODS), ("pgw", "auto")]
PAPER = {  # SVM accuracy and seconds
    "I": {"gw": (0.9813, 49.02), "mpgw": (0.2375, 49.10), "ugw": (0.89375, 1484.49), "pgw": (0.9625, 35.92)},
    "II": {"gw": (0.8083, 137.12), "mpgw": (0.25, 93.90), "ugw": (0.9, 519.91), "pgw": (1.0, 79.27)},
}
_ACCURACY = ["Set", "Method", "Start", "SVM", "SVM, best sigma", "Paper's SVM", "Nearest", "Nearest, published matrix"]
_METRIC = [
    "Set",
    "PGW from",
    "Pairs at most 0.1 % above the published",
    "Violations of the triangle inequality",
    "In the published matrix",
]


def ugw_distance(x: gwkit.Space, y: gwkit.Space, **parameters: Any) -> float:
    return max(gwkit.solve(x, y, "ugw", init="product", **parameters).value, 0) ** 0.5


def measured(dataset: Dataset, method: str, init: str) -> tuple[Floats, float]:
    """All distances, and the seconds they took."""
    spaces, parameters = dataset.spaces(method), dataset.parameters(method)
    if method == "ugw":  # the published matrix keeps its diagonal, which is not zero
        with workers() as pool:
            return timed(partial(all_pairs, pool, partial(ugw_distance, **parameters), spaces))
    gwkit.pairwise(dataset.spaces(method)[:3], method=method, init=init, **parameters)  # compiles
    return timed(partial(gwkit.pairwise, spaces, method=method, init=init, **parameters))


def accuracy_cells(dataset: Dataset, method: str, distances: Floats) -> list[str]:
    labels = dataset.labels
    svm = scores.svm_accuracy(distances, labels), scores.best_svm_accuracy(distances, labels)
    nearest = [np.diag(scores.confusion(matrix, labels)).mean() for matrix in (distances, dataset.published[method])]
    return [percent(share) for share in (*svm, PAPER[dataset.name][method][0], *nearest)]


def metric_cells(ours: Floats, published: Floats) -> list[str]:
    broken = [f"{100 * scores.broken_triangles(matrix):.4f} %" for matrix in (ours, published)]
    return [percent(scores.share_no_worse(ours, published)), *broken]


def draw(axes: Axes, confusion: Floats, title: str) -> None:
    axes.imshow(confusion, cmap="Blues", vmin=0, vmax=1)
    for (row, column), share in np.ndenumerate(confusion):
        if share >= 0.005:
            colour = "white" if share > 0.5 else "black"
            axes.text(column, row, f"{100 * share:.0f}", ha="center", va="center", fontsize=7, color=colour)
    axes.set(xticks=range(len(confusion)), yticks=range(len(confusion)))
    axes.tick_params(labelsize=8, length=0)
    axes.set_title(title, fontsize=10)


def report(run: Run) -> str:
    drawing, accuracies, metrics = figure(11, 5), [], []
    for dataset, panels in zip(datasets.load(run), drawing.subplots(2, len(VARIANTS)), strict=True):
        for (method, init), axes in zip(VARIANTS, panels, strict=True):
            distances, seconds = measured(dataset, method, init)
            start = "default" if init == "auto" else init
            times = f"{seconds:.1f}", f"{PAPER[dataset.name][method][1]:.1f}"
            accuracies.append(
                [dataset.name, method.upper(), start, *accuracy_cells(dataset, method, distances), *times]
            )
            if method == "pgw":
                metrics.append([dataset.name, f"{start} start", *metric_cells(distances, dataset.published["pgw"])])
            draw(axes, scores.confusion(distances, dataset.labels), f"{dataset.name}: {method.upper()}, {start} start")
    drawing.supxlabel("class of the nearest representative (% of the row)", fontsize=10)
    drawing.supylabel("true class", fontsize=10)
    save(drawing, run.pictures / "retrieval.png")
    return f"{table([*_ACCURACY, 'Seconds', 'Paper, seconds'], accuracies)}\n\n{table(_METRIC, metrics)}"
