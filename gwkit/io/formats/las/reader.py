"""Reading LAS point clouds and their compressed form, LAZ, through laspy."""

import io
from importlib.util import find_spec

import numpy as np

from gwkit.io.formats.common.colors import unit_colors
from gwkit.io.formats.common.faults import CUT_SHORT, FormatFault, quote
from gwkit.io.formats.common.records import side_by_side
from gwkit.io.formats.las.header import LasLayout, checked_layout
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape

_BYTES_AT_A_TIME = 1 << 24  # a compressed file's count is only proved by unpacking, so memory grows by steps
_AXES, _CHANNELS = ["x", "y", "z"], ["red", "green", "blue"]


def read_las(data: bytes, name: str) -> Shape:
    """The points of a LAS or LAZ file, with its scale and offset applied. A withheld point has no position."""
    layout = checked_layout(data)
    if layout.compressed and find_spec("lazrs") is None:
        raise FormatFault("byte 104", "the points are compressed as LAZ", "run `pip install 'gwkit[laz]'` to read them")
    values = _decoded(data, layout)
    if len(values) != layout.count:
        cause = f"the file ends after {len(values)} of its {layout.count} points"
        raise FormatFault(f"byte {len(data)}", cause, CUT_SHORT)
    points, withheld, channels = values[:, :3], values[:, 3] != 0, values[:, 4:]
    if not np.isfinite(points).all():
        raise FormatFault("byte 131", "the scale or offset of the coordinates is not a usable number")
    points[withheld] = np.nan
    # A record has room for a colour whether or not the scanner had a camera.
    colors = unit_colors(channels.copy(), integers=True) if channels.any() else None
    return Shape(np.ascontiguousarray(points), None, colors, None, name)


def _decoded(data: bytes, layout: LasLayout) -> Floats:
    try:
        return _read_columns(data, layout)
    except (KeyboardInterrupt, SystemExit, MemoryError, ImportError):
        raise
    except BaseException as error:  # laspy raises many kinds, and a panic of lazrs is not even an Exception
        cause = f"the header or the points are damaged ({quote(str(error))})"
        raise FormatFault(f"bytes 0 to {len(data)}", cause, "copy or export the file again") from None


def _read_columns(data: bytes, layout: LasLayout) -> Floats:
    """Coordinates, the flag for a withheld point, then any colour."""
    import laspy  # here, so that other formats do not wait for it

    # The parallel decoder would allocate the chunk sizes that the file claims.
    with laspy.open(io.BytesIO(data), laz_backend=laspy.LazBackend.Lazrs, read_evlrs=False) as reader:
        reader.header.point_count = layout.count
        names = _AXES + ["withheld"] + _CHANNELS * ("red" in reader.header.point_format.dimension_names)
        chunks = reader.chunk_iterator(_BYTES_AT_A_TIME // layout.size)
        return np.vstack([side_by_side([np.asarray(chunk[name]) for name in names], np.float64) for chunk in chunks])
