"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from .kernel_cache import COMPILING, cache_on_disk, on_first_compile

__all__ = ["COMPILING", "helper", "inline", "kernel", "on_first_compile"]

Function = TypeVar("Function", bound=Callable[..., Any])
_HELPER = {"error_model": "numpy", "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile on first use and keep the machine code. Arithmetic stays IEEE, so NaN tests hold."""
    compiled = numba.njit(error_model="numpy", no_cfunc_wrapper=True)(function)
    if compiled is not function:  # NUMBA_DISABLE_JIT leaves it as it is
        cache_on_disk(compiled)
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """A function for kernels alone. It may not allocate: it skips the costly reference counting of its arrays."""
    return cast(Function, numba.njit(**_HELPER)(function))


def inline(function: Function) -> Function:
    """A helper so small or so hot that it is always merged into its caller."""
    return cast(Function, numba.njit(forceinline=True, **_HELPER)(function))
