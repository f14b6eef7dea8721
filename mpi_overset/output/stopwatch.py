"""The time that a command spends in each of its phases."""

import contextlib
import time
from collections.abc import Iterator

PHASES = ("read", "connect", "solve", "write")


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
            spent = time.perf_counter() - start
            self.seconds[self._running.pop()] += spent
            if self._running:
                self.seconds[self._running[-1]] -= spent
