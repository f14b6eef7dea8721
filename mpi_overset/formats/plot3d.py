"""PLOT3D grids and solutions."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..mesh.block import Array, Block, show_index
from ..mesh.errors import InputError
from . import plot3d_flavours as flavours
from .fortran import ByteOrder, write_record
from .plot3d_flavours import Flavour, Source
from .text import replacing


@dataclass(frozen=True)
class GridFile:
    blocks: list[Block]
    flavour: str
    note: str = ""  # set when a second flavour fitted too


@dataclass(frozen=True)
class Solution:
    """One block of a q file."""

    conditions: tuple[float, ...]  # Mach number, alpha, Reynolds number, time
    q: Array  # [i, j, k, 5]: density, momenta and total energy


def read_grid(path: Path) -> GridFile:
    flavour, note = _detect(path, "grid", flavours.grid_flavours)
    blocks = []
    for number, (_, xyz, iblank) in enumerate(flavour.blocks(), 1):
        if not np.isfinite(xyz).all():
            where = np.argwhere(~np.isfinite(xyz))[0]
            raise InputError(
                f"{path}: block {number}, node {show_index(where[:3])}: {'xyz'[where[3]]} is {xyz[tuple(where)]}; "
                "write the grid again"
            )
        if not _is_iblank(iblank):
            raise InputError(f"{path}: block {number} has more values than its sizes need, and they are no IBLANK")
        if flavour.dims == 2:
            xyz = np.insert(xyz, 2, 0.0, axis=3)
        blocks.append(Block(f"block{number}", xyz, None if iblank is None else iblank.astype(np.int32)))
    return GridFile(blocks, str(flavour), note)


def read_solution(path: Path) -> list[Solution]:
    flavour, _ = _detect(path, "solution", flavours.solution_flavours)
    return [
        Solution(tuple(map(float, conditions)), q[..., :5] if flavour.dims == 3 else np.insert(q, 3, 0.0, axis=3))
        for conditions, q, _ in flavour.blocks()
    ]


def _detect(path: Path, what: str, options: Callable[[Source], Iterator[Flavour]]) -> tuple[Flavour, str]:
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
    roughness, sound = 0.0, True
    for _, values, iblank in flavour.blocks():
        sound = sound and _is_iblank(iblank) and bool((np.abs(values) < 1e30).all())
        if sound:
            for axis in (n for n in range(3) if values.shape[n] > 2):
                roughness += np.abs(np.diff(values, 2, axis)).mean() / max(np.ptp(values), 1e-300)
    return not sound, not flavours.agrees_with_first_line(flavour), roughness


def write_grid(path: Path, blocks: Sequence[Block], real: type = np.float64, order: ByteOrder = "little") -> None:
    """Multi-grid Fortran records, with IBLANK."""
    with replacing(path) as partial, partial.open("wb") as file:
        write_record(file, np.array([len(blocks)], np.int32), order=order)
        write_record(file, np.array([block.shape for block in blocks], np.int32).ravel(), order=order)
        for block in blocks:
            iblank = np.ones(block.shape, np.int32) if block.iblank is None else block.iblank.astype(np.int32)
            write_record(file, block.xyz.astype(real, copy=False), iblank, order=order)


def write_single_grid(path: Path, block: Block, real: type = np.float64, order: ByteOrder = "little") -> None:
    """One block with no block count, as PEGASUS keeps them in X_DIR; with IBLANK only if it has one."""
    iblank = [] if block.iblank is None else [block.iblank.astype(np.int32)]
    with replacing(path) as partial, partial.open("wb") as file:
        write_record(file, np.array(block.shape, np.int32), order=order)
        write_record(file, block.xyz.astype(real, copy=False), *iblank, order=order)


def write_function(path: Path, blocks: Sequence[Array], real: type = np.float64, order: ByteOrder = "little") -> None:
    """A function file, from each block's values [i, j, k, n]."""
    with replacing(path) as partial, partial.open("wb") as file:
        write_record(file, np.array([len(blocks)], np.int32), order=order)
        write_record(file, np.array([values.shape for values in blocks], np.int32).ravel(), order=order)
        for values in blocks:
            write_record(file, values.astype(real, copy=False), order=order)


def write_text_grid(path: Path, blocks: Sequence[Block]) -> None:
    """Multi-grid text that reads back to the same doubles, with IBLANK if any block has it."""
    blanked = any(block.iblank is not None for block in blocks)
    with replacing(path) as partial, partial.open("w") as file:
        print(len(blocks), *(" ".join(map(str, block.shape)) for block in blocks), sep="\n", file=file)
        for block in blocks:
            iblank = np.ones(block.shape, int) if block.iblank is None else block.iblank
            for array in [block.xyz, iblank] if blanked else [block.xyz]:
                values = array.ravel(order="F").tolist()
                file.writelines(" ".join(map(repr, values[n : n + 4])) + "\n" for n in range(0, len(values), 4))


def write_solution(
    path: Path, blocks: Sequence[Solution], real: type = np.float64, order: ByteOrder = "little"
) -> None:
    with replacing(path) as partial, partial.open("wb") as file:
        write_record(file, np.array([len(blocks)], np.int32), order=order)
        write_record(file, np.array([block.q.shape[:3] for block in blocks], np.int32).ravel(), order=order)
        for block in blocks:
            write_record(file, np.array(block.conditions, real), order=order)
            write_record(file, block.q.astype(real, copy=False), order=order)
