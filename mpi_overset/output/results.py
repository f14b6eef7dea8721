"""Write the results of a finished flow. `WRITERS` lists every output."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..formats.checkpoint import Checkpoint
from ..setup.grid import GridSystem
from ..setup.solvers.base import FlowSolver
from . import checkpoint, drag_summary, summary
from .exported_connectivity import ExportedConnectivity
from .folder import ResultsFolder
from .history import Outcome
from .previous import CHECKPOINT
from .rank_usage import usage_by_rank
from .run_report import RunReport
from .solution import Solution
from .unsteady import snapshots
from .unsteady.summary import time_warnings
from .wall_flow import WallFlow, gather_wall_faces
from .writers import boundary_layers, cgns_vtk, convergence, lines, plot3d_solution, surface


@dataclass(frozen=True)
class Writer:
    write: Callable[[Solution, RunReport], None]  # on rank 0; it may add plots and entries of the summary
    files: tuple[str, ...] = ()  # all that it may write, so that a new run moves the earlier ones away
    check: Callable[[GridSystem], None] | None = None  # refuses a bad request before the flow is solved


WRITERS = (
    Writer(plot3d_solution.write, plot3d_solution.FILES),
    Writer(lines.write, lines.FILES, lines.check),
    Writer(cgns_vtk.write, cgns_vtk.FILES),
    Writer(convergence.write),
    Writer(surface.write, surface.FILES),
    Writer(boundary_layers.write),
)
FLOW_FILES = (*checkpoint.FILES, *snapshots.FILES, *(name for writer in WRITERS for name in writer.files))


def check_requests(system: GridSystem) -> None:
    """Refuse what the case's `output` section asks for in vain."""
    drag_summary.check(system)
    for writer in WRITERS:
        if writer.check:
            writer.check(system)


@dataclass(frozen=True)
class Results:
    """Where a run's results go, and what its files hold besides the flow."""

    folder: ResultsFolder
    report: RunReport
    system: GridSystem
    connectivity: ExportedConnectivity | None

    @np.errstate(all="ignore")  # a wrecked flow has negative pressures, and what follows from them is written as NaN
    def write(self, path: Path, solver: FlowSolver, outcome: Outcome, iteration_seconds: Mapping[str, float]) -> None:
        """Called on all ranks: one flow condition's checkpoint and files into `path`, and its summary."""
        report = self.report
        solver.release()  # so that writing is not the peak of memory
        with self.folder.writing():
            checkpoint.write_checkpoint(path, solver, outcome.history, with_fallback=not outcome.converged)
        solver.measure()
        solver.release()  # a viscous residual has taken the memory again
        report.summary.update(summary.summarise(solver, self.system, outcome))
        wall_faces = gather_wall_faces(solver)

        def write_files() -> None:
            with contextlib.closing(Checkpoint(path / CHECKPOINT)) as saved:
                walls = WallFlow(self.system.grid, wall_faces, solver.free, saved)
                solution = Solution(path, self.system, saved, walls, self.connectivity)
                for writer in WRITERS:
                    writer.write(solution, report)

        self.folder.write(write_files)
        report.summary["by_rank"] = usage_by_rank(solver, iteration_seconds)
        report.warn_of_all(summary.warnings(report.summary, solver.case.solver, solver.case.flow.cl))
        report.warn_of_all(time_warnings(report.summary, solver.case))
        report.warn_of_all(solver.warnings())
