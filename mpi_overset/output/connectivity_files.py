"""The files that hold connectivity: `grid.xyz` with its IBLANK, XINTOUT and the diagnostics. All runs on rank 0."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..case.schema import Case
from ..core.arrays import Array
from ..formats import plot3d, xintout
from ..overset import export
from ..post.fields import corner_iblank
from ..setup.connectivity import ConnectedGrid
from ..setup.grid import GridSystem
from .exported_connectivity import export_connectivity
from .folder import GRID
from .writers import cgns_vtk

XINTOUT, DIAGNOSTICS = "XINTOUT", "diagnostics.f"


def node_files(case: Case) -> list[str]:
    """What `write_node_connectivity` may write, besides the grid."""
    names = [XINTOUT, DIAGNOSTICS]
    if case.output.formats:
        names += cgns_vtk.FILES
    return names


def write_node_connectivity(folder: Path, system: GridSystem, connected: ConnectedGrid) -> None:
    """For another solver, which has its values on the nodes."""
    settings, connectivity = system.case.overset, connected.connectivity
    real = np.float32 if settings.precision == "single" else np.float64
    order = settings.byte_order
    blocks = system.grid.blocks
    iblanks = export.plot_iblanks(connectivity, settings.plot_fringe)
    with_iblanks = zip((block.xyz for block in blocks), iblanks, strict=True)
    plot3d.stream_grid(folder / GRID, [block.shape for block in blocks], with_iblanks, real, order)
    if settings.through == "donors":
        xintout.write(folder / XINTOUT, export.xintout_records(connectivity), real, order)
    if settings.diagnostics:
        plot3d.write_function(folder / DIAGNOSTICS, export.diagnostics(connectivity), real, order)
    if system.case.output.formats:
        exported = export_connectivity(connected)
        for kind in system.case.output.formats:
            cgns_vtk.write_file(folder / cgns_vtk.FILE_OF_FORMAT[kind], system, exported)


def write_flow_grid(folder: Path, system: GridSystem, cell_iblanks: Iterable[Array]) -> None:
    """The grid that goes with a run's PLOT3D solution. Each node has the status of the cells round it."""
    blocks = zip(system.grid.blocks, cell_iblanks, strict=True)
    plot3d.stream_grid(folder / GRID, system.shapes, ((block.xyz, corner_iblank(own)) for block, own in blocks))
