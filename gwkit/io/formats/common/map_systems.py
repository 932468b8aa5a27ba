"""A survey's coordinate reference system, through pyproj: its unit, and the way from degrees to metres and back."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from gwkit.attributes import Frame
from gwkit.io.formats.common.faults import FormatFault, warn_about
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape

WGS_84 = "EPSG:4326"
WIDEST = 12.0  # degrees: two UTM zones, across which one of them stretches lengths by about 1 %
_UNITS = {1.0: "metre", 0.3048: "foot", 0.304800610: "US survey foot"}


def in_system(shape: Shape, system: str, unit: float | None = None, height_unit: float | None = None) -> Shape:
    """With one unit of length on all its axes, and a frame that says so.

    Args:
        system: an EPSG code or WKT, or nothing if only the units are known.
        unit: metres in a horizontal unit, if the file says so beside its system; `height_unit` likewise.
    """
    crs, declared, degrees = parsed(system), dict[str, str](), ""
    if crs is not None:
        lengths = {axis.direction == "up": axis.unit_conversion_factor for axis in crs.axis_info}
        unit, height_unit = unit or lengths.get(False), height_unit or lengths.get(True)
        declared["system"], crs = crs.name, crs.sub_crs_list[0] if crs.is_compound else crs
        system = _shortest(crs)
    elif system:
        declared["system"] = "".join(re.findall(r'"([^"]*)"', system)[:1]) or system
    points = shape.points
    if crs is not None and crs.is_geographic and shape.finite.any():
        points, zone = _projected(points, crs)
        degrees, system, unit = system, _shortest(zone), 1.0
        declared["unit"] = f"degree, projected to metres in {zone.name}"
        warn_about(
            shape.name,
            f"x and y are degrees, so they are projected to {zone.name}; only LAS is written in degrees again",
        )
    elif unit:
        declared["unit"] = _unit_name(unit)
    heights = height_unit / unit if unit and height_unit and points.shape[1] == 3 else 1.0
    if abs(heights - 1) > 1e-9:
        points = points * (1, 1, heights)
        declared["unit of height"] = f"{_unit_name(heights * (unit or 1))}, converted to the horizontal one"
    return replace(
        shape, points=points, frame=Frame(declared, unit=unit, system=system, degrees=degrees, heights=heights)
    )


def as_declared(points: Floats, frame: Frame) -> Floats:
    """The inverse of `in_system`, for points in 3D."""
    points = points / (1, 1, frame.heights)
    return _transformed(points, parsed(frame.system), parsed(frame.degrees)) if frame.degrees else points


def could_be_degrees(points: Floats) -> bool:
    """Of a place that one map projection serves."""
    known = points[np.isfinite(points).all(1), :2]
    if not len(known) or (np.abs(known) > (360, 90)).any():
        return False
    return bool(max(np.ptp(known[:, 1]), np.ptp(_eastings(known[:, 0])) * np.cos(np.radians(known[0, 1]))) <= WIDEST)


def parsed(system: str) -> Any:
    """None for what pyproj does not know. Other spellings could name files or addresses, and are not tried."""
    if re.fullmatch(r"EPSG:\d+|\s*[A-Z_]+\s*[\[(].*", system, re.DOTALL):
        from pyproj import CRS
        from pyproj.exceptions import CRSError

        with suppress(CRSError, UnicodeError):
            crs = CRS(system)
            return crs.source_crs if crs.is_bound else crs
    return None


def _shortest(crs: Any) -> str:
    code = crs.to_epsg(min_confidence=90)
    return f"EPSG:{code}" if code else str(crs.to_wkt())


def _unit_name(metres: float) -> str:
    return _UNITS.get(round(metres, 9), f"{metres:.9g} m")


def _eastings(longitudes: Floats) -> Floats:
    """Continuous across the date line."""
    return (longitudes - longitudes[0] + 180) % 360 - 180 + longitudes[0]


def _projected(points: Floats, crs: Any) -> tuple[Floats, Any]:
    """In the UTM zone of their middle, on their own datum."""
    from pyproj.crs import ProjectedCRS
    from pyproj.crs.coordinate_operation import UTMConversion

    if not could_be_degrees(points):
        cause = f"they are declared as degrees, but are none or span more than {WIDEST:g}"
        raise FormatFault("the coordinates", cause, "project the file to metres, as with PDAL or QGIS")
    known = points[np.isfinite(points).all(1)]
    number, half = int((_eastings(known[:, 0]).mean() + 180) % 360 // 6) + 1, "NS"[bool(known[:, 1].mean() < 0)]
    zone = ProjectedCRS(
        UTMConversion(str(number), half), f"{crs.name} / UTM zone {number}{half}", geodetic_crs=crs.to_2d()
    )
    return _transformed(points, crs, zone), zone


def _transformed(points: Floats, start: Any, end: Any) -> Floats:
    from pyproj import Transformer

    moved, known = points.copy(), np.isfinite(points).all(1)
    moved[known, :2] = np.transpose(Transformer.from_crs(start, end, always_xy=True).transform(*points[known, :2].T))
    return moved
