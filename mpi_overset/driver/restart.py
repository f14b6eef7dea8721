"""Go on from a checkpoint, on any number of ranks."""

import contextlib
import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..case.changes import changes
from ..case.grid_schema import BoxGrid
from ..case.schema import Case
from ..core.arrays import Array
from ..core.errors import InputError
from ..flow.gas import FreeStream
from ..flow.state import CONSERVED, PRESSURE
from ..formats.checkpoint import Checkpoint, Header
from ..mesh.grid import Grid
from ..mesh.pose import UNMOVED
from ..output.checkpoint import case_of, free_stream_of, poses_of
from ..output.history import History
from ..output.unsteady.bodies import BodyLog
from ..overset.donors.trilinear import CORNERS
from ..setup.bodies import Bodies
from ..setup.flow_input import free_streams
from ..setup.grid import GridSystem
from ..setup.solvers.base import FlowSolver
from ..setup.solvers.euler import EulerSolver

SAME_PLACE = 1e-7  # of a block's size
MOST_CHANGES = 4  # that a message names

# The keys of a generated grid that set boundary conditions, and so leave no mark on its nodes.
_CONDITION_KEYS = "fan", "exhaust", "solid", "symmetry", "inlet", "fan_exhaust", "core_exhaust", "conditions"


@dataclass(frozen=True)
class Restart:
    """What `--restart` asks for."""

    path: Path
    moved_grid: bool = False


def open_checkpoint(restart: Restart, grid: Grid, case: Case | None = None) -> Checkpoint:
    """The checkpoint, if it fits the grid."""
    saved = Checkpoint(restart.path)
    header = saved.header
    other = f"{restart.path}: this checkpoint is of another grid"
    may_differ = restart.moved_grid and list(header.cells) == [block.cells for block in grid.blocks]
    if case and header.grid_hash != grid.digest and not may_differ:
        _refuse_other_paths(other, case_of(header), case)
    if len(header.cells) != len(grid.blocks):
        raise InputError(f"{other}, with {len(header.cells)} blocks and not {len(grid.blocks)}; run without --restart")
    for block, cells in zip(grid.blocks, header.cells, strict=True):
        if cells != block.cells:
            was, now = (" x ".join(map(str, sizes)) for sizes in (cells, block.cells))
            raise InputError(f"{other}: block '{block.name}' had {was} cells, and has {now}; run without --restart")
    if header.grid_hash != grid.digest and not restart.moved_grid:
        raise InputError(f"{other} of the same size. Add --moved-grid to start from its flow, or run without --restart")
    return saved


def _refuse_other_paths(problem: str, saved: Case, case: Case) -> None:
    """An automatic box follows the bodies' path, and so changes with keys that are not the grid's."""
    changed = changes(saved, case)
    of_grids = [key for key in changed if key.startswith(("grids", "resolution"))]
    if not of_grids or not all(key.endswith(".holds") for key in of_grids):
        return
    cures = [
        f"--set 'grids.{number}.holds={json.dumps(old.holds or [])}'"
        for number, (old, new) in enumerate(zip(saved.grids, case.grids, strict=True), 1)
        if isinstance(old, BoxGrid) and old != new
    ]
    causes = _named(changed, "solver.time", "bodies", "units", "flow.gravity")
    raise InputError(
        f"{problem}: an automatic box is sized for the moving grids' path, and that path is now another{causes}. To go "
        f"on in the checkpoint's box, add {' '.join(cures)}; for a box that holds the new path, run without --restart"
    )


def _named(changed: dict[str, str], *sections: str) -> str:
    """The changes within these sections or keys, in brackets."""
    own = [text for key, text in changed.items() if any(f"{key}.".startswith(f"{each}.") for each in sections)]
    return f" ({'; '.join(own[:MOST_CHANGES])}{'; and more' * (len(own) > MOST_CHANGES)})" if own else ""


