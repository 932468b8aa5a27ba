"""Reading LAS point clouds and their compressed form, LAZ, through laspy."""

import io
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import numpy as np

from gwkit.attributes import Original
from gwkit.io.formats.common.faults import CUT_SHORT, FormatFault, quote
from gwkit.io.formats.common.records import Numbers, side_by_side
from gwkit.io.formats.las.header import LasLayout, checked_layout, later_records
from gwkit.io.formats.las.system import with_system
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape

_BYTES_AT_A_TIME = 1 << 24  # a compressed file's count is only proved by unpacking, so memory grows by steps
CHANNELS, NORMALS = (
    ("red", "green", "blue"),
    ("NormalX", "NormalY", "NormalZ"),
)  # the last as PDAL and CloudCompare write them
_OF_THE_FORMAT = (
    "LASF_Spec",
    "LASF_Projection",
    "laszip encoded",
    "copc",
)  # owners of records that hold nothing of the user's


def read_las(data: bytes, name: str) -> Shape:
    """The points of a LAS or LAZ file, with its scale and offset applied. A withheld point has no position."""
    layout = checked_layout(data)
    if layout.compressed and find_spec("lazrs") is None:
        raise FormatFault("byte 104", "the points are compressed as LAZ", "run `pip install 'gwkit[laz]'` to read them")
    rest = data[: layout.start] + later_records(data)
    header, fields = _decoded(data, layout, rest)
    points = side_by_side([fields.pop(axis) for axis in "xyz"], np.float64)
    if len(points) != layout.count:
        cause = f"the file ends after {len(points)} of its {layout.count} points"
        raise FormatFault(f"byte {len(data)}", cause, CUT_SHORT)
    if not np.isfinite(points).all():
        raise FormatFault("byte 131", "the scale or offset of the coordinates is not a usable number")
    withheld, channels, normals = fields.pop("withheld") != 0, _taken(fields, CHANNELS), _taken(fields, NORMALS)
    full = 255 if channels is not None and 0 < channels.max() < 256 else 65535
    # A record has room for a colour whether or not the scanner had a camera.
    colors = channels / full if channels is not None and channels.any() else None
    shape = with_system(Shape(points, None, colors, normals, name, fields=fields), header)
    has_records = any(each.user_id not in _OF_THE_FORMAT for each in (*header.vlrs, *header.evlrs))
    original = Original(
        "las", rest, ("LAS records",) * has_records, "", shape.points[withheld] if withheld.any() else None, full
    )
    return replace(shape, points=np.where(withheld[:, None], np.nan, shape.points), original=original)


def stored_header(data: bytes) -> Any:
    """laspy's, from a file's bytes without its points."""
    import laspy  # here, so that other formats do not wait for it
    from laspy.vlrs.vlrlist import VLRList

    header = laspy.LasHeader.read_from(file := io.BytesIO(data))
    file.seek(start := header.offset_to_point_data)
    header.evlrs = VLRList.read_from(file, header.number_of_evlrs if len(data) > start else 0, extended=True)
    header.vlrs[:] = [each for each in header.vlrs if each.user_id != "laszip encoded"]
    return header


def _taken(fields: dict[str, Numbers], names: tuple[str, ...]) -> Floats | None:
    return side_by_side([fields.pop(name) for name in names], np.float64) if fields.keys() >= set(names) else None


def _decoded(data: bytes, layout: LasLayout, rest: bytes) -> tuple[Any, dict[str, Numbers]]:
    try:
        return stored_header(rest), _read_columns(data, layout)
    except (KeyboardInterrupt, SystemExit, MemoryError, ImportError):
        raise
    except BaseException as error:  # laspy raises many kinds, and a panic of lazrs is not even an Exception
        cause = f"the header or the points are damaged ({quote(str(error))})"
        raise FormatFault(f"bytes 0 to {len(data)}", cause, "copy or export the file again") from None


def _read_columns(data: bytes, layout: LasLayout) -> dict[str, Numbers]:
    import laspy

    # The parallel decoder would allocate the chunk sizes that the file claims.
    with laspy.open(io.BytesIO(data), laz_backend=laspy.LazBackend.Lazrs, read_evlrs=False) as reader:
        reader.header.point_count = layout.count
        names = [
            name.lower() if name in ("X", "Y", "Z") else name for name in reader.header.point_format.dimension_names
        ]
        chunks = [*reader.chunk_iterator(_BYTES_AT_A_TIME // layout.size)]
        return {name: np.concatenate([np.asarray(chunk[name]) for chunk in chunks]) for name in names}
