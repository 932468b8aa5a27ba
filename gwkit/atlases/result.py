"""What `gwkit.atlas` returns."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gwkit.atlases.completion import completed
from gwkit.atlases.effects import Effect, effect_of, is_given
from gwkit.atlases.fitting import Fit, Fitter
from gwkit.atlases.passes import of_one_hand
from gwkit.atlases.procrustes import Modes, is_present, procrustes_distances, shared_region, similarity
from gwkit.atlases.quality import Quality, quality_of
from gwkit.atlases.survey import read_specimen
from gwkit.doubts import Doubt
from gwkit.errors import GwkitWarning, InputError
from gwkit.geometry.surface_map import carried_offsets
from gwkit.geometry.transforms import apply, scale_of
from gwkit.io.landmarks import as_landmarks, located
from gwkit.matching.options import Options
from gwkit.numerics.arrays import Floats, Mask
from gwkit.numerics.carrying import blended
from gwkit.shape import Shape
from gwkit.solvers.method import Method


class Placement(NamedTuple):
    """A new specimen in an atlas. `neighbours` are all the atlas's specimens, nearest first, at those `distances`.

    `completed` is the specimen in the mean's mesh, with what it has lost. Its field `predicted` marks that part, and
    `uncertainty` is the error to expect there, in the specimen's unit.
    """

    points: Floats
    scores: Floats
    size: float
    mirrored: bool
    confidence: float
    doubts: tuple[Doubt, ...]
    neighbours: list[str]
    distances: Floats
    completed: Shape


@dataclass(frozen=True, eq=False, repr=False)
class Atlas:
    """The mean of k specimens, with n vertices, and how each differs from it.

    Attributes:
        mean: at the median size, and of the template's hand.
        points: (k, n, 3) where each vertex of the mean lies on each specimen, in its own frame; NaN if it is lost.
        distances: (k, k) Procrustes distances, on what each two specimens share.
        scores: (k, m) on the principal components, in units of Procrustes distance.
        modes: (m, n, 3). A specimen's form is `mean.points + tensordot(its scores, modes, 1)`.
        variances: of the scores.
        sizes: centroid sizes, as the root mean square distance of the `shared` region from its centre.
        mirrored: which specimens are of the other hand.
        confidence: the mean over each specimen's match.
        included: which specimens the mean and the modes come from. The others fit poorly.
        doubts: for each specimen, reasons to distrust its match.
        weights: each vertex's share of the `shared` region's area.
        conventions: "RAS" or "LPS" where a specimen's file declares it, else "".
        skipped: why each of the items that are no specimen could not be used.
    """

    names: list[str]
    mean: Shape
    points: Floats
    distances: Floats
    scores: Floats
    modes: Floats
    variances: Floats
    sizes: Floats
    mirrored: Mask
    confidence: Floats
    included: Mask
    doubts: list[tuple[Doubt, ...]]
    weights: Floats
    conventions: list[str]
    template: str
    allow_mirror: bool
    skipped: dict[str, str] = field(default_factory=dict)

    def wrapped(self, index: int) -> Shape:
        """A specimen in the mean's mesh, without the faces that it has lost."""
        points, convention = self.points[index], self.conventions[index] or None
        shape = replace(self.mean, points=points, name=self.names[index], convention=convention)
        shape = shape if shape.faces is None else shape.only_faces(np.all(is_present(points)[shape.faces], axis=1))
        return shape.turned_over() if self.mirrored[index] else shape

    def place(self, item: Any) -> Placement:
        """Fit a new specimen, given as `match` takes a shape. The atlas stays as it is."""
        fit = self._fit(specimen := read_specimen(item, "specimen"))
        points = of_one_hand(fit.points, fit.mirrored)
        transform = similarity(points, self._modes.mean, self.weights)
        points, size = apply(transform, points), 1 / scale_of(transform)
        distances = procrustes_distances(points[None], self._centred(), self.weights)[0]
        order, scores = np.argsort(distances, kind="stable"), self._modes.scores(points[None], self.weights)[0]
        form, errors = completed(points, self._modes)
        lost, form = ~is_present(points), of_one_hand(apply(np.linalg.inv(transform), form), fit.mirrored)
        whole = replace(
            self.mean, points=np.where(lost[:, None], form, fit.points), name=specimen.name, frame=specimen.frame,
            convention=specimen.convention, texture=None, fields={"predicted": lost, "uncertainty": size * errors},
        )  # fmt: skip
        names, whole = [self.names[at] for at in order], whole.turned_over() if fit.mirrored else whole
        facts = fit.mirrored, fit.confidence, fit.doubts
        return Placement(fit.points, scores, size, *facts, names, distances[order], whole)

    def effect(self, values: Any, seed: int = 0) -> Effect:
        """Test whether shape differs between groups, or depends on a number, and find where.

        Args:
            values: one for each specimen, or a mapping from their names. Text makes groups, and numbers a regression.
                A specimen with None, NaN or "" is left out, as is one that is not `included`.
        """
        values = [values.get(name) for name in self.names] if isinstance(values, Mapping) else [*values]
        if len(values) != len(self.names):
            raise InputError(f"there are {len(values)} values for {len(self.names)} specimens; give one for each")
        used = np.flatnonzero(self.included & [*map(is_given, values)])
        return effect_of([values[at] for at in used], self.scores[used], self._local_modes, self.shared, seed)

    @cached_property
    def _local_modes(self) -> Floats:
        modes = Modes(self.mean.points[self.shared], self.modes[:, self.shared], self.variances)
        return modes.held_still(self.weights[self.shared])

    @cached_property
    def shared(self) -> Mask:
        """The vertices that most specimens have, on which all statistics are taken."""
        return shared_region(self.points[self.included])

    @cached_property
    def quality(self) -> Quality:
        """Compactness, generalisation and specificity, for each number of modes."""
        return quality_of(self.scores[self.included], self.variances)

    def landmarks(self, given: Any, on: Any) -> Floats:
        """(k, landmarks, 3) on every specimen, and NaN where one is lost.

        Args:
            given: an array or a file of landmarks.
            on: the specimen that they lie on: one of `names`, or any shape, which is then fitted first.
        """
        if isinstance(on, str) and on in self.names:
            own, mirrored = self.wrapped(self.names.index(on)), bool(self.mirrored[self.names.index(on)])
        else:
            fit = self._fit(shape := read_specimen(on, "template"))
            own, mirrored = (
                Shape(fit.points, self.mean.faces, name=shape.name, convention=shape.convention, frame=shape.frame),
                fit.mirrored,
            )
        places, offsets = located(as_landmarks(given, "landmarks", own.name), own)
        at, carried = blended(own.points, places, len(own), "mean", None), []
        for points, hand in zip(self.points, self.mirrored, strict=True):
            shifts = carried_offsets(own.points, points, at, offsets, bool(hand) != mirrored)
            carried.append(blended(points, places, len(own), "mean", None) + shifts)
        return np.array(carried)

    def _fit(self, shape: Shape) -> Fit:
        options = Options(allow_mirror=self.allow_mirror, rigid=False)
        fit = Fitter(self.mean, self.mean, Method.named("pgw", "numba", "square", {}), options)(shape, shape.name)
        if isinstance(fit, str):
            raise InputError(f"{shape.name}: {fit.removeprefix(f'{shape.name}: ')}")
        for doubt in fit.doubts:
            warnings.warn(f"{shape.name}: {doubt.advising('check it')}", GwkitWarning, stacklevel=3)
        return fit

    def _centred(self) -> Floats:
        configurations = np.array([*map(of_one_hand, self.points, self.mirrored)])
        return configurations - np.nanmean(configurations, axis=1, keepdims=True)

    @cached_property
    def _modes(self) -> Modes:
        size = float(np.median(self.sizes[self.included]))
        return Modes(self.mean.points / size, self.modes / size, self.variances)

    def __repr__(self) -> str:
        return f"Atlas({len(self.names)} specimens, {len(self.mean)} vertices, {len(self.variances)} modes)"
