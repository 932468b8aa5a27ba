"""A match laid out to be looked at: x to the right, y up, z towards the eye, each shape about 1 across."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gwkit.geometry import transforms
from gwkit.geometry.transforms import padded
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.numerics.trees import PointTree
from gwkit.results import Match
from gwkit.shape import Shape
from gwkit.viewer.upright import facing_axes

_GAP = 0.12
_MOST_PAIRS = 20_000


@dataclass(frozen=True, eq=False)
class SceneShape:
    """One shape in the scene. Rows are the file's vertices; one without a position sits at the shape's centre.

    Attributes:
        faces: those whose corners all have a position.
        shift: moves the shape from the overlay, where both lie on each other, to its own side.
    """

    name: str
    points: Floats
    faces: Indices | None
    finite: Mask
    shift: Floats

    @cached_property
    def placed(self) -> Floats:
        return self.points + self.shift

    @property
    def finite_faces(self) -> Indices | None:
        """The faces, numbered among the vertices that have a position."""
        return None if self.faces is None else (np.cumsum(self.finite) - 1)[self.faces]


@dataclass(frozen=True, eq=False)
class Scene:
    match: Match
    source: SceneShape
    target: SceneShape

    @classmethod
    def of(cls, match: Match, up: str | None = None) -> "Scene":
        """The source on the left, turned and scaled as the target on the right is."""
        source, target = _superposed(match)
        matched = match.target_index[match.target_index >= 0]
        # Matched points show where the shape is; outliers would only pull the frame about.
        body = target[matched] if match.transform is not None and len(matched) > 100 else target
        axes = facing_axes(body[np.isfinite(body).all(1)], up)
        source, target = source @ axes, target @ axes
        boxes = np.array([bounds(points) for points in (source, target)])
        centre, size = boxes[1].mean(0), float(np.ptp(boxes, axis=1).max()) or 1.0
        boxes, height = (boxes - centre) / size, np.array([0, 1, 1])
        shifts = (
            np.array([-_GAP / 2 - boxes[0, 1, 0], 0, 0]) - height * boxes[0].mean(0) * (match.transform is None),
            np.array([_GAP / 2 - boxes[1, 0, 0], 0, 0]),
        )
        left = _side(match.source, (source - centre) / size, shifts[0])
        return cls(match, left, _side(match.target, (target - centre) / size, shifts[1]))


def _superposed(match: Match) -> tuple[Floats, Floats]:
    """Both shapes in 3D, the source laid on the target as well as a turn and a scaling can."""
    dimension = max(3, match.source.points.shape[1], match.target.points.shape[1])
    source, target = (
        np.where(shape.finite[:, None], padded(shape.points, dimension), np.nan)
        for shape in (match.source, match.target)
    )
    if match.transform is not None:
        size = len(match.transform) - 1
        source[:, :size] = transforms.apply(match.transform, source[:, :size])
    else:
        source *= match.settings.get("scale", 1.0)
        rows = np.flatnonzero(match.target_index >= 0)
        rows = rows[:: 1 + len(rows) // _MOST_PAIRS]
        rows = rows[match.source.finite[rows] & match.target.finite[match.target_index[rows]]]
        if len(rows):
            source = transforms.apply(_posed_alike(source[rows], target[match.target_index[rows]]), source)
        else:
            source += np.nanmean(target, axis=0) - np.nanmean(source, axis=0)
    if dimension == 3:
        return source, target
    widest = np.linalg.eigh(np.cov(target[match.target.finite].T, bias=True))[1][:, -3:]
    return source @ widest, target @ widest


def _posed_alike(points: Floats, goals: Floats) -> Floats:
    """The motion that best turns small patches onto their partners. Fitted to positions, it would follow one arm."""
    cell = np.ptp(points, axis=0).max() / 40 or 1.0
    even = np.unique((points - points.min(0)) // cell, axis=0, return_index=True)[1]  # or fine regions would dominate
    points, goals = points[even], goals[even]
    neighbours = PointTree(points).query(points, k=np.arange(min(12, len(points))) + 1)[1]
    spokes, wanted = ((each[neighbours] - each[:, None]).reshape(-1, points.shape[1]) for each in (points, goals))
    motion = transforms.robust_kabsch(spokes, wanted)
    motion[:-1, -1] = goals.mean(0) - motion[:-1, :-1] @ points.mean(0)
    return motion


def bounds(points: Floats) -> Floats:
    """The corners of a box that holds all but the few furthest points."""
    low, high = np.nanquantile(points, [0.002, 0.998], axis=0)
    margin = 0.1 * (high - low).max()
    return np.array([np.maximum(np.nanmin(points, 0), low - margin), np.minimum(np.nanmax(points, 0), high + margin)])


def _side(shape: Shape, points: Floats, shift: Floats) -> SceneShape:
    finite = shape.finite
    points = np.where(finite[:, None], points, np.median(points[finite], axis=0))
    faces = None if shape.faces is None else shape.faces[finite[shape.faces].all(1)]
    return SceneShape(shape.name, points, faces if faces is not None and len(faces) else None, finite, shift)
