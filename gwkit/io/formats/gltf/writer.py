"""Writing binary glTF. Our own because trimesh stores sRGB as linear colour, and encodes every image again."""

import json
from functools import partial
from itertools import pairwise
from typing import BinaryIO

import numpy as np

from gwkit.attributes import Material, Part, Texture
from gwkit.errors import InputError
from gwkit.io.formats.common.colors import to_linear
from gwkit.io.formats.common.side_files import SideFiles
from gwkit.io.formats.common.spatial import in_3d
from gwkit.io.formats.gltf.container import Container
from gwkit.io.formats.gltf.materials import GLOSSY, Json, with_textures
from gwkit.io.formats.gltf.patching import is_patchable, write_patched
from gwkit.numerics.arrays import Floats, Indices
from gwkit.shape import Shape

_POINTS = 0  # a primitive's mode
_BARE = 0.62, 0.62, 0.62
_ROUGHNESS = 0.8
_BASE = "base"  # the key of the base colour's image among a material's files


def write_glb(shape: Shape, file: BinaryIO, beside: SideFiles | None = None) -> None:
    """Vertices keep their order, less any without a position, which glTF forbids. Copies for seams follow them."""
    mark = beside.mark if beside else ""
    if is_patchable(shape):
        write_patched(shape, file, mark)
        return
    finite, container = shape.finite, Container()
    if not (finite.any() and np.abs(shape.points[finite]).max() < np.finfo(np.float32).max):
        raise InputError(f"{shape.name}: it has no coordinates that GLB can hold; write PLY")
    add_scene(shape.only_finite(), container)
    container.write(file, mark)


def add_scene(shape: Shape, container: Container) -> list[Indices]:
    """For each node, which has the mesh of its number, the shape's vertex that each of that mesh's is."""
    writer = _Writer(shape, container)
    nodes, vertices = zip(*(writer.node(*each) for each in _objects(shape)), strict=True)
    container.add("scenes", {"nodes": [*nodes]})
    return [*vertices]


def _objects(shape: Shape) -> list[tuple[str, Indices, Indices]]:
    """The name, vertices and faces of each. Objects whose vertices mingle become one, to keep those in order."""
    vertices, faces = np.arange(len(shape)), np.arange(0 if shape.faces is None else len(shape.faces))
    if shape.faces is not None and shape.parts:
        names, of_part = np.unique([part.object for part in shape.parts.all], return_inverse=True)
        owner = of_part[shape.parts.index]
        runs = np.split(faces, np.flatnonzero(np.diff(owner)) + 1)
        if all(shape.faces[one].max() < shape.faces[other].min() for one, other in pairwise(runs)):
            own = np.split(vertices, [shape.faces[run].min() for run in runs[1:]])
            return [(str(names[owner[run[0]]]), rows, run) for rows, run in zip(own, runs, strict=True)]
    return [("", vertices, faces)]


