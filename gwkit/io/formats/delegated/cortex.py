"""Brain surfaces in GIFTI and FreeSurfer files, through nibabel."""

from gwkit.io.formats.common.faults import FormatFault
from gwkit.io.formats.delegated.libraries import checked_points, checked_triangles, library, on_disk, parsing
from gwkit.shape import Shape


def read_gifti(data: bytes, name: str) -> Shape:
    """The coordinates as they are stored, without the file's transforms to other spaces."""
    kind = "the GIFTI data"
    gifti = library("nibabel.gifti", kind, "formats")
    with parsing(kind):
        image = gifti.GiftiImage.from_bytes(data)
        points, faces = (image.get_arrays_from_intent(intent) for intent in ("pointset", "triangle"))
        if len(points) != 1:
            raise FormatFault(kind, f"it holds {len(points)} sets of coordinates", "give one surface, a .surf.gii file")
        vertices = checked_points(points[0].data, kind)
        return Shape(vertices, checked_triangles(vertices, faces[0].data if faces else []), name=name)


def read_freesurfer(data: bytes, name: str) -> Shape:
    """In FreeSurfer's surface coordinates, without the offset to the scanner's."""
    kind = "the FreeSurfer surface"
    freesurfer = library("nibabel.freesurfer", kind, "formats")
    with parsing(kind), on_disk(data, ".surf") as path:
        points, faces = freesurfer.read_geometry(path)
        vertices = checked_points(points, kind)
        return Shape(vertices, checked_triangles(vertices, faces), name=name)
