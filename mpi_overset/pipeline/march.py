"""Iterate until a stopping rule is met, keeping the history."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..case.schema import Solver
from ..euler.discretise import Domain
from ..euler.norms import LARGEST, SQUARES, WHERE, residual_norms, round_off_squares
from ..euler.runge_kutta import RungeKutta
from ..mesh.block import Array, show_index, show_point
from ..post.loads import COEFFICIENTS, Loads

BLOWN_UP = 1e8  # times the starting residual
ROUND_OFF = 10.0  # a residual within this many roundings of zero can fall no further


@dataclass
class History:
    reference: float = math.nan  # the residual of the uniform field
    rows: list[dict[str, float]] = field(default_factory=list)

    def columns(self) -> dict[str, Array]:
        return {key: np.array([row[key] for row in self.rows]) for key in self.rows[0]} if self.rows else {}


@dataclass(frozen=True)
class Outcome:
    converged: bool
    breakdown: str = ""  # where and when the iteration diverged


class Monitor:
    """Measures the flow. Parts are summed in their own order, so the number of ranks cannot change a digit."""

    def __init__(self, domain: Domain, stepper: RungeKutta, loads: Loads):
        self.domain, self.stepper, self.loads = domain, stepper, loads
        level, geometry = stepper.level, domain.geometry
        self._mine = level.layout.mine
        sizes = np.zeros((len(domain.parts), 2))
        sizes[self._mine, 0] = [
            np.count_nonzero(level.layout.slots[n].view(geometry.inverse_volume)) for n in self._mine
        ]
        sizes[self._mine, 1] = round_off_squares(
            level.boxes, geometry.faces, geometry.inverse_volume, 1 + level.free.mach
        )
        cells, squares = level.comm.sum(sizes).sum(axis=0)
        self.cells = int(cells)
        self.floor = ROUND_OFF * math.sqrt(squares / max(cells, 1))
        self._norms = np.zeros((len(domain.parts), 3))

    def measure(self) -> dict[str, float]:
        level = self.stepper.level
        self.stepper.evaluate()
        table = np.zeros((len(self.domain.parts), 3 + len(COEFFICIENTS)))
        table[self._mine, :3] = residual_norms(level.boxes, self.stepper.residual, level.geometry.inverse_volume)
        table[:, 3:] = self.loads.by_part(level.w, len(table))
        table = level.comm.sum(table)
        self._norms, totals = table[:, :3], table.sum(axis=0).tolist()
        residual = math.sqrt(totals[SQUARES] / max(self.cells, 1))
        return {"residual": residual, **dict(zip(COEFFICIENTS, totals[3:], strict=True))}

    def worst_cell(self) -> str:
        """Where the last measurement found the largest residual."""
        n = int(self._norms[:, LARGEST].argmax())
        part = self.domain.parts[n]
        index = np.add(self.stepper.level.layout.slots[n].index(int(self._norms[n, WHERE])), part.lo)
        block = self.domain.grid.blocks[part.block]
        return f"block '{block.name}', cell {show_index(index)}, at {show_point(block.xyz[tuple(index)])}"


def march(
    monitor: Monitor, settings: Solver, history: History, show: Callable[[dict[str, float], bool], None]
) -> Outcome:
    """Go on from the flow in hand, which the last row of `history` describes if there is one."""
    stepper, w = monitor.stepper, monitor.stepper.level.w
    iteration = int(history.rows.pop()["iteration"]) if history.rows else 0
    last_good = w.copy()
    while True:
        lagging = w[:, stepper.level.exchange.lagging]
        with np.errstate(all="ignore"):
            measured = monitor.measure()
        residual = measured["residual"]
        if not residual < BLOWN_UP * max(history.reference, 1e8 * monitor.floor):
            np.copyto(w, last_good)
            return Outcome(False, f"iteration {iteration}; the trouble is in {monitor.worst_cell()}")
        orders = math.log10(max(history.reference, monitor.floor) / max(residual, 1e-3 * monitor.floor))
        history.rows.append(
            {"iteration": iteration, **measured, "orders": orders if history.reference > monitor.floor else 0.0}
        )
        converged = history.rows[-1]["orders"] >= settings.orders or residual <= monitor.floor
        done = converged or iteration >= settings.iterations
        show(history.rows[-1], done)
        if done:
            w[:, stepper.level.exchange.lagging] = lagging  # so that a restart measures the very same flow
            return Outcome(converged)
        np.copyto(last_good, w)
        stepper.advance()
        iteration += 1
