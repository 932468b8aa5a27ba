"""Laser scans in E57 files, through pye57."""

from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from gwkit.io.formats.common.colors import unit_colors
from gwkit.io.formats.delegated.libraries import checked_points, library, on_disk, parsing
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape

_KIND = "the E57 data"
_CARTESIAN = "cartesianX", "cartesianY", "cartesianZ"
_SPHERICAL = "sphericalRange", "sphericalAzimuth", "sphericalElevation"
_CHANNELS = "colorRed", "colorGreen", "colorBlue"


def read_e57(data: bytes, name: str) -> Shape:
    """All scans in order, each at its pose. An invalid point keeps its number, which pye57's `read_scan` would not."""
    pye57 = library("pye57", _KIND, "e57")
    with parsing(_KIND), on_disk(data, ".e57") as path, pye57.E57(path) as file:
        headers = [file.get_header(index) for index in range(file.scan_count)]
        scans = [(header, _fields(file, header)) for header in headers if header.point_count]
        points = checked_points(np.vstack([_posed(*scan) for scan in scans]) if scans else [], _KIND)
    colors = None
    if all(fields.keys() >= set(_CHANNELS) for _, fields in scans):
        colors = unit_colors(np.vstack([_columns(fields, _CHANNELS) for _, fields in scans]))
    return Shape(points, None, colors, None, name)


def _fields(file: Any, header: Any) -> dict[str, Floats]:
    """As doubles: pye57's own buffers hold colours in bytes, which 16-bit ones overflow."""
    from pye57 import libe57

    wanted = {*_CARTESIAN, *_SPHERICAL, *_CHANNELS, "cartesianInvalidState", "sphericalInvalidState"}
    fields = {name: np.empty(header.point_count) for name in header.point_fields if name in wanted}
    buffers = libe57.VectorSourceDestBuffer()
    for name, values in fields.items():
        buffers.append(libe57.SourceDestBuffer(file.image_file, name, values, len(values), True, True))
    reader = header.points.reader(buffers)
    try:
        if reader.read() != header.point_count:
            raise ValueError("a scan is cut short")
    finally:
        reader.close()
    return fields


def _posed(header: Any, fields: dict[str, Floats]) -> Floats:
    if _CARTESIAN[0] in fields:
        points, invalid = _columns(fields, _CARTESIAN), fields.get("cartesianInvalidState")
    else:
        (distance, azimuth, elevation), invalid = _columns(fields, _SPHERICAL).T, fields.get("sphericalInvalidState")
        level = distance * np.cos(elevation)
        points = np.column_stack([level * np.cos(azimuth), level * np.sin(azimuth), distance * np.sin(elevation)])
    if header.has_pose():
        points = Rotation.from_quat(np.roll(header.rotation, -1)).apply(points) + header.translation  # w comes first
    if invalid is not None:
        points[invalid != 0] = np.nan
    return points


def _columns(fields: dict[str, Floats], names: tuple[str, ...]) -> Floats:
    return np.column_stack([fields[name] for name in names])
