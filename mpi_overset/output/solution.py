"""The result files that show a flow: the grid, and the values on its nodes."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..core.arrays import Array
from ..flow.gas import FreeStream
from ..formats import plot3d
from ..formats.checkpoint import Checkpoint
from ..post.fields import DERIVED, corner_iblank, derived, node_slabs
from ..post.loads import dynamic_pressure
from ..report import flow_plots
from ..setup.grid import GridSystem
from . import cgns_vtk, lines
from .job import Job

FILES = (
    "history.csv",
    "surface.csv",
    "sections.csv",
    "solution.h5",
    "solution.q",
    "solution.f",
    "lines.csv",
    *cgns_vtk.ALL_FILES,
)


def write_grid(path: Path, system: GridSystem, iblanks: Sequence[Array]) -> None:
    """The user's blocks, each node with the status of the cells round it."""
    blocks = ((block.xyz, corner_iblank(each)) for block, each in zip(system.grid.blocks, iblanks, strict=True))
    plot3d.stream_grid(path, system.shapes, blocks)


def write_fields(job: Job, folder: Path, system: GridSystem, overset: cgns_vtk.Overset | None) -> None:
    """On rank 0: all that follows from the checkpoint in the folder."""
    with contextlib.closing(Checkpoint(folder / "solution.h5")) as saved:
        write_nodes(folder / "solution.q", folder / "solution.f", system, saved)
        if system.case.output.lines:
            job.findings.plots["Lines"] = lines.write(folder / "lines.csv", system, saved)
        for kind in system.case.output.formats:
            cgns_vtk.write(folder / cgns_vtk.FILES[kind], system, overset, saved)
        job.findings.plots["Convergence"] = flow_plots.convergence(saved.header.history)
    assert job.scenes
    variable = plot3d.mapped_function(folder / "solution.f", system.shapes, len(DERIVED))
    job.scenes.mach(lambda n: np.broadcast_to(variable(n, DERIVED.index("mach")), system.grid.blocks[n].shape))


def write_nodes(flow: Path | None, functions: Path | None, system: GridSystem, saved: Checkpoint) -> None:
    """A PLOT3D q file, a function file, or both."""
    free, history = FreeStream(**saved.header.state["free_stream"]), saved.header.history
    conditions = free.mach, free.alpha, 0.0, float(history.get("time", history.get("iteration", np.zeros(1)))[-1])
    with contextlib.ExitStack() as files:
        put_flow = files.enter_context(plot3d.by_slabs(flow, system.shapes, 5, conditions)) if flow else None
        put_derived = (
            files.enter_context(plot3d.by_slabs(functions, system.shapes, len(DERIVED))) if functions else None
        )
        for block, first, q in node_slabs(system.grid, saved, free.state):
            if put_flow:
                put_flow(block, first, list(q))
            if put_derived:
                put_derived(block, first, derived(q, free, dynamic_pressure(free, system.case.reference)))
