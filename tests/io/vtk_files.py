"""Files as VTK itself writes them."""

import numpy as np
from vtkmodules import vtkIOLegacy, vtkIOXML
from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData
from vtkmodules.vtkFiltersCore import vtkAppendFilter

from tests.io.meshes import FACES, POINTS


def vtk_ball():
    dataset, points, cells = vtkPolyData(), vtkPoints(), vtkCellArray()
    points.SetData(numpy_to_vtk(POINTS, deep=True))
    dataset.SetPoints(points)
    cells.SetData(3, numpy_to_vtkIdTypeArray(FACES.astype(np.int64).ravel(), deep=True))
    dataset.SetPolys(cells)
    return dataset


def filtered(step, dataset):
    step.SetInputData(dataset)
    step.Update()
    return step.GetOutput()


def write_vtk(path, dataset=None, **settings):
    dataset = dataset or vtk_ball()
    if path.suffix == ".vtu" and dataset.IsA("vtkPolyData"):
        dataset = filtered(vtkAppendFilter(), dataset)
    writer = vtkIOLegacy.vtkDataSetWriter() if path.suffix == ".vtk" else vtkIOXML.vtkXMLDataSetWriter()
    for name, value in (settings | dict(FileName=str(path), InputData=dataset)).items():
        getattr(writer, f"Set{name}")(value)
    assert writer.Write()
    return path
