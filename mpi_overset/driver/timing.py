"""Where each rank's time goes in an iteration, and how much memory it has needed."""

import contextlib
import re
import resource
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..core.arrays import Array
from ..parallel.comm import Comm

WARM_UP = 2  # iterations that may compile or start on coarse grids


class Timing:
    def __init__(self, comm: Comm):
        self._comm = comm
        self._laps: list[Array] = []
        self._last = self._clocks()

    def _clocks(self) -> Array:
        return np.array([time.perf_counter(), *self._comm.seconds.values()])

    def lap(self) -> None:
        now = self._clocks()
        self._laps.append(now - self._last)
        self._last = now

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        before = self._clocks()
        yield
        self._last = self._last + self._clocks() - before

    def per_iteration(self) -> dict[str, float]:
        """Seconds: the median of whole iterations, and the mean of each phase."""
        laps = np.array(self._laps[1 + WARM_UP :] or self._laps[-1:] or [0 * self._last])
        whole, *phases = laps.mean(axis=0).tolist()
        found = {"iteration": float(np.median(laps[:, 0])), "compute": whole - sum(phases)}
        return found | dict(zip(self._comm.seconds, phases, strict=True))


def peak_mib() -> float:
    """Of this process. The portable count starts from that of the parent, so Linux's own is tried first."""
    with contextlib.suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text()):
            return int(found[1]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 1024)
