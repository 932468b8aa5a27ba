"""Surface normals of a point cloud."""

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree

from gwkit.compiled import kernel
from gwkit.geometry import topology
from gwkit.geometry.graph import Graph
from gwkit.numerics.arrays import Floats, Indices

NEIGHBOURS = 10
FLAT = 0.35  # thickness over width of that many neighbours on a surface
_NARROW = 0.2  # their width over their length on a line; on a surface it is over a half
_JACOBI_ROTATIONS = 12  # four sweeps, which reach the rounding error
_FLAT_SHARE = 0.2  # of the neighbourhoods; in a cloud that fills a volume, a twentieth are flat by chance


def tangent_frames(normals: Floats) -> Floats:
    """For each unit normal, right-handed axes as rows, the normal last."""
    east = topology.unit(np.cross(normals, np.eye(3)[np.abs(normals).argmin(1)]))
    return np.stack([east, np.cross(normals, east), normals], axis=1)


def fitted_planes(tree: KDTree, at: Floats, neighbours: int) -> tuple[Floats, Floats, Floats]:
    """Around each of `at`: the direction in which the cloud is thinnest, with any sign, its thickness and its width."""
    count = min(neighbours, tree.n)
    nearest = tree.query(at, k=count)[1].reshape(len(at), count)
    if tree.m == 3:
        return planes_in_space(tree.data, nearest)
    around = tree.data[nearest]
    around -= around.mean(1, keepdims=True)
    variances, axes = np.linalg.eigh(around.transpose(0, 2, 1) @ around / count)
    spreads = np.sqrt(np.maximum(variances, 0))
    return axes[:, :, 0], spreads[:, 0], spreads[:, min(1, spreads.shape[1] - 1)]


def is_flat(thickness: Floats, width: Floats) -> bool:
    """Whether some neighbourhoods are those of a surface. Not all need be: clutter and foliage are not flat."""
    return bool(np.mean(thickness < FLAT * width) > _FLAT_SHARE)


def lies_in_lines(tree: KDTree, at: Floats) -> bool:
    """Whether a quarter of the neighbourhoods are lines, as on a lidar's rings. Any plane fits those exactly."""
    around = tree.data[tree.query(at, k=min(NEIGHBOURS, tree.n))[1].reshape(len(at), -1)]
    spreads = np.linalg.svd(around - around.mean(1, keepdims=True), compute_uv=False)
    return tree.n > NEIGHBOURS and bool(np.mean(spreads[:, 1] < _NARROW * spreads[:, 0]) > 1 / 4)


def oriented_outwards(points: Floats, normals: Floats, graph: Graph) -> Floats:
    """The normals with one sign along the graph, passed on where it is safest (Hoppe et al. 1992)."""
    first, second, _ = graph.edges()
    along = topology.unit(points[second] - points[first])
    # Mirroring a normal in the edge's bisecting plane carries it exactly round a circular bend.
    leaning = [np.einsum("ei,ei->e", normals[end], along) for end in (first, second)]
    agreement = np.einsum("ei,ei->e", normals[first], normals[second]) - 2 * leaning[0] * leaning[1]
    doubt = 1.001 - np.abs(agreement) + np.abs(leaning[0]) + np.abs(leaning[1])
    doubts = graph.matrix(doubt)
    doubts.indices, doubts.indptr = doubts.indices.astype(np.int32), doubts.indptr.astype(np.int32)  # for SciPy 1.13
    one, other = minimum_spanning_tree(doubts).nonzero()
    votes, count = graph.matrix(agreement), len(points)
    other = other + count * (votes[one, other] < 0)
    labels = topology.components(
        2 * count, np.append(one, one + count), np.append(other, (other + count) % (2 * count))
    )
    signs = np.where(labels[:count] == labels[0], 1.0, -1.0)
    for _ in range(3):
        signs = np.where(votes @ signs < 0, -1.0, 1.0)
    normals = normals * signs[:, None]
    return normals if np.vdot(normals, points - points.mean(0)) >= 0 else -normals


@kernel
def planes_in_space(points: Floats, nearest: Indices) -> tuple[Floats, Floats, Floats]:
    """By Jacobi rotations of each 3 x 3 covariance. Batched `eigh` takes several times as long."""
    normals, thickness, width = np.empty((len(nearest), 3)), np.empty(len(nearest)), np.empty(len(nearest))
    moments, axes, mean, count = np.empty((3, 3)), np.empty((3, 3)), np.empty(3), nearest.shape[1]
    for row in range(len(nearest)):
        for i in range(3):
            mean[i] = 0.0
            for point in nearest[row]:
                mean[i] += points[point, i] / count
        for i in range(3):
            for j in range(3):
                moments[i, j], axes[i, j] = 0.0, i == j
                for point in nearest[row]:
                    moments[i, j] += (points[point, i] - mean[i]) * (points[point, j] - mean[j]) / count
        for step in range(_JACOBI_ROTATIONS):
            p, q, r = step % 3, (step + 1) % 3, (step + 2) % 3
            if moments[p, q] != 0:
                half = (moments[q, q] - moments[p, p]) / (2 * moments[p, q])
                tangent = (1.0 if half >= 0 else -1.0) / (abs(half) + np.sqrt(half * half + 1))
                cos = 1 / np.sqrt(tangent * tangent + 1)
                sin, shift = tangent * cos, tangent * moments[p, q]
                one, other = cos * moments[r, p] - sin * moments[r, q], sin * moments[r, p] + cos * moments[r, q]
                moments[p, p], moments[q, q] = moments[p, p] - shift, moments[q, q] + shift
                moments[p, q] = moments[q, p] = 0.0
                moments[r, p], moments[p, r], moments[r, q], moments[q, r] = one, one, other, other
                for i in range(3):
                    axes[i, p], axes[i, q] = cos * axes[i, p] - sin * axes[i, q], sin * axes[i, p] + cos * axes[i, q]
        least = 0 if moments[0, 0] <= moments[1, 1] else 1
        least = least if moments[least, least] <= moments[2, 2] else 2
        middle = min(moments[(least + 1) % 3, (least + 1) % 3], moments[(least + 2) % 3, (least + 2) % 3])
        thickness[row], width[row] = np.sqrt(max(moments[least, least], 0.0)), np.sqrt(max(middle, 0.0))
        for i in range(3):
            normals[row, i] = axes[i, least]
    return normals, thickness, width
