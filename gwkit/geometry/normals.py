"""Surface normals of a point cloud."""

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree

from gwkit.arrays import Floats
from gwkit.geometry import topology
from gwkit.geometry.graph import Graph

NEIGHBOURS = 10
FLAT = 0.35  # thickness over width of that many neighbours on a surface


def tangent_frames(normals: Floats) -> Floats:
    """For each unit normal, right-handed axes as rows, the normal last."""
    east = topology.unit(np.cross(normals, np.eye(3)[np.abs(normals).argmin(1)]))
    return np.stack([east, np.cross(normals, east), normals], axis=1)


def fitted_planes(tree: KDTree, at: Floats, neighbours: int) -> tuple[Floats, Floats, Floats]:
    """Around each of `at`: the direction in which the cloud is thinnest, with any sign, its thickness and its width."""
    count = min(neighbours, tree.n)
    around = tree.data[tree.query(at, k=count)[1].reshape(len(at), count)]
    around -= around.mean(1, keepdims=True)
    variances, axes = np.linalg.eigh(around.transpose(0, 2, 1) @ around / count)
    spreads = np.sqrt(np.maximum(variances, 0))
    return axes[:, :, 0], spreads[:, 0], spreads[:, min(1, spreads.shape[1] - 1)]


def oriented_outwards(points: Floats, normals: Floats, graph: Graph) -> Floats:
    """The normals with one sign along the graph, passed on where it is safest (Hoppe et al. 1992)."""
    first, second, _ = graph.edges()
    along = topology.unit(points[second] - points[first])
    # Mirroring a normal in the edge's bisecting plane carries it exactly round a circular bend.
    leaning = [np.einsum("ei,ei->e", normals[end], along) for end in (first, second)]
    agreement = np.einsum("ei,ei->e", normals[first], normals[second]) - 2 * leaning[0] * leaning[1]
    doubt = 1.001 - np.abs(agreement) + np.abs(leaning[0]) + np.abs(leaning[1])
    one, other = minimum_spanning_tree(graph.matrix(doubt)).nonzero()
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
