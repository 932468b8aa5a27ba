"""A comparison in words, as a picture and as a page."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gwkit.comparison.regions import Region
from gwkit.comparison.result import Comparison
from gwkit.io.atomic import replacing
from gwkit.io.shapes import WRITERS, by_extension, save
from gwkit.numerics.arrays import Floats
from gwkit.viewer import captions
from gwkit.viewer.offline import offline_page, packed, packed_colours
from gwkit.viewer.picture import as_png
from gwkit.viewer.render import Frame, Layer, Model, cloud_surface, lighting, render, turn
from gwkit.viewer.scene import SceneShape, bounds
from gwkit.viewer.thinning import thinned
from gwkit.viewer.upright import facing_axes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BINS = 81  # an odd number, so that one lies on zero
_IN_SCALE = 99.8  # percent of the points; the rest may be strays, and take the ends' colours
_UNKNOWN = np.array([0.45, 0.45, 0.45])
_MOST_DRAWN, _MOST_ON_PAGE = 300_000, 100_000  # points, beyond which more cannot be seen, or turned smoothly
_VIEW = 580, 520  # pixels
_MOST_REGIONS = 20


def figures(found: Comparison) -> list[tuple[str, str]]:
    known, unknown = found.statistics, int(np.isnan(found.deviation[found.scan.finite]).sum())
    past = f"; {unknown:,} more lie past the reference's edge" * bool(unknown)
    rows = [
        ("points", f"{np.isfinite(found.deviation).sum():,}{past}"),
        ("mean", f"{known['mean']:+.4g}"),
        ("RMS", f"{known['rms']:.4g}"),
        ("median", f"{known['p50']:+.4g}"),
        ("5 to 95%", f"{known['p5']:+.4g} to {known['p95']:+.4g}"),
        ("1 to 99%", f"{known['p1']:+.4g} to {known['p99']:+.4g}"),
        ("extremes", f"{known['min']:+.4g} to {known['max']:+.4g}"),
    ]
    if found.tolerance is None:
        return rows
    regions = f"{len(found.regions) or 'no'} region{'s' * (len(found.regions) != 1)}"
    return [*rows, ("within", f"{known['within']:.2%} are within {found.tolerance:g}"), ("beyond", regions)]


def described(region: Region) -> str:
    place = ", ".join(f"{each:.{max(4, len(str(int(each))) + 2)}g}" for each in region.position)
    return f"{region.worst:+.4g} at ({place}), over {region.points:,} point{'s' * (region.points > 1)}"


def check_format(path: Path) -> None:
    by_extension(dict.fromkeys([*WRITERS, *_VIEWS]), path, "write")


def save_all(found: Comparison, paths: Iterable[Path], up: str | None = None) -> None:
    """Data first, so that a picture that fails cannot cost it."""
    for path in sorted(paths, key=lambda path: path.suffix.lower() in _VIEWS):
        if draw := _VIEWS.get(path.suffix.lower()):
            contents = draw(DeviationMap(found, up))
            with replacing(path) as file:
                file.write(contents)
        else:
            save(found.scan, path)


@dataclass(frozen=True, eq=False)
class DeviationMap:
    """The scan in colour, facing the eye and about 1 across."""

    found: Comparison
    up: str | None

    @cached_property
    def limit(self) -> float:
        """At both ends of the scale."""
        usual = float(np.nanpercentile(np.abs(self.found.deviation), _IN_SCALE))
        return max(usual, 1.5 * (self.found.tolerance or 0)) or 1.0

    @cached_property
    def histogram(self) -> tuple[Floats, Floats]:
        """Each bin's centre and count. The outermost hold all that lies beyond."""
        known = self.found.deviation[np.isfinite(self.found.deviation)].clip(-self.limit, self.limit)
        counts, edges = np.histogram(known, _BINS, (-self.limit, self.limit))
        return (edges[1:] + edges[:-1]) / 2, counts

    @cached_property
    def side(self) -> SceneShape:
        scan = self.found.scan.only_finite()
        points = scan.points @ facing_axes(scan.points, self.up)
        box = bounds(points)
        points = (points - box.mean(0)) / (np.ptp(box, axis=0).max() or 1)
        return SceneShape(scan.name, points, scan.faces, scan.finite, np.zeros(3))

    @property
    def headline(self) -> str:
        return " against ".join(captions.file_name(each.name) for each in (self.found.scan, self.found.reference))

    def colours(self, deviation: Floats) -> Floats:
        from matplotlib import colormaps

        ramp = colormaps["coolwarm"](np.nan_to_num(deviation) / (2 * self.limit) + 0.5)[:, :3]
        return np.where(np.isnan(deviation)[:, None], _UNKNOWN, ramp)

    def png(self) -> bytes:
        return as_png(self._figure)

    def _figure(self) -> "Figure":
        from matplotlib.figure import Figure

        rows, faces = thinned(self.side, _MOST_DRAWN)
        model, figure = Model(self.side.points[rows], faces), Figure(figsize=(12, 8.4), dpi=100)
        colours = self.colours(self.found.deviation[self.found.scan.finite][rows])
        figure.text(0.5, 0.965, self.headline, size=15, weight="bold", ha="center")
        doubts = captions.printable("Doubtful: " + "; ".join(self.found.doubts), 140) * bool(self.found.doubts)
        figure.text(0.5, 0.935, doubts, color="#b3261e", ha="center")
        # From opposite corners, so that every face of a box shows.
        for left, rotation in (0.01, turn(35, 35)), (0.505, turn(215, -55)):
            layer, axes = Layer(model, colours, rotation), figure.add_axes((left, 0.3, 0.485, 0.62))
            axes.imshow(render([layer], Frame.around(bounds(layer.placed), *_VIEW)), interpolation="none")
            axes.set_axis_off()
        for row, (name, value) in enumerate(figures(self.found)):
            figure.text(0.55, 0.265 - 0.028 * row, name, size=10, color="0.4")
            figure.text(0.63, 0.265 - 0.028 * row, value, size=10)
        self._add_histogram(figure)
        return figure

    def _add_histogram(self, figure: "Figure") -> None:
        axes = figure.add_axes((0.07, 0.085, 0.45, 0.19), xlim=(-self.limit, self.limit))
        centres, counts = self.histogram
        axes.bar(centres, counts, 2 * self.limit / _BINS, color=self.colours(centres), ec="0.5", lw=0.3, log=True)
        axes.set(ylabel="points", ylim=(0.7, None), xticks=[])
        axes.yaxis.set_major_formatter("{x:,.0f}")
        axes.minorticks_off()
        for bound in () if self.found.tolerance is None else (-self.found.tolerance, self.found.tolerance):
            axes.axvline(bound, color="0.2", ls="--", lw=1)
        scale = figure.add_axes((0.07, 0.06, 0.45, 0.02), yticks=[], xlabel="deviation")
        scale.imshow(self.colours(centres)[None], extent=(-self.limit, self.limit, 0, 1), aspect="auto")

    def html(self) -> bytes:
        (rows, faces), (centres, counts) = thinned(self.side, _MOST_ON_PAGE), self.histogram
        deviation = self.found.deviation[self.found.scan.finite][rows]
        colours = self.colours(deviation)
        if faces is None:  # plotly does not light points
            colours *= lighting(cloud_surface(self.side.points[rows])[0], turn(35, 35)).clip(0, 1)[:, None]
        data = {
            "headline": self.headline,
            "doubts": self.found.doubts,
            "figures": figures(self.found),
            "regions": [*map(described, self.found.regions[:_MOST_REGIONS])],
            "tolerance": self.found.tolerance,
            "limit": self.limit,
            "histogram": {"centres": centres.tolist(), "counts": counts.tolist()},
            "ramp": packed_colours(self.colours(centres)),
            "points": packed(self.side.points[rows], "<f4"),
            "faces": None if faces is None else packed(faces, "<i4"),
            "deviation": packed(deviation, "<f4"),
            "colours": packed_colours(colours),
        }
        return offline_page("deviation", data)


_VIEWS = {".html": DeviationMap.html, ".png": DeviationMap.png}
