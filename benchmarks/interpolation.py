"""Eight frames at 1,024 points, beside eight calls to POT's `gromov_barycenters`."""

import argparse
import warnings
from functools import partial

import numpy as np
import ot
from scipy.spatial.distance import cdist

import gwkit
from assets.silhouettes import silhouette
from benchmarks.timing import timed

FRAMES = 8


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=1024)
    parser.add_argument("--rounds", type=int, default=100, help="POT's limit; a lower one only favours it")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    shapes = [silhouette(name, args.points) for name in ("fish", "bird")]
    gwkit.interpolate(shapes[0], shapes[1], steps=2, samples=args.points)  # compiles
    _, ours = timed(lambda: gwkit.interpolate(shapes[0], shapes[1], steps=FRAMES, samples=args.points), 3)
    costs = [cdist(points, points, "sqeuclidean") for points in shapes]

    def by_pot(time: float) -> None:
        ot.gromov.gromov_barycenters(
            args.points, costs, lambdas=[1 - time, time], max_iter=args.rounds, tol=1e-5, random_state=0
        )

    theirs = sum(timed(partial(by_pot, time))[1] for time in np.linspace(0, 1, FRAMES))
    print(f"gwkit, with the search and the embedding: {ours:.1f} s")
    print(f"POT, cost matrices only, at most {args.rounds} rounds: {theirs:.1f} s ({theirs / ours:.0f}x)")


if __name__ == "__main__":
    main()
