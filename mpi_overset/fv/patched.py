"""The ghost cells of patched interfaces, where two faces abut with different nodes."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..mesh.grid import Grid


@dataclass(frozen=True)
class PatchedSide:
    """What lies of one of the grid's patched faces on one piece of a block."""

    number: int  # among the grid's patched faces
    part: int
    faces: Array  # which of that region's faces, in rising order
    cell: Array  # the place of the cell inside each
    outward: int  # the stride from there to its ghost
    direction: int  # which of the part's directions that is

    def ghost_terms(self, grid: Grid) -> tuple[Array, Array, Array]:
        """The places of both layers of ghosts, once for each cell that they draw on; those cells; and the weights."""
        patched = grid.patched[self.number]
        mine = np.isin(patched.face, self.faces)
        inside = self.cell[np.searchsorted(self.faces, patched.face[mine])]
        ghosts = np.concatenate([inside + self.outward, inside + 2 * self.outward])
        return ghosts, patched.cells[:, mine].ravel(), np.tile(patched.weight[mine], 2)

    def turned(self, grid: Grid) -> tuple[Array, Array]:
        """The ghosts that lie across a rotational period, and the rotation of each."""
        turn = grid.patched[self.number].turn
        ghosts = np.concatenate([self.cell + self.outward, self.cell + 2 * self.outward])
        if np.array_equal(turn, np.eye(3)):
            ghosts = ghosts[:0]
        return ghosts, np.tile(turn, (len(ghosts), 1, 1))
