"""Bring the ranks' flow to rank 0, one slab of a block at a time."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..flow.state import CONSERVED, PRESSURE
from ..fv.layout import Slot
from ..parallel.partition import Part
from ..parallel.team import Team
from ..setup.solvers.base import FlowSolver


@dataclass(frozen=True)
class RankArrays:
    """What one rank has to give, and where each of its pieces of the user's blocks lies in those arrays."""

    arrays: dict[str, Array]
    slots: dict[Part, Slot]


@dataclass(frozen=True)
class _ReadCells:
    """A task for the rank that holds a piece: it gives each array over some of the piece's cells."""

    piece: Part
    cells: Part

    def __call__(self, held: RankArrays) -> dict[str, Array]:
        slot = held.slots[self.piece]
        box = self.cells.box_in(self.piece)
        return {name: slot.view(values)[(slice(None), *box)] for name, values in held.arrays.items()}


def team_with_flow(solver: FlowSolver, others: dict[str, Array]) -> Team[RankArrays]:
    """Called on all ranks: a team for `gather_slab`, which holds the flow and some other arrays over the cells."""
    slots = {piece.own: slot for piece, slot in solver.domain.pieces}
    return Team(solver.comm, RankArrays({"flow": solver.level.w, **others}, slots))


def gather_slab(team: Team[RankArrays], solver: FlowSolver, block: int, planes: slice) -> dict[str, Array]:
    """On rank 0: every array over some k planes of a block, from the ranks that own them."""
    ni, nj, _ = solver.domain.grid.blocks[block].cells
    slab = Part(block, (0, 0, planes.start), (ni, nj, planes.stop))
    tasks = []
    for piece in solver.domain.decomposition.pieces[block]:
        if cells := piece.own.within(slab):
            tasks.append(_ReadCells(piece.own, cells))

    gathered = {name: np.empty((len(own), *slab.cells), own.dtype) for name, own in team.context.arrays.items()}
    for task, reply in zip(tasks, team.assign(tasks, [task.piece.rank for task in tasks]), strict=True):
        for name, values in reply.items():
            gathered[name][(slice(None), *task.cells.box_in(slab))] = values

    # What a hole holds depends on the partition, so the file gets the free stream there.
    iblank = solver.iblanks[block][slab.box()]
    for name, values in gathered.items():
        is_state = name in ("flow", "fallback")
        values[:, iblank == 0] = solver.free.state[: len(values), None] if is_state else 0
    state = gathered["flow"]
    return gathered | {"flow": state[CONSERVED], "pressure": state[PRESSURE], "iblank": iblank}
