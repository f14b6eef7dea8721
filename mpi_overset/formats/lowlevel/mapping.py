"""Read-only arrays that are views of a file. However many there are, they hold no open file and share one map.

Python's own `mmap` keeps a file descriptor for each map, and a grid may have more blocks than a process may have
open files, or maps. So the C library is called directly.
"""

import ctypes
import math
import mmap
import os
import weakref
from pathlib import Path

import numpy as np

from ...core.arrays import Array

_libc = ctypes.CDLL(None, use_errno=True)
_libc.mmap.restype = ctypes.c_void_p
_libc.mmap.argtypes = ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int, ctypes.c_int, ctypes.c_int, ctypes.c_long
_libc.munmap.argtypes = ctypes.c_void_p, ctypes.c_size_t
_libc.madvise.argtypes = ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int
_MAP_FAILED = ctypes.c_void_p(-1).value


class _Map:
    """A whole file, as long as it was when mapped. It is unmapped when its last array goes."""

    def __init__(self, path: Path):
        with path.open("rb") as file:
            self.size = os.fstat(file.fileno()).st_size
            self.address = _libc.mmap(None, self.size, mmap.PROT_READ, mmap.MAP_PRIVATE, file.fileno(), 0)
            if self.address == _MAP_FAILED:
                raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
        weakref.finalize(self, _libc.munmap, self.address, self.size).atexit = False


class _Span:
    """What an array and all its views refer to. When the last of them goes, its pages leave this process's memory."""

    def __init__(self, whole: _Map, offset: int, size: int):
        self._whole = whole
        address = whole.address + offset
        self.__array_interface__ = {"version": 3, "data": (address, True), "shape": (size,), "typestr": "|u1"}
        before = address % mmap.PAGESIZE
        weakref.finalize(self, _libc.madvise, address - before, size + before, mmap.MADV_DONTNEED).atexit = False


_maps: weakref.WeakValueDictionary[Path, _Map] = weakref.WeakValueDictionary()


def mapped_array(path: Path, offset: int, shape: tuple[int, ...], dtype: np.dtype) -> Array:
    """The array at `offset` in a file that may grow, but is otherwise never changed or replaced."""
    size = math.prod(shape) * dtype.itemsize
    whole = _maps.get(path)
    if whole is None or whole.size < offset + size:
        whole = _maps[path] = _Map(path)
    if whole.size < offset + size:
        raise OSError(0, "it is cut short")
    return np.asarray(_Span(whole, offset, size)).view(dtype).reshape(shape)
