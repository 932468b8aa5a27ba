"""Laser scans in E57 files, through pye57."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from gwkit.attributes import Frame
from gwkit.geometry.transforms import homogeneous
from gwkit.io.formats.common.colors import unit_colors
from gwkit.io.formats.common.faults import FormatFault
from gwkit.io.formats.common.scenes import joined, placed
from gwkit.io.formats.delegated.libraries import library, on_disk, parsing
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape

_KIND = "the E57 data"
_CARTESIAN = "cartesianX", "cartesianY", "cartesianZ"
_SPHERICAL = "sphericalRange", "sphericalAzimuth", "sphericalElevation"
_CHANNELS = "colorRed", "colorGreen", "colorBlue"
_NORMALS = "nor:normalX", "nor:normalY", "nor:normalZ"
_GEOMETRY = {*_CARTESIAN, *_SPHERICAL, *_CHANNELS, *_NORMALS, "cartesianInvalidState", "sphericalInvalidState"}


def read_e57(data: bytes, name: str) -> Shape:
    """All scans in order, each at its pose. An invalid point keeps its number, which pye57's `read_scan` would not."""
    pye57 = library("pye57", _KIND, "e57")
    with parsing(_KIND), on_disk(data, ".e57") as path, pye57.E57(path) as file:
        headers = [file.get_header(index) for index in range(file.scan_count)]
        scans = [(header, _fields(file, header)) for header in headers if header.point_count]
        if not scans:
            raise FormatFault(_KIND, "it has no points", "export a scan")
        shape = joined([placed(_scan(*scan), _pose(scan[0].node)) for scan in scans])
    colors = shape.colors if all(_has(each, _CHANNELS) for _, each in scans) else None
    return replace(shape, name=name, colors=colors, frame=Frame({"unit": "metre"}, unit=1.0))


def _fields(file: Any, header: Any) -> dict[str, Floats]:
    """As doubles: pye57's own buffers hold colours in bytes, which 16-bit ones overflow."""
    from pye57 import libe57

    prototype = libe57.StructureNode(header.points.prototype())
    kinds = libe57.NodeType.E57_INTEGER, libe57.NodeType.E57_SCALED_INTEGER, libe57.NodeType.E57_FLOAT
    fields = {name: np.empty(header.point_count) for name in header.point_fields if prototype.get(name).type() in kinds}
    buffers = libe57.VectorSourceDestBuffer()
    for name, values in fields.items():
        buffers.append(libe57.SourceDestBuffer(file.image_file, name, values, len(values), True, True))
    reader = header.points.reader(buffers)
    try:
        if reader.read() != header.point_count:
            raise ValueError("a scan is cut short")
    finally:
        reader.close()
    return {
        name: each.astype(np.int64) if name not in _GEOMETRY and prototype.get(name).type() == kinds[0] else each
        for name, each in fields.items()
    }


def _scan(header: Any, fields: dict[str, Floats]) -> Shape:
    if _CARTESIAN[0] in fields:
        points, invalid = _columns(fields, _CARTESIAN), fields.get("cartesianInvalidState")
    else:
        (distance, azimuth, elevation), invalid = _columns(fields, _SPHERICAL).T, fields.get("sphericalInvalidState")
        level = distance * np.cos(elevation)
        points = np.column_stack([level * np.cos(azimuth), level * np.sin(azimuth), distance * np.sin(elevation)])
    if invalid is not None:
        points[invalid != 0] = np.nan
    colors = _colors(header.node, _columns(fields, _CHANNELS)) if _has(fields, _CHANNELS) else None
    others = {name: values for name, values in fields.items() if name not in _GEOMETRY}
    return Shape(points, None, colors, _columns(fields, _NORMALS) if _has(fields, _NORMALS) else None, fields=others)


def _colors(scan: Any, channels: Floats) -> Floats:
    """Between the limits that the scan declares. Those that are missing, or that it oversteps, are guessed."""
    low, high = (_numbers(scan, "colorLimits", [name + end for name in _CHANNELS]) for end in ("Minimum", "Maximum"))
    if (low < high).all() and (channels <= high).all():
        return ((channels - low) / (high - low)).clip(0, 1)
    return unit_colors(channels)


def _pose(scan: Any) -> Floats:
    quaternion, shift = _numbers(scan, "pose/rotation", "xyzw"), _numbers(scan, "pose/translation", "xyz")
    return homogeneous(Rotation.from_quat(quaternion).as_matrix() if quaternion.any() else np.eye(3), shift)


def _numbers(scan: Any, path: str, names: Iterable[str]) -> Floats:
    """By name, as a structure's children may come in any order. One that is missing is 0."""
    nodes = (scan[f"{path}/{name}"] if scan.isDefined(f"{path}/{name}") else None for name in names)
    return np.array([0.0 if node is None else _value(node) for node in nodes])


def _value(node: Any) -> float:
    return float(node.scaledValue() if hasattr(node, "scaledValue") else node.value())


def _has(fields: dict[str, Floats], names: tuple[str, ...]) -> bool:
    return fields.keys() >= set(names)


def _columns(fields: dict[str, Floats], names: tuple[str, ...]) -> Floats:
    return np.column_stack([fields[name] for name in names])
