"""The flow on the nodes, as PLOT3D q and function files; and the report's pictures of it on the cuts."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...core.arrays import Array
from ...formats import plot3d
from ...formats.checkpoint import Checkpoint
from ...motion.state import BodyState
from ...post.fields import DERIVED, TURBULENCE, derived, has_turbulence, node_slabs
from ...post.loads import dynamic_pressure
from ...setup.grid import GridSystem
from ..checkpoint import free_stream_of
from ..run_report import RunReport
from ..solution import Solution

Q_FILE, FUNCTION_FILE = "solution.q", "solution.f"
FILES = (Q_FILE, FUNCTION_FILE)
Q_VARIABLES = 5  # density, three momenta and energy: the format has no room for others


def write(solution: Solution, report: RunReport) -> None:
    system, functions = solution.system, solution.folder / FUNCTION_FILE
    write_files(system, solution.checkpoint, solution.motions, q_file=solution.folder / Q_FILE, function_file=functions)

    names = _functions(solution.checkpoint)
    variable = plot3d.mapped_function(functions, system.shapes, len(names))

    def on_nodes(name: str, block: int) -> Array:
        """A one-plane block has one plane in the file, and two in the grid."""
        return np.broadcast_to(variable(block, names.index(name)), system.grid.blocks[block].shape)

    assert report.scenes
    report.scenes.mach(lambda block: on_nodes("mach", block))
    if "eddy_viscosity" in names:
        report.scenes.eddy_viscosity(lambda block: on_nodes("eddy_viscosity", block))


def _functions(saved: Checkpoint) -> tuple[str, ...]:
    return (*DERIVED, *TURBULENCE) if has_turbulence(saved) else DERIVED


def write_files(
    system: GridSystem,
    saved: Checkpoint,
    motions: Sequence[BodyState] | None,
    q_file: Path | None = None,
    function_file: Path | None = None,
) -> None:
    """Either or both, in one pass over the checkpoint. `motions` are those of the blocks, if any moves."""
    free, history = free_stream_of(saved.header), saved.header.history
    time = history.get("time", history.get("iteration", np.zeros(1)))[-1]
    put_q = put_functions = None
    with contextlib.ExitStack() as files:
        if q_file:
            conditions = free.speed, free.alpha, free.unit_reynolds, float(time)
            put_q = files.enter_context(plot3d.by_slabs(q_file, system.shapes, Q_VARIABLES, conditions))
        if function_file:
            put_functions = files.enter_context(plot3d.by_slabs(function_file, system.shapes, len(_functions(saved))))
        for block, first_plane, values in node_slabs(system.grid, saved, free, motions):
            q, turbulence = values[:Q_VARIABLES], values[Q_VARIABLES:]
            if put_q:
                put_q(block, first_plane, list(q))
            if put_functions:
                functions = derived(q, free, dynamic_pressure(free, system.case.reference))
                put_functions(block, first_plane, [*functions, *turbulence])
