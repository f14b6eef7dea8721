"""The rules by which an iteration has finished."""

from ..output.history import History
from ..setup.solvers.base import FlowSolver
from .trim import lift_error

WARM_ITERATIONS = 3  # the fewest from another flow: a change at a distant boundary hardly shows in the first residual


def reason_to_stop(solver: FlowSolver, history: History) -> str:
    """The first rule that the history's last row meets, or the empty string."""
    settings, last = solver.case.solver, history.rows[-1]
    if settings.time:
        if last["time"] >= settings.time:
            return "time"
    elif not lift_error(solver, history) and (reason := _reason_for_steady_flow(solver, history)):
        return reason
    if settings.iterations is not None and last["iteration"] >= settings.iterations:
        return "iterations"
    return ""


def _reason_for_steady_flow(solver: FlowSolver, history: History) -> str:
    settings, last = solver.case.solver, history.rows[-1]
    is_warm_start = history.rows[0]["orders"] > 0
    if last["orders"] >= settings.orders and (not is_warm_start or last["iteration"] >= WARM_ITERATIONS):
        return "residual"
    if last["residual"] <= solver.floor:
        return "round-off"
    if settings.settle and last["orders"] > 1:
        spreads = [history.spread(key, solver.window) for key in ("cl", "cd", "cm")]
        if all(spread < settings.settle for spread in spreads):
            return "forces"
    return ""
