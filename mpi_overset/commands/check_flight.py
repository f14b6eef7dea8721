"""What `check` says of a case's bodies, and its flight: their motion with no flow, connected at every step."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..case.body_schema import Body
from ..core.arrays import Array
from ..core.errors import OrphanError
from ..mesh.block import show_index, show_point
from ..mesh.pose import Pose
from ..motion.assembly import Assembly
from ..motion.free import FreeBody
from ..motion.prescribed import Formula
from ..overset.export import ORPHAN_IBLANK
from ..parallel.comm import Comm
from ..setup.bodies import Bodies
from ..setup.connectivity import CellConnectivity
from ..setup.grid import GridSystem
from ..setup.reconnect import Reconnector
from ..setup.time_step import MOST_HALVINGS, next_time, time_step_of
from ..setup.units import scales_of

# Unless it is asked for, a flight is made only if it has no more steps times cells than this: up to about a minute.
QUICK_FLIGHT = 2e8
CELLS_OF_A_STEP = 30_000  # what a step costs however small the grid is


def describe_bodies(system: GridSystem, bodies: Bodies) -> list[dict[str, Any]]:
    blocks = [*system.grid.blocks, *system.plan.extras.blocks]
    return [
        {
            "name": body.name,
            "blocks": [blocks[block].name for block in np.flatnonzero(bodies.of_block == number)],
            "parent": body.parent,
            "motion": _motion(body, bodies.is_frame),
        }
        for number, body in enumerate(system.case.bodies)
    ]


def _motion(body: Body, is_frame: bool) -> str:
    """In the case's own words."""
    parts = []
    if body.mass:
        degrees = "" if body.free is None else f" in {', '.join(body.free) or 'no degree'}"
        parts.append(f"free{degrees}, with mass {body.mass:g}")
    parts += [f"{key} {show_point(getattr(body, key))}" for key in ("velocity", "spin") if any(getattr(body, key))]
    if sine := body.oscillate:
        swings = [
            f"{key} {show_point(getattr(sine, key))}" for key in ("rotate", "translate") if any(getattr(sine, key))
        ]
        parts.append(f"oscillates with period {sine.period:g}: {', '.join(swings)}")
    if body.table:
        parts.append(f"follows {body.table}")
    if is_frame:
        parts.append("steady in its own frame")
    return "; ".join(parts) or ("at rest" if body.parent is None else "fixed to its parent")


def steps_to_fly(system: GridSystem, bodies: Bodies) -> int:
    """0 if no motion is known beforehand."""
    case = system.case
    if not case.solver.time or not any(body.moves and not body.mass for body in case.bodies):
        return 0
    return math.ceil(case.solver.time / time_step_of(case, bodies) - 1e-6)


def is_quick(system: GridSystem, steps: int) -> bool:
    return steps * (int(system.grid.cell_starts[-1]) + CELLS_OF_A_STEP) <= QUICK_FLIGHT


def fly(system: GridSystem, bodies: Bodies) -> dict[str, Any]:
    """On one rank. It takes the steps that a run would, up to the first fault. Times are in the case's units."""
    flight = _Flight(system, bodies)
    end, step = system.case.solver.time, time_step_of(system.case, bodies)
    assert end
    try:
        flight.start()
        while flight.log.time < end and steps_to_fly(system, bodies):
            flight.step_to(next_time(flight.log.time, step, end))
    except OrphanError as error:
        flight.log.failure = str(error)
    return vars(flight.log) | {"time_step": step}


@dataclass
class _Log:
    """Each of the margins is None if there is no such thing, and else tells when and where it is least."""

    held: list[str]  # the free bodies
    time: float = 0.0  # the last that was reached
    steps: int = 0
    divided_steps: int = 0
    most_pieces: int = 1
    first_divided: float | None = None  # the end of that step
    most_orphans: int = 0
    least_gap: dict[str, Any] | None = None
    least_quality: dict[str, Any] | None = None
    failure: str | None = None


class _Flight:
    def __init__(self, system: GridSystem, bodies: Bodies):
        self._system, self._bodies = system, bodies
        given = bodies.assembly
        at_rest = np.zeros(3)
        laws = [Formula(at_rest, at_rest, at_rest) if isinstance(law, FreeBody) else law for law in given.laws]
        self._assembly = Assembly(given.names, given.parents, laws)
        self._reconnector = Reconnector(Comm(), system, None, bodies)
        self.log = _Log(held=[given.names[body] for body in given.free])

    def start(self) -> None:
        self._move_to(0.0, self._connect(0.0))

    def step_to(self, end: float) -> None:
        """As in a run, the step is halved while a cell would go from a hole straight to the field."""
        log, start = self.log, self.log.time
        halvings = pieces = 0
        while log.time < end:
            piece = (end - start) / 2**halvings
            until = end if log.time + 1.001 * piece > end else log.time + piece
            connectivity = self._connect(until)
            too_fast = np.flatnonzero((self._iblank == 0) & (_in_one_list(connectivity) == 1))
            if not len(too_fast):
                self._move_to(until, connectivity)
                pieces += 1
            elif halvings < MOST_HALVINGS:
                halvings += 1
            else:
                raise OrphanError(
                    f"at time {until:.6g}, {self._cell(too_fast[0])} goes from a hole straight to a computed cell, "
                    f"even in a step {2**MOST_HALVINGS} times shorter. Cure: lower solver.time_step, or raise "
                    "overset.fringe"
                )
        log.steps += 1
        if pieces > 1:
            log.divided_steps += 1
            log.most_pieces = max(log.most_pieces, pieces)
            log.first_divided = log.first_divided or end

    def _poses(self, time: float) -> list[Pose]:
        flight = self._assembly.resume({"time": time / scales_of(self._system.case).time, "free": []})
        return self._bodies.block_poses(flight)

    def _connect(self, time: float) -> CellConnectivity:
        return self._reconnector.at(self._poses(time), f"time {time:.6g}")

    def _move_to(self, time: float, connectivity: CellConnectivity) -> None:
        log, rows = self.log, connectivity.interpolation
        self._iblank = iblank = _in_one_list(connectivity)
        log.time = time
        log.most_orphans = max(log.most_orphans, int(np.count_nonzero(iblank == ORPHAN_IBLANK)))

        used = np.flatnonzero(rows.needed & (iblank[rows.cells] < 0))
        if len(used):
            shares = np.abs(rows.weights[used])
            quality = (shares * (iblank[rows.donors[used]] == 1)).sum(axis=1) / shares.sum(axis=1)
            if log.least_quality is None or quality.min() < log.least_quality["quality"]:
                where = self._cell(rows.cells[used[quality.argmin()]])
                log.least_quality = {"quality": float(quality.min()), "time": time, "where": where}

        nearest = log.least_gap["gap"] if log.least_gap else math.inf
        if gap := self._reconnector.least_gap(self._poses(time), nearest):
            names = [
                self._assembly.names[body] if body >= 0 else None for body in self._bodies.of_block[list(gap.blocks)]
            ]
            log.least_gap = {"gap": gap.width, "time": time, "bodies": names, "position": gap.point.tolist()}

    def _cell(self, number: int) -> str:
        grid = self._system.grid
        block = int(np.searchsorted(grid.cell_starts, number, side="right")) - 1
        index = np.unravel_index(number - grid.cell_starts[block], grid.blocks[block].cells)
        return f"cell {show_index(index)} of block '{grid.blocks[block].name}'"


def _in_one_list(connectivity: CellConnectivity) -> Array:
    return np.concatenate([iblank.ravel() for iblank in connectivity.iblanks])
