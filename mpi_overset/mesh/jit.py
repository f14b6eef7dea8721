"""How kernels are compiled and cached."""

import atexit
import contextlib
import fcntl
import functools
import hashlib
import os
import shutil
import stat
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])
COMPILING = "Compiling kernels for this machine. That takes up to a minute, and is done only once."
_listeners: list[Callable[[], None]] = []


@contextlib.contextmanager
def on_first_compile(listener: Callable[[], None]) -> Iterator[None]:
    """Call `listener`, once, if a kernel is not in the cache."""
    _listeners[:] = [listener]
    try:
        yield
    finally:
        _listeners.clear()


@functools.cache
def _cache_folder(package: Path) -> str:
    """A folder keyed by source, because numba's own cache misses changes to callees in other files."""
    digest = hashlib.sha256()
    for path in sorted({*package.glob("*.py"), *Path(__file__).parent.glob("*.py")}):
        digest.update(path.read_bytes())
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root, name = os.environ.get("MPI_OVERSET_CACHE") or Path(user_cache, "mpi-overset"), digest.hexdigest()[:16]
    try:
        (folder := Path(root, f"{package.name}-{name}")).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:  # compute nodes often see a read-only home
        return str(_on_this_node() / f"{package.name}-{name}")
    return str(folder)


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


class _SharedCache(FunctionCache):
    """The first process to miss a kernel compiles it. The others wait for that, and load it."""

    _turn: BinaryIO | None = None

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (compiled := super().load_overload(signature, context)) is None:
            while _listeners:
                _listeners.pop()()
            self._wait_for_turn()
            if (compiled := super().load_overload(signature, context)) is not None:
                self._end_turn()
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk only costs the next run its time
            super().save_overload(signature, compiled)
        self._end_turn()

    def _wait_for_turn(self) -> None:
        self._end_turn()
        for folder in (lambda: Path(self.cache_path), _on_this_node):  # some cluster file systems have no locks
            with contextlib.suppress(OSError):
                self._turn = (folder() / f"{self._py_func.__module__}.{self._py_func.__name__}.lock").open("wb")
                return fcntl.flock(self._turn, fcntl.LOCK_EX)

    def _end_turn(self) -> None:
        if self._turn:
            self._turn.close()


def kernel(function: Function) -> Function:
    """Compile on first use and keep the machine code. Arithmetic stays IEEE, so NaN tests hold."""
    others = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = _cache_folder(Path(function.__code__.co_filename).parent)
    try:
        compiled = numba.njit(error_model="numpy", no_cfunc_wrapper=True)(function)
        compiled._cache = _SharedCache(function)
    finally:
        numba.config.CACHE_DIR = others
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """A function for kernels alone. It may not allocate: it skips the costly reference counting of its arrays."""
    return cast(Function, numba.njit(**_HELPER)(function))


def inline(function: Function) -> Function:
    """A helper so small or so hot that it is always merged into its caller."""
    return cast(Function, numba.njit(forceinline=True, **_HELPER)(function))


_HELPER = {"error_model": "numpy", "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
