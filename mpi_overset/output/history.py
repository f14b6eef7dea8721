"""The course of an iteration: its history, and how it ended."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.arrays import Array
from .unsteady.bodies import BodyLog

WALL_TIME = "wall time"
INTERRUPTIONS = ("SIGUSR1", "SIGTERM", WALL_TIME)  # reasons to stop that have nothing to do with the flow
CONVERGED, NOT_CONVERGED, NO_STEADY_STATE = "converged", "not converged", "no steady state"  # how a run's loads stand


def state_of_loads(converged: bool, oscillating: bool) -> str:
    if oscillating:
        return NO_STEADY_STATE
    return CONVERGED if converged else NOT_CONVERGED


@dataclass
class History:
    """One row for each iteration, as in `history.csv`."""

    reference_residual: float  # of the uniform flow; `orders` counts from it
    rows: list[dict[str, Any]] = field(default_factory=list)
    bodies: BodyLog = field(default_factory=BodyLog)  # on rank 0, if any move in time

    def columns(self) -> dict[str, Array]:
        if not self.rows:
            return {}
        return {key: np.array([row.get(key, math.nan) for row in self.rows]) for key in self.rows[-1]}

    def spread(self, key: str, window: int) -> float:
        """The range of a column over the last `window` rows; infinite until there are so many."""
        values = [row[key] for row in self.rows[-window:]]
        return max(values) - min(values) if len(values) == window else math.inf


@dataclass(frozen=True)
class Outcome:
    history: History
    stopped_by: str  # residual, round-off, forces, time, iterations, diverged, orphans, or one of INTERRUPTIONS
    diverged_at: str = ""  # the iteration, block and cell, in words
    failure: str = ""  # the message about orphans or contact, if those ended a moving run

    @property
    def converged(self) -> bool:
        return self.stopped_by not in ("iterations", "diverged", "orphans", *INTERRUPTIONS)

    @property
    def was_interrupted(self) -> bool:
        return self.stopped_by in INTERRUPTIONS
