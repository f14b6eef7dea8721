"""A whole grid system: blocks, how they join, and what bounds them."""

import functools
import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from .block import Block, Region, starts
from .interfaces import Interface


@dataclass(frozen=True)
class Patch:
    """A boundary condition on a region."""

    region: Region
    kind: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    origin: str = ""  # where the user stated it
    name: str = ""  # of the surface or opening that it is part of
    assumed: bool = False
    imported: bool = False  # from a grid file or its map; the case's own conditions outrank it
    extra_plane: bool = False  # a symmetry face whose true plane is one index in


@dataclass(frozen=True, eq=False)
class PatchedFace:
    """A region that abuts other faces with different nodes. Its ghost cells are weighted sums of the cells beyond."""

    region: Region
    face: Array  # for each term, which of the region's faces it serves, in C order
    cells: Array  # [2, terms] in the first and the second layer beyond, by the grid's cell numbers
    weight: Array
    turn: Array  # [3, 3] takes their vectors to this side; not the identity only across a rotational period


@dataclass(frozen=True, eq=False)
class Grid:
    """Once assembled, interfaces and patches together cover every block face exactly once."""

    blocks: Sequence[Block]
    handedness: Sequence[int]
    interfaces: Sequence[Interface]
    patches: Sequence[Patch]
    periodic: Sequence[Interface] = ()  # these lie on patches of that kind
    patched: Sequence[PatchedFace] = ()  # and so do these

    def sides(self, periodic: bool = False) -> Iterator[Interface]:
        """Every interface, seen from each of its two sides."""
        for interface in [*self.interfaces, *(self.periodic if periodic else ())]:
            yield interface
            yield interface.reversed()

    def patches_of(self, *kinds: str) -> list[Patch]:
        return [patch for patch in self.patches if patch.kind in kinds]

    @functools.cached_property
    def cell_starts(self) -> Array:
        """Cells are numbered through all blocks; this is each block's first number."""
        return starts(block.cells for block in self.blocks)

    @functools.cached_property
    def components(self) -> Array:
        """For each block, the first of the blocks joined to it by matched or patched interfaces."""
        pairs = [(face.a.block, face.b.block) for face in self.interfaces]
        pairs += [(face.region.block, other) for face in self.patched for other in self.blocks_beyond(face)]
        return lowest_linked(len(self.blocks), *np.array(pairs, int).reshape(-1, 2).T)

    def blocks_beyond(self, face: PatchedFace) -> list[int]:
        return np.unique(np.searchsorted(self.cell_starts, face.cells[0], side="right") - 1).tolist()

    @property
    def digest(self) -> str:
        return hashlib.sha256("".join(block.digest for block in self.blocks).encode()).hexdigest()


def true_ends(blocks: Sequence[Block], patches: Sequence[Patch]) -> list[Array]:
    """Each block's lowest and highest node [2, 3], leaving out reflected planes beyond a plane of symmetry."""
    ends = [np.array([(0, 0, 0), block.cells]) for block in blocks]
    for patch in (patch for patch in patches if patch.extra_plane):
        region = patch.region
        ends[region.block][region.face % 2, region.axis] = region.lo[region.axis] + region.inward
        if np.ptp(ends[region.block][:, region.axis]) < 1:
            raise InputError(f"{patch.origin}: {region.describe(blocks)} has an extra plane, but too few to spare one")
    return ends


def lowest_linked(count: int, a: Array, b: Array) -> Array:
    """Label each of `count` items with the lowest item that a chain of links a[n] - b[n] leads to."""
    label = np.arange(count)
    while len(differ := np.flatnonzero(label[a] != label[b])):
        ends = label[a[differ]], label[b[differ]]
        np.minimum.at(label, np.maximum(*ends), np.minimum(*ends))
        while (label[label] != label).any():
            label = label[label]
    return label
