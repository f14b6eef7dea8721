"""From a grid, its partition and its connectivity to one rank's arrays."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..fv.boundary_lines import find_breaks
from ..fv.halos import Directory
from ..fv.layout import Layout, Slot, axis_order
from ..fv.metrics import CLOSED, Metrics
from ..mesh.block import Region, in_plane, index3
from ..mesh.geometry import cell_volumes, face_vectors, midpoints, outward_vectors, unit
from ..mesh.grid import Grid
from ..mesh.planar import span_axis
from ..overset.export import Interpolation
from ..parallel.comm import Comm
from ..parallel.decomposition import Decomposition, Piece
from ..parallel.exchange import Terms
from ..parallel.partition import Part
from . import openings
from .boundaries import CONDITIONS, Faces
from .gas import FreeStream
from .level import Boundary, Geometry
from .patched import PatchedSide
from .stretching import damp_thin_cells

THIN = 4  # cells across a wedge


@dataclass(frozen=True)
class Domain:
    """The finest level, and how it maps to the user's blocks."""

    grid: Grid
    decomposition: Decomposition
    pieces: list[tuple[Piece, Slot]]  # of the user's blocks on this rank
    geometry: Geometry
    output_terms: Terms  # the receivers that no computed cell depends on
    output_turned: tuple[Array, Array]  # those of them that lie across a rotational period, and their rotations
    direct_terms: Terms  # all halos and receivers, from computed cells alone
    breaks: list[list[Array]]  # for each part and axis, the grid lines at which a boundary condition changes
    patched: list[PatchedSide]

    def on_faces(self, boundary: Boundary, by_patch: Callable[[int], Array], width: int) -> Array:
        """Values [n, width] for a boundary's faces, from each patch's own [a, b, width]."""
        values = np.empty((len(boundary.patch), width))
        for number in np.unique(boundary.patch).tolist():
            mine = boundary.patch == number
            values[mine] = by_patch(number).reshape(-1, width)[boundary.place_in_patch[mine]]
        return values

    def own_number(self, part: Array) -> Array:
        """Where each of these parts comes among this rank's."""
        return np.searchsorted(self.geometry.layout.mine, part)

    def find(self, cells: Array) -> tuple[Array, Array]:
        """The part that holds each of the grid's cells, and its place on that part's rank."""
        return Directory(self.grid, self.decomposition, self.geometry.layout, ()).find(cells)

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


def _common_axes(decomposition: Decomposition, axes: Sequence[int | None]) -> list[int | None]:
    """From an axis of each block, or None, to that of each part: the one on which all its superblock agrees."""
    found = [
        {None if (m := axes[b.block]) is None else b.axes[m] for b in whole.members}
        for whole in decomposition.superblocks
    ]
    return [next(iter(found[part.block])) if len(found[part.block]) == 1 else None for part in decomposition.parts]


