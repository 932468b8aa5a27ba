"""Positive-unlabeled learning on scikit-learn's digits, from each of the paper's three starts."""

import numpy as np
from sklearn.datasets import load_digits
from sklearn.decomposition import PCA

from benchmarks.pages import table
from benchmarks.paper.report import figure, percent, save
from benchmarks.paper.run import Run
from gwkit.collection.pu import label_unlabeled
from gwkit.numerics.arrays import Floats, Indices

PRIOR = 0.2
PAPER = {  # PGW's accuracy, with MNIST in the place of the pixels and EMNIST in that of the components
    ("pixels", "pixels"): {"pot": 100, "flb-uot": 96, "flb-pot": 99},
    ("pixels", "components"): {"flb-uot": 94, "flb-pot": 94},
    ("components", "pixels"): {"flb-uot": 97, "flb-pot": 97},
    ("components", "components"): {"pot": 100, "flb-uot": 94, "flb-pot": 95},
}


def split(labels: Indices, digit: int, count: int) -> tuple[Indices, Indices]:
    """`count` known positives, and a shuffled unlabeled set that holds as many others."""
    rng = np.random.default_rng(digit)
    positives, negatives = (rng.permutation(np.flatnonzero(side)) for side in (labels == digit, labels != digit))
    unlabeled = np.concatenate([positives[count : 2 * count], negatives[: round(count / PRIOR) - count]])
    return positives[:count], rng.permutation(unlabeled)


def accuracy(source: Floats, target: Floats, labels: Indices, digit: int, count: int, init: str) -> float:
    known, unknown = split(labels, digit, count)
    guesses = label_unlabeled(source[known], target[unknown], PRIOR, init=init)
    return float(np.mean(guesses == (labels[unknown] == digit)))


def draw(results: dict[str, list[float]], run: Run) -> None:
    drawing = figure(8, 3.4)
    axes = drawing.subplots()
    for name, shares in results.items():
        axes.scatter(100 * np.array(shares), [name] * len(shares), 16, "tab:blue")
    axes.axvline(100 * (1 - 2 * PRIOR * (1 - PRIOR)), color="0.5", linestyle=":")
    axes.set_xlabel("accuracy in %, a dot per digit; dotted: chance")
    axes.invert_yaxis()
    save(drawing, run.pictures / "pu.png")


def report(run: Run) -> str:
    pixels, labels = load_digits(return_X_y=True)
    features = {"pixels": pixels, "components": PCA(20, svd_solver="full").fit_transform(pixels)}
    digits, count = (range(3), 20) if run.quick else (range(10), 80)
    rows, results = [], {}
    for (source, target), starts in PAPER.items():
        for init, paper in starts.items():
            shares = [accuracy(features[source], features[target], labels, digit, count, init) for digit in digits]
            results[f"{source} to {target}, {init}"] = shares
            ours = float(np.mean(shares)), min(shares), max(shares)
            rows.append([source, target, init, *map(percent, ours), f"{paper} %"])
    draw(results, run)
    return table(["Positives", "Unlabeled", "Start", "Mean", "Worst digit", "Best digit", "Paper, other data"], rows)
