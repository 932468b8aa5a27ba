"""All PGW distances of the first set, beside a plain loop over POT's `partial_gromov_wasserstein`."""

from itertools import combinations

import ot

from benchmarks.pages import table
from benchmarks.paper import datasets
from benchmarks.paper.retrieval import measured
from benchmarks.paper.run import Run
from benchmarks.timing import timed
from gwkit import Space, threads


def loop_over_pot(spaces: list[Space]) -> None:
    for x, y in combinations(spaces, 2):
        mass = min(x.weights.sum(), y.weights.sum())
        ot.gromov.partial_gromov_wasserstein(x.cost, y.cost, x.weights, y.weights, m=mass)


def report(run: Run) -> str:
    dataset = datasets.load(run)[0]
    count = len(dataset.shapes)
    ours = measured(dataset, "pgw", "product")[1]
    theirs = timed(lambda: loop_over_pot(dataset.spaces("mpgw")))[1]
    return table(
        ["Pairs", f"`gwkit.pairwise`, {threads.count()} cores", f"Loop over POT {ot.__version__}", "Ratio"],
        [[f"{count * (count - 1) // 2:,}", f"{ours:.2f} s", f"{theirs:.1f} s", f"{theirs / ours:.1f}"]],
    )
