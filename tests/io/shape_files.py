"""Small shape files, written without gwkit, and ways to check what is read from them."""

import struct

import numpy as np
import pytest

from gwkit.errors import FileError
from gwkit.io.shapes import load

PYRAMID = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0.5, 0.5, 1.25]]
POLYGONS = [[0, 1, 4], [3, 2, 1, 0], [1, 2, 4]]
TRIANGLES = [[0, 1, 4], [3, 2, 1], [3, 1, 0], [1, 2, 4]]

PLY_FORMATS = ["ascii", "binary_little_endian", "binary_big_endian"]
PLY_TYPES = {
    **dict(zip(["char", "uchar", "short", "ushort", "int", "uint"], "bBhHiI", strict=True)),
    **dict(zip(["int8", "uint8", "int16", "uint16", "int32", "uint32"], "bBhHiI", strict=True)),
    **{"float": "f", "float32": "f", "double": "d", "float64": "d", "int64": "q", "uint64": "Q"},
}
XYZ = ["float x", "float y", "float z"]
CORNERS = "list uchar int vertex_indices"


def ply(form, *elements, line_end="\n"):
    """A PLY file from elements given as (name, property declarations, records)."""
    header, body = ["ply", f"format {form} 1.0", "comment a café"], b""
    for name, properties, records in elements:
        header += [f"element {name} {len(records)}", *(f"property {p}" for p in properties)]
        for record in records:
            codes, values = _typed_values(properties, record)
            if form == "ascii":
                body += (" ".join(map(str, values)) + line_end).encode()
            else:
                body += struct.pack((">" if "big" in form else "<") + codes, *values)
    return line_end.join([*header, "end_header", ""]).encode() + body


def _typed_values(properties, record):
    codes, values = "", []
    for declaration, value in zip(properties, record, strict=True):
        words = declaration.split()
        if words[0] == "list":
            codes += PLY_TYPES[words[1]] + PLY_TYPES[words[2]] * len(value)
            values += [len(value), *value]
        else:
            codes += PLY_TYPES[words[0]]
            values.append(value)
    return codes, values


def pyramid_ply(form, polygons=POLYGONS, **options):
    return ply(form, ("vertex", XYZ, PYRAMID), ("face", [CORNERS], [[p] for p in polygons]), **options)


def lines(rows, prefix=""):
    return "".join(prefix + " ".join(map(str, row)) + "\n" for row in rows)


def obj(points=PYRAMID, polygons=POLYGONS):
    return "# a café\n" + lines(points, "v ") + lines([[i + 1 for i in p] for p in polygons], "f ")


def off(points=PYRAMID, polygons=POLYGONS, keyword="OFF"):
    counts = f"{keyword}\n# a café\n{len(points)} {len(polygons)} 0\n"
    return counts + lines(points) + lines([len(p), *p] for p in polygons)


def binary_off(order=">", face_colors=True):
    data = b"OFF BINARY\n" + struct.pack(f"{order}3i15f", 5, 3, 0, *np.ravel(PYRAMID))
    for polygon, channels in zip(POLYGONS, [0, 3, 4], strict=True):
        data += struct.pack(f"{order}{len(polygon) + 1}i", len(polygon), *polygon)
        if face_colors:
            data += struct.pack(f"{order}i{channels}f", channels, *[0.5] * channels)
    return data


class Reader:
    """Loads given contents through a file of one name."""

    def __init__(self, path):
        self.path = path

    def __call__(self, contents):
        self.path.unlink(missing_ok=True)
        self.path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return load(self.path)

    def refusal(self, contents):
        with pytest.raises(FileError) as caught:
            self(contents)
        assert_well_formed(caught.value, self.path)
        return str(caught.value)


def assert_well_formed(error, path):
    message = str(error)
    assert message.startswith(f"{path}: ")
    assert message.isprintable()
    assert "; " in message


def assert_pyramid(shape):
    assert shape.points.tolist() == PYRAMID
    assert shape.faces.tolist() == TRIANGLES
