"""Work out which flavour of PLOT3D a file is, by finding the one that accounts for its length."""

import bisect
import functools
import itertools
import math
import mmap
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from ..mesh.block import Index, index3
from .lowlevel import compressed, fortran, numbers
from .lowlevel.text import decode, encoding_of, first_bytes, is_compressed, reading

MAX_BLOCKS = 100_000
MAX_PADDING = 512  # bytes that an old stream may end in


@dataclass(frozen=True)
class Source:
    """One way to see a file as a run of integers and reals."""

    payload: fortran.Payload
    integer: np.dtype
    reals: tuple[np.dtype, ...]
    description: str
    first_line: int = 0  # numbers on a text file's first line; 0 for a binary file
    padding: int = 0
    fault: str = ""  # what is suspect about the file, seen this way


@dataclass(frozen=True)
class Flavour:
    """One variant of PLOT3D that a file may be in, with the sizes that its header then gives."""

    source: Source
    shapes: tuple[Index, ...]
    dims: int
    counted: bool  # the block count comes first
    start: int  # the byte of the payload at which the first block begins
    real: np.dtype
    variables: int
    iblank: bool = False
    preamble: int = 0  # bytes before each block's arrays: a solution's flow conditions
    by_plane: bool = False

    def block_bytes(self, shape: Index) -> int:
        per_node = self.variables * self.real.itemsize
        if self.iblank:
            per_node += self.source.integer.itemsize
        return self.preamble + math.prod(shape) * per_node

    @property
    def end(self) -> int:
        return self.start + sum(map(self.block_bytes, self.shapes))

    def __str__(self) -> str:
        words = [self.source.description, f"{self.dims}-D", "multi-grid" if self.counted else "single-grid"]
        if not self.source.first_line:  # text has no precision
            words.append("double" if self.real.itemsize == 8 else "single")
        if self.iblank:
            words.append("IBLANK")
        if self.by_plane:
            words.append("one record per plane")
        return ", ".join(words)

    @functools.cached_property
    def _starts(self) -> list[int]:
        return list(itertools.accumulate(map(self.block_bytes, self.shapes), initial=self.start))

    def blocks(self) -> Iterator[tuple[Array, Array, Array | None]]:
        return map(self.block, range(len(self.shapes)))

    def block(self, number: int) -> tuple[Array, Array, Array | None]:
        """A block's preamble, its variables [i, j, k, n] and its IBLANK."""
        payload = self.source.payload
        shape = self.shapes[number]
        at = self._starts[number]
        preamble = payload.read(at, self.real, min(4, self.preamble // self.real.itemsize))
        at += self.preamble
        values = np.empty((*shape, self.variables))
        iblank = np.empty(shape, self.source.integer.newbyteorder("=")) if self.iblank else None
        slabs = [slice(k, k + 1) for k in range(shape[2])] if self.by_plane else [slice(None)]
        for planes in slabs:
            fields = [(values[:, :, planes, n], self.real) for n in range(self.variables)]
            if iblank is not None:
                fields.append((iblank[:, :, planes], self.source.integer))
            for target, dtype in fields:
                with np.errstate(invalid="ignore"):  # a wrong guess may meet signalling NaNs
                    fortran.copy_across(target, payload.read(at, dtype, target.size).reshape(target.shape, order="F"))
                at += target.size * dtype.itemsize
                payload.release()
        return preamble, values, iblank


def is_text(path: Path) -> bool:
    return encoding_of(first_bytes(path, 512)) is not None


def sources(path: Path) -> list[Source]:
    """Every way to see a file: as text; or as records and as a stream, in each byte order."""
    with reading(path), compressed.opened(path) as file:
        head = file.read(512)
        if not head:
            raise InputError(f"{path}: the file is empty")
        pages = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    data: Array = np.ndarray(len(pages), np.uint8, pages)
    if head.startswith(b"\x89HDF") or head[4:16] == b"ADF Database":
        raise InputError(f"{path}: this is a CGNS or HDF5 file, where PLOT3D is needed")
    if encoding_of(head):
        parsed = numbers.parse(path, decode(data.tobytes()), is_compressed(path))
        if parsed.decimal_commas:
            raise InputError(f"{path}: its commas may be decimal commas or separators; save it with decimal points")
        raw = parsed.values.view(np.uint8)
        double = np.dtype(float)
        return [Source(fortran.Payload(raw, [(0, len(raw))]), double, (double,), "text", parsed.first_line)]
    found = []
    orders: tuple[tuple[fortran.ByteOrder, str], ...] = (("little", "<"), ("big", ">"))
    for order, sign in orders:
        integer = np.dtype(sign + "i4")
        reals = np.dtype(sign + "f8"), np.dtype(sign + "f4")
        for marker in (4, 8):
            payload, stopped = fortran.records(data, order, marker)
            if payload.size:
                fault = "" if stopped == len(data) else f"its records break off at byte {stopped:,} of {len(data):,}"
                found.append(Source(payload, integer, reals, f"Fortran records, {order}-endian", fault=fault))
        stream = fortran.Payload(data, [(0, len(data))])
        found.append(Source(stream, integer, reals, f"stream, {order}-endian", padding=MAX_PADDING))
    return found


@dataclass(frozen=True)
class _Header:
    """One reading of the integers that a file begins with."""

    source: Source
    shapes: tuple[Index, ...]
    dims: int
    counted: bool
    end: int
    extra: Array  # the integers after the sizes

    def flavour(self, real: np.dtype, variables: int, **more: Any) -> Flavour:
        return Flavour(self.source, self.shapes, self.dims, self.counted, self.end, real, variables, **more)

    @property
    def plane_choices(self) -> tuple[bool, ...]:
        """The values of `Flavour.by_plane` that are worth trying."""
        has_planes = self.source.payload.ends is not None and any(shape[2] > 1 for shape in self.shapes)
        return (False, True) if has_planes else (False,)


def _headers(source: Source, extra: int = 0) -> Iterator[_Header]:
    """Each reading of the header that has `extra` integers after the sizes."""
    payload = source.payload
    width = source.integer.itemsize

    def integers(start: int, count: int) -> Array | None:
        if (start + count) * width > payload.size:
            return None
        values = payload.read(start * width, source.integer, count)
        are_sizes = ((values >= 0) & (values < 2**31) & (values == values.round())).all()
        return values.astype(np.int64) if are_sizes else None

    for counted, dims in itertools.product((True, False), (3, 2)):
        count = integers(0, 1) if counted else np.array([1])
        if count is None or not 1 <= count[0] <= MAX_BLOCKS:
            continue
        blocks = int(count[0])
        first = 1 if counted else 0
        listed = dims * blocks
        sizes = integers(first, listed + extra)
        if sizes is None or not sizes[:listed].all():
            continue
        end = (first + listed + extra) * width
        # In a file of records the header must end with one, and the count must be one of its own.
        if payload.ends is None or (end in payload.ends[: blocks + 1] and (payload.ends[0] == width) == counted):
            shapes = tuple(index3([*row, 1][:3]) for row in sizes[:listed].reshape(-1, dims))
            yield _Header(source, shapes, dims, counted, end, sizes[listed:])


def grid_flavours(source: Source) -> Iterator[Flavour]:
    for header in _headers(source):
        for real, iblank, by_plane in itertools.product(source.reals, (False, True), header.plane_choices):
            yield header.flavour(real, header.dims, iblank=iblank, by_plane=by_plane)


def solution_flavours(source: Source) -> Iterator[Flavour]:
    for real in source.reals:
        for header in _headers(source):
            for by_plane in header.plane_choices:
                yield header.flavour(real, header.dims + 2, preamble=4 * real.itemsize, by_plane=by_plane)
        for header in _headers(source, extra=2):
            variables, species = header.extra.tolist()  # OVERFLOW's NQ and NQC
            preamble = (13 + max(2, species)) * real.itemsize + source.integer.itemsize
            if header.dims == 3 and variables >= 5:
                yield header.flavour(real, variables, preamble=preamble)


def fits(flavour: Flavour) -> bool:
    """Whether the flavour accounts for the file's length, and for the length of each record."""
    source = flavour.source
    ends = source.payload.ends
    spare = source.payload.size - flavour.end
    if source.fault or not 0 <= spare <= min(source.padding, flavour.end // 16):
        return False
    if ends is None:
        return True
    at = flavour.start
    for shape in flavour.shapes:
        stop = at + flavour.block_bytes(shape)
        inside = ends[bisect.bisect_right(ends, at + flavour.preamble) : bisect.bisect_right(ends, stop)]
        sizes = np.diff([at + flavour.preamble, *inside]).tolist()
        total = stop - at - flavour.preamble
        variable = math.prod(shape) * flavour.real.itemsize
        if flavour.by_plane:
            right = len(sizes) == shape[2] and all(size * shape[2] == total for size in sizes)
        else:
            right = sum(sizes) == total and all(size % variable == 0 for size in sizes[:-1])
        if not right:
            return False
        at = stop
    return True


def explain_misfit(path: Path, what: str, flavours: list[Flavour], seen: list[Source]) -> InputError:
    """Why nothing fitted, told for the reading that came nearest."""
    broken = next((source for source in seen if source.fault and source.payload.ends), None)
    if count := max(map(_excess_blocks, seen)):
        return InputError(
            f"{path}: it lists {count:,} blocks, over the limit of {MAX_BLOCKS:,} in a PLOT3D file; "
            "merge blocks, or divide them among several files"
        )
    if broken:
        return InputError(f"{path}: {broken.fault}; the file is cut off or damaged, so copy or write it again")
    if not flavours:
        return InputError(f"{path}: not a PLOT3D {what}: it does not begin with block sizes")
    for flavour in flavours:
        is_plane = flavour.variables == 3 and not flavour.iblank and all(shape[2] == 1 for shape in flavour.shapes)
        if is_plane and replace(flavour, variables=2).end == flavour.source.payload.size:
            return InputError(
                f"{path}: its header gives three sizes for a block, but it holds only x and y; "
                "write z as well, or leave the third size out"
            )

    def distance(flavour: Flavour) -> tuple[bool, bool, float]:
        unlikely = flavour.source.payload.ends is None, not agrees_with_first_line(flavour)
        return *unlikely, abs(math.log(flavour.end / flavour.source.payload.size)) + flavour.iblank

    best = min(flavours, key=distance)
    scale, units = (8, "numbers") if best.source.first_line else (1, "bytes")
    held, needed = best.source.payload.size // scale, best.end // scale
    sizes = ", ".join(" x ".join(map(str, shape[: best.dims])) for shape in best.shapes[:4])
    if len(best.shapes) > 4:
        sizes += ", ..."
    verdict = "it is cut off, or its header is wrong" if held < needed else f"it may not be a {what}"
    if held > needed and best.source.padding:
        verdict += f", or its padding is over the limit of {MAX_PADDING} bytes or a sixteenth of its length"
    return InputError(
        f"{path}: no flavour of PLOT3D {what} accounts for its length. Read as {best} with sizes {sizes} "
        f"it needs {needed:,} {units} and holds {held:,}: {verdict}"
    )


def _excess_blocks(source: Source) -> int:
    """The block count, if the file begins with one that is over the limit; otherwise 0."""
    payload = source.payload
    width = source.integer.itemsize
    count = payload.read(0, source.integer, 1)[0] if payload.size >= width else 0
    if not MAX_BLOCKS < count < 2**31 or count != int(count):
        return 0
    if source.first_line == 1 or (payload.ends and payload.ends[0] == width):  # the count stands alone
        return int(count)
    # Any four bytes make a number, so a stream must also have room for the blocks that it lists.
    if payload.ends is not None or (1 + 2 * int(count)) * width > payload.size:
        return 0
    sizes = payload.read(width, source.integer, 2 * int(count))
    are_sizes = ((sizes >= 1) & (sizes == sizes.round())).all() and sizes.sum(dtype=float) * width <= payload.size
    return int(count) if are_sizes else 0


def agrees_with_first_line(flavour: Flavour) -> bool:
    """A text file's first line holds the block count alone, or a single grid's sizes alone."""
    return flavour.source.first_line == (1 if flavour.counted else flavour.dims)
