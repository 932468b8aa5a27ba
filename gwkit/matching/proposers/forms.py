"""Starts for whole meshes of one kind but other proportions, such as chairs: affine ICP from their axes' 24 turns."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from gwkit.geometry.oriented_cloud import OrientedCloud
from gwkit.geometry.topology import unit
from gwkit.geometry.transforms import best_rotations
from gwkit.matching.nonrigid.surfaces import SurfacePair
from gwkit.numerics.arrays import Floats

_POINTS, _STEPS = 250, 8  # of each shape, which show a chair's legs; and of ICP
_NORMAL_WEIGHT = 0.25  # radii that count as much as a unit difference in normals
_STIFFNESS = 0.1  # squared radii that a unit of stretch costs; with none, a shape collapses onto a plane
_CLOSE = 1.08  # times the least gap, up to which the second best form is fitted too
_SAME = 0.2  # radii between two results


class _Form(NamedTuple):
    """Even samples along the principal axes, with radius 1. Half of the proportions are taken out."""

    points: Floats
    normals: Floats
    centre: Floats
    linear: Floats

    @classmethod
    def of(cls, cloud: OrientedCloud) -> "_Form":
        assert cloud.facing is not None
        points, normals = cloud.node_points[:_POINTS], cloud.node_normals[:_POINTS]
        normals = np.where((normals * cloud.facing[cloud.nodes[:_POINTS]]).sum(1, keepdims=True) < 0, -normals, normals)
        variances, axes = np.linalg.eigh(np.cov(points.T, bias=True))
        axes[:, 0] *= np.linalg.det(axes)
        spreads = np.maximum(variances, 1e-4 * variances[-1]) ** 0.5
        linear = axes / np.sqrt(spreads * spreads.sum())
        return cls((points - points.mean(0)) @ linear, unit(normals @ axes), points.mean(0), linear)


def by_form(surfaces: SurfacePair) -> list[Floats]:
    """Places for the moving samples, the best first."""
    pair = surfaces.pair
    own, theirs = map(_Form.of, pair.hypothesis.in_order(*pair.prepared.clouds))
    fits = sorted(
        (_affine_icp(own, theirs, each) for each in Rotation.create_group("O").as_matrix()), key=lambda f: f[0]
    )
    samples, found = (surfaces.graph.rest * pair.moving.unit - own.centre) @ own.linear, list[Floats]()
    for gap, matrix in fits:
        moved = samples @ matrix[:3] + matrix[3]
        if gap < _CLOSE * fits[0][0] and all(np.linalg.norm(moved - each, axis=1).mean() > _SAME for each in found):
            found.append(moved)
    return [(each @ np.linalg.inv(theirs.linear) + theirs.centre) / pair.fixed.unit for each in found[:2]]


def _affine_icp(own: _Form, theirs: _Form, rotation: Floats) -> tuple[float, Floats]:
    """The mean gap both ways, and a (4, 3) matrix whose last row is the shift."""
    points, pull = np.column_stack([own.points, np.ones(len(own.points))]), _STIFFNESS * np.diag([1.0, 1, 1, 0])
    matrix, others = np.eye(4, 3) @ rotation, np.hstack([theirs.points, _NORMAL_WEIGHT * theirs.normals], dtype="f4")
    for _ in range(_STEPS):
        here = np.hstack([points @ matrix, _NORMAL_WEIGHT * own.normals @ rotation], dtype="f4")
        squares = (here**2).sum(1)[:, None] + (others**2).sum(1) - 2 * here @ others.T
        starts, goals = np.vstack([points, points[squares.argmin(0)]]), theirs.points[squares.argmin(1)]
        moments = starts.T @ np.vstack([goals, theirs.points]) / len(points)
        rotation = best_rotations(moments[:3])
        matrix = np.linalg.solve(starts.T @ starts / len(points) + pull, moments + pull[:, :3] @ rotation)
    return float(sum(np.sqrt(squares.min(axis).clip(0)).mean() for axis in (0, 1))), matrix
