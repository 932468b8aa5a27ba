"""Two point clouds matched to targets that have a fifth more points, all of them outliers."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from sklearn.datasets import make_moons

import gwkit
from benchmarks.pages import table
from benchmarks.paper.report import figure, percent, save
from benchmarks.paper.run import Run
from gwkit.numerics.arrays import Floats

METHODS: dict[str, dict[str, Any]] = {"gw": {}, "mpgw": {}, "ugw": dict(rho=1.0, eps=0.05), "pgw": dict(lam=10.0)}
PAPER = {"gw": "all", "mpgw": "none; one to one", "ugw": "some; split", "pgw": "none; one to one"}


def on_sphere(rng: np.random.Generator, count: int, dimension: int) -> Floats:
    points = rng.normal(size=(count, dimension))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def examples(count: int) -> dict[str, tuple[Floats, Floats]]:
    """Sources and targets. The outliers come last."""
    rng = np.random.default_rng(0)
    moons = [make_moons(count, noise=0.2, random_state=seed)[0] for seed in (0, 1)]
    strays = rng.uniform([-2, -3.5, 0], [-1.5, -3, 0.5], (count // 5, 3))
    return {
        "moons": (moons[0], np.vstack([moons[1], strays[:, :2]])),
        "circle to sphere": (on_sphere(rng, count, 2), np.vstack([on_sphere(rng, count, 3), strays])),
    }


def plan_of(source: Floats, target: Floats, method: str) -> Floats:
    weights = None if method == "gw" else np.full(len(target), 1 / len(source))
    x, y = gwkit.Space.from_points(source), gwkit.Space.from_points(target, weights)
    return gwkit.solve(x, y, method, init="product", **METHODS[method]).plan.toarray()


def cells(plan: Floats) -> list[str]:
    count = len(plan)
    stray_share = plan[:, count:].sum() / plan.sum()
    return [f"{plan.sum():.3f}", percent(stray_share), percent(plan.max(1).sum() / plan.sum())]


def draw(axes: Axes, source: Floats, target: Floats, plan: Floats) -> None:
    """Seen from above, with a line to the main sender of each target point that gets 1 % of its weight."""
    count = len(source)
    left, right = source[:, :2] - [4.5, 0], target[:, :2]
    for point in np.flatnonzero(plan.sum(0) > 0.01 / count):
        if point >= count or point % 4 == 0:
            line = [left[plan[:, point].argmax()], right[point]]
            axes.add_collection(LineCollection([line], colors="0.7" if point < count else "black", linewidths=0.4))
    for points, colour in (left, "tab:orange"), (right[:count], "tab:blue"), (right[count:], "black"):
        axes.scatter(points[:, 0], points[:, 1], 4, colour, linewidths=0, zorder=3)
    axes.set_aspect("equal")
    axes.set_axis_off()


def report(run: Run) -> str:
    drawing, rows = figure(10, 3.6), []
    panels = iter(drawing.subplots(2, len(METHODS)).flat)
    for name, (source, target) in examples(60 if run.quick else 200).items():
        for method in METHODS:
            plan, axes = plan_of(source, target, method), next(panels)
            draw(axes, source, target, plan)
            axes.set_title(f"{method.upper()}, {name}", fontsize=10)
            rows.append([name, method.upper(), *cells(plan), PAPER[method]])
    save(drawing, run.pictures / "outliers.png")
    header = ["Example", "Method", "Mass moved", "To outliers", "To the main partner", "Paper: outliers matched"]
    return table(header, rows)
