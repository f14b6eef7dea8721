"""When to write a checkpoint, and when to stop early."""

import math
import signal
import time

import numpy as np

from ..case.flow_schema import Checkpoints
from ..parallel import slurm
from ..parallel.comm import Comm
from .signals import SIGNALS, Catcher

WALL_TIME = "wall time"
EARLY = (*(signal.Signals(number).name for number in SIGNALS), WALL_TIME)
SECONDS_PER_CELL = 5e-6  # to write all the results, until a checkpoint has been timed
SPARE, SPARE_SHARE = 60.0, 0.1  # left over at the limit: so many seconds, or this share of it if that is less


class Watch:
    """Rank 0's clock counts, and a signal to any rank. All ranks decide alike."""

    def __init__(self, comm: Comm, settings: Checkpoints, catcher: Catcher, started: float):
        self._comm, self._settings, self._catcher = comm, settings, catcher
        self._saved = self._asked = time.monotonic()
        self._longest_step = self._writing = 0.0
        ends = [started + 60 * (settings.wall_minutes or math.inf)]
        end = min(*ends, self._saved + slurm.seconds_left()) if comm.rank == 0 else math.inf
        self._deadline = end - min(SPARE, SPARE_SHARE * (end - started))
        self._steps = 0

    def begin(self, cells: int) -> None:
        """At the start of a flow condition."""
        self._steps, self._writing = 0, self._writing or SECONDS_PER_CELL * cells

    def advice(self, iteration: int) -> tuple[str, bool]:
        """Once in each iteration: a reason to stop, if there is one, and whether a checkpoint is due."""
        now, every = time.monotonic(), self._settings.iterations
        if self._steps > 1:  # the first may have compiled
            self._longest_step = max(0.9 * self._longest_step, now - self._asked)
        is_late = self._steps > 0 and now + 2 * self._longest_step + self._writing > self._deadline
        is_due = self._comm.rank == 0 and now - self._saved > 60 * self._settings.minutes
        is_due = self._steps > 0 and (is_due or bool(every and iteration % every == 0))
        votes = self._comm.sum(np.array([*(self._catcher.received == n for n in SIGNALS), is_late, is_due], np.int64))
        self._asked, self._steps = now, self._steps + 1
        return next((reason for reason, count in zip(EARLY, votes, strict=False) if count), ""), bool(votes[-1])

    def saved(self) -> None:
        """After the checkpoint that `advice` called for."""
        self._saved = time.monotonic()
        self._writing, self._asked = 4 * (self._saved - self._asked), self._saved
