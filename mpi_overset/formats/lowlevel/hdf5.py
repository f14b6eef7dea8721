"""HDF5 files that are written whole or not at all."""

import contextlib
import io
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from .text import replacing

DAMAGE = OSError, KeyError, ValueError, TypeError, RuntimeError, IndexError, AttributeError  # what h5py may raise


class _Sink(io.FileIO):
    """Hides a failed write from HDF5, which could then neither close the file nor let the process exit cleanly."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        left = whole = memoryview(data).cast("B")
        try:
            while len(left) and not self.error:
                left = left[super().write(left) :]
        except OSError as error:
            self.error = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = error
            return 0

    def check(self) -> None:
        if self.error:
            raise self.error


@contextlib.contextmanager
def creating(path: Path, **options: Any) -> Iterator[tuple[Any, Callable[[], None]]]:
    """Yield the file, and a call that fails once a write has. The file is on disk before it takes its name."""
    import h5py

    with replacing(path) as partial, _Sink(partial, "w+") as sink:
        try:
            with h5py.File(sink, "w", rdcc_nbytes=0, **options) as file:
                yield file, sink.check
        finally:
            sink.check()
        os.fsync(sink.fileno())
