"""A texture on another mesh, with its seams intact."""

import numpy as np

from gwkit.geometry.mesh_walk import MeshWalk
from gwkit.geometry.transforms import padded
from gwkit.numerics.arrays import Indices
from gwkit.results import Match
from gwkit.shape import Texture

_UV_DIGITS = 6  # within which two corners are on the same side of any seam


def transferred_texture(match: Match, claimants: Indices) -> Texture | None:
    """Each target face takes the chart under its centre. A corner that lies beyond a seam stops at that seam.

    So no face is stretched across the image, and none shows what lies between the charts.
    """
    source, target, texture = match.source, match.target, match.source.texture
    if texture is None or source.faces is None or target.faces is None:
        return None
    cleaned = match.surface_map.cleaned_source
    rows = np.flatnonzero((cleaned.new_index[source.faces] >= 0).all(1))
    points, faces = padded(match.wrapped.points[cleaned.original], 3), cleaned.new_index[source.faces[rows]]
    uvs, index = texture.uvs[rows], texture.image_index[rows]
    keys = np.column_stack([faces.ravel(), np.repeat(index, 3), uvs.reshape(-1, 2).round(_UV_DIGITS)])
    split, corners = np.unique(keys, axis=0, return_inverse=True)
    welded, charts = MeshWalk(points, faces), MeshWalk(points[split[:, 0].astype(int)], corners.reshape(-1, 3))

    near = np.where(claimants >= 0, cleaned.new_index[claimants], -1)
    near = np.where(np.isin(near, faces), near, -1)[target.faces]
    covered = (near >= 0).all(1) & target.finite[target.faces].all(1)
    triangles = padded(target.points, 3)[target.faces[covered]]
    under = welded.closest(triangles.mean(1), welded.faces_at(near[covered, 0])).faces
    found = charts.closest(triangles.reshape(-1, 3), np.repeat(under, 3))
    result = Texture(np.zeros((len(near), 3, 2)), np.full(len(near), -1), texture.images)
    result.uvs[covered] = np.einsum("nc,nci->ni", found.weights, uvs[found.faces]).reshape(-1, 3, 2)
    result.image_index[covered] = index[under]
    return result
