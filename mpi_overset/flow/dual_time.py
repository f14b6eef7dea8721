"""Dual time stepping (Jameson 1991): the multigrid cycle solves the implicit equations of each step in time.

A step has converged once a cycle changes the flow by a small part of what the whole step does. The residual would be a
poor test: it is ruled by the thinnest cells, and these settle first.
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from ..core.arrays import Array
from ..core.jit import kernel
from ..core.simd import WIDTH, load, load_state, split, store, where_positive
from ..fv.layout import LENGTH, PLANE_STRIDE, PLANES, ROW_STRIDE, ROWS, START
from ..fv.norms import count_computed
from ..parallel.sums import total
from .anderson import Anderson, Passengers
from .level import Level
from .multigrid import Multigrid
from .progress import CAUTIONS
from .sources import Source
from .state import CONSERVED
from .time_levels import BackwardDifference, CoarseTimeTerm, TimeLevels
from .turbulence.equation import TurbulenceEquation

CFL_GROWTH = 2.0  # in each cycle of a step that starts gently
TRUSTED_CFL = 300.0  # below this, a cycle's change may be small only because it is held back
ROUND_OFF = 1e-14, 1e-11  # a cycle's change that is only noise: at once, and after a few cycles
FEW_CYCLES = 4
PATIENCE, GENTLER, GENTLEST = 8, 0.7, 0.45  # with no halving in so many cycles, the smoother is relaxed by that factor
BLOWN_UP = 100.0  # times the first cycle's change
NO_ORDERS = 0.7  # a step that ends with fewer than these is no solution at all


class Coupled(Passengers, Protocol):
    """Unknowns that are solved for together with the flow, such as the loads on free bodies."""

    def follow_flow(self) -> None:
        """Step toward their values for the flow in hand."""

    def impose(self) -> None:
        """Let the flow feel their present values."""


class StepResult(NamedTuple):
    cycles: int
    orders: float  # by which the last cycle's change was less than the step's
    is_sound: bool


class DualTime:
    def __init__(self, multigrid: Multigrid, turbulence: TurbulenceEquation | None, orders: float, most_cycles: int):
        self._multigrid, self._turbulence = multigrid, turbulence
        self._orders, self._most_cycles = orders, most_cycles
        self._level = level = multigrid.fine.level
        self.levels = TimeLevels(level, turbulence)
        self._accelerator: Anderson | None = None

    def release(self) -> None:
        self._accelerator = None

    def solve(
        self, difference: BackwardDifference, evaluate: Callable[[], None], caution: int, coupled: Coupled | None
    ) -> StepResult:
        """Called on all ranks: from the flow that the `levels` hold, to that at the step's end.

        `evaluate` fills the residual. `caution` is one of CAUTIONS, and is 0 unless this step has failed before.
        """
        level, settings = self._level, CAUTIONS[caution]
        self.levels.difference = difference
        is_smooth = difference.growth > 0 and not caution  # otherwise the start may be impulsive
        if is_smooth:
            self.levels.extrapolate()
        self._accelerator = accelerator = self._accelerator or Anderson(level, self._turbulence)
        accelerator.begin(coupled)
        cells = max(count_computed(level.comm, level.geometry), 1)
        cfl, first = settings.last_cfl if is_smooth else settings.first_cfl, 0.0
        relaxation, best, halved_at = settings.relaxation, math.inf, 0

        with self._in_time(difference.rate):
            for cycle in range(1, self._most_cycles + 1):
                is_trusted = cfl >= min(TRUSTED_CFL, settings.last_cfl)
                is_accelerated = is_trusted and (caution < 2 or coupled is not None)
                if (
                    cycle - halved_at > PATIENCE and relaxation > GENTLEST / GENTLER
                ):  # a shock may be flipping to and fro
                    relaxation, halved_at = GENTLER * relaxation, cycle
                    accelerator.begin(coupled)
                self._multigrid.tune(relaxation, cfl, settings.levels)
                evaluate()
                accelerator.before_cycle()
                self._cycle(relaxation, coupled)
                of_cycle, of_step = np.sqrt(self._squared_changes(accelerator) / cells)
                first = first or of_cycle
                if not of_cycle <= BLOWN_UP * max(first, ROUND_OFF[1]) * (1 if is_smooth else BLOWN_UP):
                    return StepResult(cycle, 0.0, is_sound=False)
                if of_cycle < 0.5 * best or not is_trusted:
                    best, halved_at = of_cycle, cycle
                if is_accelerated:
                    accelerator.after_cycle()
                if coupled:
                    coupled.impose()

                orders = math.log10(max(of_step, 1e-300) / max(of_cycle, 1e-300))
                if of_cycle < ROUND_OFF[cycle >= FEW_CYCLES]:
                    orders = max(min(orders, 16.0), self._orders)
                if orders >= self._orders and (is_trusted or of_cycle < ROUND_OFF[0]):
                    break
                cfl = min(CFL_GROWTH * cfl, settings.last_cfl)
        is_sound = orders >= min(NO_ORDERS, self._orders) or (cycle < 10 and of_cycle <= first)
        return StepResult(cycle, orders, is_sound)

    def _cycle(self, relaxation: float, coupled: Coupled | None) -> None:
        self._multigrid.cycle()
        if self._turbulence:
            self._turbulence.follow_flow(relaxation)
        if coupled:
            coupled.follow_flow()

    def _squared_changes(self, accelerator: Anderson) -> Array:
        """Summed over all the cells: by the last cycle, and by the whole step."""
        level = self._level
        starts = accelerator.before, self.levels.now[CONSERVED]
        sums = total(level.comm, _squared_changes(level.boxes, level.geometry.inverse_volume, level.w, *starts))
        return sums + [accelerator.squared_change_of_passengers(), 0.0]

    @contextlib.contextmanager
    def _in_time(self, rate: float) -> Iterator[None]:
        """Within this the residual has its time derivative. Outside, it is minus that derivative."""
        fine, *coarse = self._multigrid.levels
        terms: list[tuple[Level, Source]] = [(fine, self.levels), *((level, CoarseTimeTerm(level)) for level in coarse)]
        for level, term in terms:
            level.sources.append(term)
            level.inertia = rate
        if self._turbulence:
            self._turbulence.time_term = self.levels.add_to_turbulence
        try:
            yield
        finally:
            for level, term in terms:
                level.sources.remove(term)
                level.inertia = 0.0
            if self._turbulence:
                self._turbulence.time_term = None


@kernel
def _squared_changes(boxes: Array, computed: Array, w: Array, one: Array, other: Array) -> Array:
    """[boxes, 2]: of the flow from each of two others."""
    sums, lanes = np.zeros((len(boxes), 2)), np.zeros((2, WIDTH))
    for n, box in enumerate(boxes):
        lanes[:] = 0
        for k in range(box[PLANES]):
            for j in range(box[ROWS]):
                start = box[START] + j * box[ROW_STRIDE] + k * box[PLANE_STRIDE]
                for at in range(start, start + box[LENGTH], WIDTH):
                    flow = load_state(w, 0, at)
                    for row, change in enumerate((flow - load_state(one, 0, at), flow - load_state(other, 0, at))):
                        a, b, c, d, e = split(where_positive(load(computed, 0, at), change * change, 0.0))
                        store(lanes, row, 0, load(lanes, row, 0) + ((a + b) + (c + d) + e))
        sums[n, 0], sums[n, 1] = lanes[0].sum(), lanes[1].sum()
    return sums