def discretise(
    comm: Comm,
    grid: Grid,
    decomposition: Decomposition,
    iblanks: Sequence[Array],
    interpolation: Interpolation,
    free: FreeStream,
    is_dissipative: bool = True,
) -> Domain:
    """`iblanks` are 1 in each block's field cells."""
    shapes = [
        (
            part.rank,
            part.cells,
            axis_order(part, decomposition.superblocks[part.block].cells, idle),
            3 if idle is None else 2,
        )
        for part, idle in zip(decomposition.parts, _common_axes(decomposition, idle_axes(grid)), strict=True)
    ]
    layout = Layout.of(shapes, comm.rank)
    directory = Directory(grid, decomposition, layout, iblanks)
    metrics, inverse_volume = _metrics(directory)
    for piece, slot in directory.mine:
        slot.view(inverse_volume)[0] *= iblanks[piece.own.block][piece.own.box()] == 1

    halo_places, halo_cells, turns = directory.halos()
    places, cells, needed = directory.receivers(interpolation)
    wanted = np.append(halo_places, places[needed]), np.append(halo_cells, cells[needed])
    sides = [side for number in range(len(grid.patched)) for side in _patched_sides(directory, number)]
    terms = directory.terms(*wanted, interpolation)
    direct_terms = directory.terms(np.append(halo_places, places), np.append(halo_cells, cells), interpolation, True)
    output_terms = directory.terms(places[~needed], cells[~needed], interpolation)
    turned = [directory.turned(*wanted, np.append(turns, np.zeros(needed.sum(), int)), interpolation)]
    output_turned = directory.turned(places[~needed], cells[~needed], np.zeros((~needed).sum(), int), interpolation)
    if sides:
        ghosts, beyond, weights = map(np.concatenate, zip(*(side.ghost_terms(grid) for side in sides), strict=True))
        # A ghost sums several cells and is turned as a whole. So it takes a turned receiver's value, not its stencil.
        lags = np.isin(beyond, interpolation.cells[interpolation.turn > 0])
        direct = directory.terms(ghosts[~lags], beyond[~lags], interpolation, False, weights[~lags])
        terms = Terms.join([terms, direct, directory.terms(ghosts[lags], beyond[lags], weights=weights[lags])])
        direct_terms = Terms.join([direct_terms, directory.terms(ghosts, beyond, interpolation, True, weights)])
        turned += [side.turned(grid) for side in sides]

    boundaries = _boundaries(directory, halo_places, free)
    close_faces(layout, metrics, boundaries)
    turned_places, rotations = map(np.concatenate, zip(*turned, strict=True))
    geometry = Geometry(layout, metrics, inverse_volume, boundaries, terms, turned_places, rotations)
    if is_dissipative:
        wedge_axes = _common_axes(decomposition, _wedge_axes(grid))
        damp_thin_cells(comm, geometry, directory.terms(halo_places, halo_cells), wedge_axes)
    breaks = find_breaks(grid, decomposition)
    return Domain(
        grid, decomposition, directory.mine, geometry, output_terms, output_turned, direct_terms, breaks, sides
    )


def _patched_sides(directory: Directory, number: int) -> Iterator[PatchedSide]:
    """What lies of one of the grid's patched faces on each of this rank's pieces."""
    whole = directory.grid.patched[number].region
    for piece, slot in directory.mine:
        region = _on_piece(whole, piece.own, slot) if piece.own.block == whole.block else None
        if region:
            cell, inward = _first_cells(region, piece.own, slot)
            direction = slot.order.index(region.axis)
            yield PatchedSide(number, piece.part, _places_in(whole, region), cell, -inward, direction)


def _metrics(directory: Directory) -> tuple[Metrics, Array]:
    """Also gives each of this rank's slots its handedness."""
    layout = directory.layout
    from_nodes = all(slot.directions == 3 for slot in layout.slots)
    metrics, inverse_volume = Metrics.blank(layout, from_nodes), layout.array(1)
    held: dict[int, list[Piece]] = {n: [] for n in layout.mine}
    for piece, _ in directory.mine:
        held[piece.part].append(piece)
    for n, pieces in held.items():
        part = directory.decomposition.parts[n]
        xyz = np.empty((*np.add(part.cells, 1), 3))
        for piece in pieces:
            nodes = directory.grid.blocks[piece.own.block].xyz[piece.own.box(1)]
            xyz[piece.placed.box_in(part, 1)] = piece.member.turn(nodes)
        volumes = cell_volumes(xyz)
        layout.slots[n] = slot = replace(layout.slots[n], handedness=int(np.sign(volumes[0, 0, 0])))
        np.divide(slot.handedness, volumes, out=slot.view(inverse_volume)[0])
        if from_nodes:
            slot.view(metrics.vectors, extra=(1, 1, 1))[...] = np.moveaxis(xyz, 3, 0)
        for direction, axis in () if from_nodes else enumerate(slot.order[: slot.directions]):
            metrics.of_faces(slot, direction)[...] = np.moveaxis(face_vectors(xyz, axis, slot.handedness), 3, 0)
    return metrics, inverse_volume


