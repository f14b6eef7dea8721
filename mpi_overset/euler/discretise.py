"""From a grid, its partition and its connectivity to one rank's arrays."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..mesh.block import Array, Index, Region, in_plane, index3
from ..mesh.geometry import cell_volumes, face_vectors, midpoints, outward_vectors, unit
from ..mesh.grid import Grid
from ..mesh.planar import span_axis
from ..overset.export import Interpolation
from ..parallel.comm import Comm
from ..parallel.exchange import Terms
from ..parallel.partition import Part
from . import openings
from .boundaries import CONDITIONS, Faces
from .fluxes import DAMPING, OPEN
from .gas import FreeStream
from .layout import Layout, Slot, axis_order
from .level import Boundary, Geometry
from .links import Directory
from .stretching import damp_thin_cells

THIN = 4  # cells across a wedge


@dataclass(frozen=True)
class Domain:
    """The finest level, and how it maps to the user's blocks."""

    grid: Grid
    parts: Sequence[Part]
    geometry: Geometry
    output_terms: Terms  # the receivers that no computed cell depends on
    sound_terms: Terms  # all halos and receivers, from computed cells alone
    breaks: list[list[Array]]  # for each part and axis, the grid lines at which a boundary condition changes

    def on_faces(self, boundary: Boundary, by_patch: Callable[[int], Array], width: int) -> Array:
        """Values [n, width] for a boundary's faces, from each patch's own [a, b, width]."""
        values = np.empty((len(boundary.patch), width))
        for number in np.unique(boundary.patch).tolist():
            mine = boundary.patch == number
            values[mine] = by_patch(number).reshape(-1, width)[boundary.place_in_patch[mine]]
        return values

    def centres(self, boundary: Boundary) -> Array:
        def of_patch(number: int) -> Array:
            region = self.grid.patches[number].region
            return midpoints(self.grid.blocks[region.block].xyz[region.nodes()], (0, 1))

        return self.on_faces(boundary, of_patch, 3)


def idle_axes(grid: Grid) -> list[int | None]:
    """For each block, the direction in which it is one flat cell between symmetry planes."""
    idle = [span[0] if (span := span_axis(block)) else None for block in grid.blocks]
    regions = [patch.region for patch in grid.patches if patch.kind != "symmetry"] + [side.a for side in grid.sides()]
    for region in regions:
        if idle[region.block] == region.axis:
            idle[region.block] = None
    return idle


def _wedge_axes(grid: Grid) -> list[int | None]:
    """For each block, a direction in which it is a few cells between symmetry or periodic faces."""
    faces = {(patch.region.block, patch.region.face) for patch in grid.patches_of("symmetry", "periodic")}
    return [
        next((m for m in range(3) if block.cells[m] <= THIN and {(n, 2 * m), (n, 2 * m + 1)} <= faces), None)
        for n, block in enumerate(grid.blocks)
    ]


def discretise(
    comm: Comm,
    grid: Grid,
    parts: Sequence[Part],
    computed: Sequence[Array],
    interpolation: Interpolation,
    free: FreeStream,
) -> Domain:
    """`computed` flags each block's field cells."""
    idle = idle_axes(grid)
    shapes = [
        (part.rank, part.cells, axis_order(part, grid.blocks[part.block].cells, idle[part.block]),
         3 if idle[part.block] is None else 2)
        for part in parts
    ]  # fmt: skip
    layout = Layout.of(shapes, comm.rank)
    faces, inverse_volume = layout.array(12), layout.array(1)
    for n in layout.mine:
        part, slot = parts[n], layout.slots[n]
        xyz = np.ascontiguousarray(grid.blocks[part.block].xyz[part.box(1)])
        slot.view(inverse_volume)[0] = computed[part.block][part.box()] / np.abs(cell_volumes(xyz))
        for direction, axis in enumerate(slot.order[: slot.directions]):
            vectors = grid.handedness[part.block] * face_vectors(xyz, axis)
            rows = slot.view(faces[4 * direction : 4 * direction + 4], extra=index3(np.arange(3) == axis))
            rows[:DAMPING], rows[DAMPING] = np.moveaxis(vectors, 3, 0), OPEN

    directory = Directory(grid, parts, layout)
    halo_places, halo_cells, turns = directory.halos()

    def with_halos(cells: Array) -> Array:
        return np.concatenate([(halo_places, halo_cells), directory.receivers(cells)], axis=1)

    places, cells = with_halos(interpolation.cells[interpolation.needed])
    terms = directory.terms(places, cells, interpolation)
    places, cells = with_halos(interpolation.cells)
    sound_terms = directory.terms(places, cells, interpolation, np.concatenate([flags.ravel() for flags in computed]))
    output_terms = directory.terms(*directory.receivers(interpolation.cells[~interpolation.needed]), interpolation)

    boundaries = _boundaries(grid, parts, layout, halo_places, free)
    close_faces(layout, faces, boundaries)
    turned = halo_places[turns > 0], np.array(directory.turns)[turns[turns > 0]]
    geometry = Geometry(layout, faces, inverse_volume, boundaries, terms, *turned)
    wedges = _wedge_axes(grid)
    damp_thin_cells(comm, geometry, directory.terms(halo_places, halo_cells), [wedges[part.block] for part in parts])
    return Domain(grid, parts, geometry, output_terms, sound_terms, _breaks(grid, parts))


