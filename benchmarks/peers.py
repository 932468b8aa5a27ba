"""Other libraries as matchers: `python -m benchmarks.peers pot|pyfm|open3d SOURCE TARGET OUT.npz`.

Each follows its library's usual recipe, and imports only that library.
"""

import os
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import trimesh
from scipy.spatial import KDTree


def by_pot(source: Any, target: Any) -> Any:
    """Partial GW from the default start, on edge-path distances between 1,000 random vertices."""
    import ot
    from scipy.sparse.csgraph import dijkstra

    def sampled(mesh: Any, count: int) -> tuple[Any, Any]:
        chosen = np.random.default_rng(0).choice(len(mesh.vertices), count, replace=False)
        graph = mesh.edges_sparse.astype(float)
        graph.data = np.linalg.norm(mesh.vertices[graph.row] - mesh.vertices[graph.col], axis=1)
        return chosen, dijkstra(graph, directed=False, indices=chosen) / target.area**0.5

    count = min(1000, round(1000 * source.area / target.area))
    (own, own_rows), (theirs, their_rows) = sampled(source, count), sampled(target, 1000)
    masses = np.full(count, 1e-3), np.full(1000, 1e-3)
    plan = ot.gromov.partial_gromov_wasserstein(
        own_rows[:, own], their_rows[:, theirs], *masses, m=0.999999e-3 * count, numItermax=10**8, tol=1e-6
    )
    return theirs[plan.argmax(1)][own_rows.argmin(0)]


def by_pyfm(source: Any, target: Any) -> Any:
    """A functional map from wave kernel signatures, with the orientation term, refined by ZoomOut."""
    from pyFM.functional import FunctionalMapping
    from pyFM.mesh import TriMesh

    meshes = [TriMesh(np.array(mesh.vertices), np.array(mesh.faces), area_normalize=True) for mesh in (target, source)]
    mapping = FunctionalMapping(*meshes)
    mapping.preprocess(descr_type="WKS", n_descr=100, subsample_step=5, k_process=130)
    mapping.fit(K=(35, 35), w_orient=1)
    return mapping.get_p2p(mapping.zoomout_refine(nit=13, step=5))


def by_open3d(source: Any, target: Any) -> Any:
    """RANSAC on FPFH features, then point-to-plane ICP."""
    import open3d

    tools, voxel = open3d.pipelines.registration, np.linalg.norm(np.std(target.vertices, axis=0)) / 14

    def prepared(shape: Any) -> tuple[Any, Any, Any]:
        cloud = open3d.geometry.PointCloud(open3d.utility.Vector3dVector(np.array(shape.vertices)))
        thinned = cloud.voxel_down_sample(voxel)
        for each in cloud, thinned:
            each.estimate_normals(open3d.geometry.KDTreeSearchParamHybrid(2 * voxel, 30))
        return (
            cloud,
            thinned,
            tools.compute_fpfh_feature(thinned, open3d.geometry.KDTreeSearchParamHybrid(5 * voxel, 100)),
        )

    clouds, thinned, features = zip(prepared(source), prepared(target), strict=True)
    checks = [tools.CorrespondenceCheckerBasedOnEdgeLength(), tools.CorrespondenceCheckerBasedOnDistance(1.5 * voxel)]
    guess = tools.registration_ransac_based_on_feature_matching(*thinned, *features, True, 1.5 * voxel, checkers=checks)
    fit = tools.registration_icp(*clouds, voxel / 2, guess.transformation, tools.TransformationEstimationPointToPlane())
    gaps, nearest = KDTree(target.vertices).query(trimesh.transform_points(source.vertices, fit.transformation))
    return np.where(gaps < voxel, nearest, -1)


PEERS: dict[str, Callable[[Any, Any], Any]] = {"pot": by_pot, "pyfm": by_pyfm, "open3d": by_open3d}

if __name__ == "__main__":
    os.environ["POT_BACKEND_DISABLE_PYTORCH"] = "1"  # or POT is charged for importing it, where it is installed
    shapes = [trimesh.load(path, process=False) for path in sys.argv[2:4]]
    np.savez(sys.argv[4], target_index=PEERS[sys.argv[1]](*shapes))
