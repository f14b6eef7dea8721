"""A cache on disk of finished connectivity tasks, so that a later run redoes only what has changed.

Each entry is one file, named by a hash of everything that the task's result was computed from.
"""

import contextlib
import functools
import hashlib
import zipfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..formats.lowlevel.text import replacing

# What reading an entry raises if it is missing or damaged.
_UNREADABLE = OSError, ValueError, KeyError, EOFError, NotImplementedError, zipfile.BadZipFile


@functools.cache
def _code_digest() -> str:
    """Part of every key, so that no release takes another's results for its own."""
    folder = Path(__file__).parent
    sources = [*folder.rglob("*.py"), *folder.parent.glob("mesh/*.py"), *folder.parent.glob("core/*.py")]
    return digest([path.read_bytes() for path in sorted(sources)])


def digest(values: Iterable[Any]) -> str:
    """A hash of arrays, by their contents, and of other values, by their repr."""
    total = hashlib.sha256()
    for value in values:
        if isinstance(value, np.ndarray):
            total.update(f"{value.dtype}{value.shape}".encode())
            total.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
        else:
            total.update(repr(value).encode())
    return total.hexdigest()


@dataclass(frozen=True)
class Stored:
    """A task's result, and whether it came from the store."""

    arrays: tuple[Array, ...]
    entry: str = ""  # the name of its file; empty if it was not stored
    reused: bool = False


@dataclass(frozen=True)
class TaskRecord:
    """One task that went through the store, for telling the user what was reused."""

    kind: str  # "holes" or "search"
    blocks: tuple[int, ...]  # the block that was cut, or the receiver and the donor
    entry: str
    reused: bool


@dataclass(frozen=True)
class Store:
    folder: Path | None = None  # None stores nothing

    def fetch(self, kind: str, inputs: Iterable[Any], compute: Callable[[], tuple[Array, ...]]) -> Stored:
        """The result for these inputs. An entry that is missing or damaged is computed, and saved at once."""
        if self.folder is None:
            return Stored(compute())
        path = self.folder / f"{kind}-{digest([_code_digest(), *inputs])[:32]}.npz"
        with contextlib.suppress(*_UNREADABLE), path.open("rb") as file, np.load(file) as saved:
            return Stored(tuple(saved[f"arr_{n}"] for n in range(len(saved))), path.name, reused=True)
        arrays = compute()
        with replacing(path) as partial, partial.open("wb") as sink:
            np.savez(sink, *arrays)
        return Stored(arrays, path.name)

    def keep_only(self, entries: set[str]) -> None:
        """Drop what the finished run did not use, and what a killed one left half written."""
        if self.folder is None:
            return
        for path in [*self.folder.glob("*-*.npz"), *self.folder.glob(".*.npz.*.part")]:
            if path.name not in entries:
                with contextlib.suppress(OSError):
                    path.unlink()
