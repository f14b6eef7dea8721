"""Why each orphan has no donor, and where the orphans gather."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..mesh.block import Index, Region, in_plane, index3, show_point
from ..mesh.grid import lowest_linked
from .cutting.walls import Walls
from .donors.choice import LEAST_QUALITY, TOUCHES_HOLE, DonorCandidates
from .lattice import Lattice

UNCOVERED, BESIDE_HOLE, LOW_QUALITY, THIN_OVERLAP, WALL_MISMATCH, ABUTTING = range(6)
CAUSES = (
    "no grid covers it",
    "donor touches a hole",
    "low quality",
    "too little overlap",
    "wall mismatch",
    "abuts with different nodes",
)
SINGLE_FRINGE = "set overset.fringe to 1"
# For each cause: what more there is to say of it, and the cures, any one of which may do.
CURES = (
    (
        "",
        (
            "extend a grid over this place",
            "extend a donor range that leaves it out",
            "label the face if the domain ends here",
            "close the gap if the face was meant to meet another",
        ),
    ),
    ("the covering grid is cut here too: ", ("extend the near-body grid", "refine the grid that it cuts")),
    ("", ("lower overset.quality_cutoff", "widen the overlap")),
    ("the two fringes lie on each other: ", ("widen the overlap by a few cells", "refine it", SINGLE_FRINGE)),
    ("two grids put this wall in different places: ", ("correct them", "raise overset.wall_distance")),
    ("the grid that covers the two faces cannot serve them: ", ("give both 'type: patched'",)),
)


@dataclass(frozen=True)
class Orphans:
    block: Array
    index: Array  # [n, 3] of the user's node or cell, from 0
    position: Array
    layer: Array
    cause: Array

    def __len__(self) -> int:
        return len(self.block)


@dataclass(frozen=True)
class Cluster:
    """Orphans of one cause that touch one another in one block."""

    block: int
    lo: Index
    hi: Index
    position: tuple[float, ...]
    count: int
    cause: int
    deepest: int  # fringe layer

    @property
    def cure(self) -> str:
        """A single fringe is offered only where it would remove some of these orphans."""
        preface, cures = CURES[self.cause]
        *others, last = (cure for cure in cures if cure != SINGLE_FRINGE or self.deepest > 1)
        return preface + ", ".join([*others, f"or {last}" if others else last])

    @property
    def place(self) -> str:
        ranges = ", ".join(f"{axis} {lo + 1}..{hi + 1}" for axis, lo, hi in zip("ijk", self.lo, self.hi, strict=True))
        return f"{ranges}, near {show_point(self.position)}"


def explain(
    lattice: Lattice,
    walls: Walls,
    points: Array,
    layers: Array,
    candidates: DonorCandidates,
    quality: Array,
    abutting: Sequence[Region],
) -> Orphans:
    best = np.full(len(points), -np.inf)
    offered = np.isin(candidates.receiver, points)
    np.maximum.at(best, np.searchsorted(points, candidates.receiver[offered]), quality[offered])
    tests = [best >= LEAST_QUALITY, best > TOUCHES_HOLE, best == TOUCHES_HOLE]
    cause = np.select(tests, [LOW_QUALITY, THIN_OVERLAP, BESIDE_HOLE], UNCOVERED)

    block, index = lattice.locate(points)
    position = lattice.positions(points)
    if (cause == UNCOVERED).any():
        first_layer = np.zeros(lattice.size, bool)
        first_layer[candidates.receiver] = layers[candidates.receiver] == 1
        cause[(cause == UNCOVERED) & (layers[points] > 1) & lattice.grown(first_layer)[points]] = THIN_OVERLAP
    components = lattice.grid.components[block]
    for component in np.unique(components):
        ask = np.flatnonzero((components == component) & (best <= TOUCHES_HOLE))
        cause[ask[walls.disagree_at(position[ask], component)]] = WALL_MISMATCH
    for region in abutting:
        depth = np.abs(index[:, region.axis] - lattice.sheet(region)[region.axis])
        is_over = ((index >= region.lo) & (index <= region.hi))[:, in_plane(region.face)].all(axis=1)
        cause[(block == region.block) & is_over & (depth < layers[points])] = ABUTTING
    return Orphans(block, index - lattice.pad, position, layers[points], cause)


def clusters(orphans: Orphans) -> list[Cluster]:
    """The largest first."""
    if not len(orphans):
        return []
    keys = np.column_stack([orphans.cause, orphans.block, orphans.index + 1])
    extent = keys.max(axis=0) + 2
    numbers = np.ravel_multi_index(tuple(keys.T), extent)
    order = np.argsort(numbers)
    links = []
    for step in list(itertools.product((-1, 0, 1), repeat=3))[14:]:
        beside = np.ravel_multi_index(tuple((keys + np.array([0, 0, *step])).T), extent)
        other = order[np.searchsorted(numbers[order], beside).clip(max=len(order) - 1)]
        links.append(np.stack([np.arange(len(order)), other])[:, numbers[other] == beside])
    label = lowest_linked(len(order), *np.concatenate(links, axis=1))
    order = np.argsort(label, kind="stable")
    found = []
    for members in np.split(order, np.flatnonzero(np.diff(label[order])) + 1):
        index, position = orphans.index[members], orphans.position[members]
        middle = position[np.linalg.norm(position - position.mean(axis=0), axis=1).argmin()]
        block, cause = int(orphans.block[members[0]]), int(orphans.cause[members[0]])
        lo, hi = index3(index.min(axis=0)), index3(index.max(axis=0))
        deepest = int(orphans.layer[members].max())
        found.append(Cluster(block, lo, hi, tuple(map(float, middle)), len(members), cause, deepest))
    return sorted(found, key=lambda cluster: -cluster.count)
