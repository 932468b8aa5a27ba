"""From a template to a fit of every specimen: a first mean of a few, then all from that mean, then the poor ones."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gwkit.atlases.fitting import Fit, Fitter
from gwkit.atlases.procrustes import aligned, is_present, normalised, procrustes_mean
from gwkit.atlases.running import Runner, Specimen
from gwkit.atlases.survey import read_specimen
from gwkit.atlases.wrapping import FEWEST_NODES
from gwkit.doubts import DoubtKind
from gwkit.errors import GwkitWarning
from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.cleaning import clean
from gwkit.geometry.even_nodes import simplified
from gwkit.geometry.surface_map import filled
from gwkit.geometry.transforms import reflection
from gwkit.matching.options import Options
from gwkit.numerics.arrays import Floats, Mask
from gwkit.shape import Shape
from gwkit.solvers.method import Method

_MOST_VERTICES = 25_000  # of the mean; a landmark then lies within 0.25 % of the size from one
_FOUNDERS = 8  # specimens in the first mean, which already has none of a single one's oddities
_COVERED = 0.9  # share of a specimen under the template, below which that has lost a part and is not just trimmed
_SOME = 0.2  # share of the founders, so that one with a neighbouring bone attached changes nothing
_NEIGHBOURS = 3  # from which a poor specimen is matched again
_POOR = 5e-5  # share of the median score: a utility about 10 below the median specimen's


@dataclass(frozen=True, eq=False)
class Passes:
    """`unlikeness` is between the specimens."""

    specimens: Sequence[Specimen]
    unlikeness: Floats
    runner: Runner
    method: Method
    options: Options

    def run(self, template: Shape | None) -> tuple[Shape, Shape, list[Fit | str]]:
        """The template, the mean that the specimens were fitted from, and each one's fit or why it has none."""
        template, start, founders = self._founded(template)
        mean = _first_mean(start, [*founders.values()])
        fitter = self._fitter(mean, mean)
        fits = self.runner.fits("Matching specimens", [(fitter, each) for each in self.specimens])
        for rank in range(_NEIGHBOURS):
            fits = self._through_neighbours(mean, fits, rank)
        return template, mean, fits

    def _founded(self, given: Shape | None) -> tuple[Shape, Shape, dict[int, Fit]]:
        """A template, its mesh, and its trusted fits to typical specimens.

        By default it is the most typical mesh, or the most complete if others have what that has lost.
        """
        typical = np.argsort(self.unlikeness.sum(1), kind="stable").tolist()
        meshes = [at for at in typical if self.specimens[at].survey.area is not None]
        template, founders = given or self._read((meshes or typical)[0]), typical[: _FOUNDERS + 1]
        fitter = self._fitter(start := _as_mean(template), start)
        fits = self.runner.fits("Making a first mean", [(fitter, self.specimens[at]) for at in founders])
        found = {at: fit for at, fit in zip(founders, fits, strict=True) if isinstance(fit, Fit)}
        trusted = {at: fit for at, fit in found.items() if not is_doubted(fit)} or found
        larger = [at for at, fit in trusted.items() if at in meshes and fit.covered < _COVERED and _has_all(fit)]
        if given is None and len(larger) >= _SOME * len(founders):
            return self._founded(self._read(min(larger, key=lambda at: trusted[at].covered)))
        return template, start, trusted

    def _read(self, index: int) -> Shape:
        item, name, _ = self.specimens[index]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GwkitWarning)  # the survey has passed them on
            return replace(read_specimen(item, name), name=name, texture=None, parts=None)

    def _through_neighbours(self, mean: Shape, fits: list[Fit | str], rank: int) -> list[Fit | str]:
        """Each poor specimen is matched from the good one that is `rank`th most like it, and keeps the better fit."""
        poor = scores_poorly(fits) | [isinstance(fit, Fit) and is_doubted(fit) for fit in fits]
        good = {at: fit for at, fit in enumerate(fits) if isinstance(fit, Fit) and not poor[at]}
        retried = {at: fit for at, fit in enumerate(fits) if isinstance(fit, Fit) and poor[at] and rank < len(good)}
        jobs = []
        for at in retried:
            neighbour = good[sorted(good, key=self.unlikeness[at].__getitem__)[rank]]
            jobs.append((self._fitter(mean, _completed(neighbour, mean)), self.specimens[at]))
        fits = [*fits]
        for (at, old), new in zip(retried.items(), self.runner.fits("Trying neighbours", jobs), strict=True):
            fits[at] = new if isinstance(new, Fit) and new.score > old.score else old
        return fits

    def _fitter(self, mean: Shape, source: Shape) -> Fitter:
        return Fitter(mean, source, self.method, self.options)


def _first_mean(template: Shape, fits: Sequence[Fit]) -> Shape:
    if not fits:
        return template
    configurations = np.array([of_one_hand(fit.points, fit.mirrored) for fit in fits])
    return replace(template, points=procrustes_mean(configurations, template.points, vertex_weights(template)))


def _has_all(fit: Fit) -> bool:
    """More of the template than the template has of it. A cap is never found."""
    return bool(is_present(fit.points).mean() > fit.covered)


def is_doubted(fit: Fit) -> bool:
    """A specimen of the other side fits as well as any."""
    return any(doubt.kind is not DoubtKind.MIRROR for doubt in fit.doubts)


def scores_poorly(fits: Sequence[Fit | str]) -> Mask:
    scores = np.array([fit.score if isinstance(fit, Fit) else 0.0 for fit in fits])
    return scores < _POOR * np.median(scores)


def of_one_hand(points: Floats, mirrored: bool) -> Floats:
    return points * reflection(3) if mirrored else points


def vertex_weights(mean: Shape) -> Floats:
    """Each vertex's share of the area, so that the statistics do not depend on the meshing."""
    masses = CleanShape(mean.points, mean.faces, np.zeros(3), np.arange(len(mean))).masses
    masses = masses + 1e-6 * masses.mean()
    return masses / masses.sum()


def _as_mean(template: Shape) -> Shape:
    cleaned = clean(template)
    vertices, faces = simplified(cleaned, 2 * FEWEST_NODES if cleaned.faces is None else _MOST_VERTICES)
    mean = Shape(cleaned.points[vertices], faces, name="mean")
    for given in template, template.turned_over():  # a mesh that needed no mending stays the artist's
        if faces is not None and given.faces is not None and np.array_equal(faces, given.faces):
            mean = replace(mean, texture=given.texture, polygons=given.polygons, parts=given.parts)
    return replace(mean, points=normalised(mean.points, vertex_weights(mean)))


def _completed(fit: Fit, mean: Shape) -> Shape:
    """In the mean's frame, with what the specimen has lost taken from the mean."""
    points = aligned(of_one_hand(fit.points, fit.mirrored)[None], mean.points, vertex_weights(mean))[0]
    return replace(mean, points=filled(mean.points, points, is_present(points)))
