"""One mesh in a sequence of poses, as a GLB with a morph target for each and an animation that plays them."""

from dataclasses import replace
from typing import BinaryIO

import numpy as np

from gwkit.geometry import topology
from gwkit.io.formats.gltf.container import Container
from gwkit.io.formats.gltf.writer import add_scene
from gwkit.numerics.arrays import Floats, Indices
from gwkit.shape import Shape


def write_animation(shape: Shape, poses: Floats, fps: float, cyclic: bool, file: BinaryIO, mark: str = "") -> None:
    """The first pose is the mesh at rest, which a viewer without animation shows."""
    finite, container, faces = shape.finite, Container(), shape.only_finite().faces

    def attributes(pose: Floats) -> dict[str, Floats]:
        points = pose[finite]
        return {"POSITION": points} | ({} if faces is None else {"NORMAL": _normals(points, faces)})

    rest = attributes(poses[0])
    first = replace(shape.only_finite(), points=rest["POSITION"], normals=rest.get("NORMAL"), original=None)
    vertices = add_scene(first, container)
    meshes = container.root["meshes"]
    for pose in poses:
        changes = {name: values - rest[name] for name, values in attributes(pose).items()}
        for mesh, rows in zip(meshes, vertices, strict=True):
            target = {name: container.attribute(values[rows]) for name, values in changes.items()}
            for primitive in mesh["primitives"]:
                primitive.setdefault("targets", []).append(target)
    played = np.arange(len(poses) + cyclic)
    times = (played / fps).astype("<f4")[:, None]
    sampler = {
        "input": container.accessor(times, min=times[0].tolist(), max=times[-1].tolist()),
        "output": container.accessor(np.eye(len(poses), dtype="<f4")[played % len(poses)].reshape(-1, 1)),
    }
    channels = [{"sampler": 0, "target": {"node": node, "path": "weights"}} for node in range(len(meshes))]
    container.add("animations", {"name": "track", "samplers": [sampler], "channels": channels})
    container.write(file, mark)


def _normals(points: Floats, faces: Indices) -> Floats:
    """glTF wants a unit vector even at a vertex that has no face."""
    normals = topology.vertex_normals(points, faces)
    return np.where(normals.any(1, keepdims=True), normals, [0.0, 0.0, 1.0])
