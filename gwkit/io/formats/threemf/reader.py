"""3MF models, with the production extension's objects in other parts."""

import io
import zipfile
from array import array
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, NamedTuple
from urllib.parse import unquote
from xml.etree.ElementTree import Element, fromstring, iterparse

import numpy as np

from gwkit.attributes import Part
from gwkit.io.formats.common.faults import FormatFault, quote
from gwkit.io.formats.common.frames import converted
from gwkit.io.formats.common.gzipped import most_unpacked, too_packed
from gwkit.io.formats.common.scenes import joined, one_part, placed
from gwkit.io.formats.delegated.libraries import checked_faces, checked_points, parsing
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape

_KIND = "the 3MF model"
_MILLIMETRES = {"micron": 1e-3, "millimeter": 1.0, "centimeter": 10.0, "inch": 25.4, "foot": 304.8, "meter": 1e3}
_PATH = "{http://schemas.microsoft.com/3dmanufacturing/production/2015/06}path"
_BYTES_PER_COPY, _BYTES_PER_VERTEX = 1000, 72  # in memory; a vertex has about two triangles


class _Model(NamedTuple):
    """One part of the package. Its objects and meshes are by their ids."""

    root: Element
    objects: dict[str, Element]
    meshes: dict[str, Shape]


class _Copy(NamedTuple):
    part: str
    id: str
    matrix: Floats
    name: str


def read_threemf(data: bytes, name: str) -> Shape:
    """Each item of the build in its place, in millimetres. Objects keep their order, and the copies of one go by x."""
    with parsing(_KIND):
        package = _Package(data)
        root = package.model(package.start).root
        copies = [*package.copies(root.findall("{*}build/{*}item"), package.start, np.eye(4), "")]
        order = {key: at for at, key in enumerate(package.mesh_keys)}
        copies.sort(key=lambda each: (order[each.part, each.id], each.matrix.T[::-1].tolist()))
        meshes = [package.placed(each) for each in copies]
    if not meshes:
        raise FormatFault(_KIND, "it has no mesh", "export it again with a mesh in it")
    if (unit := root.get("unit", "millimeter").lower().removesuffix("s")) not in _MILLIMETRES:
        raise FormatFault(_KIND, f"its unit {quote(unit)} is unknown", f"give one of {', '.join(_MILLIMETRES)}")
    declared = {"unit": unit + ", converted to millimetres" * (unit != "millimeter")}
    return converted(replace(joined(meshes), name=name), np.diag([*[_MILLIMETRES[unit]] * 3, 1]), declared)


class _Package:
    def __init__(self, data: bytes) -> None:
        self._archive, self._size, self._spent = zipfile.ZipFile(io.BytesIO(data)), len(data), 0
        self._members = {_part_name(each.filename): each for each in self._archive.infolist()}
        self._models: dict[str, _Model] = {}
        self._spend(sum(each.file_size for each in self._members.values()))
        self._spent = 0
        listed = self._members.get("_rels/.rels")
        links = fromstring(self._archive.read(listed) if listed else "<none/>")
        starts = (link.get("Target", "") for link in links if link.get("Type", "").endswith("/3dmodel"))
        self.start = _part_name(next(starts, "3D/3dmodel.model"))

    @property
    def mesh_keys(self) -> list[tuple[str, str]]:
        return [(part, key) for part, model in self._models.items() for key in model.meshes]

    def model(self, part: str) -> _Model:
        if part not in self._members:
            raise FormatFault(_KIND, f"its part {quote(part)} is missing")
        if part not in self._models:
            self._models[part] = _parsed(self._archive.open(self._members[part]))
        return self._models[part]

    def copies(self, uses: list[Element], part: str, matrix: Floats, name: str) -> Iterator[_Copy]:
        """The meshes that these items or components place, each under the name of the outermost object with one."""
        for use in uses:
            where, key = _part_name(use.get(_PATH, part)), use.attrib["objectid"]
            if key not in (model := self.model(where)).objects:
                raise FormatFault(_KIND, f"it places the object {quote(key)}, which {quote(where)} does not have")
            own = np.eye(4)
            if "transform" in use.attrib:
                own[:3] = np.array(use.attrib["transform"].split(), float).reshape(4, 3).T
            copy = _Copy(where, key, matrix @ own, name or model.objects[key].get("name", ""))
            self._spend(_BYTES_PER_COPY + _BYTES_PER_VERTEX * len(model.meshes.get(key, ())))
            if key in model.meshes:
                yield copy
            yield from self.copies(model.objects[key].findall("{*}components/{*}component"), where, *copy[2:])

    def placed(self, copy: _Copy) -> Shape:
        mesh = self._models[copy.part].meshes[copy.id]
        parts = one_part(Part(copy.name), mesh.faces) if copy.name and mesh.faces is not None else None
        return placed(replace(mesh, parts=parts), copy.matrix)

    def _spend(self, size: int) -> None:
        self._spent += size
        if self._spent > most_unpacked(self._size):
            raise too_packed(_KIND, self._size, "convert it to PLY")


def _part_name(path: str) -> str:
    return unquote(path).replace("\\", "/").strip("/").lower()


def _parsed(file: IO[bytes]) -> _Model:
    """Each vertex and triangle is cleared once it is read, as XML elements take many times their numbers' memory."""
    objects, meshes, coordinates, corners = {}, {}, array("d"), array("q")
    for _, element in iterparse(file):
        tag, values = element.tag.rpartition("}")[2], element.attrib
        if tag == "vertex":
            coordinates.extend([float(values[axis]) for axis in "xyz"])
            element.clear()
        elif tag == "triangle":
            corners.extend([int(values[corner]) for corner in ("v1", "v2", "v3")])
            element.clear()
        elif tag == "object":
            objects[values["id"]] = element
            if coordinates:
                points = checked_points(np.reshape(coordinates, (-1, 3)), _KIND)
                meshes[values["id"]] = Shape(points, checked_faces(points, np.reshape(corners, (-1, 3))).triangles)
            coordinates, corners = array("d"), array("q")
    return _Model(element, objects, meshes)
