"""PLOT3D grids and solutions."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from ..mesh.block import Block, Index, show_index
from . import plot3d_flavours as flavours
from .lowlevel.fortran import ByteOrder, Record, write_record
from .lowlevel.text import replacing
from .metadata import FileMetadata
from .plot3d_flavours import Flavour, Source
from .plot3d_order import refuse_misordered


class GridFile:
    """A grid whose flavour is known. Its blocks are read when asked for."""

    def __init__(self, path: Path):
        self._path = path
        self._flavour, self.note = _detect(path, "grid", flavours.grid_flavours)
        self.flavour = f"PLOT3D, {self._flavour}"
        self.shapes = self._flavour.shapes
        self.names = ()

    def metadata(self) -> FileMetadata:
        return FileMetadata()

    @functools.cached_property
    def blocks(self) -> list[Block]:
        return [self.block(number) for number in range(len(self.shapes))]

    def block(self, number: int) -> Block:
        _, xyz, iblank = self._flavour.block(number)
        where = f"{self._path}: block {number + 1}"
        refuse_non_finite(xyz, where)
        if not _is_iblank(iblank):
            raise InputError(f"{where} has more values than its sizes need, and they are no IBLANK")
        if iblank is None:
            refuse_misordered(xyz, where)
        if self._flavour.dims == 2:
            xyz = np.insert(xyz, 2, 0.0, axis=3)
        return Block(f"block{number + 1}", xyz, None if iblank is None else iblank.astype(np.int32))


@dataclass(frozen=True)
class Solution:
    """One block of a q file."""

    conditions: tuple[float, ...]  # Mach number, alpha, Reynolds number, time
    q: Array  # [i, j, k, 5]: density, momenta and total energy


def refuse_non_finite(xyz: Array, where: str) -> None:
    if not np.isfinite(xyz).all():
        *node, axis = bad = np.argwhere(~np.isfinite(xyz))[0]
        raise InputError(f"{where}, node {show_index(node)}: {'xyz'[axis]} is {xyz[tuple(bad)]}; write the grid again")


def mapped_function(path: Path, shapes: Sequence[Index], variables: int) -> Callable[[int, int], Array]:
    """For a function file of our own: a call that gives one variable of one block, as a view of the file."""
    payload = flavours.sources(path)[0].payload
    header = 4 + 16 * len(shapes)  # the number of blocks, and four integers for each
    firsts = header + 8 * variables * np.cumsum([0, *map(math.prod, shapes)])

    def view(block: int, variable: int) -> Array:
        payload.release()
        points = math.prod(shapes[block])
        values = payload.read(firsts[block] + 8 * variable * points, np.dtype("<f8"), points)
        return values.reshape(shapes[block], order="F")

    return view


def read_grid(path: Path) -> GridFile:
    file = GridFile(path)
    file.blocks  # noqa: B018 (a fault in any block shows now)
    return file


def read_solution(path: Path) -> list[Solution]:
    return list(solution_blocks(path))


def solution_blocks(path: Path) -> Iterator[Solution]:
    flavour, _ = _detect(path, "solution", flavours.solution_flavours)
    for conditions, q, _ in flavour.blocks():
        yield Solution(tuple(map(float, conditions)), q[..., :5] if flavour.dims == 3 else np.insert(q, 3, 0.0, axis=3))


def _detect(path: Path, what: str, options: Callable[[Source], Iterator[Flavour]]) -> tuple[Flavour, str]:
    """The flavour that fits a file, and a note if another fitted too."""
    seen = flavours.sources(path)
    possible = [flavour for source in seen for flavour in options(source)]
    fitting = [flavour for flavour in possible if flavours.fits(flavour)]
    if not fitting:
        raise flavours.explain_misfit(path, what, possible, seen)
    # Whole records, and an exact length, are no accident: they outrank a stream with padding.
    fitting = [flavour for flavour in fitting if flavour.source.payload.ends is not None] or fitting
    fitting = [flavour for flavour in fitting if flavour.end == flavour.source.payload.size] or fitting
    if len(fitting) == 1:
        return fitting[0], ""
    scored = sorted(((_implausibility(flavour), n) for n, flavour in enumerate(fitting)))
    best, second = (fitting[n] for _, n in scored[:2])
    both = f"{path}: two flavours account for its length: '{best}' and '{second}'"
    if scored[0][0] == scored[1][0]:
        raise InputError(f"{both}. Write it again as Fortran records, one for each block")
    return best, f"{both}. The first was taken, as its values make more sense"


def _is_iblank(values: Array | None) -> bool:
    return values is None or bool(((values > -(2**20)) & (values < 2**20) & (values == values.round())).all())


def _implausibility(flavour: Flavour) -> tuple[bool, bool, float]:
    """Lower for the reading that has finite values, a true IBLANK and the smoother grid lines."""
    roughness = 0.0
    is_garbage = False
    for _, values, iblank in flavour.blocks():
        if not (_is_iblank(iblank) and (np.abs(values) < 1e30).all()):
            is_garbage = True
            break
        for axis in range(3):
            if values.shape[axis] > 2:
                roughness += np.abs(np.diff(values, 2, axis)).mean() / max(np.ptp(values), 1e-300)
    return is_garbage, not flavours.agrees_with_first_line(flavour), roughness


def _write_sizes(file: BinaryIO, shapes: Sequence[Sequence[int]], order: ByteOrder) -> None:
    write_record(file, np.array([len(shapes)], np.int32), order=order)
    write_record(file, np.array(shapes, np.int32).ravel(), order=order)


def write_grid(path: Path, blocks: Sequence[Block], real: type = np.float64, order: ByteOrder = "little") -> None:
    """Multi-grid Fortran records, with IBLANK."""
    stream_grid(path, [block.shape for block in blocks], ((block.xyz, block.iblank) for block in blocks), real, order)


def stream_grid(
    path: Path,
    shapes: Sequence[Index],
    blocks: Iterable[tuple[Array, Array | None]],
    real: type = np.float64,
    order: ByteOrder = "little",
) -> None:
    """As `write_grid`, from each block's nodes and IBLANK in turn. What lies beyond `shapes` is left out."""
    with replacing(path) as partial, partial.open("wb") as file:
        _write_sizes(file, shapes, order)
        for shape, (xyz, iblank) in zip(shapes, blocks, strict=True):
            kept = tuple(map(slice, shape))
            iblank = np.ones(shape, np.int32) if iblank is None else iblank[kept].astype(np.int32, copy=False)
            write_record(file, xyz[kept].astype(real, copy=False), iblank, order=order)


