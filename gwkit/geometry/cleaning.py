"""Turns a shape as it was saved into one that can be measured."""

from dataclasses import replace

import numpy as np

from gwkit.errors import InputError
from gwkit.geometry import topology
from gwkit.geometry.clean_shape import CleanShape
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.numerics.trees import PointTree
from gwkit.shape import Shape

_SEAM = 1e-6  # share of the diagonal within which boundary vertices are one
_SEAM_LIMIT = 0.01  # share of the median edge, since one far component stretches the diagonal
_DEBRIS_AREA = 0.02  # share of the largest component's area
_DEBRIS_GAP = 0.04  # share of the root of the area
_MARKER_FACES, _MARKER_SHARE = 100, 0.05  # so few faces, on so small a share of the points, only mark a cloud


def clean(shape: Shape, *, keep_debris: bool = False) -> CleanShape:
    """Weld, drop what has no position or area, set debris aside, and wind the faces outwards."""
    finite = shape.finite
    if not finite.any():
        raise InputError(f"{shape.name}: no point has finite coordinates, so there is nothing to match")
    points = shape.points
    if shape.faces is not None and points.shape[1] < 3:
        points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    faces = shape.faces if points.shape[1] == 3 else None
    cleaned = CleanShape(points, faces, np.zeros(0), np.arange(len(shape))).without(
        ~finite, "points without a position"
    )
    cleaned = cleaned.merged(_equal_rows(cleaned.points))
    return _as_mesh(cleaned, shape.name, keep_debris) or _centred(replace(cleaned, faces=None), shape.name)


def _centred(cleaned: CleanShape, name: str) -> CleanShape:
    with np.errstate(over="ignore"):
        origin = np.median(cleaned.points[:: 1 + len(cleaned.points) // 10_000], axis=0)
        points = cleaned.points - origin
    if not np.abs(points).max() < 1e30:
        raise InputError(f"{name}: coordinates span more than 1e30; the file is damaged or needs rescaling")
    return replace(cleaned, points=points, origin=origin)


def _equal_rows(rows: Floats | Indices) -> Indices:
    """A label for each row, shared by equal rows. Several times faster than np.unique along an axis."""
    labels = np.arange(len(rows))
    weights = np.cos(1.0 + np.arange(rows.shape[1])) / rows.shape[1]  # small enough that the sum cannot overflow
    keys = np.asarray(sum(column * weight for column, weight in zip(rows.T, weights, strict=True)))
    order = np.argsort(keys)
    keys = keys[order]
    tied = np.flatnonzero(keys[1:] == keys[:-1])
    if len(tied):
        suspects = np.union1d(order[tied], order[tied + 1])
        suspects = suspects[np.lexsort(rows[suspects].T)]
        fresh = np.append(True, (rows[suspects[1:]] != rows[suspects[:-1]]).any(1))
        labels[suspects] = suspects[fresh][np.cumsum(fresh) - 1]
    return labels


def _as_mesh(cleaned: CleanShape, name: str, keep_debris: bool) -> CleanShape | None:
    """The cleaned surface, or None if the faces do not make one."""
    if cleaned.faces is None:
        return None
    cleaned = _with_proper_faces(cleaned)
    assert cleaned.faces is not None
    used = np.bincount(cleaned.faces.ravel(), minlength=len(cleaned.points)) > 0
    if used.mean() < _MARKER_SHARE and len(cleaned.faces) <= _MARKER_FACES:
        return None
    cleaned = _centred(cleaned.without(~used, "unreferenced vertices"), name)
    cleaned = _with_proper_faces(_with_seams_closed(cleaned))
    if not cleaned.areas.any():
        return None
    arealess = np.bincount(cleaned.components, cleaned.areas)[cleaned.components] == 0
    cleaned = cleaned.without(arealess if keep_debris else debris(cleaned), "vertices of debris")
    assert cleaned.faces is not None
    wound = topology.wound_outwards(cleaned.points, cleaned.faces, cleaned.opposite_corners)
    return cleaned.with_faces(wound, "faces turned over", int((wound != cleaned.faces).any(1).sum()))


def _with_proper_faces(cleaned: CleanShape) -> CleanShape:
    assert cleaned.faces is not None
    corners = np.sort(cleaned.faces, axis=1)
    proper = np.flatnonzero((np.diff(corners, axis=1) > 0).all(1))
    proper = proper[_equal_rows(corners[proper]) == np.arange(len(proper))]
    return cleaned.with_faces(cleaned.faces[proper], "collapsed or repeated faces", len(corners) - len(proper))


def _with_seams_closed(cleaned: CleanShape) -> CleanShape:
    """Welds a soup whose copies of a vertex were rounded differently."""
    boundary = np.flatnonzero(cleaned.boundary_loops >= 0)
    if not len(boundary):
        return cleaned
    assert cleaned.faces is not None
    edges = np.linalg.norm(cleaned.points[cleaned.faces[:, 0]] - cleaned.points[cleaned.faces[:, 1]], axis=1)
    tolerance = min(_SEAM * np.linalg.norm(np.ptp(cleaned.points, axis=0)), _SEAM_LIMIT * np.median(edges))
    gaps, nearest = PointTree(cleaned.points[boundary]).query(
        cleaned.points[boundary], k=8, distance_upper_bound=tolerance
    )
    one, rank = np.nonzero(np.isfinite(gaps))
    return cleaned.merged(topology.components(len(cleaned.points), boundary[one], boundary[nearest[one, rank]]))


def debris(cleaned: CleanShape) -> Mask:
    """Small components that float: not those that touch a large one, as eyes do, or that holes have cut off."""
    components = cleaned.components
    areas = np.bincount(components, cleaned.areas)
    small = areas < _DEBRIS_AREA * areas.max()
    if not small.any() or areas[small].sum() > areas.sum() / 2:
        return areas[components] == 0
    boundary = cleaned.boundary_loops >= 0
    large_boundary, small_boundary = boundary & ~small[components], boundary & (small & (areas > 0))[components]
    attached = np.zeros(len(areas), dtype=bool)
    if large_boundary.any():
        gaps = PointTree(cleaned.points[large_boundary]).query(cleaned.points[small_boundary])[0]
        attached[components[small_boundary][gaps < _DEBRIS_GAP * areas.sum() ** 0.5]] = True
    loose = (small & ~attached & (areas > 0))[components]
    gaps, nearest = PointTree(cleaned.points[~small[components]]).query(cleaned.points[loose])
    # A vertex that rests on a face lies within about half an edge of a corner.
    attached[components[loose][gaps < 0.5 * np.sqrt(cleaned.areas[~small[components]][nearest])]] = True
    return (small & ~attached)[components]
