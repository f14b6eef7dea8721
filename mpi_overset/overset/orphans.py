"""Why each orphan has no donor, and where the orphans gather."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..mesh.block import Index, Region, in_plane, index3, show_point
from ..mesh.grid import lowest_linked
from .context import ConnectivityContext
from .donors.choice import LEAST_QUALITY, TOUCHES_HOLE
from .donors.selection import Assignment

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


class Advice(NamedTuple):
    preface: str  # what more there is to say of a cause
    cures: tuple[str, ...]  # any one of them may do


CURES = (  # for each cause
    Advice(
        "",
        (
            "extend a grid over this place",
            "extend a donor range that leaves it out",
            "label the face if the domain ends here",
            "close the gap if the face was meant to meet another",
        ),
    ),
    Advice("the covering grid is cut here too: ", ("extend the near-body grid", "refine the grid that it cuts")),
    Advice("", ("lower overset.quality_cutoff", "widen the overlap")),
    Advice("the two fringes lie on each other: ", ("widen the overlap by a few cells", "refine it", SINGLE_FRINGE)),
    Advice("two grids put this wall in different places: ", ("correct them", "raise overset.wall_distance")),
    Advice("the grid that covers the two faces cannot serve them: ", ("give both 'type: patched'",)),
)


@dataclass(frozen=True)
class Orphans:
    """The receivers that have no donor."""

    block: Array
    index: Array  # [n, 3] of the user's node or cell, from 0
    position: Array
    layer: Array  # of the fringe
    cause: Array  # a place in CAUSES

    def __len__(self) -> int:
        return len(self.block)


@dataclass(frozen=True)
class Cluster:
    """Orphans of one cause that touch one another in one block."""

    block: int
    lo: Index
    hi: Index
    position: tuple[float, ...]  # of the orphan nearest their middle
    count: int
    cause: int
    deepest: int  # fringe layer

    @property
    def cure(self) -> str:
        """What the user can do about them, in words."""
        preface, cures = CURES[self.cause]
        if self.deepest <= 1:  # a single fringe would remove none of these orphans
            cures = tuple(cure for cure in cures if cure != SINGLE_FRINGE)
        if len(cures) == 1:
            return preface + cures[0]
        return f"{preface}{', '.join(cures[:-1])}, or {cures[-1]}"

    @property
    def place(self) -> str:
        ranges = ", ".join(f"{axis} {lo + 1}..{hi + 1}" for axis, lo, hi in zip("ijk", self.lo, self.hi, strict=True))
        return f"{ranges}, near {show_point(self.position)}"


def explain(context: ConnectivityContext, donors: Assignment, layers: Array, abutting: Sequence[Region]) -> Orphans:
    """Find the cause of each orphan. The more particular causes come later, and overrule the earlier."""
    lattice = context.lattice
    points, quality = donors.orphans, donors.orphan_quality
    if not len(points):
        return Orphans(points, np.zeros((0, 3), np.int64), np.zeros((0, 3)), layers[points], np.zeros(0, int))
    block, index = lattice.locate(points)
    position = lattice.positions(points)

    cause = np.full(len(points), UNCOVERED)
    cause[quality == TOUCHES_HOLE] = BESIDE_HOLE
    cause[quality > TOUCHES_HOLE] = THIN_OVERLAP
    cause[quality >= LEAST_QUALITY] = LOW_QUALITY
    if (cause == UNCOVERED).any():  # another grid may cover the first fringe, and end before the second
        has_candidate = np.zeros(lattice.size, bool)
        has_candidate[donors.with_candidates] = True
        beside_covered = lattice.grown(has_candidate & (layers == 1))
        cause[(cause == UNCOVERED) & (layers[points] > 1) & beside_covered[points]] = THIN_OVERLAP

    components = lattice.grid.components[block]
    for component in np.unique(components):
        suspects = np.flatnonzero((components == component) & (quality <= TOUCHES_HOLE))
        cause[suspects[context.walls.disagree_at(position[suspects], component)]] = WALL_MISMATCH

    for region in abutting:
        depth = np.abs(index[:, region.axis] - lattice.sheet(region)[region.axis])
        is_over = ((index >= region.lo) & (index <= region.hi))[:, in_plane(region.face)].all(axis=1)
        cause[(block == region.block) & is_over & (depth < layers[points])] = ABUTTING
    return Orphans(block, index - lattice.pad, position, layers[points], cause)


def clusters(orphans: Orphans) -> list[Cluster]:
    """The orphans in clusters, the largest first."""
    if not len(orphans):
        return []
    label = lowest_linked(len(orphans), *_touching_pairs(orphans))
    order = np.argsort(label, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(label[order])) + 1)
    return sorted((_cluster(orphans, members) for members in groups), key=lambda cluster: -cluster.count)


def _touching_pairs(orphans: Orphans) -> Array:
    """The pairs [2, n] of orphans with one cause that are neighbours in one block, diagonally too."""
    keys = np.column_stack([orphans.cause, orphans.block, orphans.index + 1])
    extent = keys.max(axis=0) + 2
    numbers = np.ravel_multi_index(tuple(keys.T), extent)
    order = np.argsort(numbers)
    forward_steps = [step for step in itertools.product((-1, 0, 1), repeat=3) if step > (0, 0, 0)]
    pairs = []
    for step in forward_steps:
        beside = np.ravel_multi_index(tuple((keys + np.array([0, 0, *step])).T), extent)
        other = order[np.searchsorted(numbers[order], beside).clip(max=len(order) - 1)]
        pairs.append(np.stack([np.arange(len(order)), other])[:, numbers[other] == beside])
    return np.concatenate(pairs, axis=1)


def _cluster(orphans: Orphans, members: Array) -> Cluster:
    index, position = orphans.index[members], orphans.position[members]
    middle = position[np.linalg.norm(position - position.mean(axis=0), axis=1).argmin()]
    return Cluster(
        block=int(orphans.block[members[0]]),
        lo=index3(index.min(axis=0)),
        hi=index3(index.max(axis=0)),
        position=tuple(map(float, middle)),
        count=len(members),
        cause=int(orphans.cause[members[0]]),
        deepest=int(orphans.layer[members].max()),
    )
