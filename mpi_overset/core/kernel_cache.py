"""Compiled kernels on disk.

numba's own cache misses changes to callees in other files, and trusts an index and data files that a killed job can
leave out of step. Here one file holds one compiled signature. It starts with a checksum of its code and of everything
that the code was compiled from and for, so a file that is damaged, or is another's, is never run.
"""

import atexit
import contextlib
import fcntl
import functools
import hashlib
import os
import pickle
import shutil
import stat
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import llvmlite
import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from .source_hash import source_hash

COMPILING = "Compiling kernels for this machine. That takes up to a minute, and is done only once."
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_listeners: list[Callable[[], None]] = []


@contextlib.contextmanager
def on_first_compile(listener: Callable[[], None]) -> Iterator[None]:
    """Call `listener`, once, if a kernel is not in the cache."""
    _listeners[:] = [listener]
    try:
        yield
    finally:
        _listeners.clear()


def cache_on_disk(dispatcher: Any) -> None:
    """Make a numba function keep its machine code."""
    sources = source_hash(dispatcher.py_func)
    if sources is None:
        return
    dispatcher._cache = cache = _KernelCache(dispatcher.py_func, sources)
    compile_or_load = dispatcher.compile

    def compile_in_turn(signature: Any) -> Any:
        try:
            return compile_or_load(signature)
        finally:  # others must not wait for a compilation that failed or was interrupted
            cache.end_turn()

    dispatcher.compile = compile_in_turn


class _KernelCache(NullCache):
    """The first process to miss a kernel compiles it. The others wait for that, and load it."""

    def __init__(self, function: Callable[..., Any], sources: str):
        self._function, self._sources = function, sources
        self._turn: BinaryIO | None = None

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if (key := self._key(signature, context.codegen())) is None:
            return None
        path = self._path(key)
        if (compiled := _load(path, key, context)) is not None:
            return compiled
        while _listeners:
            _listeners.pop()()
        self._wait_for_turn(path)
        return _load(path, key, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        holds_addresses = compiled.lifted or compiled.library.has_dynamic_globals  # valid in this process alone
        if not holds_addresses and (key := self._key(signature, compiled.codegen)):
            _save(self._path(key), key, dumps(compiled._reduce()))

    def end_turn(self) -> None:
        if self._turn:
            self._turn.close()

    def _wait_for_turn(self, path: Path) -> None:
        for folder in (lambda: path.parent, _on_this_node):  # some cluster file systems have no locks
            self.end_turn()
            with contextlib.suppress(OSError):
                folder().mkdir(parents=True, exist_ok=True)
                self._turn = (folder() / f"{path.stem}.lock").open("wb")
                return fcntl.flock(self._turn, fcntl.LOCK_EX)

    def _key(self, signature: Any, codegen: Any) -> bytes | None:
        """A hash of all that the machine code depends on; None if that cannot be known."""
        function = self._function
        try:
            arguments = _describe(signature)
        except LookupError:
            return None
        facts = (
            (function.__module__, function.__qualname__, function.__code__.co_firstlineno, self._sources),
            [dumps(cell.cell_contents) for cell in function.__closure__ or ()],
            arguments,
            codegen.magic_tuple(),  # the CPU and its features
            (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__),
            (repr(numba.config.OPT), numba.config.BOUNDSCHECK),
        )
        return hashlib.sha256(repr(facts).encode()).digest()

    def _path(self, key: bytes) -> Path:
        folder = _root() / f"{self._function.__module__}-{self._sources[:16]}"
        return folder / f"{self._function.__name__}-{key.hex()[:16]}.kernel"


def _describe(kind: Any) -> object:
    """Argument types in full. Their names omit what is compiled in: a named tuple's fields, a function's source."""
    if isinstance(kind, numba.types.BaseNamedTuple):
        return kind.instance_class.__module__, kind.instance_class.__qualname__, kind.fields, _describe(kind.types)
    if isinstance(kind, tuple | numba.types.BaseTuple):
        return [_describe(each) for each in kind]
    if isinstance(kind, numba.types.Dispatcher):
        function = kind.dispatcher.py_func
        if function.__closure__ or (sources := source_hash(function)) is None:
            raise LookupError(function)
        return function.__module__, function.__qualname__, function.__code__.co_firstlineno, sources
    return str(kind)


def _load(path: Path, key: bytes, context: Any) -> Any:
    """None unless the file holds exactly what was saved under this key."""
    try:
        data = path.read_bytes()
    except OSError:
        return None
    checksum, code = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
    if checksum != hashlib.sha256(key + code).digest():
        return None
    return CompileResult._rebuild(context, *pickle.loads(code))


def _save(path: Path, key: bytes, code: bytes) -> None:
    partial = path.with_suffix(f".{uuid.uuid4().hex}.part")
    with contextlib.suppress(OSError):  # a full disk only costs the next run its time
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(hashlib.sha256(key + code).digest() + code)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


@functools.cache
def _root() -> Path:
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    try:
        root = Path(os.environ.get("MPI_OVERSET_CACHE") or Path(user_cache, "mpi-overset")).absolute()
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:  # compute nodes often see a read-only home
        return _on_this_node()
    return root


@functools.cache
def _on_this_node() -> Path:
    """A temporary folder that a user's ranks share. It holds code, so it must be that user's alone."""
    folder = Path(tempfile.gettempdir(), f"mpi-overset-{os.getuid()}")
    with contextlib.suppress(OSError):
        folder.mkdir(0o700, exist_ok=True)
        if (status := folder.lstat()).st_uid == os.getuid() and stat.filemode(status.st_mode)[4:] == "------":
            return folder
    atexit.register(shutil.rmtree, private := tempfile.mkdtemp(prefix="mpi-overset-"), ignore_errors=True)
    return Path(private)
