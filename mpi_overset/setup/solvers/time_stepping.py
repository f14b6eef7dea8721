"""The steps of a run by dual time stepping: move the bodies, connect the grids again, and solve for the flow."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.arrays import Array
from ...core.errors import DivergenceError, OrphanError
from ...flow.dual_time import DualTime, StepResult
from ...flow.time_levels import BackwardDifference
from ...motion.assembly import Flight
from ...overset.export import ORPHAN_IBLANK
from ..connectivity import CellConnectivity
from ..time_step import MOST_HALVINGS
from ..units import scales_of
from .base import LOADS
from .free_flight import FreeFlight, LastStep, carried_loads
from .moving_grid import MovingGrid

if TYPE_CHECKING:
    from .euler import EulerSolver

RETRIES = (1, 0), (1, 1), (2, 1), (2, 2), (3, 2)  # of a step that fails: its caution, and how often it is then halved


class StepDiverged(Exception):
    """Raised on all ranks: even the gentlest and shortest steps failed. The text says where."""


class TimeStepping:
    """Times that come in or go out are in the case's units."""

    def __init__(self, solver: "EulerSolver", moving: MovingGrid | None, saved: Mapping[str, Any] | None):
        """Called on all ranks. It puts the bodies at their start, or where they were `saved`."""
        self._solver, self._moving, settings = solver, moving, solver.case.solver
        assert settings.step_orders and settings.step_cycles
        self._unit_time = scales_of(solver.case).time
        self.dual_time = DualTime(
            solver.steady.multigrid, solver.turbulence, settings.step_orders, settings.step_cycles
        )
        self._last_step: float = saved["last_step"] if saved else 0.0
        self.columns: dict[str, Any] = {"cycles": 0, "step_orders": settings.step_orders, "pieces": 1}
        self._last_loads: LastStep | None = None
        self._stopped: Exception | None = None
        if saved:
            self.columns = dict(saved["columns"])
        if solver.bodies and moving:
            assembly = solver.bodies.assembly
            flight = assembly.resume(saved["flight"]) if saved else assembly.start()
            connected, placed = (assembly.resume(saved[key]) if saved else flight for key in ("connected", "placed"))
            self._put_back(moving.connect(connected), connected, placed, flight)
            self.columns |= self._orphans()
            if saved and "loads" in saved:
                self._last_loads = LastStep(*map(np.array, saved["loads"]))

    def saved(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """What a checkpoint needs besides the flow: plain values, and arrays over the cells."""
        values: dict[str, Any] = {"last_step": self._last_step, "columns": self.columns}
        flight, moving = self._solver.flight, self._moving
        if flight and moving and moving.connected and moving.placed:
            values |= {"flight": flight.saved(), "connected": moving.connected.saved(), "placed": moving.placed.saved()}
        if self._last_loads:
            values["loads"] = [each.tolist() for each in self._last_loads]
        return values, self.dual_time.levels.arrays

    def advance(self, start: float, end: float) -> float:
        """Called on all ranks, just after the flow was measured. Returns the time that it reached.

        That falls short of the end if a divided step met trouble on its way. The next call then raises it.
        """
        if self._stopped:
            raise self._stopped
        results: list[StepResult] = []
        reached, halvings, caution, failures = start, 0, 0, 0
        while reached < end:
            piece = (end - start) / 2**halvings
            until = end if reached + 1.001 * piece > end else reached + piece
            try:
                result = self._step(reached, until, caution, may_halve=halvings < MOST_HALVINGS)
            except OrphanError as error:
                self._stopped = error
                break
            if result is None:
                halvings += 1
            elif result.is_sound:
                results.append(result)
                reached = until
            elif failures < len(RETRIES):
                caution, more = RETRIES[failures]
                halvings, failures = halvings + more, failures + 1
            else:
                self._stopped = StepDiverged(self._trouble)
                break
        if not results:
            assert self._stopped
            raise self._stopped
        cycles, orders = sum(each.cycles for each in results), min(each.orders for each in results)
        self.columns = {"cycles": cycles, "step_orders": orders, "pieces": len(results)} | self._orphans()
        return reached

    def _orphans(self) -> dict[str, int]:
        """A column of the history, if the case lets some through. Without it they would come and go unseen."""
        solver = self._solver
        if not (self._moving and solver.case.overset.max_orphans):
            return {}
        owns = [solver.iblanks[piece.own.block][piece.own.box()] for piece, _ in solver.domain.pieces]
        count = sum(np.count_nonzero(own == ORPHAN_IBLANK) for own in owns)
        return {"orphans": int(solver.comm.sum(np.array([count], np.int64))[0])}

    def _step(self, start: float, end: float, caution: int, may_halve: bool) -> StepResult | None:
        """None if it would move a hole or turn a free body too far. Unless it is sound, nothing is changed."""
        solver, moving, levels = self._solver, self._moving, self.dual_time.levels
        step = (end - start) / self._unit_time
        difference = BackwardDifference.of(step, self._last_step)
        connectivity_before = solver.connectivity
        connected_before, placed_before = (moving.connected, moving.placed) if moving else (None, None)
        was_hole = solver.domain.is_hole
        if moving:
            solver.fill_idle_receivers()  # any of them may be computed at the step's end
            solver.clear_holes()
        levels.hold()

        free_flight, guess = self._guess(end / self._unit_time, difference)
        if moving and guess:
            if may_halve and free_flight and free_flight.turns_too_far:
                return None
            connectivity = moving.connect(guess)
            if where := moving.uncovered_too_fast(connectivity):
                levels.go_back()
                if may_halve:
                    return None
                raise OrphanError(
                    f"at time {end:.6g}, {where} goes from a hole straight to a computed cell, even in a step "
                    f"{2**MOST_HALVINGS} times shorter. Cure: lower solver.time_step, or raise overset.fringe"
                )
            moving.move_to(guess, connectivity)
            moving.set_velocities(guess.states)

        try:
            result = self.dual_time.solve(difference, solver.evaluate, caution, free_flight)
        except DivergenceError:  # the loads ran away with a free body
            result = StepResult(0, 0.0, is_sound=False)
        if not result.is_sound:
            self._trouble = solver.place_of_largest_residual()
            levels.go_back()
            if connected_before and placed_before and solver.flight:
                self._put_back(connectivity_before, connected_before, placed_before, solver.flight)
            return result

        if guess:
            flight = free_flight.flown() if free_flight else guess
            self._last_loads = free_flight.as_last_step(flight) if free_flight else None
            self._settle(flight)
        solver.refresh()
        uncovered = np.flatnonzero(was_hole & ~solver.domain.is_hole)
        if moving:
            solver.fill_idle_receivers()
        levels.move_on(uncovered)
        self._last_step = step
        return result

    def _guess(self, end: float, difference: BackwardDifference) -> tuple[FreeFlight | None, Flight | None]:
        """Where the bodies will be. It is exact if none is free."""
        solver = self._solver
        if not (solver.bodies and solver.flight and self._moving):
            return None, None
        assembly, start = solver.bodies.assembly, solver.flight
        nothing = np.zeros((len(start.states), LOADS))
        if not assembly.free:
            return None, assembly.advance(start, end, nothing)
        last = self._last_loads or LastStep(carried_loads(assembly, start.states, solver.body_loads), nothing)
        free_flight = FreeFlight(solver, self._moving, start, end, last, difference)
        return free_flight, free_flight.guess

    def _put_back(self, connectivity: CellConnectivity, connected: Flight, placed: Flight, flight: Flight) -> None:
        """Just as a step left the grid."""
        assert self._moving
        self._moving.move_to(connected, connectivity)
        self._moving.adjust(placed)
        self._settle(flight)

    def _settle(self, flight: Flight) -> None:
        assert self._moving
        self._solver.flight = flight
        self._moving.set_velocities(flight.states)
