"""How well a matrix of distances classifies, and how near it is to a metric."""

import numpy as np
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.svm import SVC

from gwkit.numerics.arrays import Floats, Indices

SIGMAS = (0.001, 0.01, 0.1, 1, 10, 100, 1000, 10000)
_DRAWS = 10_000


def svm_accuracy(distances: Floats, labels: Indices, sigma: float = 10) -> float:
    folds = StratifiedKFold(min(10, np.bincount(labels).min()))
    kernel = np.exp(-sigma * distances / distances.max())
    return float(cross_val_score(SVC(kernel="precomputed"), kernel, labels, cv=folds).mean())


def best_svm_accuracy(distances: Floats, labels: Indices) -> float:
    return max(svm_accuracy(distances, labels, sigma) for sigma in SIGMAS)


def confusion(distances: Floats, labels: Indices) -> Floats:
    """For each class, the share of its shapes nearest to each class's representative, drawn at random."""
    rng, classes = np.random.default_rng(0), np.unique(labels)
    representatives = np.array([rng.choice(np.flatnonzero(labels == label), _DRAWS) for label in classes])
    guesses = np.array([row[representatives].argmin(0) for row in distances])
    counts = np.array([np.bincount(guesses[labels == label].ravel(), minlength=len(classes)) for label in classes])
    return counts / counts.sum(1, keepdims=True)


def broken_triangles(distances: Floats) -> float:
    """The share of unordered triples in which one side is longer than the other two, beyond rounding."""
    count, slack = len(distances), 1e-9 * distances.max()
    # A triple has at most one side that is too long, so none is counted twice.
    broken = sum(np.triu(distances > np.add.outer(row, row) + slack, 1).sum() for row in distances)
    return float(broken / (count * (count - 1) * (count - 2) / 6))


def share_no_worse(ours: Floats, published: Floats) -> float:
    """The share of pairs on which our distance is at most 0.1 % above the published one."""
    pairs = np.triu_indices(len(ours), 1)
    return float(np.mean(ours[pairs] <= 1.001 * published[pairs]))
