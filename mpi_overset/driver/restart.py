"""Checkpoints: the ranks' flow into the file, and the file into any ranks."""

import contextlib
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from ..case import yaml_case
from ..case.schema import Case
from ..core.arrays import Array
from ..core.errors import InputError
from ..flow.gas import PRESSURE, FreeStream
from ..formats import checkpoint, tables
from ..formats.checkpoint import Checkpoint, Header
from ..fv.layout import Slot
from ..mesh.grid import Grid
from ..output.folder import CHECKPOINT
from ..output.job import Job
from ..parallel.partition import Part
from ..parallel.team import Team
from ..setup.solvers.base import FlowSolver
from .march import History

NAME = CHECKPOINT


@dataclass(frozen=True)
class Restart:
    path: Path
    moved_grid: bool = False


def open_for(grid: Grid, restart: Restart) -> Checkpoint:
    """The checkpoint, if it fits the grid."""
    saved = Checkpoint(restart.path)
    header, other = saved.header, f"{restart.path}: this checkpoint is of another grid"
    if len(header.cells) != len(grid.blocks):
        raise InputError(f"{other}, with {len(header.cells)} blocks and not {len(grid.blocks)}; run without --restart")
    for block, cells in zip(grid.blocks, header.cells, strict=True):
        if cells != block.cells:
            was, now = (" x ".join(map(str, sizes)) for sizes in (cells, block.cells))
            raise InputError(f"{other}: block '{block.name}' had {was} cells, and has {now}; run without --restart")
    if header.grid_hash != grid.digest and not restart.moved_grid:
        raise InputError(f"{other} of the same size. Add --moved-grid to start from its flow, or run without --restart")
    return saved


def case_of(header: Header) -> Case:
    return yaml_case.resolve(yaml_case.parse(header.case, "the checkpoint's case"), Path("case.yaml"), {})


def _is_same_flow(header: Header, case: Case, grid: Grid, free: FreeStream) -> bool:
    """Whether the grid and the flow condition are the checkpoint's, so that its history goes on."""
    before, was = case_of(header), FreeStream(**header.state["free_stream"])
    was = replace(was, alpha=free.alpha) if case.flow.cl is not None else was
    ours = grid.digest, free, case.flow.cl, bool(case.solver.time), case.solver.equations
    return (header.grid_hash, was, before.flow.cl, bool(before.solver.time), before.solver.equations) == ours


def goes_on(header: Header, case: Case, grid: Grid, free: FreeStream) -> bool:
    """Whether this is the checkpoint's own run, with at most new rules for when to stop."""

    def essence(of: Case) -> tuple[object, ...]:
        solver = replace(of.solver, iterations=None, orders=1, settle=None, time=None, split=None)
        return of.boundaries, of.overset, of.flow.vortex, of.reference, solver, [_engine(spec) for spec in of.grids]

    return _is_same_flow(header, case, grid, free) and essence(case_of(header)) == essence(case)


def _engine(spec: object) -> tuple[object, ...]:
    """The conditions in a grid's own entry, which leave no mark on its nodes."""
    keys = "fan", "exhaust", "solid", "symmetry", "inlet", "fan_exhaust", "core_exhaust", "conditions"
    return tuple(getattr(spec, key, None) for key in keys)


def resume(saved: Checkpoint, problem: FlowSolver, history: History) -> None:
    """Take up a checkpoint's flow; and its history too, if it is of the same problem. Each rank reads its own cells."""
    header, w = saved.header, problem.level.w
    with problem.comm.together(), contextlib.closing(saved):
        _load(saved, "flow", problem, w[:PRESSURE])
        _load(saved, "pressure", problem, w[PRESSURE])
        problem.take_up(header.state, lambda name, values: _load(saved, name, problem, values))
        problem.steady.begin(cold=False)
        free, same = FreeStream(**header.state["free_stream"]), (problem.case, problem.domain.grid, problem.free)
        if free.gamma != problem.free.gamma:
            problem.level.find_pressure()
        if not _is_same_flow(header, *same):
            problem.carry_over(free)
            return
        problem.set_free_stream(free)
        columns = [column.tolist() for column in header.history.values()]
        history.rows = [dict(zip(header.history, row, strict=True)) for row in zip(*columns, strict=True)]
        if goes_on(header, *same):  # otherwise the residual may jump, and that is no trouble
            history.reference = header.reference_residual
            problem.boundary_control.resume(header.state.get("fan_machs", {}))
            problem.level.settings_changed()
            for name, values in problem.steady.resume(header.state["steady"]).items():
                _load(saved, name, problem, values)


def _load(saved: Checkpoint, name: str, problem: FlowSolver, values: Array) -> None:
    for piece, slot in problem.domain.pieces:
        slot.view(values)[...] = saved.read(name, piece.own.block, piece.own.box())


@dataclass(frozen=True)
class _Holdings:
    arrays: dict[str, Array]
    slots: dict[Part, Slot]


@dataclass(frozen=True)
class _Read:
    """Gives each array over some cells of one piece, on the rank that holds it."""

    piece: Part
    cells: Part

    def __call__(self, held: _Holdings) -> dict[str, Array]:
        view, box = held.slots[self.piece].view, self.cells.box_in(self.piece)
        return {name: view(values)[(slice(None), *box)] for name, values in held.arrays.items()}


def save(job: Job, folder: Path, problem: FlowSolver, history: History, for_restart: bool = True) -> None:
    """The checkpoint and the history. Rank 0 asks for one slab at a time, so no rank holds more than its own flow."""
    grid, free, (progress, more) = problem.domain.grid, problem.free, problem.steady.saved()
    own_values, own_arrays = problem.saved()
    if not for_restart:  # a converged flow has no use for a fallback
        progress.pop("fallback_residual", None)
        more.pop("fallback", None)
    state = {"free_stream": asdict(free), "steady": progress, "fan_machs": problem.boundary_control.machs, **own_values}
    slots = {piece.own: slot for piece, slot in problem.domain.pieces}
    team = Team(job.comm, _Holdings({"flow": problem.level.w, **own_arrays, **more}, slots))

    def fetch(block: int, planes: slice) -> dict[str, Array]:
        slab = Part(block, (0, 0, planes.start), (*grid.blocks[block].cells[:2], planes.stop))
        reads = [
            _Read(p.own, cells) for p in problem.domain.decomposition.pieces[block] if (cells := p.own.within(slab))
        ]
        found = {name: np.empty((len(own), *slab.cells), own.dtype) for name, own in team.context.arrays.items()}
        for read, reply in zip(reads, team.assign(reads, [read.piece.rank for read in reads]), strict=True):
            for name, values in reply.items():
                found[name][(slice(None), *read.cells.box_in(slab))] = values
        iblank = problem.iblanks[block][slab.box()]
        for name, values in found.items():
            values[:, iblank == 0] = free.state[: len(values), None] if name in ("flow", "fallback") else 0
        return found | {"flow": found["flow"][:PRESSURE], "pressure": found["flow"][PRESSURE], "iblank": iblank}

    def write() -> None:
        names, cells = [block.name for block in grid.blocks], [block.cells for block in grid.blocks]
        columns, case = history.columns(), yaml_case.dump(job.case)
        checkpoint.write(
            folder / NAME, Header(grid.digest, case, history.reference, columns, state, names, cells), fetch
        )
        tables.write(folder / "history.csv", columns)

    with job.timed("write"):
        problem.fill_idle_receivers()
        team.lead(write)
