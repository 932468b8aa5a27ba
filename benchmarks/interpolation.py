"""Eight frames at 1,024 points, beside eight calls to POT's `gromov_barycenters`."""

import numpy as np
import ot
from scipy.spatial.distance import cdist

import gwkit
from assets.silhouettes import silhouette
from benchmarks.pages import table
from benchmarks.timing import timed

_FRAMES, _POINTS = 8, 1024
_POT_ROUNDS = 3  # far short of convergence, which only favours it


def beside_pot() -> str:
    fish, bird = silhouette("fish", _POINTS), silhouette("bird", _POINTS)
    ours = timed(lambda: gwkit.interpolate(fish, bird, _FRAMES), 3)[1]
    costs = [cdist(points, points, "sqeuclidean") for points in (fish, bird)]

    def by_pot() -> None:
        for time in np.linspace(0, 1, _FRAMES):
            ot.gromov.gromov_barycenters(_POINTS, costs, lambdas=[1 - time, time], max_iter=_POT_ROUNDS, random_state=0)

    theirs = timed(by_pot)[1]
    return table(["gwkit, s", "POT, s", "Speed"], [[f"{ours:.1f}", f"{theirs:.0f}", f"{theirs / ours:.0f}x"]])
