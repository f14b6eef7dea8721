"""Where each rank's time goes in an iteration."""

import contextlib
import time
from collections.abc import Iterator

import numpy as np

from ..core.arrays import Array
from ..parallel.comm import Comm
from .observers import Iteration, Observer

WARM_UP = 2  # iterations that may compile or start on coarse grids


class IterationTimer(Observer):
    def __init__(self, comm: Comm):
        self._comm = comm
        self._laps: list[Array] = []
        self._last = self._read_clocks()

    def observe(self, iteration: Iteration) -> None:
        now = self._read_clocks()
        self._laps.append(now - self._last)
        self._last = now

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        before = self._read_clocks()
        yield
        self._last = self._last + self._read_clocks() - before

    def seconds_per_iteration(self) -> dict[str, float]:
        """The median of whole iterations, and the mean of each phase."""
        # The first lap ends at the first measurement, and holds no step.
        laps = np.array(self._laps[1 + WARM_UP :] or self._laps[-1:] or [np.zeros_like(self._last)])
        whole, *phases = laps.mean(axis=0).tolist()
        seconds = {"iteration": float(np.median(laps[:, 0])), "compute": whole - sum(phases)}
        return seconds | dict(zip(self._comm.seconds, phases, strict=True))

    def _read_clocks(self) -> Array:
        """The time, and the seconds spent so far in each phase of communication."""
        return np.array([time.perf_counter(), *self._comm.seconds.values()])
