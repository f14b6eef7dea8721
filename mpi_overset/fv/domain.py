"""The finest grid level on this rank, and how it maps to the user's blocks."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..mesh.geometry import midpoints
from ..mesh.grid import Grid
from ..mesh.pose import MovedBlock
from ..parallel.decomposition import Decomposition, Piece
from ..parallel.exchange import Exchange
from ..parallel.terms import Terms
from .boundary_lines import GridLines
from .geometry import Boundary, Geometry
from .halos import CellLocator
from .layout import Slot
from .patched import PatchedSide


class BoundaryFaces(NamedTuple):
    """The geometry of some boundaries' faces, in one list."""

    cell: Array
    outward: Array  # the stride that leads through the face
    direction: Array  # which of its part's directions that is
    normal: Array  # [n, 3] unit, pointing out; zero on an axis
    area: Array
    centre: Array
    part: Array
    patch: Array
    place_in_patch: Array

    @property
    def ghost(self) -> Array:
        return self.cell + self.outward

    @property
    def face(self) -> Array:
        """The place whose low face it is."""
        return np.maximum(self.cell, self.ghost)


class FacesByPatch:
    """Some faces, grouped by the patch that they are from."""

    def __init__(self, faces: Boundary | BoundaryFaces):
        self._count = len(faces.patch)
        members = {number: np.flatnonzero(faces.patch == number) for number in np.unique(faces.patch).tolist()}
        # Each patch's number, where its faces come among all these, and where in the patch.
        self.groups = [(number, mine, faces.place_in_patch[mine]) for number, mine in members.items()]

    def values(self, by_patch: Callable[[int], Array], width: int) -> Array:
        """[n, width], from each patch's own [a, b, width]."""
        values = np.empty((self._count, width))
        for number, mine, places in self.groups:
            values[mine] = by_patch(number).reshape(-1, width)[places]
        return values


@dataclass(frozen=True)
class Domain:
    grid: Grid
    decomposition: Decomposition
    pieces: list[tuple[Piece, Slot]]  # of the user's blocks on this rank
    geometry: Geometry
    is_hole: Array  # for each place
    halo_terms: Terms  # the halos alone, each a plain copy of its cell
    output_terms: Terms  # the receivers that no computed cell depends on
    output_turned: tuple[Array, Array]  # those of them that lie across a rotational period, and their rotations
    find_direct_terms: Callable[[], Terms]
    boundary_lines: GridLines
    patched: list[PatchedSide]

    @functools.cached_property
    def direct_terms(self) -> Terms:
        """All halos and receivers, from computed cells alone. A step of an inviscid flow in time needs none."""
        return self.find_direct_terms()

    def on(self, grid: Grid) -> "Domain":
        """The same, after the whole grid has moved as one."""
        return replace(self, grid=grid)

    def find(self, cells: Array) -> tuple[Array, Array]:
        """The rank that holds each of the grid's cells, and the cell's place there."""
        layout = self.geometry.layout
        part, place = CellLocator(self.grid, self.decomposition, layout).find(cells)
        return layout.ranks(part), place

    def boundaries_of(self, *kinds: str) -> list[Boundary]:
        return [boundary for boundary in self.geometry.boundaries if boundary.kind in kinds]

    def on_faces(self, faces: Boundary | BoundaryFaces, by_patch: Callable[[int], Array], width: int) -> Array:
        """Values [n, width] for some faces, from each patch's own [a, b, width]."""
        return FacesByPatch(faces).values(by_patch, width)

    def face_centres(self, boundary: Boundary) -> Array:
        def of_patch(number: int) -> Array:
            region = self.grid.patches[number].region
            block = self.grid.blocks[region.block]
            if isinstance(block, MovedBlock):  # its other nodes need not be moved
                return midpoints(block.pose.points(block.source.xyz[region.nodes()]), (0, 1))
            return midpoints(block.xyz[region.nodes()], (0, 1))

        return self.on_faces(boundary, of_patch, 3)

    def faces_of(self, boundaries: Sequence[Boundary]) -> BoundaryFaces:
        indices, vectors = np.zeros(0, int), np.zeros((0, 3))
        found = [BoundaryFaces(indices, indices, indices, vectors, np.zeros(0), vectors, indices, indices, indices)]
        for boundary in boundaries:
            faces = boundary.faces
            # Round-off gives the faces of an axis, which have no area, a direction of no meaning.
            normal = np.zeros_like(faces.normal) if boundary.kind == "axis" else faces.normal
            own = BoundaryFaces(
                cell=faces.cell,
                outward=faces.outward,
                direction=boundary.directions(self.geometry.layout),
                normal=normal,
                area=faces.area,
                centre=self.face_centres(boundary),
                part=boundary.part,
                patch=boundary.patch,
                place_in_patch=boundary.place_in_patch,
            )
            found.append(own)
        return BoundaryFaces(*map(np.concatenate, zip(*found, strict=True)))

    def own_centres(self) -> Array:
        """[3, n]: the mean of the nodes of each of this rank's cells. The halos are zero."""
        centres = self.geometry.layout.array(3)
        for piece, slot in self.pieces:
            nodes = self.grid.blocks[piece.own.block].xyz[piece.own.box(1)]
            slot.view(centres)[...] = np.moveaxis(midpoints(nodes, (0, 1, 2)), 3, 0)
        return centres

    def cell_centres(self, exchange: Exchange) -> Array:
        """Called on all ranks: [3, n], in the halos too. `exchange` is that of the geometry's terms."""
        exchanged = self.own_centres()
        is_halo = np.ones(self.geometry.layout.size, bool)
        for _, slot in self.pieces:
            slot.view(is_halo)[...] = False
        centres = exchanged.copy()
        exchange(exchanged)
        np.copyto(centres, exchanged, where=is_halo)  # a receiver keeps its own centre
        return centres