@contextlib.contextmanager
def by_slabs(
    path: Path, shapes: Sequence[Index], variables: int, conditions: Sequence[float] = ()
) -> Iterator[Callable[[int, int, Sequence[Array]], None]]:
    """Write a q file, or with no `conditions` a function file, through calls with a block, a first k and variables."""
    with replacing(path) as partial, partial.open("wb") as file:
        _write_sizes(file, shapes if conditions else [(*shape, variables) for shape in shapes], "little")
        records = []
        for shape in shapes:
            if conditions:
                write_record(file, np.array(conditions, float))
            records.append(Record(file, 8 * variables * math.prod(shape)))

        def put(block: int, first: int, values: Sequence[Array]) -> None:
            ni, nj, nk = shapes[block]
            for number, each in enumerate(values):
                records[block].put(8 * ni * nj * (number * nk + first), each[:ni, :nj, : max(nk - first, 0)])

        yield put


def write_single_grid(path: Path, block: Block, real: type = np.float64, order: ByteOrder = "little") -> None:
    """One block with no block count, as PEGASUS keeps them in X_DIR; with IBLANK only if it has one."""
    iblank = [] if block.iblank is None else [block.iblank.astype(np.int32)]
    with replacing(path) as partial, partial.open("wb") as file:
        write_record(file, np.array(block.shape, np.int32), order=order)
        write_record(file, block.xyz.astype(real, copy=False), *iblank, order=order)


def write_function(path: Path, blocks: Sequence[Array], real: type = np.float64, order: ByteOrder = "little") -> None:
    """A function file, from each block's values [i, j, k, n]."""
    with replacing(path) as partial, partial.open("wb") as file:
        _write_sizes(file, [values.shape for values in blocks], order)
        for values in blocks:
            write_record(file, values.astype(real, copy=False), order=order)


def write_text_grid(path: Path, blocks: Sequence[Block]) -> None:
    """Multi-grid text that reads back to the same doubles, with IBLANK if any block has it."""
    blanked = any(block.iblank is not None for block in blocks)
    with replacing(path) as partial, partial.open("w") as file:
        print(len(blocks), *(" ".join(map(str, block.shape)) for block in blocks), sep="\n", file=file)
        for block in blocks:
            iblank = np.ones(block.shape, int) if block.iblank is None else block.iblank
            arrays = [block.xyz, iblank] if blanked else [block.xyz]
            for array in arrays:
                values = array.ravel(order="F").tolist()
                file.writelines(" ".join(map(repr, values[n : n + 4])) + "\n" for n in range(0, len(values), 4))


def write_solution(
    path: Path, blocks: Sequence[Solution], real: type = np.float64, order: ByteOrder = "little"
) -> None:
    with replacing(path) as partial, partial.open("wb") as file:
        _write_sizes(file, [block.q.shape[:3] for block in blocks], order)
        for block in blocks:
            write_record(file, np.array(block.conditions, real), order=order)
            write_record(file, block.q.astype(real, copy=False), order=order)
