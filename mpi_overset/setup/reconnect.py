"""Connect a grid system again and again, as its bodies move."""

from collections.abc import Sequence
from dataclasses import replace

from ..mesh.pose import Pose, moved_block, moved_grid
from ..parallel.comm import Comm
from .connectivity import CellConnectivity, connect_grids, for_solver
from .grid import GridSystem


def moved_system(system: GridSystem, poses: Sequence[Pose]) -> GridSystem:
    """`poses` has one for each block, and then one for each phantom."""
    extras = system.plan.extras
    phantoms = [moved_block(*each) for each in zip(extras.blocks, poses[len(system.grid.blocks) :], strict=True)]
    plan = replace(system.plan, extras=replace(extras, blocks=phantoms))
    return replace(system, grid=moved_grid(system.grid, poses), plan=plan, search_meshes={})


class Reconnector:
    def __init__(self, comm: Comm, system: GridSystem, owners: Sequence[int] | None = None):
        """Called on all ranks. `owners` is the rank that holds most of each block."""
        self._comm, self._system = comm, system

    def at(self, poses: Sequence[Pose], when: str) -> CellConnectivity:
        """Called on all ranks, with the poses of `moved_system`. `when` is for messages, such as 'time 1.5'."""
        return for_solver(connect_grids(moved_system(self._system, poses), self._comm, on_cells=True), self._comm)
