"""The time that a command spends in each of its phases."""

import contextlib
import time
from collections.abc import Iterator

PHASES = ("read", "connect", "solve", "write", "compile")
RECONNECT = "reconnect"  # no phase of its own, but a part of `solve`


class Stopwatch:
    def __init__(self) -> None:
        self.started = time.monotonic()
        self.seconds = dict.fromkeys(PHASES, 0.0)
        self._running: list[str] = []

    @contextlib.contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        """Time in an inner phase is not counted in the outer one."""
        start = time.perf_counter()
        self._running.append(phase)
        try:
            yield
        finally:
            self._running.pop()
            self.charge(phase, time.perf_counter() - start)

    def charge(self, phase: str, spent: float) -> None:
        """Move some seconds to a phase, from the one that is running."""
        self.seconds[phase] += spent
        if self._running:
            self.seconds[self._running[-1]] -= spent
