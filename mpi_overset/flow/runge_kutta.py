"""Explicit multistage Runge-Kutta: with local time steps and residual smoothing, or accurate in time."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.simd import WIDTH
from ..fv.layout import LENGTH, aligned_zeros
from .fluxes import Shares, add_fluxes, renew_dissipation
from .gas import FreeStream
from .level import Level
from .smoothing import STEP, smoothed_update, time_steps
from .update import damp_enthalpy, update


class Tableau(NamedTuple):
    stages: tuple[tuple[float, float], ...]  # each one's share of the step, and of freshly evaluated dissipation
    limit: float  # a Courant number safely within the scheme's own, which is 2, 2.8 and 4


TABLEAUS = {
    3: Tableau(((1 / 2, 1.0), (1 / 2, 1.0), (1.0, 1.0)), 1.4),
    4: Tableau(((1 / 4, 1.0), (1 / 3, 1.0), (1 / 2, 1.0), (1.0, 1.0)), 2.0),
    5: Tableau(((1 / 4, 1.0), (1 / 6, 0.0), (3 / 8, 0.56), (1 / 2, 0.0), (1.0, 0.44)), 3.0),
}
SMOOTHED = 2.0  # the usual Courant number with residual smoothing, over the limit without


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
        self.level, self.controls, self._cfl = level, controls, controls.courant
        self._tableau, array = TABLEAUS[controls.stages], level.layout.array
        self.residual, self._start, self._factors = array(5), array(5), array(4, np.float32)
        self._changes = array(6, np.float32)
        self._turned = aligned_zeros(
            (6, 2 * WIDTH * (int(level.boxes[:, LENGTH].max(initial=0)) + 2 * WIDTH)), np.float32
        )
        self._dissipation = array(5) if any(fresh < 1 for _, fresh in self._tableau.stages) else None

    def tune(self, boldness: float, cfl: float) -> None:
        self._cfl = self.controls.courant * boldness**2

    def evaluate(self, stage: int = 0) -> None:
        """Fill `residual` for the present flow; it also serves as the next step's first stage."""
        out, kept, fresh = self.residual, self._dissipation, self._tableau.stages[stage][1]
        if kept is None:
            self.level.residual(out)
        else:
            is_needed_later = fresh and stage < len(self._tableau.stages) - 1
            add = renew_dissipation if is_needed_later else add_fluxes
            self.level.sum_fluxes(Shares(1.0, fresh, 1 - fresh), kept, out, add)

    def release(self) -> None:
        """Its arrays are all in use from one step to the next."""

    def prepare(self) -> None:
        level, geometry, fixed = self.level, self.level.geometry, self.controls.smoothing
        time_steps(level.boxes, level.w, geometry.metrics, geometry.inverse_volume, level.scheme.gamma, self._cfl,
                   self._tableau.limit, -1.0 if fixed is None else fixed, self._factors)  # fmt: skip

    def stable_time_step(self) -> float:
        """On all ranks: the time step at which the most demanding cell is at the Courant number."""
        self.prepare()
        inverse_volume = self.level.geometry.inverse_volume[0]
        own = (self._factors[STEP, inverse_volume > 0] / inverse_volume[inverse_volume > 0]).min(initial=np.inf)
        return self.level.comm.least(float(own))

    def advance(self, time_step: float | None = None) -> None:
        """One step: of each cell's own length and smoothed, or of `time_step` everywhere."""
        level, computed, gamma = self.level, self.level.geometry.inverse_volume, self.level.scheme.gamma
        np.copyto(self._start, level.w[:5])
        for stage, (share, _) in enumerate(self._tableau.stages):
            if stage:
                self.evaluate(stage)
            if time_step is None:
                smoothed_update(level.boxes, level.w, self._start, -share, self.residual, self._factors, computed,
                                gamma, self._changes, self._turned)  # fmt: skip
            else:
                self.residual *= time_step * computed
                update(level.boxes, level.w, self._start, -share, self.residual, computed, gamma)

    def damp_enthalpy(self, free: FreeStream, progress: float) -> None:
        """Draw the total enthalpy toward the free stream's, before the next residual is evaluated.

        The far field does not keep it exactly, so the damping fades as `progress`, the residual over its first, falls.
        """
        level, rate = self.level, self.controls.enthalpy_damping * min(1.0, 300 * progress)
        damp_enthalpy(level.boxes, level.w, rate, free.state[4] + free.pressure, self.controls.transonic_damping,
                      level.geometry.inverse_volume, free.gamma)  # fmt: skip
