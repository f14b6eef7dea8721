"""PEGASUS's XINTOUT file: four Fortran records for each mesh."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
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
            counts = [len(mesh.receivers), donated, before + donated, before + 1]  # then its last and first place
            write_record(file, np.array(counts, "i4"), order=order)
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
    bounds = [0, *(payload.ends or ())]
    count = len(bounds) // 4
    if shapes is not None and len(shapes) != count:
        raise InputError(f"{path}: it has {count} meshes and the grid has {len(shapes)}; give its own grid")
    meshes: list[MeshRecords] = []
    stencils = 0
    for n in range(count):
        where = f"{path}, mesh {n + 1}"
        mesh = _mesh(payload, sign, bounds[4 * n : 4 * n + 5], stencils, where)
        meshes.append(mesh if shapes is None else _with_shape(mesh, shapes[n], where))
        stencils += len(mesh.cells)
    if not np.array_equal(np.sort(np.concatenate([mesh.places for mesh in meshes])), np.arange(stencils)):
        raise InputError(f"{path}: receivers and stencils do not pair off one to one; the file is damaged")
    return meshes


def _mesh(payload: Payload, sign: str, at: Sequence[int], before: int, where: str) -> MeshRecords:
    """From the four records between the bytes `at`. Earlier meshes hold `before` stencils."""
    integer = np.dtype(sign + "i4")
    sizes = np.diff(at).tolist()
    damaged = f"{where}: its records do not have the sizes that its counts give; the file is damaged"
    if sizes[0] != 16:
        raise InputError(damaged)
    received, donated, last, first = payload.read(at[0], integer, 4).tolist()
    # A stencil is three integers and three reals of either precision; a receiver is four integers.
    if sizes[1] not in (24 * donated, 36 * donated) or sizes[2] != 16 * received or sizes[3] % 4:
        raise InputError(damaged)
    if donated and (first, last) != (before + 1, before + donated):
        raise InputError(
            f"{where}: its stencils should fill places {before + 1} to {before + donated}, not {first} to {last}"
        )
    cells = payload.read(at[1], integer, 3 * donated).reshape(3, donated).T.astype(np.int64) - 1
    real = np.dtype(sign + ("f8" if sizes[1] == 36 * donated else "f4"))
    with np.errstate(invalid="ignore"):
        fractions = payload.read(at[1] + 12 * donated, real, 3 * donated).reshape(3, donated).T.astype(float)
    if not (np.abs(fractions) < 1e6).all():
        raise InputError(f"{where}: a stencil's fraction is not a usable number; the file is damaged")
    points = payload.read(at[2], integer, 4 * received).reshape(4, received).T.astype(np.int64) - 1
    iblank = payload.read(at[3], integer, sizes[3] // 4)
    return MeshRecords(cells, fractions, points[:, :3], points[:, 3], iblank)


def _with_shape(mesh: MeshRecords, shape: Index, where: str) -> MeshRecords:
    """The mesh with its IBLANK as [i, j, k], once its indices are known to fit."""
    if mesh.iblank.size != math.prod(shape):
        raise InputError(f"{where}: it has {mesh.iblank.size:,} points and the grid has {math.prod(shape):,}")
    for what, index, extra in (("donor cell", mesh.cells, 1), ("receiver", mesh.receivers, 0)):
        outside = ((index < 0) | (index + extra >= shape)).any(axis=1)
        if outside.any():
            raise InputError(f"{where}: {what} {show_index(index[outside][0])} is outside the mesh")
    return replace(mesh, iblank=mesh.iblank.reshape(shape, order="F"))
