"""How kernels are compiled and cached."""

import functools
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


@functools.cache
def _cache_folder(package: Path) -> str:
    """A folder keyed by source, because numba's own cache misses changes to callees in other files."""
    digest = hashlib.sha256()
    for path in sorted({*package.glob("*.py"), *Path(__file__).parent.glob("*.py")}):
        digest.update(path.read_bytes())
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = Path(os.environ.get("MPI_OVERSET_CACHE") or Path(user_cache, "mpi-overset"))
    folder = root / f"{package.name}-{digest.hexdigest()[:16]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:  # compute nodes often see a read-only home
        return _scratch().name
    return str(folder)


@functools.cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="mpi-overset-")


def kernel(function: Function) -> Function:
    """Compile on first use and keep the machine code. Arithmetic stays IEEE, so NaN tests hold."""
    others = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = _cache_folder(Path(function.__code__.co_filename).parent)
    try:
        return cast(Function, numba.njit(cache=True, error_model="numpy", no_cfunc_wrapper=True)(function))
    finally:
        numba.config.CACHE_DIR = others


def helper(function: Function) -> Function:
    """A function for kernels alone. It may not allocate: it skips the costly reference counting of its arrays."""
    return cast(Function, numba.njit(**_HELPER)(function))


def inline(function: Function) -> Function:
    """A helper so small or so hot that it is always merged into its caller."""
    return cast(Function, numba.njit(forceinline=True, **_HELPER)(function))


_HELPER = {"error_model": "numpy", "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
