"""March a flow to its steady state, or through time, until a stopping rule is met."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.errors import OrphanError
from ..output.history import History, Outcome
from ..setup.solvers.base import FlowSolver
from ..setup.solvers.euler import EulerSolver
from ..setup.solvers.time_stepping import StepDiverged
from ..setup.time_step import next_time, time_step_of
from .observers import Iteration, Observer
from .stopping import reason_to_stop
from .trim import turn_toward_lift


def march(solver: FlowSolver, history: History, observers: Sequence[Observer] = ()) -> Outcome:
    """Called on all ranks. It goes on from the solver's flow, and adds a row to the history for each iteration.

    If the history has rows already, its last describes that flow, and is measured again.
    """
    resumed = history.rows.pop() if history.rows else {}
    iteration = resumed.get("iteration", 0)
    stepper = _stepper_for(solver, history, resumed.get("time", 0.0))
    while True:
        unmeasured = solver.lagged_state()
        measured = solver.measure()
        if not stepper.is_stable(measured["residual"]):
            where = f"iteration {iteration}, {solver.place_of_largest_residual()}"
            if not stepper.go_back():
                solver.steady.begin(cold=False)  # a restart, with whatever was mended, begins afresh
                return Outcome(history, "diverged", where)
            for observer in observers:
                observer.backed_off(where)
            continue

        orders = _orders_fallen(history, measured["residual"], solver.floor)
        row = {"iteration": iteration, **measured, "orders": orders, **stepper.columns()}
        history.rows.append(row)
        requests = [observer.reason_to_stop(iteration) for observer in observers]
        reason = reason_to_stop(solver, history) or next(filter(None, requests), "")
        for observer in observers:
            observer.observe(Iteration(row, bool(reason), functools.partial(solver.as_it_was, unmeasured)))
        if reason:
            solver.restore(unmeasured)  # so that a restart measures the very same flow
            return Outcome(history, reason)

        try:
            with np.errstate(all="ignore"):  # trouble shows in the next residual
                stepper.step()
        except OrphanError as error:
            solver.restore(unmeasured)
            return Outcome(history, "orphans", failure=str(error))
        except StepDiverged as error:
            solver.restore(unmeasured)
            return Outcome(history, "diverged", f"the step from time {row['time']:.6g}, {error}")
        iteration += 1


def _stepper_for(solver: FlowSolver, history: History, time: float) -> "_ToSteadyState | _Explicitly | _ByDualTime":
    if not solver.case.solver.time:
        return _ToSteadyState(solver, history)
    assert isinstance(solver, EulerSolver)
    return _Explicitly(solver, time) if solver.case.solver.is_explicit else _ByDualTime(solver, time)


class _ToSteadyState:
    def __init__(self, solver: FlowSolver, history: History):
        self._solver = solver
        self._history = history

    def columns(self) -> dict[str, Any]:
        """What the history's row holds besides the measurements."""
        return {} if self._solver.case.flow.cl is None else {"alpha": self._solver.free.alpha}

    def is_stable(self, residual: float) -> bool:
        return self._solver.steady.is_stable(residual)

    def go_back(self) -> bool:
        """Return to the last good flow, and say whether there is a gentler way on from it."""
        return self._solver.steady.back_off()

    def step(self) -> None:
        if not turn_toward_lift(self._solver, self._history):
            last = self._history.rows[-1]
            self._solver.step(last["residual"], last["orders"])


class _Explicitly:
    def __init__(self, solver: EulerSolver, time: float):
        assert solver.case.solver.time
        self._solver = solver
        self._time = time
        self._end = solver.case.solver.time
        self._last_good = solver.level.w.copy()

    def columns(self) -> dict[str, Any]:
        return {"time": self._time}

    def is_stable(self, residual: float) -> bool:
        return math.isfinite(residual)

    def go_back(self) -> bool:
        np.copyto(self._solver.level.w, self._last_good)
        return False

    def step(self) -> None:
        np.copyto(self._last_good, self._solver.level.w)
        time_left = self._end - self._time
        taken = self._solver.advance_explicitly(time_left)
        self._time = self._end if taken == time_left else self._time + taken


class _ByDualTime:
    def __init__(self, solver: EulerSolver, time: float):
        assert solver.case.solver.time and solver.stepping
        self._stepping, self._time, self._end = solver.stepping, time, solver.case.solver.time
        self._step = time_step_of(solver.case, solver.bodies)

    def columns(self) -> dict[str, Any]:
        return {"time": self._time, **self._stepping.columns}

    def is_stable(self, residual: float) -> bool:
        return math.isfinite(residual)

    def go_back(self) -> bool:
        """A step that fails tries again by itself."""
        return False

    def step(self) -> None:
        self._time = self._stepping.advance(self._time, next_time(self._time, self._step, self._end))


def _orders_fallen(history: History, residual: float, floor: float) -> float:
    """Orders of magnitude below the history's reference. `floor` is the residual that round-off alone would leave."""
    if history.reference_residual <= floor:  # the uniform flow is a solution: count from the start, if that is not
        history.reference_residual = max(history.reference_residual, residual)
    if history.reference_residual > floor:
        return math.log10(history.reference_residual / max(residual, 1e-3 * floor))
    return 0.0
