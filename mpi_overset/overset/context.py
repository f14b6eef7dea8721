"""What a rank derives from the grid, for the connectivity tasks that it is handed."""

import functools

import numpy as np

from ..mesh.grid import Grid
from .cutting.cutters import Cutters
from .cutting.walls import Walls
from .donors import pyramid
from .donors.search import SearchMesh
from .lattice import Lattice
from .rules import Plan
from .store import Store, digest


class ConnectivityContext:
    """What a rank derives from the grid for its tasks, each piece when first needed."""

    def __init__(
        self,
        grid: Grid,
        plan: Plan,
        on_cells: bool,
        store: Store | None = None,
        ranks: int = 1,
        built: dict[int, SearchMesh] | None = None,
    ):
        """`built` are meshes on the nodes, from an earlier step."""
        self.grid, self.plan, self.store, self._ranks = grid, plan, store or Store(), ranks
        self.rules = plan.meshes[: len(grid.blocks)]
        self.lattice = Lattice(grid, on_cells)
        self._built = {} if built is None else built
        self._meshes: dict[int, SearchMesh] = {} if on_cells else self._built
        self._digests: dict[int, str] = {}

    @functools.cached_property
    def walls(self) -> Walls:
        return Walls(self.plan.with_extras(self.grid), self.plan.meshes, self.plan.images)

    @functools.cached_property
    def cutters(self) -> Cutters:
        return Cutters(self.walls)

    @functools.cached_property
    def on_nodes(self) -> "ConnectivityContext":
        return ConnectivityContext(self.grid, self.plan, on_cells=False, ranks=self._ranks, built=self._built)

    def mesh(self, block: int) -> SearchMesh:
        """Those used last are kept: up to a rank's share of all the points, and at least the two of a search."""
        if block in self._meshes:
            self._meshes[block] = self._meshes.pop(block)
        else:
            points, held = np.diff(self.lattice.starts), self._meshes
            while len(held) > 1 and points[[block, *held]].sum() > self.lattice.size / self._ranks:
                del held[next(iter(held))]
            xyz, sizes = self.lattice.points(block).view(), self.lattice.sizes(block)
            xyz.flags.writeable = False  # as spooled nodes are, so that the searches compile once for nodes and cells
            cells = np.array([(0, 0, 0), self.lattice.shapes[block] - 1])
            self._meshes[block] = SearchMesh(xyz, sizes, pyramid.build(xyz, sizes), cells)
        return self._meshes[block]

    def digest(self, block: int) -> str:
        """A hash of a block's points; on cells they depend on its neighbours too."""
        if block not in self._digests:
            borrowed = [self.mesh(block).xyz, self.lattice.on_boundary(block)] if self.lattice.pad else []
            self._digests[block] = digest([self.grid.blocks[block].digest, *borrowed])
        return self._digests[block]
