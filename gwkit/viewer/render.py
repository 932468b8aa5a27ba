"""Coloured meshes and clouds as a lit, anti-aliased image. Needs neither a display nor a graphics driver."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gwkit import threads
from gwkit.geometry.topology import area_vectors, unit, vertex_normals
from gwkit.numerics.arrays import Floats, Indices
from gwkit.viewer.patches import PATCH_POINTS, fitted_patches
from gwkit.viewer.raster import draw_discs, draw_triangles

_FINE = 2  # samples along each side of a pixel
_LAMP = np.array([-0.35, 0.5, 0.79])
_MOST_NORMALS = 20_000


class Model:
    """A mesh or cloud with finite 3D points, and what lighting it needs. Build it once for any number of images."""

    def __init__(self, points: Floats, faces: Indices | None = None) -> None:
        self.points, self.faces = points, faces
        if faces is None:
            self.normals, self.radii = cloud_surface(points)
        else:
            self.normals = _corner_normals(points, faces)


@dataclass(frozen=True, eq=False)
class Layer:
    """A model with a colour from 0 to 1 for each point, turned about the origin and then shifted."""

    model: Model
    colours: Floats
    rotation: Floats = field(default_factory=lambda: np.eye(3))
    shift: Floats = field(default_factory=lambda: np.zeros(3))
    dot_size: float = 1.0

    @property
    def placed(self) -> Floats:
        return self.model.points @ self.rotation.T + self.shift


@dataclass(frozen=True, eq=False)
class Frame:
    """A parallel view with x to the right, y up and z towards the eye. `scale` is in pixels for each unit."""

    width: int
    height: int
    centre: Floats
    scale: float

    @classmethod
    def around(cls, points: Floats, width: int, height: int) -> "Frame":
        low, high = points.min(0), points.max(0)
        extent = float(max((high - low)[:2] / (width, height)))
        return cls(width, height, (low + high) / 2, 0.95 / extent if extent > 0 else 1.0)

    def pixels(self, points: Floats) -> Floats:
        """Column, row and nearness, from the image's top left corner."""
        return (points - self.centre) * self.scale * (1, -1, 1) + (self.width / 2, self.height / 2, 0)


def render(layers: Sequence[Layer], frame: Frame) -> NDArray[np.uint8]:
    """A (height, width, 3) image on white.

    Returns:
        Red, green and blue as bytes, from the top row down.

    Examples:
        >>> from gwkit.viewer.render import Frame, Layer, Model, render
        >>> dog = gwkit.load("assets/a.ply")
        >>> layer = Layer(Model(dog.points, dog.faces), 0.5 + 0 * dog.points)
        >>> render([layer], Frame.around(layer.placed, 64, 48)).shape
        (48, 64, 3)
    """
    depth = np.full((_FINE * frame.height, _FINE * frame.width), -np.inf, np.float32)
    image = np.ones((*depth.shape, 3), np.float32)
    for layer in layers:
        model, points = layer.model, _FINE * frame.pixels(layer.placed) - 0.5
        light = lighting(model.normals, layer.rotation)[..., None]
        if model.faces is None:
            radii = np.clip(layer.dot_size * model.radii * frame.scale, 0.75, 0.012 * max(frame.width, frame.height))
            draw_discs(image, depth, points, _FINE * radii, light * layer.colours)
        else:
            draw_triangles(image, depth, points, model.faces, light * layer.colours[model.faces])
    _outline(image, depth, 0.03 * max(depth.shape))
    total = np.sum([image[row::_FINE, column::_FINE] for row, column in np.ndindex(_FINE, _FINE)], axis=0)
    return np.rint(total * (255 / _FINE**2)).clip(0, 255).astype(np.uint8)


def turn(yaw: float, pitch: float) -> Floats:
    """The rotation that moves the eye to the right and up by these angles, in degrees.

    Returns:
        A 3 x 3 matrix, for a `Layer`.

    Examples:
        >>> from gwkit.viewer.render import turn
        >>> turn(30, 15).shape
        (3, 3)
    """
    (c, d), (s, t) = np.cos(np.radians([yaw, pitch])), np.sin(np.radians([yaw, pitch]))
    return np.array([[1, 0, 0], [0, d, -t], [0, t, d]]) @ np.array([[c, 0, -s], [0, 1, 0], [s, 0, c]])


def cloud_surface(points: Floats) -> tuple[Floats, Floats]:
    """Normals of either sign, and radii that close the surface but keep stray points small."""
    if len(points) < PATCH_POINTS:
        return np.tile([0.0, 0, 1], (len(points), 1)), np.full(len(points), 0.02 * np.ptp(points, axis=0).max())
    tree, normals, reaches = fitted_patches(points, _MOST_NORMALS)
    usual = max(float(np.median(reaches)), 1e-12)
    # Small discs can afford to overlap more, which closes the gaps of an uneven cloud.
    cover = 0.55 if len(points) < 60_000 else 0.85
    radii = usual * np.sqrt(tree.n / len(points)) * np.where(reaches > 1.8 * usual, 0.22, cover)
    nearest = tree.query(points, eps=3, workers=threads.count())[1]
    return normals[nearest], radii[nearest]


def _corner_normals(points: Floats, faces: Indices) -> Floats:
    """Smooth, except at creases and where the winding flips: there a face keeps its own normal."""
    smooth, flat = vertex_normals(points, faces)[faces], unit(area_vectors(points, faces))[:, None]
    return np.where(np.abs((smooth * flat).sum(2, keepdims=True)) > 0.75, smooth, flat)


def lighting(normals: Floats, rotation: Floats) -> Floats:
    """A lamp above the left shoulder and one at the eye. Both sides of a surface are lit alike."""
    facing, lamp = normals @ rotation[2], normals @ (_LAMP @ rotation)
    return 0.5 + 0.2 * np.abs(facing) + 0.36 * np.maximum(lamp * np.where(facing < 0, -1, 1), 0)


def _outline(image: Floats, depth: Floats, step: float) -> None:
    """Darkens the near side of each jump in depth, which sets a limb off from the body behind it."""
    lowered, edge = depth - step, np.zeros(depth.shape, bool)
    edge[1:] |= lowered[1:] > depth[:-1]
    edge[:-1] |= lowered[:-1] > depth[1:]
    edge[:, 1:] |= lowered[:, 1:] > depth[:, :-1]
    edge[:, :-1] |= lowered[:, :-1] > depth[:, 1:]
    image[edge] *= 0.65
