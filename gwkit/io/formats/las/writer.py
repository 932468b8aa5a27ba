"""Writing LAS and LAZ through laspy. A shape that came from such a file keeps its header, format and records."""

import re
from importlib.util import find_spec
from typing import Any, BinaryIO

import numpy as np

from gwkit.attributes import Frame
from gwkit.errors import InputError, UnavailableError
from gwkit.io.formats.common.fields import columns_of, is_whole
from gwkit.io.formats.common.map_systems import as_declared, parsed
from gwkit.io.formats.common.records import Numbers
from gwkit.io.formats.common.side_files import SideFiles
from gwkit.io.formats.common.spatial import in_3d
from gwkit.io.formats.las.reader import CHANNELS, NORMALS, stored_header
from gwkit.io.formats.las.system import PROJECTION, WKT
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape

_WITH_COLORS = {0: 2, 1: 3, 4: 5, 6: 7, 9: 10}  # point formats
_WKT_ONLY = 6  # the first point format that allows no GeoTIFF keys
_STEPS = 2**31 - 2  # on either side of the offset
_LONGEST_NAME = 26  # of 32 bytes, which leaves room for a number
_MOST_EXTRAS = 341  # whose descriptions fit into one record


def write_las(shape: Shape, file: BinaryIO, beside: SideFiles, compressed: bool = False) -> None:
    import laspy

    if compressed and find_spec("lazrs") is None:
        raise UnavailableError("writing LAZ needs lazrs; run `pip install 'gwkit[laz]'`, or write .las")
    original = shape.original if shape.original and shape.original.format == "las" else None
    header = stored_header(original.data) if original else laspy.LasHeader(point_format=6, version="1.4")
    if shape.colors is not None and header.point_format.id in _WITH_COLORS:
        wider = laspy.PointFormat(_WITH_COLORS[header.point_format.id])
        wider.dimensions.extend(header.point_format.extra_dimensions)
        header.set_version_and_point_format(max(header.version, laspy.header.Version(1, 2)), wider)
    points, absent = in_3d(shape.points), ~shape.finite
    if absent.all():
        raise InputError(f"{shape.name}: it has no coordinates that LAS can hold; write PLY")
    hidden = original.withheld if original else None
    points[absent] = hidden if hidden is not None and len(hidden) == absent.sum() else points[~absent].min(0)
    points = as_declared(points, shape.frame) if shape.frame else points
    _declare(header, shape.frame)
    _fit_scales(header, points, is_new=original is None, in_degrees=bool(shape.frame and shape.frame.degrees))
    columns = _columns(shape, header)
    header.generating_software, header.point_count = beside.mark or header.generating_software, 0
    data = laspy.LasData(header, laspy.ScaleAwarePointRecord.zeros(len(shape), header=header))
    data.x, data.y, data.z = points.T
    if not original:
        data.return_number = data.number_of_returns = np.ones(len(shape), np.uint8)
    for name, values in (columns | {"withheld": absent}).items():
        data[name] = values
    data.write(file, do_compress=compressed)


def _declare(header: Any, frame: Frame | None) -> None:
    """The frame's system takes the place of the file's. An index of the points' old places goes too."""
    import laspy

    records = dict(frame.records if frame else {})
    needs_text = not records or (header.point_format.id >= _WKT_ONLY and WKT not in records)
    if frame and frame.system and needs_text:
        crs = parsed(text := frame.degrees or frame.system)
        records = {WKT: (text if crs is None else crs.to_wkt("WKT1_GDAL") or crs.to_wkt()).encode() + b"\0"}
    for held in header.vlrs, header.evlrs or []:
        held[:] = [each for each in held if each.user_id not in (PROJECTION, "copc")]
    header.vlrs.extend(laspy.VLR(PROJECTION, number, record_data=data) for number, data in records.items())
    header.global_encoding.wkt = header.version.minor >= 4 and (WKT in records or header.point_format.id >= _WKT_ONLY)


def _fit_scales(header: Any, points: Floats, is_new: bool, in_degrees: bool) -> None:
    """The file's steps and offset stay if they still serve. Steps are otherwise the finest power of ten that fits."""
    low, high = points.min(0), points.max(0)
    middle = np.round((low + high) / 2)
    finest = 10.0 ** np.ceil(np.log10(np.maximum(np.maximum(high - middle, middle - low), 1e-3) / _STEPS))
    changes_kind = (header.scales[0] <= header.scales[2] / 100) != in_degrees
    if is_new or changes_kind:
        header.scales, header.offsets = finest if in_degrees else np.full(3, finest.max()), middle
    elif (np.maximum(high - header.offsets, header.offsets - low) > _STEPS * header.scales).any():
        header.scales, header.offsets = np.maximum(header.scales, finest), middle


def _columns(shape: Shape, header: Any) -> dict[str, Numbers]:
    """By dimension. A field that fits none of the header's is added to it as extra bytes."""
    import laspy

    known = {each.name: each for each in header.point_format.dimensions}
    fields = {name: values for name, values in shape.fields.items() if values.dtype.kind != "U"}
    if shape.normals is not None:
        fields |= dict(zip(NORMALS, in_3d(shape.normals).T, strict=True))
    own = {*"XYZ", "withheld", *CHANNELS}
    fitted = {
        name: _fitted(values, known[name]) for name, values in fields.items() if name in known and name not in own
    }
    columns = {name: values for name, values in fitted.items() if values is not None}
    others = {name: values for name, values in fields.items() if name not in columns}
    extras = [
        *columns_of(others, [*known, *CHANNELS], lambda name: re.sub(r"[^ -~]", "_", name)[:_LONGEST_NAME] or "field")
    ]
    if len(extras) > _MOST_EXTRAS:
        raise InputError(f"{shape.name}: LAS holds at most {_MOST_EXTRAS} further fields; write PLY")
    for _, name, values in extras:
        columns[name] = values.astype(np.float32) if values.dtype == np.float16 else values
        header.add_extra_dim(laspy.ExtraBytesParams(name, columns[name].dtype))
    if shape.colors is not None:
        full = shape.original.full_color if shape.original and shape.original.format == "las" else 65535
        columns |= dict(
            zip(CHANNELS, np.rint(full * np.nan_to_num(shape.colors).clip(0, 1)).astype("u2").T, strict=True)
        )
    return columns


def _fitted(values: Numbers, dimension: Any) -> Numbers | None:
    """In the dimension's type, if that holds them."""
    if values.shape[1:] != ((dimension.num_elements,) if dimension.num_elements > 1 else ()):
        return None
    if dimension.is_scaled or (dimension.dtype is not None and dimension.dtype.base.kind == "f"):
        return values
    fits = is_whole(values) and dimension.min <= values.min() and values.max() <= dimension.max
    return values.astype(dimension.dtype.base if dimension.dtype is not None else np.uint8) if fits else None