def _boundaries(grid: Grid, parts: Sequence[Part], layout: Layout, halos: Array, free: FreeStream) -> list[Boundary]:
    is_halo = np.zeros(layout.size, bool)
    is_halo[halos] = True
    pieces: dict[str, list[tuple[Array, ...]]] = {}
    for number, patch in enumerate(grid.patches):
        thin = grid.blocks[patch.region.block].cells[patch.region.axis] <= THIN
        for n, region in _on_parts(patch.region, parts, layout) if patch.kind != "periodic" or thin else ():
            stencil = _stencil(region, parts[n], layout.slots[n], is_halo)
            vectors = outward_vectors(grid.blocks[region.block].xyz, region, grid.handedness[region.block]).reshape(
                -1, 3
            )
            settings = openings.settings(patch.kind, patch.settings, free, unit(vectors))
            labels = np.full(len(vectors), n), np.full(len(vectors), number), _places_in(patch.region, region)
            columns = *stencil, unit(vectors), np.linalg.norm(vectors, axis=1), settings, *labels
            pieces.setdefault(openings.kernel_for(patch.kind, patch.settings, free), []).append(columns)
    boundaries = []
    for kind, rows_of_kind in sorted(pieces.items()):
        *joined, part_of, patch_of, place = map(np.concatenate, zip(*rows_of_kind, strict=True))
        boundaries.append(Boundary(kind, Faces(*joined), part_of, patch_of, place))
    return boundaries


def close_faces(layout: Layout, faces: Array, boundaries: Sequence[Boundary]) -> None:
    """Stop the interior scheme at the faces where a boundary condition takes its place."""
    for boundary in (boundary for boundary in boundaries if not CONDITIONS[boundary.kind].central):
        cell, outward = boundary.faces.cell, boundary.faces.outward
        strides = np.take_along_axis(layout.strides(boundary.part), layout.orders(boundary.part), axis=1)
        faces[4 * (strides == np.abs(outward)[:, None]).argmax(axis=1) + DAMPING, np.maximum(cell, cell + outward)] = 0


def _breaks(grid: Grid, parts: Sequence[Part]) -> list[list[Array]]:
    corners: list[list[Index]] = [[] for _ in grid.blocks]
    for region in [patch.region for patch in grid.patches] + [side.a for side in grid.sides()]:
        corners[region.block] += [region.lo, region.hi]
    return [
        [np.unique(ends) for ends in (np.clip(corners[part.block], part.lo, part.hi) - part.lo).T] for part in parts
    ]


def _on_parts(region: Region, parts: Sequence[Part], layout: Layout) -> Iterator[tuple[int, Region]]:
    """The pieces of a region on this rank's parts, leaving out idle directions."""
    for n in layout.mine:
        part, slot = parts[n], layout.slots[n]
        if part.block == region.block and region.axis in slot.order[: slot.directions]:
            lo, hi = np.maximum(region.lo, part.lo), np.minimum(region.hi, part.hi)
            if lo[region.axis] == hi[region.axis] and all(lo[axis] < hi[axis] for axis in in_plane(region.face)):
                yield n, Region(region.block, region.face, index3(lo), index3(hi))


def _places_in(whole: Region, piece: Region) -> Array:
    """Where a piece's faces come in the list of all a region's faces."""
    rows, columns = whole.window
    a, b = np.ogrid[piece.window]
    return ((a - rows.start) * (columns.stop - columns.start) + b - columns.start).ravel()


def _stencil(region: Region, part: Part, slot: Slot, is_halo: Array) -> tuple[Array, Array, Array]:
    """The first and second cell inside each face, and the stride out through it."""
    local = Region(0, region.face, index3(np.subtract(region.lo, part.lo)), index3(np.subtract(region.hi, part.lo)))
    cell, inward = slot.places(local.cells()).ravel(), region.inward * slot.strides[region.axis]
    has_second = is_halo[cell + inward] | (slot.cells[region.axis] > 1)
    return cell, cell + inward * has_second, np.full(len(cell), -inward)
