"""PEGASUS's XINTOUT file: four Fortran records for each mesh."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from ..mesh.block import Index, show_index
from .lowlevel import compressed
from .lowlevel.fortran import ByteOrder, Payload, records, write_record
from .lowlevel.text import reading, replacing


@dataclass(frozen=True)
class MeshRecords:
    """One mesh's part of the file. Indices and places count from 0 here and from 1 in the file."""

    cells: Array  # [n, 3] the lowest corner of each cell that this mesh donates
    fractions: Array  # [n, 3]
    receivers: Array  # [m, 3]
    places: Array  # each receiver's stencil, in one list over all meshes
    iblank: Array  # 0 at holes and at receivers


def write(path: Path, meshes: Sequence[MeshRecords], real: type = np.float64, order: ByteOrder = "little") -> None:
    with replacing(path) as partial, partial.open("wb") as file:
        before = 0
        for mesh in meshes:
            donated = len(mesh.cells)
            write_record(
                file, np.array([len(mesh.receivers), donated, before + donated, before + 1], "i4"), order=order
            )
            write_record(file, (mesh.cells + 1).astype("i4"), mesh.fractions.astype(real), order=order)
            write_record(file, (mesh.receivers + 1).astype("i4"), (mesh.places + 1).astype("i4"), order=order)
            write_record(file, mesh.iblank.astype("i4"), order=order)
            before += donated


def read(path: Path, shapes: Sequence[Index] | None = None) -> list[MeshRecords]:
    """A file of either precision and byte order. Without the grid's `shapes`, each IBLANK stays a flat list."""
    with reading(path), compressed.opened(path) as file:
        data = np.fromfile(file.name, np.uint8)
    orders: tuple[tuple[ByteOrder, str], ...] = (("little", "<"), ("big", ">"))
    for (order, sign), marker in itertools.product(orders, (4, 8)):
        payload, stopped = records(data, order, marker)
        if payload.ends and payload.ends[0] == 16:
            if stopped < len(data) or len(payload.ends) % 4:
                raise InputError(f"{path}: the file is cut off or damaged in mesh {len(payload.ends) // 4 + 1}")
            return _meshes(path, payload, sign, shapes)
    raise InputError(f"{path}: not an XINTOUT file: it does not begin with a Fortran record of four integers")


def _meshes(path: Path, payload: Payload, sign: str, shapes: Sequence[Index] | None) -> list[MeshRecords]:
    bounds, integer = [0, *(payload.ends or ())], np.dtype(sign + "i4")
    if shapes is not None and len(shapes) != len(bounds) // 4:
        raise InputError(f"{path}: it has {len(bounds) // 4} meshes and the grid has {len(shapes)}; give its own grid")
    meshes: list[MeshRecords] = []
    before = 0
    for n in range(len(bounds) // 4):
        at, sizes = bounds[4 * n : 4 * n + 4], np.diff(bounds[4 * n : 4 * n + 5]).tolist()
        where = f"{path}, mesh {n + 1}"
        taken, given, last, first = payload.read(at[0], integer, 4).tolist() if sizes[0] == 16 else (-1, -1, 0, 0)
        if sizes[1] not in (24 * given, 36 * given) or sizes[2] != 16 * taken or sizes[3] % 4:
            raise InputError(f"{where}: its records do not have the sizes that its counts give; the file is damaged")
        if given and (first, last) != (before + 1, before + given):
            raise InputError(
                f"{where}: its stencils should fill places {before + 1} to {before + given}, not {first} to {last}"
            )
        cells = payload.read(at[1], integer, 3 * given).reshape(3, given).T.astype(np.int64) - 1
        real = np.dtype(sign + ("f8" if sizes[1] == 36 * given else "f4"))
        with np.errstate(invalid="ignore"):
            fractions = payload.read(at[1] + 12 * given, real, 3 * given).reshape(3, given).T.astype(float)
        points = payload.read(at[2], integer, 4 * taken).reshape(4, taken).T.astype(np.int64) - 1
        iblank = payload.read(at[3], integer, sizes[3] // 4)
        if not (np.abs(fractions) < 1e6).all():
            raise InputError(f"{where}: a stencil's fraction is not a usable number; the file is damaged")
        if shapes is not None:
            if iblank.size != math.prod(shapes[n]):
                raise InputError(f"{where}: it has {iblank.size:,} points and the grid has {math.prod(shapes[n]):,}")
            iblank = iblank.reshape(shapes[n], order="F")
            for what, index, extra in (("donor cell", cells, 1), ("receiver", points[:, :3], 0)):
                if (outside := ((index < 0) | (index + extra >= shapes[n])).any(axis=1)).any():
                    raise InputError(f"{where}: {what} {show_index(index[outside][0])} is outside the mesh")
        meshes.append(MeshRecords(cells, fractions, points[:, :3], points[:, 3], iblank))
        before += given
    if not np.array_equal(np.sort(np.concatenate([mesh.places for mesh in meshes])), np.arange(before)):
        raise InputError(f"{path}: receivers and stencils do not pair off one to one; the file is damaged")
    return meshes
