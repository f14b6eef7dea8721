"""Iterate until a stopping rule is met, keeping the history."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from ..flow.runge_kutta import RungeKutta
from ..mesh.block import show_index, show_point
from ..report.terminal import Console
from ..setup.solvers.base import FlowSolver
from ..setup.solvers.euler import EulerSolver
from .timing import Timing
from .watch import EARLY, Watch

LIFT_TOLERANCE = 1e-5  # of the target, or of 1 if that is more
WARM_ITERATIONS = 3  # the fewest from another flow: a change at a distant boundary hardly shows in the first residual
MAX_TURN = 3.0  # degrees in one step toward a lift


@dataclass
class History:
    reference: float  # the residual of the uniform field
    rows: list[dict[str, Any]] = field(default_factory=list)

    def columns(self) -> dict[str, Array]:
        return (
            {key: np.array([row.get(key, math.nan) for row in self.rows]) for key in self.rows[-1]} if self.rows else {}
        )

    def spread(self, key: str, window: int) -> float:
        values = [row[key] for row in self.rows[-window:]]
        return max(values) - min(values) if len(values) == window else math.inf


@dataclass(frozen=True)
class Outcome:
    reason: str  # residual, round-off, forces, time, iterations, diverged, or one of EARLY
    breakdown: str = ""

    @property
    def converged(self) -> bool:
        return self.reason not in ("iterations", "diverged", *EARLY)


class March:
    """Goes on from the flow in hand, which the last row of the history describes if there is one."""

    def __init__(self, problem: FlowSolver, history: History, console: Console):
        self.problem, self.history, self.console, self.solver = problem, history, console, problem.case.solver
        self.timing = Timing(problem.comm)
        last = history.rows.pop() if history.rows else {}
        self.iteration, self.time = last.get("iteration", 0), last.get("time", 0.0)

    def run(self, watch: Watch, save: Callable[[], None]) -> Outcome:
        """`save` writes a checkpoint."""
        problem, level = self.problem, self.problem.level
        watch.begin(problem.cells)
        before = level.w.copy() if self.solver.time else None
        while True:
            memento = problem.memento()
            row = problem.measure()
            if not (math.isfinite(row["residual"]) if self.solver.time else problem.steady.is_stable(row["residual"])):
                if breakdown := self._recover(before):
                    return Outcome("diverged", breakdown)
                continue
            early, is_due = watch.advice(self.iteration)
            self.timing.lap()
            if reason := self._record(row, early):
                problem.restore(memento)  # so that a restart measures the very same flow
                return Outcome(reason)
            if is_due:
                with problem.as_it_was(memento), self.timing.paused():
                    save()
                watch.saved()
            with np.errstate(all="ignore"):
                if before is not None:
                    np.copyto(before, level.w)
                    self._step_in_time()
                elif not self._turned_toward_lift():
                    problem.step(row["residual"], self.history.rows[-1]["orders"])
            self.iteration += 1

    def _recover(self, before: Array | None) -> str:
        """Return to the last good flow. If there is no way on from it, say where the trouble was."""
        norms = self.problem.block_norms()
        number = max(range(len(norms)), key=lambda n: norms[n].largest)
        block, index = self.problem.domain.grid.blocks[number], norms[number].at
        position = show_point(block.xyz[index])
        where = f"iteration {self.iteration}, in block '{block.name}', cell {show_index(index)}, at {position}"
        if before is not None:
            np.copyto(self.problem.level.w, before)
        elif self.problem.steady.back_off():
            self.console.say(f"  trouble at {where}: going back, to go on more gently")
            return ""
        self.problem.steady.begin(cold=False)  # a restart, with whatever was mended, begins afresh
        return where

    def _record(self, measured: dict[str, Any], early: str) -> str:
        """Add a row to the history, and return the reason to stop, if there is one."""
        problem, solver, history = self.problem, self.solver, self.history
        residual, reference = measured["residual"], history.reference
        if reference <= problem.floor:  # the uniform field is a solution: measure from the start, if that is not
            reference = history.reference = max(reference, residual)
        orders = math.log10(reference / max(residual, 1e-3 * problem.floor)) if reference > problem.floor else 0.0
        row = {"iteration": self.iteration, **measured, "orders": orders}
        row |= (
            {"time": self.time}
            if solver.time
            else {"alpha": problem.free.alpha}
            if problem.case.flow.cl is not None
            else {}
        )
        history.rows.append(row)
        steady = not solver.time and self._lift_error() == 0
        is_felt = history.rows[0]["orders"] <= 0 or self.iteration >= WARM_ITERATIONS
        reasons = {
            "time": solver.time and self.time >= solver.time,
            "residual": steady and orders >= solver.orders and is_felt,
            "round-off": steady and residual <= problem.floor,
            "forces": steady
            and solver.settle
            and orders > 1
            and all(history.spread(key, problem.window) < solver.settle for key in ("cl", "cd", "cm")),
            "iterations": solver.iterations is not None and self.iteration >= solver.iterations,
        }
        reason = next((name for name, holds in reasons.items() if holds), early)
        self.console.progress(row, last=bool(reason))
        return reason

    def _step_in_time(self) -> None:
        assert isinstance(self.problem, EulerSolver)
        stepper, end = self.problem.smoother, self.solver.time
        assert isinstance(stepper, RungeKutta) and end is not None
        step = self.solver.time_step or stepper.stable_time_step()
        last = self.time + step * (1 + 1e-9) >= end
        stepper.advance(end - self.time if last else step)
        self.time = end if last else self.time + step

    def _lift_error(self) -> float:
        target = self.problem.case.flow.cl
        error = 0.0 if target is None else target - self.history.rows[-1]["cl"]
        return error if abs(error) > LIFT_TOLERANCE * max(1.0, abs(target or 0)) else 0.0

    def _turned_toward_lift(self) -> bool:
        """Once the lift at this incidence is known well enough, take a secant step toward the target."""
        problem, rows, error = self.problem, self.history.rows, self._lift_error()
        window = max(problem.window // 3, min(problem.window, 3))
        if not error or self.history.spread("alpha", window) or self.history.spread("cl", window) > 0.05 * abs(error):
            return False
        earlier = next(
            (row for row in reversed(rows) if row.get("alpha", problem.free.alpha) != problem.free.alpha), None
        )
        slope = (rows[-1]["cl"] - earlier["cl"]) / (problem.free.alpha - earlier["alpha"]) if earlier else 0.0
        turn = min(max(error / slope, -MAX_TURN), MAX_TURN) if slope > 0 else math.copysign(0.5, error)
        with problem.comm.together():
            if abs(problem.free.alpha + turn) > problem.steepest:
                raise InputError(
                    f"{problem.case.flow.origin}: flow.cl was not met within {problem.steepest:g} degrees; at alpha "
                    f"{problem.free.alpha:.3g} all the walls give CL {rows[-1]['cl']:.4g}. Check it and reference.area"
                )
        problem.set_free_stream(replace(problem.free, alpha=problem.free.alpha + turn))
        problem.steady.begin(cold=False)
        return True
