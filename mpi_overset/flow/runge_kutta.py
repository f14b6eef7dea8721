"""Explicit multistage Runge-Kutta: with local time steps and residual smoothing, or accurate in time.

Stage k is w[k] = w[0] - alpha[k] dt R(w[k-1]) / V, as in Jameson, Schmidt and Turkel (1981). The five-stage scheme
evaluates the dissipation in its odd stages only, and blends it with that of the stage before.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .gas import FreeStream
from .level import Level
from .smoothing import STEP, Courant, Smoothing, smoothed_update, time_steps
from .state import CONSERVED, CONSERVED_ROWS, ENERGY
from .update import damp_enthalpy, update


class Tableau(NamedTuple):
    stages: tuple[tuple[float, float], ...]  # each one's alpha, and the fraction of its dissipation that is fresh
    limit: float  # a Courant number safely within the scheme's own, which is 2, 2.8 and 4


TABLEAUS = {
    3: Tableau(((1 / 2, 1.0), (1 / 2, 1.0), (1.0, 1.0)), 1.4),
    4: Tableau(((1 / 4, 1.0), (1 / 3, 1.0), (1 / 2, 1.0), (1.0, 1.0)), 2.0),
    5: Tableau(((1 / 4, 1.0), (1 / 6, 0.0), (3 / 8, 0.56), (1 / 2, 0.0), (1.0, 0.44)), 3.0),
}
SMOOTHED = 2.0  # the usual Courant number with residual smoothing, over the limit without
UPWIND_PART = 0.7  # of those numbers, for the matrix flux: its fourth-order central part has waves 1.37 times as fast


@dataclass(frozen=True)
class Controls:
    stages: int = 5
    cfl: float | None = None
    smoothing: float | None = None  # None: as little as the Courant number needs
    enthalpy_damping: float = 0.0
    transonic_damping: bool = False

    @property
    def courant(self) -> float:
        smoothed = SMOOTHED if self.smoothing is None else min(SMOOTHED, (1 + 4 * self.smoothing) ** 0.5)
        return self.cfl or TABLEAUS[self.stages].limit * smoothed


class RungeKutta:
    def __init__(self, level: Level, controls: Controls):
        self.level, self.controls = level, controls
        self.tune(1.0, 1.0)
        self._tableau = TABLEAUS[controls.stages]
        self.residual = level.layout.array(CONSERVED_ROWS)
        self._start = level.layout.array(CONSERVED_ROWS)
        self._smoothing = Smoothing.blank(level.layout)
        is_blended = any(fresh < 1 for _, fresh in self._tableau.stages)
        self._dissipation = level.layout.array(CONSERVED_ROWS) if is_blended else None

    def tune(self, relaxation: float, cfl: float) -> None:
        is_limited = self.level.scheme.is_upwind and not self.controls.cfl
        self._cfl = self.controls.courant * relaxation**2 * (UPWIND_PART if is_limited else 1.0)

    def evaluate(self, stage: int = 0) -> None:
        """Fill `residual` for the present flow; it also serves as the next step's first stage."""
        if self._dissipation is None:
            self.level.residual(self.residual)
        else:
            _, fresh = self._tableau.stages[stage]
            is_needed_later = fresh > 0 and stage < len(self._tableau.stages) - 1
            self.level.blended_residual(self.residual, self._dissipation, fresh, renew=is_needed_later)

    def release(self) -> None:
        """Its arrays are all in use from one step to the next."""

    def prepare(self) -> None:
        level, fixed = self.level, self.controls.smoothing
        metrics, computed = level.geometry.metrics, level.geometry.inverse_volume
        courant = Courant(self._cfl, self._tableau.limit, -1.0 if fixed is None else fixed)
        time_steps(level.boxes, level.w, metrics, computed, level.scheme.gamma, courant, self._smoothing.factors)

    def stable_time_step(self) -> float:
        """On all ranks: the time step at which the most demanding cell is at the Courant number."""
        self.prepare()
        inverse_volume = self.level.geometry.inverse_volume[0]
        computed = inverse_volume > 0
        own = (self._smoothing.factors[STEP, computed] / inverse_volume[computed]).min(initial=np.inf)
        return self.level.comm.least(float(own))

    def advance(self, time_step: float | None = None) -> None:
        """One step: of each cell's own length and smoothed, or of `time_step` everywhere."""
        level, computed, gamma = self.level, self.level.geometry.inverse_volume, self.level.scheme.gamma
        np.copyto(self._start, level.w[CONSERVED])
        for stage, (alpha, _) in enumerate(self._tableau.stages):
            if stage:
                self.evaluate(stage)
            if time_step is None:
                smoothed_update(
                    level.boxes, level.w, self._start, -alpha, self.residual, computed, gamma, self._smoothing
                )
            else:
                self.residual *= time_step * computed
                update(level.boxes, level.w, self._start, -alpha, self.residual, computed, gamma)

    def damp_enthalpy(self, free: FreeStream, progress: float) -> None:
        """Draw the total enthalpy toward the free stream's, before the next residual is evaluated.

        The far field does not keep it exactly, so the damping fades as `progress`, the residual over its first, falls.
        """
        level, controls = self.level, self.controls
        rate = controls.enthalpy_damping * min(1.0, 300 * progress)
        enthalpy = free.state[ENERGY] + free.pressure
        computed = level.geometry.inverse_volume
        damp_enthalpy(level.boxes, level.w, rate, enthalpy, controls.transonic_damping, computed, free.gamma)
