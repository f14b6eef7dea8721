"""Write the results of a finished flow. `WRITERS` lists every output."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..formats.checkpoint import Checkpoint
from ..parallel.team import once
from ..setup.grid import GridSystem
from ..setup.solvers.base import FlowSolver
from . import checkpoint, drag_summary, summary
from .exported_connectivity import ExportedConnectivity
from .final_pose import block_motions, connectivity_at_pose, without_donors
from .folder import ResultsFolder
from .history import Outcome
from .previous import CHECKPOINT
from .rank_usage import usage_by_rank
from .rotors import find_rotors, hubs_by_surface, rotor_entry, rotor_warnings, shaft_entry
from .run_report import RunReport
from .solution import Solution
from .stopwatch import RECONNECT
from .unsteady import snapshots
from .unsteady.summary import time_warnings
from .wall_flow import WallFlow, gather_wall_faces
from .writers import (
    animation,
    boundary_layers,
    cgns_vtk,
    convergence,
    lines,
    moved_grid,
    plot3d_solution,
    surface,
    time_history,
)


@dataclass(frozen=True)
class Writer:
    write: Callable[[Solution, RunReport], None]  # on rank 0; it may add plots and entries of the summary
    files: tuple[str, ...] = ()  # all that it may write, so that a new run moves the earlier ones away
    check: Callable[[GridSystem], None] | None = None  # refuses a bad request before the flow is solved


WRITERS = (
    Writer(moved_grid.write),
    Writer(plot3d_solution.write, plot3d_solution.FILES),
    Writer(lines.write, lines.FILES, lines.check),
    Writer(cgns_vtk.write, cgns_vtk.FILES),
    Writer(convergence.write),
    Writer(surface.write, surface.FILES),
    Writer(boundary_layers.write),
    Writer(time_history.write),
    Writer(animation.write),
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
        if solver.case.solver.time or solver.bodies:
            seconds = report.summary["seconds"]  # any compiling has been taken out of `solve`, but not out of this
            seconds[RECONNECT] = min(solver.reconnect_seconds, seconds["solve"])
        wall_faces, rotors = gather_wall_faces(solver), find_rotors(solver)
        hubs, averages = hubs_by_surface(solver, rotors), report.summary.get("averages")
        if rotors:  # only rank 0 has the bodies' history
            report.summary["rotors"] = once(
                solver.comm, lambda: [rotor_entry(solver, rotor, outcome.history, averages) for rotor in rotors]
            )
        elif solver.bodies and solver.bodies.is_frame:
            report.summary["shaft"] = shaft_entry(solver)
        system, connectivity = solver.moved_system, self._connectivity_at_end(solver)
        motions = (
            block_motions(solver.case, solver.bodies, solver.flight.states) if solver.bodies and solver.flight else None
        )

        def write_files() -> None:
            with contextlib.closing(Checkpoint(path / CHECKPOINT)) as saved:
                walls = WallFlow(system.grid, wall_faces, solver.free, saved, hubs)
                solution = Solution(path, system, self.system.grid, saved, walls, connectivity, solver.bodies, motions)
                for writer in WRITERS:
                    writer.write(solution, report)

        self.folder.write(write_files)
        report.summary["by_rank"] = usage_by_rank(solver, iteration_seconds)
        report.warn_of_all(summary.warnings(report.summary, solver.case.solver, solver.case.flow.cl))
        report.warn_of_all(time_warnings(report.summary, solver.case) + rotor_warnings(report.summary))
        report.warn_of_all(solver.warnings())

    def _connectivity_at_end(self, solver: FlowSolver) -> ExportedConnectivity | None:
        """Called on all ranks. That of the start is stale once a body has moved."""
        case = solver.case
        if solver.moved_system is solver.system or not case.output.formats:
            return self.connectivity
        if "cgns" not in case.output.formats:  # a VTK file names no donors
            return without_donors(solver.iblanks)
        with self.folder.writing():
            return connectivity_at_pose(solver.moved_system, solver.iblanks, solver.comm)
