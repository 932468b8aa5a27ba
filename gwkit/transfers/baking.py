"""Paints a textured surface onto some polygons, each in a rectangle of one new image."""

import numpy as np
from scipy.ndimage import map_coordinates

from gwkit.attributes import Texture
from gwkit.geometry.mesh_walk import MeshWalk
from gwkit.geometry.topology import area_vectors
from gwkit.geometry.transforms import padded
from gwkit.io.formats.common.images import as_png, decoded
from gwkit.numerics.arrays import Floats, Indices

_MARGIN = 2  # pixels around a polygon, which filtering reads
_PIXELS = 2**16, 2**20  # in all rectangles: enough for a sharp seam, and a few seconds' work
BARE = 158, 158, 158, 255


class Painted:
    """A mesh whose faces have this texture."""

    def __init__(self, walk: MeshWalk, texture: Texture) -> None:
        self._walk, self._texture = walk, texture
        self._images = [np.asarray(decoded(image).convert("RGBA")) for image in texture.images]

    @property
    def density(self) -> float:
        """Pixels for each unit of area."""
        uvs, index = padded(self._texture.uvs.reshape(-1, 2), 3), self._texture.image_index
        in_images = np.abs(area_vectors(uvs, np.arange(len(uvs)).reshape(-1, 3))[:, 2])
        pixels = in_images @ np.array([*(image[..., 0].size for image in self._images), 0])[index]
        return float(
            pixels / np.linalg.norm(area_vectors(self._walk.points, self._walk.faces[index >= 0]), axis=1).sum()
        )

    def colours(self, points: Floats, starts: Indices) -> np.ndarray:
        """Of the closest places, walking from these faces."""
        found, colours = self._walk.closest(points, starts), np.full((len(points), 4), BARE, np.uint8)
        uvs = np.einsum("nc,nci->ni", found.weights, self._texture.uvs[found.faces])
        uvs = np.where((uvs < 0) | (uvs > 1), uvs % 1, uvs)
        for number, image in enumerate(self._images):
            rows = np.flatnonzero(self._texture.image_index[found.faces] == number)
            at = np.array([(1 - uvs[rows, 1]) * image.shape[0], uvs[rows, 0] * image.shape[1]]) - 0.5
            colours[rows] = np.transpose(
                [map_coordinates(each, at, order=1, mode="nearest") for each in image.T.swapaxes(1, 2)]
            )
        return colours


def baked(outlines: list[Floats], under: Indices, source: Painted) -> tuple[Floats, bytes]:
    """The UVs of all the polygons' corners, and the image. Each polygon lies over a face of the source."""
    from PIL import Image

    planes = [np.linalg.svd(outline - outline.mean(0))[2][:2] for outline in outlines]
    flat = [(outline - outline[0]) @ plane.T for outline, plane in zip(outlines, planes, strict=True)]
    extents = np.array([np.ptp(each, axis=0) for each in flat])
    area = np.maximum(extents, 1e-3 * extents.max()).prod(1).sum()
    scale = np.sqrt(np.clip(source.density * area, *_PIXELS) / area)
    sizes = np.ceil(scale * extents).astype(np.int64) + 2 * _MARGIN
    places, (width, height) = _packed(sizes)
    pixels, points, uvs = [], [], []
    for outline, plane, corners, size, place in zip(outlines, planes, flat, sizes, places, strict=True):
        grid, low = np.indices(size).reshape(2, -1).T, corners.min(0) - _MARGIN / scale
        pixels.append(grid + place)
        points.append(outline[0] + (low + (grid + 0.5) / scale) @ plane)
        uvs.append((place + scale * (corners - low)) / (width, height))
    image, (columns, rows) = np.full((height, width, 4), 255, np.uint8), np.concatenate(pixels).T
    image[height - 1 - rows, columns] = source.colours(np.concatenate(points), np.repeat(under, sizes.prod(1)))
    return np.concatenate(uvs), as_png(Image.fromarray(image if image[..., 3].min() < 255 else image[..., :3]))


def _packed(sizes: Indices) -> tuple[Indices, tuple[int, int]]:
    """Where each rectangle begins, on shelves from the tallest down; and the size of the whole."""
    width, places = int(max(sizes[:, 0].max(), np.sqrt(sizes.prod(1).sum()))), np.zeros_like(sizes)
    x = floor = ceiling = 0
    for number in np.argsort(-sizes[:, 1], kind="stable"):
        if x + sizes[number, 0] > width:
            x, floor = 0, ceiling
        places[number], x, ceiling = (x, floor), x + sizes[number, 0], max(ceiling, floor + sizes[number, 1])
    return places, (width, int(ceiling))
