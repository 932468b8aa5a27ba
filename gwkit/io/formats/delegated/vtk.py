"""VTK's legacy and XML files. A mesh of volume cells gives its boundary, and keeps all its points.

polyxios is small and reads what ParaView and 3D Slicer save by default. VTK itself takes half a gigabyte, so it is an
extra, for the encodings that polyxios refuses and the platforms that it lacks.
"""

import io
import threading
from contextlib import suppress
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from gwkit.io.formats.common.colors import unit_colors
from gwkit.io.formats.common.faces import polygon_triangles, strip_triangles
from gwkit.io.formats.common.faults import FormatFault
from gwkit.io.formats.common.gzipped import extension_of
from gwkit.io.formats.common.records import Lists, runs
from gwkit.io.formats.delegated.libraries import checked_points, library, on_disk, parsing
from gwkit.shape import Shape

_KIND = "the VTK data"
_ONE_READER = threading.Lock()  # VTK has one output window for the process
_LAST_LINE, _STRIP, _PIXEL, _LAST_FLAT = 4, 6, 8, 9  # cell types


class _Contents(NamedTuple):
    points: Any
    polygons: Lists
    strips: Lists
    point_data: dict[str, Any]


def read_vtk(data: bytes, name: str) -> Shape:
    if any(b"DATASET " + kind in data[:1024].upper() for kind in (b"STRUCTURED_POINTS", b"RECTILINEAR_GRID")):
        raise FormatFault(_KIND, "it is an image, not a surface", "extract a surface, as with ParaView's Contour")
    extension, found = extension_of(name), None
    if find_spec("polyxios"):
        with suppress(FormatFault), parsing(_KIND):
            found = _through_polyxios(data, extension)
    found = found or _through_vtk(data, extension)
    points = checked_points(found.points, _KIND)
    faces = [
        cut(points, cells, lambda row: f"cell {row}")
        for cut, cells in ((polygon_triangles, found.polygons), (strip_triangles, found.strips))
        if len(cells.lengths)
    ]
    arrays = {key.lower(): np.asarray(array) for key, array in found.point_data.items()}
    triples = {key: array[:, :3] for key, array in arrays.items() if array.shape[1:] in ((3,), (4,))}
    colors = next((triples[key] for key in ("rgb", "rgba", "colors", "color") if key in triples), None)
    colors = None if colors is None else unit_colors(colors.astype(np.float64), integers=colors.dtype.kind != "f")
    return Shape(points, np.concatenate(faces) if faces else None, colors, triples.get("normals"), name)


def _through_polyxios(data: bytes, extension: str) -> _Contents | None:
    """None if it has cells whose surface is not simply themselves."""
    import polyxios

    mesh = polyxios.read(io.BytesIO(data), fmt=extension)
    types, lengths = mesh.element_types, np.diff(mesh.offsets).astype(np.int64)
    if not len(mesh.vertices) or (types == _PIXEL).any() or (types > _LAST_FLAT).any():
        return None

    def cells(chosen: np.ndarray) -> Lists:
        return Lists(lengths[chosen], mesh.connectivity[runs(mesh.offsets[:-1][chosen], lengths[chosen])])

    polygons = cells((types > _LAST_LINE) & (types != _STRIP))
    return _Contents(mesh.vertices, polygons, cells(types == _STRIP), mesh.vertex_attrs)


def _through_vtk(data: bytes, extension: str) -> _Contents:
    library("vtkmodules", "VTK data in this encoding, with volume cells, or damaged", "vtk")
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter

    with parsing(_KIND):
        dataset = _dataset(data, extension)
        boundary = vtkDataSetSurfaceFilter()
        boundary.SetInputData(dataset)
        boundary.SetNonlinearSubdivisionLevel(0)
        boundary.PassThroughPointIdsOn()
        boundary.Update()
        surface = boundary.GetOutput()
        original = surface.GetPointData().GetArray(boundary.GetOriginalPointIdsName())

        def cells(array: Any) -> Lists:
            corners = vtk_to_numpy(array.GetConnectivityArray()).astype(np.int64)
            lengths = np.diff(vtk_to_numpy(array.GetOffsetsArray())).astype(np.int64)
            return Lists(
                lengths, corners if dataset.IsA("vtkPolyData") or not len(corners) else vtk_to_numpy(original)[corners]
            )

        fields = dataset.GetPointData()
        arrays = filter(None, map(fields.GetArray, range(fields.GetNumberOfArrays())))
        point_data = {array.GetName() or "": np.array(vtk_to_numpy(array)) for array in arrays}
        points = np.array(vtk_to_numpy(dataset.GetPoints().GetData()))
        return _Contents(points, cells(surface.GetPolys()), cells(surface.GetStrips()), point_data)


def _dataset(data: bytes, extension: str) -> Any:
    """VTK raises nothing: it prints its errors and returns what it has. So they are caught in a window of text."""
    from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow
    from vtkmodules.vtkIOLegacy import vtkDataSetReader
    from vtkmodules.vtkIOXML import vtkXMLGenericDataObjectReader

    reader = vtkDataSetReader() if extension == ".vtk" else vtkXMLGenericDataObjectReader()
    with _ONE_READER, on_disk(data, extension) as path:
        messages, earlier = vtkStringOutputWindow(), vtkOutputWindow.GetInstance()
        verbosity = vtkLogger.GetCurrentVerbosityCutoff()
        vtkOutputWindow.SetInstance(messages)
        vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
        try:
            reader.SetFileName(path)
            reader.Update()
            dataset = reader.GetOutput()
        finally:
            vtkOutputWindow.SetInstance(earlier)
            vtkLogger.SetStderrVerbosity(verbosity)
    if messages.GetOutput() or dataset is None or not dataset.GetNumberOfPoints():
        raise FormatFault(_KIND, "the file is damaged or has no points", "copy or export it again")
    return dataset
