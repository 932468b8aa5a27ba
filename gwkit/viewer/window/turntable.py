"""How the shapes are turned and seen. Each turns about its own centre, so that they stay side by side."""

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

from gwkit.numerics.arrays import Floats

_RADIANS_PER_PIXEL = 0.008
_MARGIN = 1.12


@dataclass
class Turntable:
    """An orthographic view along -z. Pixels count from the top left corner.

    Attributes:
        extent: the width and height that fit at zoom 1.
        size: of the picture, in pixels.
    """

    extent: Floats
    size: tuple[int, int] = (1000, 760)
    rotation: Floats = field(default_factory=lambda: np.eye(3))
    centre: Floats = field(default_factory=lambda: np.zeros(2))
    zoom: float = 1.0

    @property
    def pixel(self) -> float:
        """The length in the scene that one pixel covers."""
        return float(_MARGIN * (np.maximum(self.extent, 1e-3) / self.size).max() / self.zoom)

    def motion(self, pivot: Floats, place: Floats) -> Floats:
        """The homogeneous matrix that turns a shape about `pivot` and puts that at `place`."""
        matrix = np.eye(4)
        matrix[:3, :3], matrix[:3, 3] = self.rotation, place - self.rotation @ pivot
        return matrix

    def projected(self, points: Floats) -> Floats:
        """Column, row and nearness to the eye, all in pixels."""
        return (points - [*self.centre, 0]) * [1, -1, 1] / self.pixel + [self.size[0] / 2, self.size[1] / 2, 0]

    def turn(self, right: float, down: float) -> None:
        self.rotation = (
            Rotation.from_rotvec(_RADIANS_PER_PIXEL * np.array([down, right, 0])).as_matrix() @ self.rotation
        )

    def pan(self, right: float, down: float) -> None:
        self.centre = self.centre + self.pixel * np.array([-right, down])

    def magnify(self, factor: float, column: float, row: float) -> None:
        """Zoom so that what lies under the given pixel stays there."""
        right, down = column - self.size[0] / 2, row - self.size[1] / 2
        self.pan(-right, -down)
        self.zoom = float(np.clip(self.zoom * factor, 0.1, 200))
        self.pan(right, down)
