"""`gwkit.evaluate`: how far a match lies from the truth."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gwkit.errors import InputError, OptionError
from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.cleaning import clean
from gwkit.geometry.geodesics.a_star import distances_between
from gwkit.geometry.geodesics.surface_graph import geodesic_graph
from gwkit.io.formats.common.faults import file_error
from gwkit.io.matches import load_match
from gwkit.io.objects import as_shape
from gwkit.io.pairs import as_pairs, as_truth
from gwkit.numerics.arrays import Floats, Indices
from gwkit.numerics.trees import PointTree
from gwkit.results import Match
from gwkit.runtime.progress import report
from gwkit.shape import Shape

# A wrong match on a large mesh makes every search long. Past this many visited vertices, a sample must do.
_MOST_VISITS = 10**7
_LEAST_SAMPLE = 1000
_PAIRS_AT_A_TIME = 100


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A match against the truth. A figure that has nothing to count is None.

    Attributes:
        metric: "geodesic", in percent of the root of the target's area, or for a point cloud "euclidean",
            in percent of the diagonal of its bounding box.
        errors: how far each found partner is from the true one, in the truth's order. If there are fewer
            than `matched`, they are a random sample.
        pairs: the true pairs.
        matched: those whose source vertex got a partner.
        partnerless: the source vertices that truly have no partner.
        rejected: those that got none.
    """

    metric: str
    errors: Floats = field(repr=False)
    pairs: int
    matched: int
    partnerless: int
    rejected: int

    @property
    def mean_error(self) -> float | None:
        """Over the matched pairs only, so read it together with `coverage`."""
        return float(self.errors.mean()) if self.matched else None

    @property
    def median_error(self) -> float | None:
        return float(np.median(self.errors)) if self.matched else None

    @property
    def coverage(self) -> float | None:
        """The share of the true pairs that got a partner."""
        return self.matched / self.pairs if self.pairs else None

    @property
    def rejected_share(self) -> float | None:
        """The share of the truly partnerless vertices that got no partner."""
        return self.rejected / self.partnerless if self.partnerless else None

    @property
    def unit(self) -> str:
        """What the errors measure, in words."""
        if self.metric == "geodesic":
            return "geodesic distance x 100 / sqrt(target area)"
        return "straight distance, % of the target's diagonal"

    def share_within(self, thresholds: ArrayLike) -> Floats:
        """The share of all true pairs with at most each error. An unmatched pair is within no threshold."""
        counts = np.searchsorted(np.sort(self.errors), np.asarray(thresholds, dtype=np.float64), side="right")
        return counts / max(len(self.errors), 1) * (self.coverage or 0.0)


def evaluate(match: Any, truth: Any, *, source: Any = None, target: Any = None) -> Evaluation:
    """Compare a match with the true pairs.

    Args:
        match: a Match or its `.npz` file; or, with `source` and `target`, an array or table of partners.
        truth: (source, target) vertex numbers as an array or a file, with target -1 for no partner;
            or the source's and the target's `.vts` files, as a pair of paths.
        source: the source shape, in any form that `match` takes, for a result that does not hold it.
        target: likewise.

    Returns:
        An `Evaluation`, with the errors and the shares of vertices that were rightly matched or rejected.

    Examples:
        >>> match = gwkit.match("assets/a.ply", "assets/b.ply")
        >>> found = gwkit.evaluate(match, "assets/a_to_b.txt")
        >>> found.coverage, found.mean_error < 2
        (1.0, True)
    """
    source, target, partners = _result(match, source, target)
    pairs = as_truth(truth, source, target)
    if not len(pairs):
        raise InputError("truth is empty; give at least one pair")
    found, true = partners[pairs[:, 0]], pairs[:, 1]
    placed = np.append(target.finite, False)  # a vertex without a position is no partner, just as -1
    real, matched = placed[true], placed[true] & placed[found]
    cleaned = clean(target)
    measure = _straight_errors if cleaned.faces is None else _geodesic_errors
    return Evaluation(
        metric="euclidean" if cleaned.faces is None else "geodesic",
        errors=measure(target, cleaned, found[matched], true[matched]) if matched.any() else np.zeros(0),
        pairs=int(real.sum()),
        matched=int(matched.sum()),
        partnerless=int((~real).sum()),
        rejected=int((~real & ~placed[found]).sum()),
    )


def _result(match: Any, source: Any, target: Any) -> tuple[Shape, Shape, Indices]:
    """The two shapes, and the partner of each source vertex."""
    is_path = isinstance(match, str | os.PathLike)
    if is_path and Path(match).suffix.lower() == ".npz":
        match = load_match(match)
    if isinstance(match, Match):
        if source is not None or target is not None:
            raise OptionError("this match holds its own shapes; leave out the source and the target")
        return match.source, match.target, match.target_index
    if source is None or target is None:
        if is_path:
            raise file_error(match, "only an .npz result holds its shapes; name them with --source and --target")
        raise InputError("an array of partners holds no shapes; give them as source= and target=")
    source, target = as_shape(source, "source"), as_shape(target, "target")
    pairs, partners = as_pairs(match, source, target, "match"), np.full(len(source), -1)
    partners[pairs[:, 0]] = pairs[:, 1]
    return source, target, partners


def _straight_errors(target: Shape, cleaned: CleanShape, found: Indices, true: Indices) -> Floats:
    diagonal = float(np.linalg.norm(np.ptp(cleaned.points, axis=0))) or 1.0
    return 100 * np.linalg.norm(target.points[found] - target.points[true], axis=1) / diagonal


def _geodesic_errors(target: Shape, cleaned: CleanShape, found: Indices, true: Indices) -> Floats:
    place, gap = _on_surface(target, cleaned)
    graph, order = geodesic_graph(cleaned), np.random.default_rng(0).permutation(len(found))
    distances, visits = np.full(len(found), np.nan), 0
    for done in range(0, len(order), _PAIRS_AT_A_TIME):
        if visits > _MOST_VISITS and done >= _LEAST_SAMPLE:
            break
        report("Measuring", done, len(order))
        batch = order[done : done + _PAIRS_AT_A_TIME]
        distances[batch], visited = distances_between(graph, cleaned.points, place[found[batch]], place[true[batch]])
        visits += visited
    distances += np.where(found == true, 0, gap[found] + gap[true])
    return 100 * distances[~np.isnan(distances)] / np.sqrt(cleaned.areas.sum())


def _on_surface(shape: Shape, cleaned: CleanShape) -> tuple[Indices, Floats]:
    """The cleaned point for each vertex, and the way to it for debris and other vertices that were set aside."""
    place, gap = cleaned.new_index.copy(), np.zeros(len(shape))
    aside = np.flatnonzero((place < 0) & shape.finite)
    if len(aside):
        points = np.pad(shape.points[aside], ((0, 0), (0, 3 - shape.points.shape[1])))
        gap[aside], place[aside] = PointTree(cleaned.points).query(points - cleaned.origin)
    return place, gap
