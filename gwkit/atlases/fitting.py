"""The task for one specimen: match a shape to it, and lay the mean's mesh on it."""

import warnings
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from hashlib import sha256
from typing import Any, NamedTuple

import numpy as np

from gwkit import __version__, threads
from gwkit.atlases.survey import FEWEST_POINTS, read_specimen
from gwkit.atlases.wrapping import MeanMesh
from gwkit.doubts import Doubt
from gwkit.errors import GwkitWarning, InputError, TooLargeError
from gwkit.matching.api import match_and_task
from gwkit.matching.inputs import Side, read_side
from gwkit.matching.options import Options
from gwkit.numerics.arrays import Floats
from gwkit.runtime.progress import listening
from gwkit.shape import Shape
from gwkit.solvers.method import Method


class Fit(NamedTuple):
    """`points` are in the specimen's frame, and NaN where it has lost them. `convention` is its file's, or "".

    `covered` is the share of the specimen that lies under the mean.
    """

    points: Floats
    mirrored: bool
    score: float
    confidence: float
    doubts: tuple[Doubt, ...]
    convention: str
    covered: float


@dataclass(frozen=True)
class Fitter:
    """Two with the same digest are equal, so that a worker prepares its copies only once.

    Attributes:
        source: what is matched to the specimen: the mean, or a neighbour in the mean's mesh.
    """

    mean: Shape = field(compare=False)
    source: Shape = field(compare=False)
    method: Method = field(compare=False)
    options: Options = field(compare=False)
    digest: str = field(init=False)

    def __post_init__(self) -> None:
        settings = repr((__version__, self.method.name, self.options)).encode()
        digest = sha256(settings + self.mean.points.tobytes() + self.source.points.tobytes())
        object.__setattr__(self, "digest", digest.hexdigest())

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def __call__(self, item: Any, name: str) -> Fit | str:
        """The fit, or why there is none."""
        try:
            with warnings.catch_warnings(), threads.single_blas(), listening(lambda *_: None):
                warnings.simplefilter("ignore", GwkitWarning)  # the survey has passed on the reader's
                return _first_like(self)._fit(read_specimen(item, name))
        except (InputError, TooLargeError) as error:
            return str(error)

    def _fit(self, specimen: Shape) -> Fit | str:
        side = read_side(specimen, None, "specimen", self.options)
        match, task = match_and_task(self._source, side, self.method, self.options)
        matched, mirrored = match.target_index >= 0, bool(match.settings["mirrored"])
        if len(np.unique(match.target_index[matched])) < FEWEST_POINTS:
            return "hardly any of it matches the others; check that it is the same kind of shape"
        if self._mesh is None:
            points = np.where(matched[:, None], match.wrapped.points, np.nan)
        else:
            scale = None if match.settings["relation"] == "whole" else match.settings["scale"]
            points = self._mesh.wrapped(task.target, match.to_source(specimen.points), mirrored, scale)
        confidence = float(match.confidence[matched].mean())
        covered = float(np.average(match.source_index[task.target.original] >= 0, weights=task.target.masses))
        score, convention = match.settings["score"], specimen.convention or ""
        return Fit(points, mirrored, score, confidence, match.doubts, convention, covered)

    @cached_property
    def _source(self) -> Side:
        return read_side(self.source, None, "mean", self.options)

    @cached_property
    def _mesh(self) -> MeanMesh | None:
        return None if self.mean.faces is None else MeanMesh(self.mean.points, self.mean.faces)


@lru_cache(maxsize=1)
def _first_like(fitter: Fitter) -> Fitter:
    return fitter
