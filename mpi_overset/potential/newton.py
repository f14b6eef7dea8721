"""The Jacobian-free Newton-Krylov method.

Each step is found by GMRES from finite differences of the residual, with multigrid to precondition it.
"""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..core.arrays import Array
from . import laplacian, multigrid
from .fluxes import C_SQUARED, UPWIND
from .krylov import Krylov
from .residual import Equations

VECTORS, TOLERANCE = 20, 0.05  # of GMRES
DIFFERENCE_STEP = 1e-7  # of the potential, to take a difference
UPWIND_BIAS = 2.0  # how far multigrid's links lean upwind, once plain ones have failed a supersonic flow
LIMITS = (0.1, 0.03, 0.01)  # on a step's change to the speed of sound squared, for each degree of caution
BLOWN_UP = 1e3  # times the first residual


@dataclass
class Progress:
    """All that the iteration remembers, apart from the flow. Checkpoints store it under these names."""

    cold: bool = True
    first: float = 0.0
    caution: int = 0  # which of LIMITS
    leaning: bool = False  # whether the preconditioner is biased upwind
    is_whole: bool = False  # whether the last step was found, and taken in full


class Newton:
    def __init__(self, equations: Equations, set_start: Callable[[], None]):
        self.equations, self._comm, self._set_start = equations, equations.cells.comm, set_start
        self._linear_solvers: tuple[multigrid.Solver, Krylov] | None = None
        self.progress = Progress()

    def begin(self, cold: bool) -> None:
        if self.progress.leaning:
            self.release()
        self.progress = Progress(cold)

    def release(self) -> None:
        self._linear_solvers = None

    def is_stable(self, residual: float) -> bool:
        return residual < (BLOWN_UP * self.progress.first or math.inf)

    def back_off(self) -> bool:
        """Start again with shorter steps. False if there are none shorter."""
        self._set_start()
        self.progress.cold = True
        self.progress.caution += 1
        return self.progress.caution < len(LIMITS)

    def evaluate(self) -> None:
        self._lagging = self.equations.flow[:, self.equations.cells.exchange.lagging]
        self._residual = self.equations.evaluate()

    def _residual_at(self, unknowns: Array) -> Array:
        """From the lagging receivers that `evaluate` began with, so that nothing but the unknowns differs."""
        self.equations.flow[:, self.equations.cells.exchange.lagging] = self._lagging
        self.equations.set_unknowns(unknowns)
        return self.equations.evaluate()

    def step(self, reference: float) -> None:
        """From the residual just evaluated. `reference` is that of the uniform flow."""
        equations, progress = self.equations, self.progress
        progress.first = progress.first or reference
        unknowns = equations.unknowns()
        c_squared = equations.flow[C_SQUARED][equations.places]
        is_supersonic = self._comm.sum(np.array([np.count_nonzero(equations.flow[UPWIND][equations.places])]))[0] > 0
        if self._linear_solvers is None or progress.leaning:
            self.release()
            matrix = laplacian.assemble(equations, UPWIND_BIAS if progress.leaning else 0.0)
            krylov = Krylov(self._comm, matrix.bounds, len(matrix.strips), VECTORS)
            self._linear_solvers = multigrid.hierarchy(self._comm, matrix), krylov
        cycle, krylov = self._linear_solvers
        guess = cycle.solve(self._residual)
        epsilon = DIFFERENCE_STEP * (krylov.norm(unknowns) + krylov.norm(guess))

        def apply(change: Array) -> Array:
            perturbed = np.multiply(change, epsilon, dtype=float)
            perturbed += unknowns
            difference = self._residual_at(perturbed)
            difference -= self._residual
            difference /= -epsilon
            return cycle.solve(difference)

        change, left = krylov.solve(apply, guess, TOLERANCE)
        fraction = 1.0
        if not progress.cold:
            self._residual_at(unknowns + change)
            own = np.abs(equations.flow[C_SQUARED][equations.places] - c_squared).max(initial=0)
            most = -self._comm.least(-float(own))
            fraction = min(1.0, LIMITS[progress.caution] / (most or 1e-300))
        equations.set_unknowns(unknowns + fraction * change)
        progress.cold = False
        progress.is_whole = fraction == 1 and left < TOLERANCE
        progress.leaning |= bool(is_supersonic and left > TOLERANCE)

    def saved(self) -> tuple[dict[str, Any], dict[str, Array]]:
        return asdict(self.progress), {}

    def resume(self, values: dict[str, Any]) -> dict[str, Array]:
        self.progress = Progress(**values)
        return {}
