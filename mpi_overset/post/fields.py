"""Quantities derived from the flow, and cell values carried to the nodes for plotting."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..flow import gas
from ..flow.state import CONSERVED, CONSERVED_ROWS, DENSITY
from ..formats.checkpoint import Checkpoint, slabs
from ..mesh.geometry import midpoints
from ..mesh.grid import Grid
from ..motion.state import GROUND, BodyState
from ..overset.lattice import Lattice
from .no_slip_walls import WALL_ROWS, WallNodes, impose_walls

DERIVED = ("cp", "mach", "dynamic_pressure", "entropy", "total_pressure_loss")
TURBULENCE = ("eddy_viscosity", "nu_tilde")  # over the free stream's dynamic and its kinematic viscosity


def derived(w: Array, free: gas.FreeStream, dynamic_pressure: float, wind: Array | None = None) -> list[Array]:
    """From conserved variables along the first axis, in the order of DERIVED.

    The dynamic pressure is over the reference one. Entropy is p / density^gamma over the free stream's, less 1.
    The loss is a fraction of the free stream's total pressure. If `w` is relative to a moving wall, `wind` is the
    free stream's speed past that.
    """
    gamma = free.gamma
    p, mach = gas.pressure(w, gamma), gas.mach_number(w, gamma)
    heating = (1 + 0.5 * (gamma - 1) * mach**2) / (1 + 0.5 * (gamma - 1) * (free.mach if wind is None else wind) ** 2)
    return [
        (p - free.pressure) / dynamic_pressure,
        mach,
        0.5 * gamma * p * mach**2 / dynamic_pressure,
        p / (free.pressure * w[DENSITY] ** gamma) - 1,
        1 - p / free.pressure * heating ** (gamma / (gamma - 1)),
    ]


def temperature(w: Array, gamma: float) -> Array:
    """Over the free stream's."""
    return gamma * gas.pressure(w, gamma) / w[DENSITY]


def has_turbulence(saved: Checkpoint) -> bool:
    return bool(saved.header.state.get("has_turbulence"))


def turbulence(saved: Checkpoint, free: gas.FreeStream, block: int, box: Sequence[slice] = ()) -> list[Array]:
    """On a block's cells, in the order of TURBULENCE; nothing, unless the flow is turbulent."""
    if not has_turbulence(saved):
        return []
    return [saved.read("eddy_viscosity", block, box)[0] / free.viscosity, saved.read("nu_tilde", block, box)[0]]


def node_slabs(
    grid: Grid, saved: Checkpoint, free: gas.FreeStream, motions: Sequence[BodyState] | None = None
) -> Iterator[tuple[int, int, Array]]:
    """A block, a first k, and the values [n, i, j, k] on a slab of its nodes, until all are covered.

    The values are the conserved variables, and then any of TURBULENCE. A node has the mean of the live cells round
    it, across interfaces too; with none it takes the free stream. A node of a no-slip wall has the wall's state.
    """
    lattice = Lattice(grid, on_cells=False)
    seams = np.union1d(lattice.copies, lattice.masters)
    # The sums at nodes have the values, then the count of cells, and then in viscous flow those of the walls.
    count = CONSERVED_ROWS + (len(TURBULENCE) if has_turbulence(saved) else 0)
    shared = np.zeros((count + 1 + (WALL_ROWS if free.viscosity else 0), len(seams)))

    def sweep() -> Iterator[tuple[int, int, Array, Array, tuple[Any, ...]]]:
        """Each slab's sums, and which of the seams' nodes it holds, and where."""
        for block, own in enumerate(itertools.pairwise(np.searchsorted(seams, lattice.starts))):
            index, cells = lattice.locate(seams[slice(*own)])[1], grid.blocks[block].cells
            walls = WallNodes(grid, block, free, motions[block] if motions else GROUND) if free.viscosity else None
            for planes in slabs(cells):
                sums = _node_sums(saved, free, block, planes, cells[2])
                if walls:
                    sums = np.concatenate([sums, walls.sums(planes.start, sums.shape[3])])
                held = np.flatnonzero((index[:, 2] >= planes.start) & (index[:, 2] < planes.start + sums.shape[3]))
                yield block, planes.start, sums, own[0] + held, (slice(None), *(index[held] - (0, 0, planes.start)).T)

    if len(seams):
        for _, _, sums, held, where in sweep():
            shared[:, held] = sums[where]
    copies, masters = np.searchsorted(seams, [lattice.copies, lattice.masters])
    np.add.at(shared.T, masters, shared.T[copies])
    shared[:, copies] = shared[:, masters]
    for block, first, sums, held, where in sweep():
        sums[where] = shared[:, held]
        is_dead = sums[count] == 0
        sums[CONSERVED, is_dead] = free.state[CONSERVED, None]
        sums[count, is_dead] = 1.0
        values = sums[:count] / sums[count]
        if free.viscosity:
            impose_walls(values, sums[count + 1 :], free.gamma)
        yield block, first, values


def _node_sums(saved: Checkpoint, free: gas.FreeStream, block: int, planes: slice, last: int) -> Array:
    """The values and the count of live cells round the low nodes of a slab, and the block's last nodes."""
    box = slice(None), slice(None), slice(max(planes.start - 1, 0), planes.stop)
    live = saved.read("iblank", block, box) != 0
    pads = (1, 1), (1, 1), (int(planes.start == 0), int(planes.stop == last))
    values = [*saved.read("flow", block, box), *turbulence(saved, free, block, box), 1.0]
    return np.stack([midpoints(np.pad(np.where(live, each, 0.0), pads), (0, 1, 2)) for each in values])


def corner_iblank(cell_iblank: Array) -> Array:
    """A node takes the status of its best cell: field, else orphan, else receiver, else hole."""
    padded = np.pad(cell_iblank, 1)
    best = np.zeros([n + 1 for n in cell_iblank.shape], np.int32)
    for i, j, k in np.ndindex(2, 2, 2):
        beside = padded[i : i + best.shape[0], j : j + best.shape[1], k : k + best.shape[2]]
        best = np.where((best == 0) | (beside == 1) | ((beside > 1) & (best != 1)), beside, best)
    return best
