"""Check any XINTOUT against its grid, whichever program wrote it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..formats.xintout import MeshRecords
from ..mesh.block import Block, show_index
from .donors.trilinear import CORNERS, weights
from .rules import FIELD, HOLE, RECEIVER

FAULTS = {
    "misplaced": "a stencil misses its receiver",
    "hole_in_stencil": "a stencil takes weight from a hole",
    "receiver_not_blanked": "a receiver's IBLANK is not 0",
    "field_beside_hole": "a field point is within the fringe of a hole",
}


def verify(
    blocks: Sequence[Block], meshes: Sequence[MeshRecords], fringe: int, tolerance: float, ends: Sequence[Array]
) -> dict[str, Any]:
    """Counts, and the first place of each kind of fault. A miss is measured in diagonals of the donor cell.

    Nodes beyond a block's `ends` are reflections, which need no fringe.
    """
    statuses = [np.where(mesh.iblank == 0, HOLE, FIELD).astype(np.int8) for mesh in meshes]
    for status, mesh in zip(statuses, meshes, strict=True):
        status[tuple(mesh.receivers.T)] = RECEIVER
    landed, diagonal, on_hole, quality, beyond = map(
        np.concatenate, zip(*map(_stencils, blocks, meshes, statuses), strict=True)
    )
    found: dict[str, Any] = dict.fromkeys(FAULTS, 0) | {"worst_miss": 0.0, "faults": []}
    for block, mesh, status, (lo, hi) in zip(blocks, meshes, statuses, ends, strict=True):
        status = status[tuple(map(slice, lo, hi + 1))]
        at = tuple(mesh.receivers.T)
        with np.errstate(all="ignore"):
            miss = np.linalg.norm(landed[mesh.places] - block.xyz[at], axis=1) / diagonal[mesh.places]
        found["worst_miss"] = float(np.nanmax(miss, initial=found["worst_miss"]))
        places = (
            mesh.receivers[~(miss <= tolerance) | (beyond[mesh.places] > tolerance)],
            mesh.receivers[on_hole[mesh.places]],
            mesh.receivers[mesh.iblank[at] != 0],
            np.argwhere(_near(status == HOLE, fringe) & (status == FIELD)) + lo,
        )
        for (fault, meaning), where in zip(FAULTS.items(), places, strict=True):
            if len(where) and not found[fault]:
                found["faults"].append(f"{meaning}, first in block '{block.name}' at {show_index(where[0])}")
            found[fault] += len(where)
    holes = sum(int(np.count_nonzero(status == HOLE)) for status in statuses)
    return {"holes": holes, "receivers": len(landed), "least_quality": float(quality.min(initial=1))} | found


def _stencils(block: Block, mesh: MeshRecords, status: Array) -> tuple[Array, ...]:
    shares = weights(mesh.fractions)
    corners = tuple(np.moveaxis(mesh.cells[:, None] + CORNERS, 2, 0))
    xyz, state = block.xyz[corners], status[corners]
    return (
        (shares[..., None] * xyz).sum(axis=1),
        np.linalg.norm(xyz[:, 7] - xyz[:, 0], axis=1),
        (np.abs(shares) * (state == HOLE)).sum(axis=1) > 1e-7,
        (shares * (state == FIELD)).sum(axis=1),
        np.abs(mesh.fractions - 0.5).max(axis=1, initial=0) - 0.5,
    )


def _near(flags: Array, steps: int) -> Array:
    near = np.zeros_like(flags)
    for axis in range(3):
        for step in range(1, steps + 1):
            near.swapaxes(0, axis)[step:] |= flags.swapaxes(0, axis)[:-step]
            near.swapaxes(0, axis)[:-step] |= flags.swapaxes(0, axis)[step:]
    return near
