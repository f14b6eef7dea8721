"""Check any XINTOUT against its grid, whichever program wrote it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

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


class _Stencils(NamedTuple):
    """What each stencil of an XINTOUT does."""

    position: Array  # to which it interpolates the coordinates
    diagonal: Array  # of its cell
    uses_hole: Array
    quality: Array
    overshoot: Array  # how far its fractions lie outside its cell


def verify(
    blocks: Sequence[Block], meshes: Sequence[MeshRecords], fringe: int, tolerance: float, ends: Sequence[Array]
) -> dict[str, Any]:
    """Counts, and the first place of each kind of fault.

    The distance by which a stencil misses its receiver, and the `tolerance` on it, are in diagonals of the donor cell.
    Nodes beyond a block's `ends` are reflections, which need no fringe.
    """
    statuses = [_status(mesh) for mesh in meshes]
    by_block = map(_measure_stencils, blocks, meshes, statuses)
    stencils = _Stencils(*map(np.concatenate, zip(*by_block, strict=True)))
    counts = dict.fromkeys(FAULTS, 0)
    first_faults = []
    worst_miss = 0.0
    for block, mesh, status, (lo, hi) in zip(blocks, meshes, statuses, ends, strict=True):
        receivers = tuple(mesh.receivers.T)
        own = _Stencils(*(column[mesh.places] for column in stencils))
        with np.errstate(all="ignore"):
            miss = np.linalg.norm(own.position - block.xyz[receivers], axis=1) / own.diagonal
        worst_miss = float(np.nanmax(miss, initial=worst_miss))
        is_misplaced = ~(miss <= tolerance) | (own.overshoot > tolerance)  # so written that a NaN is a fault
        unreflected = status[tuple(map(slice, lo, hi + 1))]
        nodes_at_fault = {
            "misplaced": mesh.receivers[is_misplaced],
            "hole_in_stencil": mesh.receivers[own.uses_hole],
            "receiver_not_blanked": mesh.receivers[mesh.iblank[receivers] != 0],
            "field_beside_hole": np.argwhere(_near(unreflected == HOLE, fringe) & (unreflected == FIELD)) + lo,
        }
        for fault, nodes in nodes_at_fault.items():
            if len(nodes) and not counts[fault]:
                first_faults.append(f"{FAULTS[fault]}, first in block '{block.name}' at {show_index(nodes[0])}")
            counts[fault] += len(nodes)
    return {
        "holes": sum(int(np.count_nonzero(status == HOLE)) for status in statuses),
        "receivers": len(stencils.position),
        "least_quality": float(stencils.quality.min(initial=1)),
        **counts,
        "worst_miss": worst_miss,
        "faults": first_faults,
    }


def _status(mesh: MeshRecords) -> Array:
    status = np.where(mesh.iblank == 0, HOLE, FIELD).astype(np.int8)
    status[tuple(mesh.receivers.T)] = RECEIVER
    return status


def _measure_stencils(block: Block, mesh: MeshRecords, status: Array) -> _Stencils:
    """The stencils that a block donates."""
    weight = weights(mesh.fractions)
    corners = tuple(np.moveaxis(mesh.cells[:, None] + CORNERS, 2, 0))
    xyz, corner_status = block.xyz[corners], status[corners]
    return _Stencils(
        position=(weight[..., None] * xyz).sum(axis=1),
        diagonal=np.linalg.norm(xyz[:, 7] - xyz[:, 0], axis=1),
        uses_hole=(np.abs(weight) * (corner_status == HOLE)).sum(axis=1) > 1e-7,
        quality=(weight * (corner_status == FIELD)).sum(axis=1),
        overshoot=np.abs(mesh.fractions - 0.5).max(axis=1, initial=0) - 0.5,
    )


def _near(flags: Array, steps: int) -> Array:
    """The nodes up to so many steps from a flagged one, along a grid line."""
    near = np.zeros_like(flags)
    for axis in range(3):
        for step in range(1, steps + 1):
            near.swapaxes(0, axis)[step:] |= flags.swapaxes(0, axis)[:-step]
            near.swapaxes(0, axis)[:-step] |= flags.swapaxes(0, axis)[step:]
    return near
