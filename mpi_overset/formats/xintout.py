"""PEGASUS's XINTOUT file: four Fortran records for each mesh."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..mesh.block import Array
from .fortran import ByteOrder, write_record
from .text import replacing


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
