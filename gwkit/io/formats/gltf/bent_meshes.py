"""New positions, normals, tangents and morph targets for the meshes of a glTF document."""

from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np

from gwkit.geometry.local_maps import turned_normals
from gwkit.geometry.topology import unit
from gwkit.io.formats.gltf.accessors import read_accessor, read_attribute, stored_type
from gwkit.io.formats.gltf.checked_json import Entry
from gwkit.io.formats.gltf.container import INDICES, VERTICES, Container
from gwkit.io.formats.gltf.deformation import inverse_binds, morph_weights, skin_matrices
from gwkit.io.formats.gltf.document import Document
from gwkit.io.formats.gltf.draco import EXTENSION
from gwkit.io.formats.gltf.reader import Instance, position_groups
from gwkit.numerics.arrays import Floats

Json = dict[str, Any]

_REPLACED = "POSITION", "NORMAL", "TANGENT"


class Bend(NamedTuple):
    """For each vertex, where it goes in the world, and the linear map there: on its own faces, and more widely."""

    places: Floats
    close: Floats
    wide: Floats


class BentMeshes:
    """`before` and `after` hold each node's world matrix without the bend, and with it."""

    def __init__(
        self, document: Document, container: Container, before: dict[int, Floats], after: dict[int, Floats]
    ) -> None:
        self._document, self._container, self._before, self._after = document, container, before, after

    def write(self, placed: list[Instance], bend: Bend) -> None:
        """Copies of one mesh bend differently, so each gets its own."""
        root, start, done = self._container.root, 0, set[int]()
        for instance in placed:
            number, mesh = instance.node.get("mesh", int), deepcopy(instance.mesh.values)
            for count, primitives in position_groups(self._document, instance.mesh):
                self._patch(instance, primitives, mesh, Bend(*(each[start : start + count] for each in bend)))
                start += count
            if number in done:
                root["nodes"][instance.number]["mesh"] = self._container.add("meshes", mesh)
            else:
                root["meshes"][number] = mesh
            done.add(number)
        if not any(EXTENSION in each.get("extensions", ()) for mesh in root["meshes"] for each in mesh["primitives"]):
            self._container.drop_extensions(EXTENSION)

    def _patch(self, instance: Instance, primitives: list[tuple[int, Entry]], mesh: Json, bend: Bend) -> None:
        """The primitives share their positions."""
        first, count = primitives[0][1], len(bend.places)
        before, after = self._matrices(instance, first, count)
        back = np.linalg.pinv(after[:, :3, :3])
        close, wide = (back @ each @ before[:, :3, :3] for each in (bend.close, bend.wide))
        positions = _times(back, bend.places - after[:, :3, 3])
        for weight, target in zip(
            morph_weights(instance.node, instance.mesh), first.each("targets", dict), strict=False
        ):
            if weight and (shifts := self._read(target, "POSITION", count)) is not None:
                positions -= weight * _times(wide, shifts)
        shared = self._container.attribute(positions)
        for number, primitive in primitives:
            written, attributes = mesh["primitives"][number], primitive.child("attributes").values
            self._uncompress(written)
            written["attributes"]["POSITION"] = shared
            bases = {key: self._read(attributes, key, count) for key in ("NORMAL", "TANGENT")}
            for key, base in bases.items():
                if base is not None:  # a tangent's fourth number is its hand
                    turned = np.column_stack([_direction(key, close, base[:, :3]), base[:, 3:]])
                    written["attributes"][key] = self._container.attribute(turned)
            for target in written.get("targets", ()):
                for key, shifts in [(key, self._read(target, key, count)) for key in ("POSITION", *bases)]:
                    if shifts is not None and key == "POSITION":
                        target[key] = self._container.attribute(_times(wide, shifts))
                    elif shifts is not None and (base := bases[key]) is not None:
                        ends = (_direction(key, close, each) for each in (base[:, :3] + shifts, base[:, :3]))
                        target[key] = self._container.attribute(np.subtract(*ends))

    def _matrices(self, instance: Instance, primitive: Entry, count: int) -> tuple[Floats, Floats]:
        """From the mesh to the world, for each vertex or for all. The joints are bound anew, so theirs stay."""
        if "skin" not in instance.node:
            return self._before[instance.number][None], self._after[instance.number][None]
        skin = instance.node.get("skin", int)
        worlds = np.array([self._before[each] for each in self._document.root.item("skins", skin).each("joints", int)])
        blend = skin_matrices(
            self._document, primitive.child("attributes"), count, worlds @ inverse_binds(self._document, skin)
        )
        return blend, blend

    def _read(self, attributes: Json, key: str, count: int) -> Floats | None:
        accessor = self._document.root.item("accessors", attributes[key]) if key in attributes else None
        if accessor is None or not (
            {"bufferView", "sparse"} & accessor.values.keys() or attributes[key] in self._document.unpacked
        ):
            return None  # all zeros
        return read_attribute(self._document, Entry(attributes), key, count, "VEC3", "VEC4")

    def _uncompress(self, primitive: Json) -> None:
        """Draco holds all attributes in one piece, so none can be replaced in it."""
        if primitive.get("extensions", {}).pop(EXTENSION, None) is None:
            return
        if not primitive["extensions"]:
            del primitive["extensions"]
        attributes, unpacked, container = primitive["attributes"], self._document.unpacked, self._container
        if primitive.get("indices") in unpacked:
            primitive["indices"] = container.accessor(unpacked[primitive["indices"]].astype("<u4"), INDICES)
        packed = {key: at for key, at in attributes.items() if at in unpacked and key not in _REPLACED}
        entries = {key: self._document.root.item("accessors", at) for key, at in packed.items()}
        values = {key: read_accessor(self._document, at, entries[key].get("type", str)) for key, at in packed.items()}
        total = sum(each.sum(1, keepdims=True) for key, each in values.items() if key.startswith("WEIGHTS"))
        for key, at in packed.items():
            if key.startswith("JOINTS"):
                attributes[key] = container.accessor(unpacked[at].astype(stored_type(entries[key])), VERTICES)
            elif key.startswith("WEIGHTS"):  # Draco has rounded them, and they must add up to 1
                attributes[key] = container.attribute(values[key] / np.where(total, total, 1))
            else:
                attributes[key] = container.attribute(values[key])


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]


def _direction(key: str, maps: Floats, vectors: Floats) -> Floats:
    turned = turned_normals(maps, vectors) if key == "NORMAL" else unit(_times(maps, vectors))
    return np.where(turned.any(1, keepdims=True), turned, unit(vectors))
