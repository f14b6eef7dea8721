"""From conditions on ranges of nodes, as OVERFLOW and PEGASUS give them, to conditions on the faces of cells."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..mesh import interfaces, planar, quality
from ..mesh.block import Block, Index, Region, in_plane, rectangles, show_point
from ..mesh.boundary_types import WALL_TYPES
from .ibtyp import FOUND


@dataclass(frozen=True)
class Row:
    """One condition, over the nodes from `lo` to `hi`."""

    code: int
    face: int
    lo: Index
    hi: Index
    keys: dict[str, Any]  # of its entry in the case

    @property
    def kind(self) -> str:
        return self.keys["type"]


def assign_cells(shape: Index, face: int, on_face: list[Row], rows: list[Row], spans: set[int]) -> Array:
    """Which of the rows `on_face` holds each cell of a face, or -1. Later rows win, as in OVERFLOW.

    These decks label nodes, and often leave out the one that a neighbouring condition holds. A cell between two
    labelled nodes joins the range beside it, unless that would lengthen a wall. `rows` are all those of the mesh, and
    `spans` are the axes across a 2-D mesh, along which every range is whole.
    """
    axes = in_plane(face)
    nodes = [max(shape[axis], 2) for axis in axes]
    plane = (shape[face // 2] - 1) * (face % 2)

    def cells_of(row: Row, margin: int) -> tuple[slice, ...]:
        window = []
        for axis in axes:
            is_whole = axis in spans or shape[axis] == 1
            window.append(slice(None) if is_whole else slice(max(row.lo[axis] - margin, 0), row.hi[axis] + margin))
        return tuple(window)

    def nodes_of(row: Row) -> tuple[slice, ...]:
        window = []
        for axis in axes:
            is_whole = axis in spans and row.face == face
            window.append(slice(None) if is_whole else slice(row.lo[axis], row.hi[axis] + 1))
        return tuple(window)

    labelled = np.zeros(nodes, bool)
    for row in rows:
        if row.lo[face // 2] <= plane <= row.hi[face // 2]:
            labelled[nodes_of(row)] = True
    owners = np.full([n - 1 for n in nodes], -1)
    for n, row in enumerate(on_face):
        owners[cells_of(row, margin=0)] = n
    between = labelled[1:, 1:] & labelled[1:, :-1] & labelled[:-1, 1:] & labelled[:-1, :-1]
    for n, row in enumerate(on_face):
        if row.kind not in WALL_TYPES:
            window = cells_of(row, margin=1)
            owners[window][between[window] & (owners[window] < 0)] = n
    return owners


def _walls(rows: list[Row]) -> list[int]:
    return [n for n, row in enumerate(rows) if row.kind in WALL_TYPES]


def close_blunt_edges(block: Block, face: int, on_face: list[Row], owners: Array) -> None:
    """Behind a blunt trailing edge the first cell of a wake cut is open. It is the body's base, and joins the wall."""
    cuts = [n for n, row in enumerate(on_face) if row.kind == FOUND]
    if not cuts:
        return
    solid = list(planar.extrude([block]))
    unmatched = np.ones(owners.shape, bool)
    for found in interfaces.match(solid, [quality.measure(solid[0].xyz).handedness])[0]:
        for region in (found.a, found.b):
            if region.face == face:
                unmatched[region.window] = False
    cut = np.isin(owners, cuts)
    along = int(cut.all(axis=0).any())  # a cut spans the face one way, and runs along the other
    base = unmatched & (cut | (np.flip(cut, along) & (owners < 0)))  # a deck lists one side only
    for n in _walls(on_face):
        wall = owners == n
        owners[base & (np.roll(wall, 1, along) | np.roll(wall, -1, along))] = n


def join_walls(block: Block, face: int, on_face: list[Row], owners: Array) -> Iterator[str]:
    """A cell between two wall ranges has wall nodes at all its corners. Close it, and say so."""
    is_wall = np.isin(owners, _walls(on_face))
    walls = np.pad(np.where(is_wall, owners, -1), 1, constant_values=-1)
    for before, after in ((walls[:-2, 1:-1], walls[2:, 1:-1]), (walls[1:-1, :-2], walls[1:-1, 2:])):
        between = (owners < 0) & (before >= 0) & (after >= 0)
        owners[between] = before[between]
        for window in rectangles(between):
            region = Region.on_face(0, block.shape, face, window)
            position = show_point(block.xyz[region.nodes()].mean(axis=(0, 1)))
            yield f"the wall has a gap between ranges: {region.describe([block])}, at {position}; it is taken as wall"
