"""Quantities derived from the flow, and cell values carried to the nodes for plotting."""

from collections.abc import Sequence

import numpy as np

from ..euler import gas
from ..mesh.block import Array
from ..mesh.geometry import midpoints
from ..mesh.grid import Grid
from ..overset.lattice import Lattice

DERIVED = ("cp", "mach", "dynamic_pressure", "entropy", "total_pressure_loss")


def derived(w: Array, free: gas.FreeStream, dynamic_pressure: float) -> list[Array]:
    """From conserved variables along the first axis, in the order of DERIVED.

    The dynamic pressure is over the reference one. Entropy is p / density^gamma over the free stream's, less 1.
    The loss is a share of the free stream's total pressure.
    """
    gamma = free.gamma
    p, mach = gas.pressure(w, gamma), gas.mach_number(w, gamma)
    heating = (1 + 0.5 * (gamma - 1) * mach**2) / (1 + 0.5 * (gamma - 1) * free.mach**2)
    return [
        (p - free.pressure) / dynamic_pressure,
        mach,
        0.5 * gamma * p * mach**2 / dynamic_pressure,
        p / (free.pressure * w[0] ** gamma) - 1,
        1 - p / free.pressure * heating ** (gamma / (gamma - 1)),
    ]


def node_values(grid: Grid, cells: Sequence[Array], live: Sequence[Array], otherwise: Array) -> list[Array]:
    """For each block [i, j, k, 5]: the mean of the live cells round each node, across interfaces too.

    Nodes with no live cell take `otherwise`.
    """
    lattice = Lattice(grid, on_cells=False)
    sums = np.empty((lattice.size, 6))
    for block, (values, counts) in enumerate(zip(cells, live, strict=True)):
        own = sums[lattice.starts[block] : lattice.starts[block + 1]].reshape(*lattice.shape(block), 6)
        for n in range(6):
            own[..., n] = midpoints(np.pad(np.where(counts, values[n] if n < 5 else 1.0, 0.0), 1), (0, 1, 2))
    np.add.at(sums, lattice.masters, sums[lattice.copies])
    sums[lattice.copies] = sums[lattice.masters]
    sums[sums[:, 5] == 0] = np.append(otherwise[:5], 1.0)
    sums[:, :5] /= sums[:, 5:]
    return [
        sums[lattice.starts[block] : lattice.starts[block + 1], :5].reshape(*lattice.shape(block), 5)
        for block in range(len(cells))
    ]


def corner_iblank(cell_iblank: Array) -> Array:
    """A node takes the status of its best cell: field, else orphan, else receiver, else hole."""
    padded = np.pad(cell_iblank, 1)
    best = np.zeros([n + 1 for n in cell_iblank.shape], np.int32)
    for i, j, k in np.ndindex(2, 2, 2):
        beside = padded[i : i + best.shape[0], j : j + best.shape[1], k : k + best.shape[2]]
        best = np.where((best == 0) | (beside == 1) | ((beside > 1) & (best != 1)), beside, best)
    return best
