"""Find the angle of attack that gives `flow.cl`, by secant steps taken while the flow converges."""

import math
from dataclasses import replace

from ..core.errors import InputError
from ..output.history import History
from ..setup.solvers.base import FlowSolver

LIFT_TOLERANCE = 1e-5  # of the target, or of 1 if that is more
FIRST_TURN, MAX_TURN = 0.5, 3.0  # degrees: the step that finds the lift's slope, and the largest
SETTLED = 0.05  # the lift is known well enough once it varies by less than this fraction of its error


def lift_error(solver: FlowSolver, history: History) -> float:
    """The target less the last lift; zero if that is within the tolerance, or if the case sets no target."""
    target = solver.case.flow.cl
    if target is None:
        return 0.0
    error = target - history.rows[-1]["cl"]
    return error if abs(error) > LIFT_TOLERANCE * max(1.0, abs(target)) else 0.0


def turn_toward_lift(solver: FlowSolver, history: History) -> bool:
    """Called on all ranks. Once the lift at this angle is known well enough, change the angle and return True."""
    error = lift_error(solver, history)
    window = max(solver.window // 3, min(solver.window, 3))
    if not error or history.spread("alpha", window) or history.spread("cl", window) > SETTLED * abs(error):
        return False
    slope = _lift_slope(history, solver.free.alpha)
    turn = min(max(error / slope, -MAX_TURN), MAX_TURN) if slope > 0 else math.copysign(FIRST_TURN, error)
    alpha = solver.free.alpha + turn
    with solver.comm.together():
        if abs(alpha) > solver.steepest:
            raise InputError(
                f"{solver.case.flow.origin}: flow.cl was not met within {solver.steepest:g} degrees; at alpha "
                f"{solver.free.alpha:.3g} all the walls give CL {history.rows[-1]['cl']:.4g}. Check it and "
                "reference.area"
            )
    solver.set_free_stream(replace(solver.free, alpha=alpha))
    solver.steady.begin(cold=False)
    return True


def _lift_slope(history: History, alpha: float) -> float:
    """Per degree, from the last row at another angle; zero if there is none."""
    for row in reversed(history.rows):
        if row.get("alpha", alpha) != alpha:
            return (history.rows[-1]["cl"] - row["cl"]) / (alpha - row["alpha"])
    return 0.0
