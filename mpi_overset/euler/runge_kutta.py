"""Multistage Runge-Kutta with local time steps and residual smoothing."""

import numpy as np

from .level import Level
from .smoothing import smooth, time_steps
from .update import update

# Jameson's five stages: each one's share of the time step, and of freshly evaluated dissipation.
STAGES = ((1 / 4, 1.0), (1 / 6, 0.0), (3 / 8, 0.56), (1 / 2, 0.0), (1.0, 0.44))
EXPLICIT_CFL = 3.0  # safely within the scheme's limit of 4 without smoothing
DEFAULT_CFL = 6.0


class RungeKutta:
    def __init__(self, level: Level, cfl: float | None = None):
        self.level, self.cfl = level, cfl or DEFAULT_CFL
        array = level.layout.array
        self.residual, self._start, self._dissipation = array(5), array(5), array(5)
        self._steps, self._factors = array(1), array(6)

    def evaluate(self) -> None:
        """Fill `residual` for the present flow; it also serves as the next step's first stage."""
        self.level.residual(self.residual, self._dissipation)

    def advance(self) -> None:
        level, geometry, gamma = self.level, self.level.geometry, self.level.scheme.gamma
        time_steps(level.boxes, level.w, geometry.faces, geometry.inverse_volume, gamma, self.cfl, EXPLICIT_CFL,
                   self._steps, self._factors)  # fmt: skip
        np.copyto(self._start, level.w[:5])
        for stage, (share, fresh) in enumerate(STAGES):
            if stage:
                level.residual(self.residual, self._dissipation, fresh)
            smooth(level.boxes, self.residual, self._steps, self._factors)
            update(level.boxes, level.w, self._start, -share, self.residual, geometry.inverse_volume, gamma)
