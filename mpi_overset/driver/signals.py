"""USR1 and TERM ask a run to write its checkpoint and stop. Nothing heavy is imported, so they are caught early."""

import contextlib
import signal
import threading
from collections.abc import Iterator

SIGNALS = (signal.SIGUSR1, signal.SIGTERM)


class SignalCatcher:
    received = 0  # the number of the last signal

    def __call__(self, number: int, _: object) -> None:
        self.received = number


@contextlib.contextmanager
def caught() -> Iterator[SignalCatcher]:
    """Nested uses share a catcher, and put it back in case starting MPI has displaced it."""
    outer = signal.getsignal(SIGNALS[0])
    catcher = outer if isinstance(outer, SignalCatcher) else SignalCatcher()
    allowed = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, catcher) for number in SIGNALS if allowed}
    try:
        yield catcher
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
