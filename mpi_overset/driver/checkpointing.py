"""When to write a checkpoint, and when to stop early: on a signal, or before the wall-time limit."""

import math
import signal
import time
from collections.abc import Callable

import numpy as np

from ..case.flow_schema import Checkpoints
from ..output.history import WALL_TIME
from ..parallel import slurm
from ..parallel.comm import Comm
from .observers import Iteration, Observer
from .signals import SIGNALS, SignalCatcher

SECONDS_PER_CELL = 5e-6  # to write all the results, until a checkpoint has been timed
RESULTS_OVER_CHECKPOINT = 4  # all the results take so many times as long to write as a checkpoint
SPARE_SECONDS, SPARE_FRACTION = 60.0, 0.1  # left over at the limit: so long, or this fraction of it if that is less


class CheckpointSchedule:
    """It lasts for a whole run, through all the conditions of a sweep.

    Rank 0's clock counts, and a signal to any rank. All ranks decide alike.
    """

    def __init__(self, comm: Comm, settings: Checkpoints, catcher: SignalCatcher, started: float):
        self._comm = comm
        self._settings = settings
        self._catcher = catcher
        self._last_saved = self._last_asked = time.monotonic()
        self._longest_step = 0.0
        self._seconds_to_write = 0.0
        self._steps = 0
        end = math.inf
        if comm.rank == 0:
            end = min(started + 60 * (settings.wall_minutes or math.inf), self._last_asked + slurm.seconds_left())
        self._deadline = end - min(SPARE_SECONDS, SPARE_FRACTION * (end - started))

    def begin(self, cells: int) -> None:
        """At the start of a flow condition."""
        self._steps = 0
        self._seconds_to_write = self._seconds_to_write or SECONDS_PER_CELL * cells

    def decide(self, iteration: int) -> tuple[str, bool]:
        """Once in each iteration: a reason to stop, if there is one, and whether a checkpoint is due."""
        now = time.monotonic()
        if self._steps > 1:  # the first may have compiled
            self._longest_step = max(0.9 * self._longest_step, now - self._last_asked)
        has_stepped = self._steps > 0
        is_late = has_stepped and now + 2 * self._longest_step + self._seconds_to_write > self._deadline
        is_due = has_stepped and self._is_due(iteration, now)
        self._last_asked = now
        self._steps += 1

        stops = {signal.Signals(number).name: self._catcher.received == number for number in SIGNALS}
        stops[WALL_TIME] = is_late
        *votes_to_stop, votes_to_save = self._comm.sum(np.array([*stops.values(), is_due], np.int64))
        reason = next((name for name, votes in zip(stops, votes_to_stop, strict=True) if votes), "")
        return reason, bool(votes_to_save)

    def saved(self) -> None:
        """After the checkpoint that `decide` called for."""
        self._last_saved = time.monotonic()
        self._seconds_to_write = RESULTS_OVER_CHECKPOINT * (self._last_saved - self._last_asked)
        self._last_asked = self._last_saved

    def _is_due(self, iteration: int, now: float) -> bool:
        every = self._settings.iterations
        by_clock = self._comm.rank == 0 and now - self._last_saved > 60 * self._settings.minutes
        return by_clock or bool(every and iteration % every == 0)


class Checkpointing(Observer):
    """Follows the schedule through one flow condition. The last checkpoint is written with the results."""

    def __init__(self, schedule: CheckpointSchedule, cells: int, save: Callable[[], None]):
        self._schedule = schedule
        self._save = save
        self._is_due = False
        schedule.begin(cells)

    def reason_to_stop(self, iteration: int) -> str:
        reason, self._is_due = self._schedule.decide(iteration)
        return reason

    def observe(self, iteration: Iteration) -> None:
        if self._is_due and not iteration.is_last:
            with iteration.before_measuring():
                self._save()
            self._schedule.saved()
