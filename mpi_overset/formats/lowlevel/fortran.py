"""Fortran sequential unformatted files: records between length markers."""

import bisect
import itertools
import mmap
import os
from collections.abc import Sequence
from typing import BinaryIO, Literal

import numpy as np

from ...core.arrays import Array

ByteOrder = Literal["little", "big"]
PART_LIMIT = 2**31 - 9  # gfortran splits longer records into parts of this many bytes


class Payload:
    """The contents of a file without its markers, addressed as one run of bytes."""

    def __init__(self, data: Array, spans: Sequence[tuple[int, int]], ends: Sequence[int] | None = None):
        self._data = data
        self._spans = spans  # the offset and the size of each stretch of `data` between markers
        self._starts = [0, *itertools.accumulate(size for _, size in spans)]
        self.size = self._starts[-1]
        self.ends = ends  # where each record stops; None for a plain stream

    def release(self) -> None:
        """Give back the pages of a mapped file that have been read."""
        if isinstance(self._data.base, mmap.mmap):
            self._data.base.madvise(mmap.MADV_DONTNEED)

    def read(self, start: int, dtype: np.dtype, count: int) -> Array:
        pieces = []
        stop = start + dtype.itemsize * count
        span = bisect.bisect_right(self._starts, start) - 1
        while start < stop:
            offset = self._spans[span][0] + start - self._starts[span]
            size = min(stop, self._starts[span + 1]) - start
            pieces.append(self._data[offset : offset + size])
            start += size
            span += 1
        if len(pieces) == 1:  # no copy is needed
            return pieces[0].view(dtype)
        return np.concatenate([self._data[:0], *pieces]).view(dtype)


def records(data: Array, order: ByteOrder, marker: int) -> tuple[Payload, int]:
    """The whole records at the start of `data`, and the byte at which they stop."""
    view = data.data

    def number(at: int) -> int:
        return int.from_bytes(view[at : at + marker], order, signed=True)

    spans: list[tuple[int, int]] = []
    ends: list[int] = []
    at = total = stopped = empty = 0
    while at + 2 * marker <= len(view) and empty < 64:  # zeros alone would read as records without end
        size = abs(number(at))
        if at + size + 2 * marker > len(view) or abs(number(at + marker + size)) != size:
            break
        continued = number(at) < 0  # the record goes on in another part
        spans.append((at + marker, size))
        at += size + 2 * marker
        total += size
        empty = 0 if size else empty + 1
        if not continued:
            ends.append(total)
            stopped = at
    return Payload(data, spans, ends), stopped


def copy_across(target: Array, source: Array) -> None:
    """Copy between an array whose first index runs fastest and one whose last does."""
    if target.ndim == 3 and target.shape[0] * target.shape[2] > 1000:
        for j in range(target.shape[1]):  # one plane of those two indices stays in cache
            target[:, j] = source[:, j]
    else:
        target[...] = source


class Record:
    """Lays out a record's markers at the file's position, and leaves the file after it. It is filled in any order."""

    def __init__(self, file: BinaryIO, size: int, order: ByteOrder = "little"):
        self._file = file
        self._order = order
        self._start = file.tell()
        sizes = [min(PART_LIMIT, size - start) for start in range(0, max(size, 1), PART_LIMIT)]
        for part, length in enumerate(sizes):
            file.write((length if part == len(sizes) - 1 else -length).to_bytes(4, order, signed=True))
            file.seek(length, os.SEEK_CUR)
            file.write((length if part == 0 else -length).to_bytes(4, order, signed=True))
        self.end = file.tell()

    def put(self, at: int, array: Array) -> None:
        """Write an array, with its first index fastest, `at` bytes into the record."""
        kind = array.dtype.newbyteorder("<" if self._order == "little" else ">")
        turned = np.empty(array.shape[::-1], kind)
        copy_across(turned.T, array)
        left = turned.reshape(-1).view("u1")
        while len(left):
            part, offset = divmod(at, PART_LIMIT)
            self._file.seek(self._start + 4 + 8 * part + at)
            taken = self._file.write(left[: PART_LIMIT - offset].data)
            left = left[taken:]
            at += taken


def write_record(file: BinaryIO, *arrays: Array, order: ByteOrder = "little") -> None:
    """Write arrays, each with its first index fastest, as one record."""
    record = Record(file, sum(array.nbytes for array in arrays), order)
    at = 0
    for array in arrays:
        pieces = np.moveaxis(array, 3, 0) if array.ndim == 4 else [array]  # one variable is transposed at a time
        for piece in pieces:
            record.put(at, piece)
            at += piece.nbytes
    file.seek(record.end)
