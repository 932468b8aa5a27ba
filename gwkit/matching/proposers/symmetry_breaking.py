"""For a nearly symmetric shape that the best transform so far lays on the other in all but one small feature.

What is left over on each side is then that feature. These transforms lay the two on each other, keep the centres
together, and try every rotation about the line from centre to feature.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from gwkit.geometry.normals import tangent_frames
from gwkit.geometry.topology import unit
from gwkit.geometry.transforms import apply, homogeneous
from gwkit.matching.rigid.pair import RigidPair
from gwkit.numerics.arrays import Floats
from gwkit.numerics.trees import PointTree

_ROTATIONS = 120  # three degrees apart, from which ICP converges even on a lattice


def by_left_overs(pair: RigidPair, transform: Floats) -> Floats | None:
    fixed = pair.fixed
    here = apply(transform, pair.moving.points)
    clear = pair.tolerance + (2 * pair.config.extension.slack * fixed.spacing if fixed.is_surface else 0)
    own, theirs = _left_over(here, fixed.tree, clear), _left_over(fixed.points, PointTree(here), clear)
    if own is None or theirs is None:
        return None
    centre = fixed.centre
    # A bump is left over on its own shape, and a hole on the other.
    linear = np.concatenate([_rotations(own - centre, theirs - centre), _rotations(theirs - centre, own - centre)])
    return homogeneous(linear, centre - linear @ centre) @ transform


def _left_over(points: Floats, others: PointTree, clear: float) -> Floats | None:
    """The centre of the points that are furthest from the others, if any are clear of them."""
    gaps = others.query(points)[0]
    return None if gaps.max() < clear else points[gaps > max(clear, gaps.max() / 2)].mean(0)


def _rotations(start: Floats, end: Floats) -> Floats:
    """All that turn one direction into the other."""
    start, end = tangent_frames(unit(np.array([start, end])) + 1e-12)
    spins = Rotation.from_rotvec(np.linspace(0, 2 * np.pi, _ROTATIONS, endpoint=False)[:, None] * [0, 0, 1])
    return end.T @ spins.as_matrix() @ start
