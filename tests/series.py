"""A run's snapshots, as VTK's own reader and Python's XML parser see them."""

from xml.etree import ElementTree

import numpy as np


def listed(folder):
    """The time and the file of each snapshot, in the order of the series."""
    root = ElementTree.parse(folder / "solution.pvd").getroot()
    assert root.get("type") == "Collection"
    return [(float(entry.get("timestep")), folder / entry.get("file")) for entry in root.find("Collection")]


def read_multiblock(path):
    """Each block's arrays [i, j, k, ...] by name, with its nodes as `xyz`."""
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOXML import vtkXMLMultiBlockDataReader

    reader = vtkXMLMultiBlockDataReader()
    reader.SetFileName(str(path))
    reader.Update()
    blocks = []
    for number in range(reader.GetOutput().GetNumberOfBlocks()):
        block = reader.GetOutput().GetBlock(number)
        cells, data = np.array(block.GetExtent()[1::2]), block.GetCellData()

        def shaped(array, shape):
            values = vtk_to_numpy(array)
            return values.reshape(*shape[::-1], *values.shape[1:]).swapaxes(0, 2).copy()

        arrays = {data.GetArrayName(n): shaped(data.GetArray(n), cells) for n in range(data.GetNumberOfArrays())}
        visible = np.reshape([block.IsCellVisible(n) for n in range(cells.prod())], cells, order="F")
        blocks.append(arrays | {"xyz": shaped(block.GetPoints().GetData(), cells + 1), "visible": visible > 0})
    return blocks


def contents(folder):
    """The bytes of the series and of every file among the snapshots."""
    files = [folder / "solution.pvd", *(folder / "snapshots").rglob("*.*")]
    return {file.relative_to(folder): file.read_bytes() for file in files}
