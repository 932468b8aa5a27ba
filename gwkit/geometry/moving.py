"""A shape in a new place, with all that it holds."""

from dataclasses import replace

import numpy as np

from gwkit.attributes import Frame
from gwkit.geometry.local_maps import local_maps, turned_normals
from gwkit.geometry.topology import unit
from gwkit.geometry.transforms import apply, padded
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape

_NEARBY = 10.0  # diagonals of a shape. If it moves no farther, it is still on its own map


def moved(shape: Shape, points: Floats, onto: Shape, transform: Floats | None = None, mirrored: bool = False) -> Shape:
    """With these points, which lie in the frame of `onto`. `transform` is what moved them, if they did not bend."""
    original, is_rigid = shape.original, transform is not None and len(transform) - 1 == points.shape[1]
    if original and original.withheld is not None:
        original = replace(
            original,
            withheld=apply(transform, original.withheld) if transform is not None and len(transform) == 4 else None,
        )
    normals = None if shape.normals is None else padded(shape.normals, points.shape[1])
    if normals is not None:
        normals = (
            unit(normals @ transform[:-1, :-1].T)
            if transform is not None and is_rigid
            else _bent_normals(shape, points, normals, mirrored)
        )
    placed = replace(
        shape,
        points=points,
        normals=normals,
        original=original,
        convention=onto.convention,
        frame=_frame(shape, points, onto),
    )
    return placed.turned_over() if mirrored else placed


def _bent_normals(shape: Shape, points: Floats, normals: Floats, mirrored: bool) -> Floats | None:
    if points.shape[1] > 3:
        return None
    known, turned = shape.finite, normals.copy()
    maps = local_maps(padded(shape.points[known], 3), padded(points[known], 3), shape.only_finite().faces, 1, mirrored)
    turned[known] = turned_normals(maps, padded(normals[known], 3))[:, : points.shape[1]]
    return turned


def _frame(shape: Shape, points: Floats, onto: Shape) -> Frame | None:
    """A survey keeps its coordinate system where the other shape declares none, but lies in the same one."""
    if not (shape.frame and shape.frame.is_on_a_map) or (onto.frame and onto.frame.is_on_a_map):
        return onto.frame
    before, after = padded(shape.points[shape.finite], points.shape[1]), points[shape.finite]
    is_near = np.linalg.norm(after.mean(0) - before.mean(0)) <= _NEARBY * np.linalg.norm(np.ptp(before, axis=0))
    return shape.frame if is_near else onto.frame
