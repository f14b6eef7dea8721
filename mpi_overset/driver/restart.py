"""Go on from a checkpoint, on any number of ranks."""

import contextlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..case.schema import Case
from ..core.arrays import Array
from ..core.errors import InputError
from ..flow.gas import FreeStream
from ..flow.state import CONSERVED, PRESSURE
from ..formats.checkpoint import Checkpoint, Header
from ..mesh.grid import Grid
from ..output.checkpoint import case_of, free_stream_of
from ..output.history import History
from ..output.unsteady.bodies import BodyLog
from ..setup.solvers.base import FlowSolver
from ..setup.solvers.euler import EulerSolver

# The keys of a generated grid that set boundary conditions, and so leave no mark on its nodes.
_CONDITION_KEYS = "fan", "exhaust", "solid", "symmetry", "inlet", "fan_exhaust", "core_exhaust", "conditions"


@dataclass(frozen=True)
class Restart:
    """What `--restart` asks for."""

    path: Path
    moved_grid: bool = False


def open_checkpoint(restart: Restart, grid: Grid) -> Checkpoint:
    """The checkpoint, if it fits the grid."""
    saved = Checkpoint(restart.path)
    header = saved.header
    other = f"{restart.path}: this checkpoint is of another grid"
    if len(header.cells) != len(grid.blocks):
        raise InputError(f"{other}, with {len(header.cells)} blocks and not {len(grid.blocks)}; run without --restart")
    for block, cells in zip(grid.blocks, header.cells, strict=True):
        if cells != block.cells:
            was, now = (" x ".join(map(str, sizes)) for sizes in (cells, block.cells))
            raise InputError(f"{other}: block '{block.name}' had {was} cells, and has {now}; run without --restart")
    if header.grid_hash != grid.digest and not restart.moved_grid:
        raise InputError(f"{other} of the same size. Add --moved-grid to start from its flow, or run without --restart")
    return saved


def with_flux_of(header: Header, case: Case) -> Case:
    """A run of `jst` goes on with it, unless the case names a flux. A case from before `matrix` could name none."""
    saved = case_of(header).solver
    if case.solver.names_flux or case.solver.is_viscous or saved.equations != "euler" or saved.flux != "jst":
        return case
    return replace(case, solver=replace(case.solver, flux="jst"))


def is_same_flow(header: Header, case: Case, grid: Grid, free: FreeStream) -> bool:
    """Whether the grid, the equations and the flow condition are the checkpoint's, so that its history goes on."""
    saved_case, saved_stream = case_of(header), free_stream_of(header)
    if case.flow.cl is not None:  # the angle is a result then
        saved_stream = replace(saved_stream, alpha=free.alpha)
    return (
        header.grid_hash == grid.digest
        and saved_stream == free
        and saved_case.flow.cl == case.flow.cl
        and bool(saved_case.solver.time) == bool(case.solver.time)
        and saved_case.solver.equations == case.solver.equations
        and _motion_of(saved_case) == _motion_of(case)
    )


def _motion_of(case: Case) -> object:
    return case.bodies, case.units, case.flow.gravity if case.bodies else None


def saved_steps(header: Header, solver: FlowSolver) -> dict[str, Any] | None:
    """What dual time stepping saved, if this run goes on from it."""
    goes_on = is_same_flow(header, solver.case, solver.system.grid, solver.free)
    return header.state.get("dual_time") if goes_on else None


def is_same_run(header: Header, case: Case, grid: Grid, free: FreeStream) -> bool:
    """Whether this is the checkpoint's own run, with at most new rules for when to stop."""

    def what_shapes_the_flow(of: Case) -> tuple[object, ...]:
        of = replace(of, boundaries=tuple(boundary.as_felt(of.solver.is_viscous) for boundary in of.boundaries))
        solver = replace(of.solver, iterations=None, orders=1, settle=None, time=None, split=None)
        conditions = [[getattr(spec, key, None) for key in _CONDITION_KEYS] for spec in of.grids]
        return of.boundaries, of.overset, of.flow.vortex, of.reference, of.turbulence, solver, conditions

    if not is_same_flow(header, case, grid, free):
        return False
    return what_shapes_the_flow(case_of(header)) == what_shapes_the_flow(case)


def resume(saved: Checkpoint, solver: FlowSolver, history: History) -> None:
    """Take up a checkpoint's flow; and its history too, if it is of the same flow. Each rank reads its own cells."""
    header, case, grid, asked = saved.header, solver.case, solver.system.grid, solver.free

    def load(name: str, values: Array) -> None:
        for piece, slot in solver.domain.pieces:
            slot.view(values)[...] = saved.read(name, piece.own.block, piece.own.box())

    with solver.comm.together(), contextlib.closing(saved):
        load("flow", solver.level.w[CONSERVED])
        load("pressure", solver.level.w[PRESSURE])
        solver.take_up(header.state, load)
        solver.steady.begin(cold=False)
        saved_stream = free_stream_of(header)
        if saved_stream.gamma != asked.gamma:
            solver.level.find_pressure()
        if not is_same_flow(header, case, grid, asked):
            solver.carry_over(saved_stream)
            return

        solver.set_free_stream(saved_stream)
        if isinstance(solver, EulerSolver) and solver.stepping and "dual_time" in header.state:
            for name, values in solver.stepping.saved()[1].items():
                load(name, values)
        columns = [column.tolist() for column in header.history.values()]
        history.rows = [dict(zip(header.history, row, strict=True)) for row in zip(*columns, strict=True)]
        if [body.name for body in case_of(header).bodies] == [body.name for body in case.bodies]:
            history.bodies = BodyLog(header.bodies)
        if is_same_run(header, case, grid, asked):  # otherwise the residual may jump, and that is no trouble
            history.reference_residual = header.reference_residual
            solver.boundary_control.resume(header.state.get("fan_machs", {}))
            solver.level.settings_changed()
            for name, values in solver.steady.resume(header.state["steady"]).items():
                load(name, values)
