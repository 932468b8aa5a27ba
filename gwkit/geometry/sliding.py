"""The motions that leave a surface on itself, as along a tube or within a plane (Gelfand and Guibas 2004)."""

import numpy as np
from scipy.linalg import eigh, expm

from gwkit.geometry.icp import motion_generators
from gwkit.geometry.oriented_cloud import OrientedCloud
from gwkit.geometry.transforms import apply, homogeneous
from gwkit.numerics.arrays import Floats

_NOISE = 3.0  # times what the normals' noise explains, below which a motion does not leave the surface
_EXACT = 1e-4  # squared sine that counts as none, for a surface without noise
_STEPS = 5  # of Gauss-Newton, which undo a quarter turn


def slid_towards(
    goal: Floats, transform: Floats, moving: OrientedCloud, fixed: OrientedCloud, max_distance: float
) -> Floats | None:
    """The transform nearest to the goal among those that fit as this one does. None if the overlap fixes it."""
    here = apply(transform, moving.node_points)
    gaps, closest = fixed.tree.query(here, distance_upper_bound=max_distance)
    generators = motion_generators(3, rescale=False)
    if (on := np.isfinite(gaps)).sum() < 2 * len(generators):
        return None
    unit = homogeneous(moving.size * np.eye(3), here[on].mean(0))
    generators = unit @ generators @ np.linalg.inv(unit)
    normals, own = fixed.normals[closest[on]], moving.normals[moving.nodes[on]] @ transform[:3, :3].T
    noise = np.median(1 - np.einsum("ni,ni->n", normals, own) ** 2) / 2  # in one direction, of both clouds together
    velocities = apply(generators, here[on])
    across, all_ways = np.einsum("pni,ni->pn", velocities, normals), velocities.reshape(len(generators), -1)
    shares, motions = eigh(across @ across.T, all_ways @ all_ways.T + _EXACT * moving.size**2 * np.eye(len(generators)))
    if not len(free := np.tensordot(motions.T[shares < _NOISE * noise + _EXACT], generators, 1)):
        return None
    for _ in range(_STEPS):
        wanted = apply(goal - transform, moving.node_points).ravel()
        rates = apply(free, apply(transform, moving.node_points)).reshape(len(free), -1)
        transform = expm(np.tensordot(np.linalg.lstsq(rates.T, wanted, rcond=None)[0], free, 1)) @ transform
    return transform
