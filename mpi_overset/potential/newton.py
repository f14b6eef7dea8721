"""Newton's method. Each step is found by GMRES from differences of the residual, with multigrid to precondition it."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..core.arrays import Array
from . import laplacian, multigrid
from .fluxes import SOUND, UPWIND
from .krylov import Krylov
from .residual import Balance

VECTORS, TOLERANCE = 20, 0.05  # of GMRES
NUDGE = 1e-7  # of the potential, to take a difference
LEAN = 2.0  # how far multigrid's links lean upwind, once plain ones have failed a supersonic flow
LIMITS = (0.1, 0.03, 0.01)  # on a step's change to the speed of sound squared, for each degree of caution
BLOWN_UP = 1e3  # times the first residual


@dataclass
class Progress:
    """All that the driver remembers, apart from the flow."""

    cold: bool = True
    first: float = 0.0
    caution: int = 0
    leaning: bool = False
    is_whole: bool = False  # whether the last step was found, and taken in full


class Newton:
    def __init__(self, balance: Balance, set_start: Callable[[], None]):
        self.balance, self._comm, self._set_start = balance, balance.cells.comm, set_start
        self._tools: tuple[multigrid.Solver, Krylov] | None = None
        self.progress = Progress()

    def begin(self, cold: bool) -> None:
        if self.progress.leaning:
            self.release()
        self.progress = Progress(cold)

    def release(self) -> None:
        self._tools = None

    def is_stable(self, residual: float) -> bool:
        return residual < (BLOWN_UP * self.progress.first or math.inf)

    def back_off(self) -> bool:
        """Start again with shorter steps. False if there are none shorter."""
        self._set_start()
        self.progress.cold, self.progress.caution = True, self.progress.caution + 1
        return self.progress.caution < len(LIMITS)

    def evaluate(self) -> None:
        self._lagging = self.balance.flow[:, self.balance.cells.exchange.lagging]
        self._residual = self.balance.evaluate()

    def _residual_at(self, unknowns: Array) -> Array:
        """From the lagging receivers that `evaluate` began with, so that nothing but the unknowns differs."""
        self.balance.flow[:, self.balance.cells.exchange.lagging] = self._lagging
        self.balance.set(unknowns)
        return self.balance.evaluate()

    def step(self, reference: float) -> None:
        """From the residual just evaluated. `reference` is that of the uniform flow."""
        balance, progress = self.balance, self.progress
        progress.first = progress.first or reference
        unknowns, sound = balance.get(), balance.flow[SOUND][balance.places]
        is_supersonic = self._comm.sum(np.array([np.count_nonzero(balance.flow[UPWIND][balance.places])]))[0] > 0
        if self._tools is None or progress.leaning:
            self.release()
            matrix = laplacian.assemble(balance, LEAN * progress.leaning)
            krylov = Krylov(self._comm, matrix.bounds, len(matrix.strips), VECTORS)
            self._tools = multigrid.hierarchy(self._comm, matrix), krylov
        cycle, krylov = self._tools
        guess = cycle.solve(self._residual)
        nudge = NUDGE * (krylov.norm(unknowns) + krylov.norm(guess))

        def apply(change: Array) -> Array:
            nudged = np.multiply(change, nudge, dtype=float)
            nudged += unknowns
            difference = self._residual_at(nudged)
            difference -= self._residual
            difference /= -nudge
            return cycle.solve(difference)

        change, left = krylov.solve(apply, guess, TOLERANCE)
        share = 1.0
        if not progress.cold:
            self._residual_at(unknowns + change)
            most = -self._comm.least(-float(np.abs(balance.flow[SOUND][balance.places] - sound).max(initial=0)))
            share = min(1.0, LIMITS[progress.caution] / (most or 1e-300))
        balance.set(unknowns + share * change)
        progress.cold, progress.is_whole = False, share == 1 and left < TOLERANCE
        progress.leaning |= bool(is_supersonic and left > TOLERANCE)

    def saved(self) -> tuple[dict[str, Any], dict[str, Array]]:
        return asdict(self.progress), {}

    def resume(self, values: dict[str, Any]) -> dict[str, Array]:
        self.progress = Progress(**values)
        return {}
