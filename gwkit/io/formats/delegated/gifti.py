"""Brain surfaces in GIFTI files, through nibabel."""

import html
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from gwkit.attributes import Frame
from gwkit.geometry.transforms import homogeneous
from gwkit.io.formats.common.faults import FormatFault, quote
from gwkit.io.formats.common.frames import listed
from gwkit.io.formats.common.side_files import side_file
from gwkit.io.formats.delegated.libraries import checked_faces, checked_points, library, on_disk, parsing
from gwkit.shape import Shape

_KIND = "the GIFTI data"
_EXTERNAL = re.compile(rb"""\bExternalFileName\s*=\s*(["'])((?:(?!\1).)+)\1""")


def read_gifti(data: bytes, name: str) -> Shape:
    """The coordinates as they are stored. Tools that apply a transform often leave it in the file, so none is."""
    gifti = library("nibabel.gifti", _KIND, "formats")
    # nibabel would open any path that the file names, so it is given copies of those that lie in the folder.
    external = list(dict.fromkeys(found[2] for found in _EXTERNAL.finditer(data)))
    data = _EXTERNAL.sub(lambda found: b'ExternalFileName="%d"' % external.index(found[2]), data)
    with parsing(_KIND), on_disk(data, ".gii") as path:
        for number, file in enumerate(html.unescape(os.fsdecode(each)) for each in external):
            if not (contents := side_file(Path(name).parent, file)):
                raise FormatFault(_KIND, f"its data file {quote(file)} is missing", "put it next to this file")
            Path(path).with_name(str(number)).write_bytes(contents)
        image = gifti.GiftiImage.from_filename(path, mmap=False)
        points, faces = (image.get_arrays_from_intent(intent) for intent in ("pointset", "triangle"))
        if len(points) != 1:
            raise FormatFault(
                _KIND, f"it holds {len(points)} sets of coordinates", "give one surface, a .surf.gii file"
            )
        vertices = checked_points(points[0].data, _KIND)
        triangles = checked_faces(vertices, faces[0].data if faces else []).triangles
        return Shape(vertices, triangles, name=name, frame=_frame(points[0]))


def _frame(pointset: Any) -> Frame | None:
    matrix = np.eye(4) if pointset.coordsys is None else np.array(pointset.coordsys.xform, float).reshape(4, 4)
    if np.array_equal(matrix, np.eye(4)):
        with suppress(KeyError, ValueError):  # where FreeSurfer notes its c_ras
            matrix = homogeneous(np.eye(3), np.array([float(pointset.meta[f"VolGeomC_{axis}"]) for axis in "RAS"]))
    if np.array_equal(matrix, np.eye(4)) or not 0 < abs(np.linalg.det(matrix)) < np.inf:
        return None
    declared = {"offset": f"{listed(matrix[:3, 3])} to the scanner's frame, not applied"}
    return Frame(declared, "the scanner's", np.linalg.inv(matrix))
