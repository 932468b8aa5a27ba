"""The scales and hands at which a transform is looked for."""

import numpy as np

from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.oriented_cloud import OrientedCloud
from gwkit.geometry.topology import area_vectors
from gwkit.matching.config import Config
from gwkit.matching.hypothesis import Hypothesis
from gwkit.matching.preparation import PreparedPair, is_one_mesh
from gwkit.matching.rigid.pair import RigidPair
from gwkit.numerics.arrays import Floats


def likeliest(prepared: PreparedPair) -> list[RigidPair]:
    """At the given scale; else in the same unit, unless the sizes are too far apart for that."""
    if not may_be_rigid(prepared):
        return []
    return [prepared.once(_at_scale, _scales(prepared)[0], mirrored, False) for mirrored in allowed_mirrors(prepared)]


def same_size(prepared: PreparedPair) -> list[RigidPair]:
    """Two whole shapes in different units."""
    if not may_be_rigid(prepared):
        return []
    scales, (smaller, larger) = _scales(prepared)[1:], sorted(cloud.size for cloud in prepared.clouds)
    if smaller > prepared.config.hypotheses.same_area**0.5 * larger:
        return []  # a fit in the same unit finds so small a difference
    return [
        prepared.once(_at_scale, scale, mirrored, True) for scale in scales for mirrored in allowed_mirrors(prepared)
    ]


def mirror_image(prepared: PreparedPair) -> list[RigidPair]:
    """Two whole shapes of opposite hands, where that was not allowed: the user should hear of it."""
    if prepared.task.options.allow_mirror or not may_be_rigid(prepared):
        return []
    return [prepared.once(_at_scale, _scales(prepared)[-1], True, True)]


def as_placed(prepared: PreparedPair) -> RigidPair:
    return prepared.once(_at_scale, prepared.task.options.scale or 1.0, prepared.task.prior.mirrored, False)


def allowed_mirrors(prepared: PreparedPair) -> tuple[bool, ...]:
    return (False, True) if prepared.task.options.allow_mirror else (False,)


def _scales(prepared: PreparedPair) -> list[float | None]:
    """Factors from the source's lengths to the target's, the likeliest first. None is the same size, roughly."""
    source, target = prepared.clouds
    if prepared.task.options.scale or min(len(source.points), len(target.points)) == 1:  # a point has no size
        return [prepared.task.options.scale or 1.0]
    smaller, larger = sorted([source.size, target.size])
    return [1.0, None] if smaller**2 > prepared.config.hypotheses.smallest_part * larger**2 else [None]


def _at_scale(prepared: PreparedPair, scale: float | None, mirrored: bool, are_wholes: bool) -> RigidPair:
    source, target = prepared.clouds
    factor = scale or target.size / source.size
    swapped = not are_wholes and target_moves(prepared, factor)
    return RigidPair.of(prepared, Hypothesis(factor, mirrored, swapped), rescale=scale is None)


def target_moves(prepared: PreparedPair, scale: float) -> bool:
    source, target = prepared.clouds
    return _extent(source.scaled(scale)) > _extent(target)


def _extent(cloud: OrientedCloud) -> tuple[bool, float]:
    """A surface holds more than a few loose points do; then its area decides, or their number."""
    return cloud.is_scan, len(cloud.points) * (cloud.spacing**2 if cloud.is_scan else 1.0)


def may_be_rigid(prepared: PreparedPair) -> bool:
    task = prepared.task
    if task.precomputed or task.options.rigid is not None:
        return bool(task.options.rigid)
    return not prepared.once(_are_unlike_wholes)


def _are_unlike_wholes(prepared: PreparedPair) -> bool:
    """Two closed meshes are no parts of anything, so their proportions settle this at no cost."""
    source, target = prepared.task.source, prepared.task.target
    if not (_is_one_closed_mesh(source, prepared.config) and _is_one_closed_mesh(target, prepared.config)):
        return False
    return not have_same_proportions(
        _covariance(source), _covariance(target), prepared.config.hypotheses.same_proportions
    )


def have_same_proportions(first: Floats, second: Floats, tolerance: float) -> bool:
    """Whether two shapes with these covariances spread alike along their principal axes, whatever their size."""
    variances = np.maximum(np.linalg.eigvalsh([first, second]), 0) + 1e-300
    spreads = np.sqrt(variances / variances.sum(1, keepdims=True))
    return bool(np.ptp(spreads, axis=0).max() <= tolerance)


def _is_one_closed_mesh(shape: CleanShape, config: Config) -> bool:
    if not is_one_mesh(shape, config):
        return False
    return bool(shape.areas @ (shape.boundary_loops >= 0) <= config.hypotheses.open_boundary * shape.areas.sum())


def _covariance(shape: CleanShape) -> Floats:
    """Of a mesh's largest component."""
    assert shape.faces is not None
    faces = shape.faces[shape.components[shape.faces[:, 0]] == np.bincount(shape.components, shape.areas).argmax()]
    # The midpoints of the edges give a triangle's second moments exactly, however coarse the mesh.
    midpoints = (shape.points[faces] + shape.points[np.roll(faces, 1, axis=1)]).reshape(-1, 3) / 2
    areas = np.repeat(np.linalg.norm(area_vectors(shape.points, faces), axis=1), 3)
    return np.cov(midpoints.T, aweights=areas, bias=True)