def _boundaries(directory: Directory, halos: Array, free: FreeStream) -> list[Boundary]:
    grid, layout = directory.grid, directory.layout
    is_halo = np.zeros(layout.size, bool)
    is_halo[halos] = True
    by_block: dict[int, list[tuple[Piece, Slot]]] = {}
    for piece, slot in directory.mine:
        by_block.setdefault(piece.own.block, []).append((piece, slot))
    pieces: dict[str, list[tuple[Array, ...]]] = {}
    for number, patch in enumerate(grid.patches):
        block, axis = patch.region.block, patch.region.axis
        whole, member = directory.decomposition.members[block]
        thin = directory.decomposition.superblocks[whole].cells[member.axes[axis]] <= THIN
        if patch.kind == "patched" or (patch.kind == "periodic" and not thin):
            continue  # the exchange fills their ghosts
        for piece, slot in by_block.get(block, ()):
            if (region := _on_piece(patch.region, piece.own, slot)) is None:
                continue
            cell, inward = _first_cells(region, piece.own, slot)
            has_second = is_halo[cell + inward] | (layout.slots[piece.part].cells[member.axes[axis]] > 1)
            stencil = cell, cell + inward * has_second, np.full(len(cell), -inward)
            vectors = outward_vectors(grid.blocks[block].xyz, region, grid.handedness[block]).reshape(-1, 3)
            settings = openings.settings(patch.kind, patch.settings, free, unit(vectors))
            labels = np.full(len(cell), piece.part), np.full(len(cell), number), _places_in(patch.region, region)
            columns = *stencil, unit(vectors), np.linalg.norm(vectors, axis=1), settings, *labels
            pieces.setdefault(openings.kernel_for(patch.kind, patch.settings, free), []).append(columns)
    boundaries = []
    for kind, rows_of_kind in sorted(pieces.items()):
        *joined, part_of, patch_of, place = map(np.concatenate, zip(*rows_of_kind, strict=True))
        boundaries.append(Boundary(kind, Faces(*joined), part_of, patch_of, place))
    return boundaries


def close_faces(layout: Layout, metrics: Metrics, boundaries: Sequence[Boundary]) -> None:
    """Stop the interior scheme at the faces where a boundary condition takes its place."""
    for boundary in (boundary for boundary in boundaries if not CONDITIONS[boundary.kind].central):
        cell, outward = boundary.faces.cell, boundary.faces.outward
        metrics.damping[directions(layout, boundary), np.maximum(cell, cell + outward)] = CLOSED


def directions(layout: Layout, boundary: Boundary) -> Array:
    """Which of its part's directions each face lies across."""
    strides = np.take_along_axis(layout.strides(boundary.part), layout.orders(boundary.part), axis=1)
    return (strides == np.abs(boundary.faces.outward)[:, None]).argmax(axis=1)


def _on_piece(region: Region, own: Part, slot: Slot) -> Region | None:
    """What lies of a region on a piece of its block, unless its direction is idle."""
    lo, hi = np.maximum(region.lo, own.lo), np.minimum(region.hi, own.hi)
    touches = lo[region.axis] == hi[region.axis] and all(lo[axis] < hi[axis] for axis in in_plane(region.face))
    is_active = region.axis in slot.order[: slot.directions]
    return Region(region.block, region.face, index3(lo), index3(hi)) if touches and is_active else None


def _places_in(whole: Region, piece: Region) -> Array:
    """Where a piece's faces come in the list of all a region's faces."""
    rows, columns = whole.window
    a, b = np.ogrid[piece.window]
    return ((a - rows.start) * (columns.stop - columns.start) + b - columns.start).ravel()


def _first_cells(region: Region, own: Part, slot: Slot) -> tuple[Array, int]:
    """The place of the cell inside each face, and the stride that leads on inward."""
    local = Region(0, region.face, index3(np.subtract(region.lo, own.lo)), index3(np.subtract(region.hi, own.lo)))
    return slot.places(local.cells()).ravel(), region.inward * slot.strides[region.axis]
