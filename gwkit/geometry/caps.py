"""The surfaces with which a scanner closes a break. They are known by the whole, which goes on beyond them."""

import numpy as np

from gwkit.geometry import topology
from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.deform.graph import DeformationGraph
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.numerics.trees import PointTree

_DEPTH = 0.04  # sizes for which the whole goes on: as from the middle of a chip of a fourteenth of a ball
_FLAT = 0.6  # length of a cap's mean normal. A rough fracture has more, and a rounded end 0.5
_SMALLEST = 0.002  # share of the area: a fifth of a thigh bone's cross-section
_MOST_CAPS = 2  # a shaft has two ends. With more, the folds of a cortex and the sides of a chair are taken for caps
_CREASE = 0.5  # cosine between the faces on either side of a rim. Round a patch of skin it is 0.6 to 1


def without_caps(part: CleanShape, whole: DeformationGraph, *, may_be_blunt: bool) -> CleanShape:
    """The part less its flat regions that face into the whole, which has been laid on it.

    A thin flank lies inside a stout body too. So between unlike shapes only a sharp rim shows a cap.
    """
    assert part.faces is not None
    vectors, centres = topology.area_vectors(part.points, part.faces), part.points[part.faces].mean(1)
    areas, normals, tree = np.linalg.norm(vectors, axis=1), topology.unit(vectors), PointTree(whole.points)

    def is_inside(points: Floats) -> Mask:
        closest = tree.query(points, eps=0.1)[1]
        return (((whole.points[closest] - points) * whole.normals[closest]).sum(1) > 0) & ~whole.boundary[closest]

    step = _DEPTH * areas.sum() ** 0.5 * normals
    buried = is_inside(centres + step / 2) & is_inside(centres + step)
    agreement, regions = (normals * whole.normals[tree.query(centres, eps=0.1)[1]]).sum(1), _regions(part, buried)
    sizes, caps = np.bincount(regions, areas * buried), np.zeros(len(areas), dtype=bool)
    for core in (regions == each for each in np.argsort(-sizes)[:_MOST_CAPS] if sizes[each] > _SMALLEST * areas.sum()):
        # Near the rim the whole is close, so there a cap's faces are told by which way they look.
        alike = _regions(part, core | (normals @ topology.unit(vectors[core].sum(0)) > agreement))
        cap = _filled(part, alike == alike[core.argmax()], areas)
        is_flat = np.linalg.norm(vectors[cap].sum(0)) > _FLAT * areas[cap].sum()
        caps |= cap & (is_flat and (may_be_blunt or _ends_at_crease(part, cap, normals)))
    opened = part.with_faces(part.faces[~caps], "faces of caps", int(caps.sum()))
    return opened.without(np.bincount(part.faces[~caps].ravel(), minlength=len(part.points)) == 0, "vertices of caps")


def _ends_at_crease(shape: CleanShape, region: Mask, normals: Floats) -> bool:
    one, other = _neighbours(shape)
    rim = region[one] & ~region[other]
    return bool(np.sum((normals[one[rim]] * normals[other[rim]]).sum(1) < _CREASE) > rim.sum() / 2)


def _filled(shape: CleanShape, region: Mask, areas: Floats) -> Mask:
    """With the islands that it cuts off from the rest of its piece."""
    assert shape.faces is not None
    rest, pieces = _regions(shape, ~region), shape.components[shape.faces[:, 0]]
    return region | ((np.bincount(rest, areas)[rest] < areas[region].sum() / 2) & (pieces == pieces[region.argmax()]))


def _regions(shape: CleanShape, among: Mask) -> Indices:
    """A label for each face, shared by those among these that hang together."""
    one, other = _neighbours(shape)
    joined = among[one] & among[other]
    return topology.components(len(among), one[joined], other[joined])


def _neighbours(shape: CleanShape) -> tuple[Indices, Indices]:
    """The faces that share an edge, in both orders."""
    corners = np.flatnonzero(shape.opposite_corners >= 0)
    return corners // 3, shape.opposite_corners[corners] // 3
