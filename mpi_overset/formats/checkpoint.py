"""`solution.h5`: the flow in the user's own blocks, with nothing of the partition."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..mesh.block import Array
from ..mesh.errors import InputError
from .text import replacing

KIND = "mpi-overset solution"
FORMAT = 1


@dataclass(frozen=True)
class Checkpoint:
    grid_hash: str
    case: str  # as YAML, with every default filled in
    reference_residual: float
    history: Mapping[str, Array]
    state: Mapping[str, Any]  # the free stream, and what the iteration remembers
    names: Sequence[str]
    flow: Sequence[Array]  # [6, i, j, k] over each block's cells: the conserved variables, then pressure
    iblank: Sequence[Array]
    memory: Sequence[Array]  # the accelerator's rows over each block's cells; empty if it is not in use


def write(path: Path, checkpoint: Checkpoint) -> None:
    import h5py

    with replacing(path) as partial, h5py.File(partial, "w", locking=False) as file:
        file.attrs.update(kind=KIND, format=FORMAT, grid_hash=checkpoint.grid_hash)
        file.attrs["reference_residual"] = checkpoint.reference_residual
        file["case"], file["state"] = checkpoint.case, json.dumps(checkpoint.state)
        history = file.create_group("history", track_order=True)
        history.update(checkpoint.history)
        blocks = zip(checkpoint.names, checkpoint.flow, checkpoint.iblank, strict=True)
        for number, (name, flow, iblank) in enumerate(blocks, 1):
            group = file.create_group(f"blocks/{number}")
            group.attrs["name"] = name
            group.update(flow=flow[:5], pressure=flow[5], iblank=iblank)
            group.update({"memory": checkpoint.memory[number - 1]} if checkpoint.memory else {})


def read(path: Path) -> Checkpoint:
    import h5py

    if not path.is_file():
        raise InputError(f"{path}: there is no such checkpoint; give the solution.h5 of an earlier run")
    try:
        with h5py.File(path, "r", locking=False) as file:
            if file.attrs.get("kind") != KIND:
                raise InputError(f"{path}: this HDF5 file is not a solution of mpi-overset")
            if file.attrs["format"] > FORMAT:
                raise InputError(f"{path}: format {file.attrs['format']} is newer than this release reads; upgrade")
            blocks = [file[f"blocks/{number + 1}"] for number in range(len(file["blocks"]))]
            return Checkpoint(
                file.attrs["grid_hash"],
                file["case"].asstr()[()],
                float(file.attrs["reference_residual"]),
                {name: np.array(column) for name, column in file["history"].items()},
                json.loads(file["state"].asstr()[()]),
                [block.attrs["name"] for block in blocks],
                [np.concatenate([block["flow"], [block["pressure"]]]) for block in blocks],
                [np.array(block["iblank"]) for block in blocks],
                [np.array(block["memory"]) for block in blocks if "memory" in block],
            )
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: the checkpoint is cut off or damaged ({error}); use an earlier one") from None
