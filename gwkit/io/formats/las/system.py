"""The coordinate system that a LAS file declares, as WKT or as GeoTIFF keys."""

from dataclasses import replace
from typing import Any

import numpy as np

from gwkit.io.formats.common.map_systems import WGS_84, could_be_degrees, in_system, parsed
from gwkit.shape import Shape

PROJECTION, WKT = "LASF_Projection", 2112  # the owner of such records, and the number of one
_KEYS = 34735
_MODEL, _GEOGRAPHIC, _PROJECTED, _UNIT, _VERTICAL, _HEIGHT_UNIT = 1024, 2048, 3072, 3076, 4096, 4099
_IN_DEGREES = 2  # a model
_USER_DEFINED = 32767
_FINEST_LENGTH = 1e-6  # step of x and y. Degrees need finer ones, and heights then have far coarser ones


def with_system(shape: Shape, header: Any) -> Shape:
    records = [each for each in (*header.vlrs, *(header.evlrs or ())) if each.user_id == PROJECTION]
    contents = {each.record_id: bytes(each.record_data_bytes()) for each in records}
    system, units = contents.get(WKT, b"").decode(errors="replace").strip("\0 '"), dict[str, Any]()
    if parsed(system) is None and _KEYS in contents:
        code, units = _from_keys(contents[_KEYS])
        system = code or system
    is_fine = header.scales[0] <= min(_FINEST_LENGTH, header.scales[2] / 100)
    if parsed(system) is None and not units.get("unit") and is_fine and could_be_degrees(shape.points):
        system = WGS_84
    if not (system or records):
        return shape
    found = in_system(shape, system, **units)
    return replace(found, frame=found.frame and replace(found.frame, records=contents))


def _from_keys(data: bytes) -> tuple[str, dict[str, float | None]]:
    """An EPSG code, and the units. A key is its number, where its value lies (0 for here), a count and the value."""
    rows = np.frombuffer(data[: len(data) // 8 * 8], "<u2").reshape(-1, 4)[1:].tolist()
    keys = {key: value for key, place, _, value in rows if not place and 0 < value < _USER_DEFINED}
    is_geographic = keys.get(_MODEL) == _IN_DEGREES or not {_MODEL, _PROJECTED, _UNIT} & {row[0] for row in rows}
    code = keys.get(_GEOGRAPHIC if is_geographic else _PROJECTED)
    vertical = parsed(f"EPSG:{keys[_VERTICAL]}") if _VERTICAL in keys else None
    implied = vertical.axis_info[0].unit_conversion_factor if vertical is not None and vertical.is_vertical else None
    system = f"EPSG:{code}" if code else WGS_84 * (keys.get(_MODEL) == _IN_DEGREES)
    return system, {"unit": _metres(keys.get(_UNIT)), "height_unit": _metres(keys.get(_HEIGHT_UNIT)) or implied}


def _metres(code: int | None) -> float | None:
    if code is None:
        return None
    from pyproj.database import get_units_map

    return next((unit.conv_factor for unit in get_units_map("EPSG", "linear").values() if unit.code == str(code)), None)
