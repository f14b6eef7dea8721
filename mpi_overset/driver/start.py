"""Give a solver the flow that it starts a flow condition from."""

from dataclasses import dataclass
from pathlib import Path

from ..flow.gas import FreeStream
from ..formats.checkpoint import Checkpoint
from ..output.history import History
from ..report.terminal import Console
from ..setup.solvers.base import FlowSolver
from ..setup.solvers.euler import EulerSolver
from .restart import resume, saved_steps


@dataclass(frozen=True)
class FlowCondition:
    """A run has one, and a sweep has many."""

    free: FreeStream
    folder: Path  # for its checkpoint and results
    checkpoint: Checkpoint | None = None  # to go on from
    is_warm: bool = False  # with no checkpoint, it starts from the flow of the condition before


def start_flow(solver: FlowSolver, condition: FlowCondition, console: Console) -> History:
    """Called on all ranks. The history is empty, unless a checkpoint's goes on."""
    stream_before = solver.free
    solver.set_free_stream(condition.free)
    history = History(solver.uniform_residual())
    if solver.case.solver.is_dual_time:
        assert isinstance(solver, EulerSolver)
        solver.begin_in_time(saved_steps(condition.checkpoint.header, solver) if condition.checkpoint else None)
    solver.steady.begin(cold=not condition.is_warm and not solver.case.solver.start)
    if condition.checkpoint:
        resume(condition.checkpoint, solver, history)
        console.say(f"\nResuming from the checkpoint{'' if history.rows else ', as the start of a new history'}")
    elif condition.is_warm:
        solver.carry_over(stream_before)
    else:
        solver.set_start()
    return history