class _Writer:
    def __init__(self, shape: Shape, container: Container) -> None:
        self.shape, self._container, self._materials = shape, container, dict[tuple[Material | None, int], int]()
        self._points, self._images = in_3d(shape.points), shape.texture.images if shape.texture else ()
        # Colours multiply a texture in glTF. In other formats they stand in for it.
        from_gltf = shape.parts and any(part.material and part.material.gltf for part in shape.parts.all)
        self._colors = None if self._images and not from_gltf else shape.colors

    def node(self, name: str, vertices: Indices, faces: Indices) -> tuple[int, Indices]:
        shape, container, uvs = self.shape, self._container, None
        if shape.faces is None:
            primitives: list[Json] = [{"mode": _POINTS, "material": self._material(None, -1)}]
        else:
            corners = shape.faces[faces] - vertices[0]
            if shape.texture:
                vertices, corners, uvs = _split_at_seams(vertices, corners, shape.texture, faces)
            materials = self._face_materials(faces)
            primitives = [
                {"indices": container.indices(corners[materials == number]), "material": number}
                for number in dict.fromkeys(materials.tolist())
            ]
        origin = _origin(self._points[vertices])
        attributes = self._attributes(vertices, origin, uvs)
        named = {"name": name.encode(errors="replace").decode()} if name else {}
        mesh = container.add(
            "meshes", {"primitives": [each | {"attributes": attributes} for each in primitives]} | named
        )
        shift = {"translation": origin.tolist()} if origin.any() else {}
        return container.add("nodes", {"mesh": mesh, **named, **shift}), vertices

    def _attributes(self, vertices: Indices, origin: Floats, uvs: Floats | None) -> dict[str, int]:
        rows: dict[str, Floats] = {"POSITION": self._points[vertices] - origin}
        if self._colors is not None:
            rows["COLOR_0"] = to_linear(np.nan_to_num(self._colors[vertices]).clip(0, 1))
        if self.shape.normals is not None:
            normals = in_3d(self.shape.normals[vertices])
            if ((lengths := np.linalg.norm(normals, axis=1, keepdims=True)) > 0).all() and np.isfinite(lengths).all():
                rows["NORMAL"] = normals / lengths
        if uvs is not None:
            rows["TEXCOORD_0"] = uvs * (1, -1) + (0, 1)
        return {name: self._container.attribute(values) for name, values in rows.items()}

    def _face_materials(self, faces: Indices) -> Indices:
        parts, texture, none = self.shape.parts, self.shape.texture, np.zeros(len(faces), np.int64)
        keys = (parts.index[faces] if parts else none), (texture.image_index[faces] if texture else none - 1)
        _, first, which = np.unique(keys[0] * (len(self._images) + 1) + keys[1], return_index=True, return_inverse=True)
        used = ((parts.all[keys[0][at]] if parts else Part(), int(keys[1][at])) for at in first)
        return np.array([self._material(part.material, image) for part, image in used])[which]

    def _material(self, material: Material | None, image: int) -> int:
        if (material, image) not in self._materials:
            base = self._images[image] if image >= 0 else None
            entry = json.loads(material.gltf) if material and material.gltf else self._matte(material, image)
            if base:
                glossy = entry.get("extensions", {}).get(GLOSSY, {})
                if "diffuseTexture" in glossy:
                    glossy["diffuseTexture"]["index"] = _BASE
                entry.setdefault("pbrMetallicRoughness", {}).setdefault("baseColorTexture", {})["index"] = _BASE
            files = {**(material.files if material else {}), _BASE: base} if self.shape.texture else {}
            entry = with_textures(entry, partial(self._embedded, files))
            self._materials[material, image] = self._container.add("materials", entry)
        return self._materials[material, image]

    def _embedded(self, files: dict[str, bytes | None], reference: Json) -> Json | None:
        image, sampler = files.get(reference["index"]), reference.pop("sampler", None)
        return reference | {"index": self._container.texture(image, sampler)} if image else None

    def _matte(self, material: Material | None, image: int) -> Json:
        """glTF's default is metal, and shows one side of a face."""
        color = (1, 1, 1) if image >= 0 or self._colors is not None else (material and material.color) or _BARE
        factor = [*to_linear(np.clip(color, 0, 1)).tolist(), 1]
        surface = {"baseColorFactor": factor, "metallicFactor": 0, "roughnessFactor": _ROUGHNESS}
        named = {"name": material.name.encode(errors="replace").decode()} if material else {}
        return {"pbrMetallicRoughness": surface, "doubleSided": True, **named}


def _origin(points: Floats) -> Floats:
    """Positions have single precision, and a node's translation double. It takes a shape that is far off."""
    low, high = points.min(0), points.max(0)
    centre = (low + high) / 2
    return centre * (np.abs(centre).max() > 8 * (high - low).max())  # nearer, under four bits would be gained


def _split_at_seams(
    vertices: Indices, corners: Indices, texture: Texture, faces: Indices
) -> tuple[Indices, Indices, Floats]:
    """The vertices followed by a copy for each further UV, the corners among those, and their UVs."""
    keys = np.column_stack([corners.ravel(), texture.uvs[faces].reshape(-1, 2)])
    distinct, which = np.unique(keys, axis=0, return_inverse=True)
    own = distinct[:, 0].astype(np.int64)
    is_copy = np.diff(own, prepend=-1) == 0
    numbers, uvs = (
        np.where(is_copy, len(vertices) + np.cumsum(is_copy) - 1, own),
        np.zeros((len(vertices) + is_copy.sum(), 2)),
    )
    uvs[numbers] = distinct[:, 1:]
    return np.append(vertices, vertices[own[is_copy]]), numbers[which].reshape(-1, 3), uvs
