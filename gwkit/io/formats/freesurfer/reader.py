"""Reading FreeSurfer's surfaces. Our own because nibabel ignores an offset unless one particular tag comes first."""

import re
from dataclasses import replace

import numpy as np

from gwkit.geometry.transforms import homogeneous
from gwkit.io.formats.common.faces import polygon_faces
from gwkit.io.formats.common.faults import CUT_SHORT, FormatFault
from gwkit.io.formats.common.frames import converted, listed
from gwkit.io.formats.common.records import Lists, Numbers
from gwkit.io.formats.common.signatures import FREESURFER_MARKS
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape

_TRIANGLES, _QUADS, _OLD_QUADS = FREESURFER_MARKS
_STAMP = re.compile(rb"[^\n]*\n\n?")
_IN_SCANNER = b"\0\0\0\x02\0\0\0\x01"  # the tag useRealRAS, set
_SURFACE_AXES = np.array([[-1, 0, 0], [0, 0, -1], [0, 1, 0]])  # of the volume, in surface coordinates


def read_freesurfer(data: bytes, name: str) -> Shape:
    """In the scanner's RAS coordinates, if the file says where its volume lies in them."""
    mark, stamp = data[:3], _STAMP.match(data, 3)
    if mark == _TRIANGLES and stamp:
        counts, at = _numbers(data, stamp.end(), ">u4", 2)
        points, at = _numbers(data, at, ">f4", 3 * int(counts[0]))
        corners, at = _numbers(data, at, ">i4", 3 * int(counts[1]))
    elif mark in (_QUADS, _OLD_QUADS):
        counts, at = _three_byte_numbers(data, 3, 2)
        points, at = _numbers(data, at, ">f4" if mark == _QUADS else ">i2", 3 * int(counts[0]))
        points = points if mark == _QUADS else points / 100
        corners, at = _three_byte_numbers(data, at, 4 * int(counts[1]))
    else:
        raise FormatFault("byte 0", "this is not a FreeSurfer surface", "give one such as lh.pial")
    if not counts[0]:
        raise FormatFault("byte 3", "it has no vertices", "give a surface such as lh.pial")
    vertices, sizes = points.astype(np.float64).reshape(-1, 3), np.full(counts[1], 3 if mark == _TRIANGLES else 4)
    triangles, polygons = polygon_faces(vertices, Lists(sizes, corners), lambda row: f"face {row}")
    return _in_scanner(Shape(vertices, triangles, name=name, polygons=polygons), data[at:])


def _in_scanner(shape: Shape, footer: bytes) -> Shape:
    if (volume := _volume(footer)) is None:
        return shape
    shape, matrix = replace(shape, convention="RAS"), homogeneous(volume[:3].T @ _SURFACE_AXES, volume[3])
    if footer.startswith(_IN_SCANNER):
        return converted(shape, np.eye(4), {"offset": f"c_ras {listed(volume[3])}, already in the coordinates"})
    declared = {"offset": f"c_ras {listed(volume[3])}, applied to give the scanner's coordinates"}
    return converted(shape, matrix, declared, "FreeSurfer's surface (tkr)")


def _volume(footer: bytes) -> Floats | None:
    """Its three axes and its centre in the scanner, as rows."""
    rows = [re.search(rb"\n%b_?ras\s*=([^\n]*)" % letter, footer) for letter in (b"x", b"y", b"z", b"c")]
    try:
        volume = np.array([row[1].split() for row in rows if row], float).reshape(4, 3)
    except ValueError:
        return None
    valid = re.search(rb"valid\s*=\s*1", footer) and np.isfinite(volume).all() and np.linalg.det(volume[:3])
    return volume if valid else None


def _numbers(data: bytes, start: int, kind: str, count: int) -> tuple[Numbers, int]:
    if (stop := start + count * np.dtype(kind).itemsize) > len(data):
        raise FormatFault(f"byte {len(data)}", "the file ends before its counts say", CUT_SHORT)
    return np.frombuffer(data, kind, count, start), stop


def _three_byte_numbers(data: bytes, start: int, count: int) -> tuple[Numbers, int]:
    digits, stop = _numbers(data, start, "u1", 3 * count)
    return digits.reshape(-1, 3) @ np.array([1 << 16, 1 << 8, 1]), stop
