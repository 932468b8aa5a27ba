"""The 3D part of a window: named shapes, lines and marks under an orthographic camera."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import open3d as o3d
from open3d.visualization import gui, rendering

from gwkit.numerics.arrays import Floats, Indices
from gwkit.viewer.window.turntable import Turntable

_EYE = 20.0
_REDRAW_DELAYS = 0.0, 0.15, 0.4, 0.8, 1.5, 3.0, 6.0
_MARK_RADII = 9.0, 7.0, 4.5  # pixels: black, white, and the mark's own colour


class Stage:
    def __init__(self, window: Any) -> None:
        self.widget = gui.SceneWidget()
        self.widget.scene = self._scene = rendering.Open3DScene(window.renderer)
        self._scene.set_background([1, 1, 1, 1])
        self._scene.set_lighting(rendering.Open3DScene.LightingProfile.NO_SHADOWS, [0, 0, -1])
        # Tone mapping would shift the colours away from the legend's.
        self._scene.view.set_post_processing(False)
        self._scene.downsample_threshold = 2**31 - 1
        self._scaling = window.scaling
        self._redraws: list[float] = []
        window.add_child(self.widget)

    def look(self, view: Turntable) -> None:
        width, height = np.array(view.size) * view.pixel / 2
        camera = self._scene.camera
        camera.set_projection(rendering.Camera.Projection.Ortho, -width, width, -height, height, 0.1, 2 * _EYE)
        camera.look_at([*view.centre, 0], [*view.centre, _EYE], [0, 1, 0])
        self.widget.force_redraw()
        self._redraws = [time.monotonic() + delay for delay in _REDRAW_DELAYS]

    def tick(self) -> bool:
        """Whether to draw now. A busy renderer drops frames, so the last change is drawn a few times over."""
        now = time.monotonic()
        if not self._redraws or now < self._redraws[0]:
            return False
        self._redraws = [moment for moment in self._redraws if moment > now]
        self.widget.force_redraw()
        return True

    def put_shape(self, name: str, points: Floats, faces: Indices | None, colours: Floats) -> None:
        if faces is None:
            shape = o3d.t.geometry.PointCloud(_tensor(points))
            shape.point.colors = _tensor(colours)
        else:
            shape = _mesh(points, faces, colours)
        material = _material("defaultUnlit")
        material.point_size = self._scaling * float(np.clip(700 / np.sqrt(len(points)), 2, 6))
        self._put(name, shape, material)

    def move(self, name: str, motion: Floats) -> None:
        self._scene.set_geometry_transform(name, motion)

    def put_lines(self, name: str, starts: Floats, ends: Floats, colours: Floats) -> None:
        if not len(starts):
            self._remove(name)
            return
        pairs = np.arange(2 * len(starts), dtype=np.int32).reshape(2, -1).T.copy()
        lines = o3d.geometry.LineSet(_vectors(np.vstack([starts, ends])), o3d.utility.Vector2iVector(pairs))
        lines.colors = _vectors(colours)
        material = _material("unlitLine")
        material.line_width = 1.5 * self._scaling
        self._put(name, lines, material)

    def put_marks(self, name: str, points: Floats, pixel: float, core: Sequence[float]) -> None:
        """Rings in front of everything, so that a partner on the far side shows too."""
        if not len(points):
            self._remove(name)
            return
        marks = o3d.geometry.TriangleMesh()
        for x, y, _ in points:
            for layer, (radius, colour) in enumerate(zip(_MARK_RADII, ([0, 0, 0], [1, 1, 1], core), strict=True)):
                disc = o3d.geometry.TriangleMesh.create_cylinder(radius * pixel * self._scaling, 0.01, split=1)
                marks += disc.paint_uniform_color(colour).translate([x, y, _EYE / 2 + 0.1 * layer])
        arrays = map(np.asarray, (marks.vertices, marks.triangles, marks.vertex_colors))
        self._put(name, _mesh(*arrays), _material("defaultUnlit"))

    def capture(self, receive: Callable[[np.ndarray], None]) -> None:
        self._scene.scene.render_to_image(lambda image: receive(np.array(image)))

    def _put(self, name: str, geometry: Any, material: Any) -> None:
        self._remove(name)
        self._scene.add_geometry(name, geometry, material, add_downsampled_copy_for_fast_rendering=False)

    def _remove(self, name: str) -> None:
        if self._scene.has_geometry(name):
            self._scene.remove_geometry(name)


def _mesh(points: Floats, faces: Indices, colours: Floats) -> Any:
    """A tensor mesh: the legacy kind lacks attributes that the shader reads, and Mesa's Vulkan crashes on that."""
    mesh = o3d.t.geometry.TriangleMesh(_tensor(points), o3d.core.Tensor(np.ascontiguousarray(faces, dtype=np.int32)))
    mesh.vertex.colors = _tensor(colours)
    return mesh


def _material(shader: str) -> Any:
    material = rendering.MaterialRecord()
    material.shader, material.base_color, material.sRGB_color = shader, [1, 1, 1, 1], False
    return material


def _vectors(values: Floats) -> Any:
    return o3d.utility.Vector3dVector(np.array(values, dtype=np.float64, order="C"))


def _tensor(values: Floats) -> Any:
    return o3d.core.Tensor(np.ascontiguousarray(values, dtype=np.float32))
