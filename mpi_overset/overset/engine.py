"""The order of connectivity, as rank 0 runs it: holes, fringe, search, donors, orphans."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..parallel.team import Team
from . import orphans
from .blanking import Blanking, blank_holes
from .context import ConnectivityContext
from .cutting.gaps import Gap
from .donors import choice
from .donors.choice import DonorCandidates
from .donors.search_plan import SearchResult, search_for_donors
from .donors.selection import assign_donors
from .fringe import fringe_layers
from .lattice import Lattice, set_where
from .orphans import Orphans
from .overlap import Overlap
from .rules import FIELD, HOLE, RECEIVER
from .store import TaskRecord


@dataclass(frozen=True)
class Connectivity:
    """Which points are holes, which are computed and which are interpolated, and from where."""

    lattice: Lattice
    status: Array  # HOLE, FIELD or RECEIVER for every point; orphans are receivers with no stencil
    layers: Array  # for every point its fringe layer; 0 for a level-2 receiver
    stencils: DonorCandidates  # the one chosen for each receiver
    orphans: Orphans
    repaired: int  # second-fringe orphans that became field points
    gaps: list[Gap]  # in the walls
    shifts: dict[tuple[int, int], float]  # the largest by wall projection, for each (receiver, donor) pair of blocks
    work: list[TaskRecord]
    overlap: Overlap

    @functools.cached_property
    def quality(self) -> Array:
        """Of each stencil."""
        return choice.qualities(self.stencils, self.status, self.lattice.shapes)

    def own_status(self, block: int) -> Array:
        """The status of the user's nodes or cells."""
        return self.lattice.view(self.status, block)[self.lattice.inner]


def connect(team: Team[ConnectivityContext], overlap: Overlap) -> Connectivity:
    """The connectivity of the grid in the team's context. Call it on rank 0, inside `team.lead`.

    It changes none of its inputs and keeps nothing but caches, so it may be called again, with these or with others.
    The context's store is left holding the tasks of this call alone.
    """
    search = functools.partial(search_for_donors, team, overlap)
    return connect_round(team.context, overlap, blank_holes(team, overlap), search)


def connect_round(
    context: ConnectivityContext, overlap: Overlap, blanking: Blanking, searcher: Callable[[Array, Array], SearchResult]
) -> Connectivity:
    """All that follows the holes. `searcher` finds the candidates, given the points' status and their fringe layers."""
    lattice = context.lattice
    status, layers = first_status(context, blanking.holes)
    search = searcher(status, layers)
    donors = assign_donors(context, search.candidates, status, layers)
    explained = orphans.explain(context, donors, layers, overlap.abutting)

    work = blanking.work + search.work
    if not context.plan.holes_only:  # a full run after this one may still want the searches
        context.store.keep_only({task.entry for task in work})
    return Connectivity(
        lattice=lattice,
        status=donors.status,
        layers=layers,
        stencils=donors.stencils,
        orphans=explained,
        repaired=donors.repaired,
        gaps=blanking.gaps,
        shifts=search.shifts,
        work=work,
        overlap=overlap,
    )


def first_status(context: ConnectivityContext, holes: Array) -> tuple[Array, Array]:
    """Every point's status before level 2, and its fringe layer."""
    lattice = context.lattice
    if context.plan.holes_only:
        layers = np.zeros(lattice.size, np.int8)
    else:
        layers = fringe_layers(lattice, holes, context.rules)
    status = set_where(np.full(lattice.size, FIELD, np.int8), layers > 0, RECEIVER)
    return set_where(status, holes, HOLE), layers
