"""`solution.h5`: the flow in the user's own blocks, with nothing of the partition. It goes in and out by slabs."""

import contextlib
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from ..mesh.block import Index, index3
from .lowlevel import hdf5

KIND = "mpi-overset solution"
FORMAT = 2  # it adds the group `bodies`; a file that has none is still of format 1
SLAB = 100_000  # cells in hand at a time, unless one k plane has more
CHUNK = 64  # cells along i and j under one checksum


@dataclass(frozen=True)
class Header:
    grid_hash: str
    case: str  # as YAML, with every default filled in
    reference_residual: float
    history: Mapping[str, Array]
    state: Mapping[str, Any]  # the free stream, and what the iteration remembers
    names: Sequence[str]
    cells: Sequence[Index]
    bodies: Mapping[str, Array] = field(default_factory=dict)  # where they were at each step


def slabs(cells: Index) -> list[slice]:
    """Ranges of k that cover a block."""
    depth = max(SLAB // (cells[0] * cells[1]), 1)
    return [slice(k, min(k + depth, cells[2])) for k in range(0, cells[2], depth)]


def write(path: Path, header: Header, fetch: Callable[[int, slice], Mapping[str, Array]]) -> None:
    """`fetch` gives named arrays [..., i, j, k] over a slab of a block."""
    with hdf5.creating(path, libver=("v110", "v110")) as (file, check):
        file.attrs.update(kind=KIND, format=FORMAT if header.bodies else 1, grid_hash=header.grid_hash)
        file.attrs["reference_residual"] = header.reference_residual
        file["case"] = header.case
        file["state"] = json.dumps(header.state)
        file.create_group("history", track_order=True).update(header.history)
        for key, values in header.bodies.items():
            file.create_dataset(f"bodies/{key}", data=values, fletcher32=True)
        for number, (name, cells) in enumerate(zip(header.names, header.cells, strict=True)):
            group = file.create_group(f"blocks/{number + 1}")
            group.attrs["name"] = name
            for planes in slabs(cells):
                for key, values in fetch(number, planes).items():
                    if key not in group:
                        rows = values.shape[:-3]
                        chunks = (*(min(n, 6) for n in rows), *(min(n, CHUNK) for n in cells[:2]), planes.stop)
                        group.create_dataset(key, (*rows, *cells), values.dtype, chunks=chunks, fletcher32=True)
                    group[key][..., planes] = values
                check()


class Checkpoint:
    """An open file. It may be renamed or replaced meanwhile."""

    def __init__(self, path: Path):
        import h5py

        self.path = path
        if not path.is_file():
            raise InputError(f"{path}: there is no such checkpoint; give the solution.h5 of an earlier run")
        with self._reading():
            self._file = file = h5py.File(path, "r", locking=False)
            if file.attrs.get("kind") != KIND:
                raise InputError(f"{path}: this HDF5 file is not a solution of mpi-overset")
            if file.attrs["format"] > FORMAT:
                raise InputError(f"{path}: format {file.attrs['format']} is newer than this release reads; upgrade")
            self._blocks = [file[f"blocks/{number + 1}"] for number in range(len(file["blocks"]))]
            self.header = Header(
                grid_hash=file.attrs["grid_hash"],
                case=file["case"].asstr()[()],
                reference_residual=float(file.attrs["reference_residual"]),
                history={name: np.array(column) for name, column in file["history"].items()},
                state=json.loads(file["state"].asstr()[()]),
                names=[block.attrs["name"] for block in self._blocks],
                cells=[index3(block["pressure"].shape) for block in self._blocks],
                bodies={name: np.array(values) for name, values in file.get("bodies", {}).items()},
            )

    def read(self, name: str, block: int, box: Sequence[slice] = ()) -> Array:
        """One of a block's arrays; with `box`, only those ranges of i, j and k."""
        with self._reading():
            return np.asarray(self._blocks[block][name][(..., *box)])

    def close(self) -> None:
        self._file.close()

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except hdf5.DAMAGE as error:
            raise InputError(
                f"{self.path}: the checkpoint is cut off or damaged ({error}); use an earlier one"
            ) from None