def past_the_end(header: Header, system: GridSystem) -> list[str]:
    """A warning if a run in time is to end before the checkpoint that it goes on from."""
    case, times = system.case, header.history.get("time", np.zeros(0))
    if not (case.solver.time and len(times) and case.solver.time < times[-1] * (1 - 1e-9)):
        return []
    if not is_same_flow(header, case, system.grid, free_streams(case)[0]):
        return []
    return [
        f"the checkpoint is at time {times[-1]:.8g}, past solver.time {case.solver.time:.8g}. So no step is taken, and "
        f"the results are those at time {times[-1]:.8g}. Raise solver.time, or run without --restart"
    ]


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
    """What must be the same for a flight to go on. A prescribed law may change, if `check_poses` finds no jump."""
    if not (case.solver.time and case.bodies):
        return None
    return case.units, [body if body.mass else (body.name, body.blocks, body.parent) for body in case.bodies]


def check_poses(saved: Checkpoint, restart: Restart, system: GridSystem, bodies: Bodies | None) -> None:
    """Refuse a checkpoint whose blocks lie elsewhere than this run would have them. Its holes would be misplaced."""
    header, grid = saved.header, system.grid
    steps = header.state.get("dual_time", {})
    goes_on = "placed" in steps and is_same_flow(header, system.case, grid, free_streams(system.case)[0])
    poses = [UNMOVED] * len(grid.blocks)
    if bodies:
        poses = bodies.block_poses(bodies.assembly.resume(steps["placed"]) if goes_on else bodies.assembly.start())
    for block, pose, before in zip(grid.blocks, poses, poses_of(header), strict=False):
        if pose.is_same(before):
            continue
        corners = np.where(CORNERS, block.bounds[1], block.bounds[0])
        if np.abs(pose.points(corners) - before.points(corners)).max() < SAME_PLACE * np.ptp(corners, axis=0).max():
            continue
        if not restart.moved_grid:
            changed = changes(case_of(header), system.case)
            if goes_on:
                causes = _named(changed, "bodies") or " (the rows of a table have changed)"
                why = f"where this case's motion would have it at that time{causes}"
            else:
                in_time = () if system.case.solver.time else ("solver.time",)
                causes = _named(changed, "bodies", "units", "flow", "solver.equations", "grids", *in_time)
                why = (
                    "where it starts; a run goes on in time only with the same free stream, equations and free "
                    f"bodies{causes}"
                )
            raise InputError(
                f"{restart.path}: in this checkpoint block '{block.name}' has moved, and is not {why}. Undo the change "
                "to the case, or add --moved-grid to start at time 0 from that flow"
            )
        saved.header = replace(header, grid_hash="")  # so that its history does not go on


def saved_steps(header: Header, solver: FlowSolver) -> dict[str, Any] | None:
    """What dual time stepping saved, if this run goes on from it."""
    goes_on = is_same_flow(header, solver.case, solver.system.grid, solver.free)
    return header.state.get("dual_time") if goes_on else None


def is_same_run(header: Header, case: Case, grid: Grid, free: FreeStream) -> bool:
    """Whether this is the checkpoint's own run, with at most new rules for when to stop, or for its steps in time."""

    def what_shapes_the_flow(of: Case) -> tuple[object, ...]:
        of = replace(of, boundaries=tuple(boundary.as_felt(of.solver.is_viscous) for boundary in of.boundaries))
        solver = replace(of.solver, iterations=None, orders=1, settle=None, time=None, split=None)
        if of.solver.is_dual_time:
            solver = replace(solver, time_step=None, step_orders=None, step_cycles=None)
        conditions = [[getattr(spec, key, None) for key in _CONDITION_KEYS] for spec in of.grids]
        motion = (of.bodies, of.units, of.flow.gravity) if of.bodies else None
        return of.boundaries, of.overset, of.flow.vortex, of.reference, of.turbulence, solver, conditions, motion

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
