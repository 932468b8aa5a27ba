"""Turns a shape as it was saved into one that can be measured."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from gwkit.arrays import Floats, Indices, Mask
from gwkit.errors import InputError
from gwkit.geometry import topology
from gwkit.geometry.body import Body
from gwkit.shape import Shape

_SEAM = 1e-6  # share of the diagonal within which boundary vertices are one
_SEAM_LIMIT = 0.01  # share of the median edge, since one far piece stretches the diagonal
_DEBRIS_AREA = 0.02  # share of the largest component's area
_DEBRIS_GAP = 0.04  # share of the root of the area


def clean(shape: Shape) -> Body:
    """Weld, drop what has no position or area, set debris aside, and wind the faces outwards."""
    finite = shape.finite
    if not finite.any():
        raise InputError(f"{shape.name}: no point has finite coordinates, so there is nothing to match")
    points = shape.points
    if shape.faces is not None and points.shape[1] < 3:
        points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    faces = shape.faces if points.shape[1] == 3 else None
    body = Body(points, faces, np.zeros(0), np.arange(len(shape))).without(~finite, "points without a position")
    body = body.merged(_equal_rows(body.points))
    return _as_mesh(body, shape.name) or _centred(replace(body, faces=None), shape.name)


def _centred(body: Body, name: str) -> Body:
    with np.errstate(over="ignore"):
        origin = np.median(body.points[:: 1 + len(body.points) // 10_000], axis=0)
        points = body.points - origin
    if not np.abs(points).max() < 1e30:
        raise InputError(f"{name}: coordinates span more than 1e30; the file is damaged or needs rescaling")
    return replace(body, points=points, origin=origin)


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


def _as_mesh(body: Body, name: str) -> Body | None:
    """The cleaned surface, or None if the faces do not make one."""
    if body.faces is None:
        return None
    body = _with_proper_faces(body)
    assert body.faces is not None
    used = np.bincount(body.faces.ravel(), minlength=len(body.points)) > 0
    if used.mean() < 0.05 and len(body.faces) <= 100:  # a cloud, perhaps with a stray face such as a marker
        return None
    body = _centred(body.without(~used, "unreferenced vertices"), name)
    body = _with_proper_faces(_with_seams_closed(body))
    if not body.areas.any():
        return None
    body = body.without(_debris(body), "vertices of debris")
    assert body.faces is not None
    wound = topology.wound_outwards(body.points, body.faces, body.facing)
    return body.with_faces(wound, "faces turned over", int((wound != body.faces).any(1).sum()))


def _with_proper_faces(body: Body) -> Body:
    assert body.faces is not None
    corners = np.sort(body.faces, axis=1)
    proper = np.flatnonzero((np.diff(corners, axis=1) > 0).all(1))
    proper = proper[_equal_rows(corners[proper]) == np.arange(len(proper))]
    return body.with_faces(body.faces[proper], "collapsed or repeated faces", len(corners) - len(proper))


def _with_seams_closed(body: Body) -> Body:
    """Welds a soup whose copies of a vertex were rounded differently."""
    rim = np.flatnonzero(body.loops >= 0)
    if not len(rim):
        return body
    assert body.faces is not None
    edges = np.linalg.norm(body.points[body.faces[:, 0]] - body.points[body.faces[:, 1]], axis=1)
    reach = min(_SEAM * np.linalg.norm(np.ptp(body.points, axis=0)), _SEAM_LIMIT * np.median(edges))
    gaps, nearest = KDTree(body.points[rim]).query(body.points[rim], k=8, distance_upper_bound=reach)
    one, rank = np.nonzero(np.isfinite(gaps))
    return body.merged(topology.components(len(body.points), rim[one], rim[nearest[one, rank]]))


def _debris(body: Body) -> Mask:
    """Small components that float: not those that touch a large one, as eyes do, or that holes have cut off."""
    pieces = body.pieces
    areas = np.bincount(pieces, body.areas)
    small = areas < _DEBRIS_AREA * areas.max()
    if not small.any() or areas[small].sum() > areas.sum() / 2:
        return areas[pieces] == 0
    rim = body.loops >= 0
    shore, islands = rim & ~small[pieces], rim & (small & (areas > 0))[pieces]
    attached = np.zeros(len(areas), dtype=bool)
    if shore.any():
        gaps = KDTree(body.points[shore]).query(body.points[islands])[0]
        attached[pieces[islands][gaps < _DEBRIS_GAP * areas.sum() ** 0.5]] = True
    loose = (small & ~attached & (areas > 0))[pieces]
    gaps, nearest = KDTree(body.points[~small[pieces]]).query(body.points[loose])
    # A vertex that rests on a face lies within about half an edge of a corner.
    attached[pieces[loose][gaps < 0.5 * np.sqrt(body.areas[~small[pieces]][nearest])]] = True
    return (small & ~attached)[pieces]
