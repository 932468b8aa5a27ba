"""A texture on another mesh, with its seams intact."""

import numpy as np

from gwkit.attributes import Polygons, Texture
from gwkit.geometry.mesh_walk import MeshWalk
from gwkit.geometry.topology import sum_by
from gwkit.geometry.transforms import padded
from gwkit.numerics.arrays import Floats, Indices
from gwkit.results import Match
from gwkit.transfers.baking import BARE, Painted, baked

_UV_DIGITS = 6  # within which two corners are on the same side of any seam
_JAGGED = 0.02  # share of the diagonal by which a corner must lie beyond a seam for its face to be baked


def transferred_texture(match: Match, claimants: Indices) -> Texture | None:
    """Each target face takes the chart under its centre. A corner that lies beyond a seam stops at that seam.

    So no face is stretched across the image, and none shows what lies between the charts. A long face would then
    show a jagged seam, and gets a chart of its own in one further image.
    """
    target, cleaned = match.target, match.surface_map.cleaned_source
    if match.source.texture is None or target.faces is None:
        return None
    points, faces, texture, _ = _wrapped_surface(match)
    welded, charts = MeshWalk(points, faces), _cut_at_seams(points, faces, texture)

    polygons = target.polygons or Polygons.of_triangles(target.faces)
    near = np.where(claimants >= 0, cleaned.new_index[claimants], -1)
    near = np.where(np.isin(near, faces) & target.finite, near, -1)[polygons.vertices]
    covered = np.minimum.reduceat(near, polygons.first_corners) >= 0
    result = Texture(np.zeros((len(target.faces), 3, 2)), np.full(len(target.faces), -1), texture.images)
    if not covered.any():
        return result
    starts, on_target, polygons = (
        near[polygons.first_corners[covered]],
        covered[polygons.of_triangle],
        polygons.only(covered),
    )
    corners, owner = padded(target.points, 3)[polygons.vertices], np.repeat(np.arange(len(starts)), polygons.sizes)
    centres = sum_by(owner, corners, len(starts)) / polygons.sizes[:, None]
    under = welded.closest(centres, welded.faces_at(starts)).faces
    found = charts.closest(corners, under[owner])
    uvs, index = np.einsum("nc,nci->ni", found.weights, texture.uvs[found.faces]), texture.image_index[under]

    beyond = np.linalg.norm(charts.positions(found) - welded.positions(welded.closest(corners, found.faces)), axis=1)
    jagged = np.maximum.reduceat(beyond, polygons.first_corners) > _JAGGED * np.linalg.norm(np.ptp(points, axis=0))
    if (jagged := jagged & (index >= 0)).any():
        outlines = np.split(corners[jagged[owner]], np.cumsum(polygons.sizes[jagged])[:-1])
        uvs[jagged[owner]], image = baked(outlines, under[jagged], Painted(welded, texture))
        index[jagged], result = len(texture.images), Texture(result.uvs, result.image_index, (*texture.images, image))
    result.uvs[on_target], result.image_index[on_target] = uvs[polygons.cut], index[polygons.of_triangle]
    return result


def texture_colors(match: Match, claimants: Indices, own: Floats | None) -> Floats:
    """What the source looks like at each target vertex. `own` are its vertices' colours there, if it has any."""
    points, faces, texture, rows = _wrapped_surface(match)
    near = np.where(claimants >= 0, match.surface_map.cleaned_source.new_index[claimants], -1)
    reached, walk = np.isin(near, faces) & match.target.finite, MeshWalk(points, faces)
    places = padded(match.target.points[reached], 3)
    under = walk.closest(places, walk.faces_at(near[reached])).faces
    shown, bare = Painted(walk, texture).colours(places, under)[:, :3] / 255, texture.image_index[under] < 0
    if parts := match.source.parts:
        materials = [part.material for part in parts.all]
        tints = np.array([each.color if each and each.color else (np.nan,) * 3 for each in materials])[
            parts.index[rows[under]]
        ]
        multiplies = np.array([bool(each and each.gltf) for each in materials])[parts.index[rows[under]]]
        shown = np.where(bare[:, None], np.where(np.isnan(tints), shown, tints), shown)
        shown[multiplies & ~bare] *= tints[multiplies & ~bare]  # as glTF has it; elsewhere an image replaces a colour
        if own is not None:
            shown[multiplies] *= own[reached][multiplies]
    colors = np.full((len(claimants), 3), BARE[0] / 255) if own is None else own.copy()
    colors[reached] = shown.clip(0, 1)
    return colors


def _wrapped_surface(match: Match) -> tuple[Floats, Indices, Texture, Indices]:
    """The welded source as it lies on the target: its points, faces and texture, and the faces' numbers in its file."""
    source, texture, cleaned = match.source, match.source.texture, match.surface_map.cleaned_source
    assert source.faces is not None and texture is not None
    rows = np.flatnonzero((cleaned.new_index[source.faces] >= 0).all(1))
    points, faces = padded(match.wrapped.points[cleaned.original], 3), cleaned.new_index[source.faces[rows]]
    return points, faces, Texture(texture.uvs[rows], texture.image_index[rows], texture.images), rows


def _cut_at_seams(points: Floats, faces: Indices, texture: Texture) -> MeshWalk:
    uvs = texture.uvs.reshape(-1, 2).round(_UV_DIGITS)
    keys = np.column_stack([faces.ravel(), np.repeat(texture.image_index, 3), uvs])
    split, corners = np.unique(keys, axis=0, return_inverse=True)
    return MeshWalk(points[split[:, 0].astype(int)], corners.reshape(-1, 3))
