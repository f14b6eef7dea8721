"""Write a checkpoint: the ranks' flow into `solution.h5`, one slab at a time."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ..case import yaml_case
from ..case.schema import Case
from ..flow.gas import FreeStream
from ..formats import checkpoint, tables
from ..formats.checkpoint import Header
from ..mesh.grid import Grid
from ..mesh.pose import UNMOVED, MovedBlock, Pose
from ..setup.solvers.base import FlowSolver
from .gather import gather_slab, team_with_flow
from .history import History
from .previous import CHECKPOINT
from .unsteady import bodies

HISTORY = "history.csv"
FILES = (HISTORY, CHECKPOINT, *bodies.FILES)


def write_checkpoint(folder: Path, solver: FlowSolver, history: History, with_fallback: bool = True) -> None:
    """Called on all ranks: the checkpoint, `history.csv` and any `bodies.csv`.

    No rank holds more than its own flow and one slab. The fallback is the earlier flow that the solver would return to
    in trouble. A converged flow has no use for it.
    """
    grid = solver.system.grid
    solver.fill_idle_receivers()
    progress, progress_arrays = solver.steady.saved()
    own_values, own_arrays = solver.saved()
    if not with_fallback:
        progress.pop("fallback_residual", None)
        progress_arrays = {name: own for name, own in progress_arrays.items() if not name.startswith("fallback")}
    team = team_with_flow(solver, own_arrays | progress_arrays)

    def write() -> None:
        header = Header(
            grid_hash=grid.digest,
            case=yaml_case.dump(solver.case),
            reference_residual=history.reference_residual,
            history=history.columns(),
            state={
                "free_stream": asdict(solver.free),
                "steady": progress,
                "fan_machs": solver.boundary_control.machs,
                **own_values,
                **_saved_poses(solver.moved_system.grid),
            },
            names=[block.name for block in grid.blocks],
            cells=[block.cells for block in grid.blocks],
            bodies=history.bodies.track(),
        )
        checkpoint.write(folder / CHECKPOINT, header, lambda block, planes: gather_slab(team, solver, block, planes))
        tables.write(folder / HISTORY, header.history)
        if header.bodies:
            bodies.write_table(folder, header.bodies, solver.case)

    team.lead(write)


def case_of(header: Header) -> Case:
    """The case that a checkpoint was written for."""
    return yaml_case.resolve(yaml_case.parse(header.case, "the checkpoint's case"), Path("case.yaml"), {})


def free_stream_of(header: Header) -> FreeStream:
    return FreeStream(**header.state["free_stream"])


def _saved_poses(grid: Grid) -> dict[str, Any]:
    """Of the blocks that have moved, by their numbers from 1: three rows of the rotation, and then the shift."""
    moved = {str(n): block.pose for n, block in enumerate(grid.blocks, 1) if isinstance(block, MovedBlock)}
    poses = {number: [*pose.rotation.tolist(), pose.shift.tolist()] for number, pose in moved.items()}
    return {"poses": poses} if poses else {}


def poses_of(header: Header) -> list[Pose]:
    """Where each block lay."""
    poses = [UNMOVED] * len(header.cells)
    for number, rows in header.state.get("poses", {}).items():
        poses[int(number) - 1] = Pose(np.array(rows[:3]), np.array(rows[3]))
    return poses
