"""A transport plan as a PNG, with the mass that it leaves out; and the matched mass against lambda."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array

from gwkit.metrics.pair import FilePair
from gwkit.numerics.arrays import Floats
from gwkit.problems.plans import entries
from gwkit.results import Match, Solution
from gwkit.shape import Shape
from gwkit.viewer import captions
from gwkit.viewer.colouring import UNMATCHED, Colouring
from gwkit.viewer.palette import part_colours
from gwkit.viewer.picture import HEIGHT, WIDTH, Sheet, as_png
from gwkit.viewer.scene import Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BINS = 75  # along each side of the plan's matrix, which gives each three pixels
_MATCHED = "#2b73b6"


def plan_png(pair: FilePair, solution: Solution, title: str, up: str | None = None) -> bytes:
    return as_png(lambda: _drawn(pair, solution, title, up))


def sweep_png(pair: FilePair, lams: Sequence[float], solutions: Sequence[Solution]) -> bytes:
    return as_png(lambda: _sweep(pair, lams, solutions))


def _drawn(pair: FilePair, solution: Solution, title: str, up: str | None) -> "Figure":
    plan, half = solution.plan, WIDTH // 2
    shares = [
        np.divide(plan.sum(1 - at), weights := side.space.weights, out=np.zeros(len(weights)), where=weights > 0).clip(
            0, 1
        )
        for at, side in enumerate(pair.sides)
    ]
    sheet = Sheet(Scene.of(_as_match(pair, plan, shares[0]), up))
    colouring = _colouring(pair, sheet.scene, plan, shares)
    sheet.write(half, 26, title, 15, "bold")
    for x, role, side in zip((half / 2, 3 * half / 2), ("Source", "Target"), pair.sides, strict=True):
        note = "" if isinstance(side.geometry, Shape) else ", drawn from its matrix"
        sheet.write(x, 78, f"{role}: {captions.file_name(side.name)}{note}", 13)
    sheet.connect(*sheet.panel(colouring, "transfer", sheet.views[0], (0, 96, WIDTH, 520)), top=96)
    sheet.write(half, 634, colouring.title, 11)
    sheet.axes.plot([20, WIDTH - 20], [660, 660], color="0.88", linewidth=1)
    if all(isinstance(side.geometry, Shape) for side in pair.sides):
        sheet.panel(colouring, "transfer", sheet.views[1], (10, 668, half - 20, 252))
        sheet.write(half / 2, 938, "Without lines" if sheet.flat else "From the other side", 11)
    else:
        _draw_matrix(_inset(sheet, 190, 678, 230, 230), pair.in_files(plan))
    _draw_masses(_inset(sheet, half + 90, 720, half - 150, 150), pair, shares)
    return sheet.figure


def _as_match(pair: FilePair, plan: csr_array, shares: Floats) -> Match:
    """Each mostly matched point with its heaviest partner, by which the scene is posed and its lines are drawn."""
    rows, columns, masses = entries(plan)
    order, partners = np.argsort(masses), np.full(pair.counts[0], -1)
    order = order[shares[rows[order]] > shares.max() / 2]
    partners[pair.source.measured.vertices[rows[order]]] = pair.target.measured.vertices[columns[order]]
    ones, scale = np.ones(len(partners)), pair.target.unit / pair.source.unit
    return Match(pair.source.shape, pair.target.shape, partners, ones, ones, 0.0, {"scale": scale})


def _colouring(pair: FilePair, scene: Scene, plan: csr_array, shares: list[Floats]) -> Colouring:
    """A source point has the mean colour of where its mass goes. Either side fades by the share that stays."""
    source, target = (side.measured for side in pair.sides)
    own, theirs = (np.append(each, 0)[side.cell, None] for each, side in zip(shares, (source, target), strict=True))
    colours = part_colours(scene.target, theirs[:, 0] > 0, bends=target.metric == "geodesic")
    carried = plan @ colours[target.vertices] / np.maximum(plan.sum(1), 1e-300)[:, None]
    faded = (UNMATCHED + share * (each - UNMATCHED) for share, each in ((own, carried[source.cell]), (theirs, colours)))
    return Colouring("Mass moves between places of the same colour; grey is left out", *faded)


def _inset(sheet: Sheet, left: float, top: float, width: float, height: float) -> "Axes":
    return sheet.figure.add_axes((left / WIDTH, 1 - (top + height) / HEIGHT, width / WIDTH, height / HEIGHT))


def _draw_matrix(axes: "Axes", plan: csr_array) -> None:
    (rows, columns, masses), (n, m) = entries(plan), plan.shape
    binned = np.histogram2d(rows, columns, (min(n, _BINS), min(m, _BINS)), ((0, n), (0, m)), weights=masses)[0]
    axes.imshow(binned, "Blues", aspect="auto", vmin=0, interpolation="nearest", extent=(-0.5, m - 0.5, n - 0.5, -0.5))
    axes.locator_params(integer=True, nbins=5)
    axes.set(xlabel="target's row", ylabel="source's row")


def _draw_masses(axes: "Axes", pair: FilePair, shares: list[Floats]) -> None:
    totals = np.array([side.space.mass for side in pair.sides])
    matched = np.array([side.space.weights @ each for side, each in zip(pair.sides, shares, strict=True)])
    labels = [
        f"{role}\n{share:.1%} out"
        for role, share in zip(("source", "target"), (1 - matched / totals).clip(0), strict=True)
    ]
    axes.barh(labels, matched, color=_MATCHED, label="matched")
    axes.barh(labels, totals - matched, left=matched, color=tuple(UNMATCHED), label="left out")
    axes.invert_yaxis()
    axes.set(xlabel="mass")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)


def _sweep(pair: FilePair, lams: Sequence[float], solutions: Sequence[Solution]) -> "Figure":
    from matplotlib.figure import Figure  # not pyplot, which looks for a display

    figure, most = (
        Figure(figsize=(6.4, 4.4), dpi=150, layout="constrained"),
        min(each.space.mass for each in pair.sides),
    )
    axes = figure.subplots()
    axes.axhline(most, color="0.4", linestyle="--", label="all of the lighter space")
    axes.plot(lams, [each.mass for each in solutions], "o-", color=_MATCHED, clip_on=False, zorder=3)
    axes.set(xscale="log" if min(lams) > 0 else "linear", xlabel="λ", ylabel="matched mass", ylim=(0, 1.05 * most))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")
    if min(lams) > 0 and max(lams) < 100 * min(lams):  # too few powers of ten to read it by
        axes.set_xticks(lams)
    axes.set_title(" and ".join(captions.file_name(side.name) for side in pair.sides))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.9")
    axes.legend(loc="lower right")
    return figure
