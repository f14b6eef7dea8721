"""From a grid, its partition and its connectivity to one rank's arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..mesh.block import Array, Region, in_plane, index3
from ..mesh.geometry import cell_volumes, face_vectors, outward_vectors, unit
from ..mesh.grid import Grid
from ..mesh.planar import span_axis
from ..overset.export import Interpolation
from ..parallel.exchange import Terms
from ..parallel.partition import Part
from .boundaries import CONDITIONS, Faces
from .fluxes import AREA
from .layout import Layout, Slot, axis_order
from .level import Boundary, Geometry
from .links import Directory


@dataclass(frozen=True)
class Domain:
    """The finest level, and how it maps to the user's blocks."""

    grid: Grid
    parts: Sequence[Part]
    geometry: Geometry
    output_terms: Terms  # the receivers that no computed cell depends on


def idle_axes(grid: Grid) -> list[int | None]:
    """For each block, the direction in which it is one flat cell between symmetry planes."""
    idle = [span[0] if (span := span_axis(block)) else None for block in grid.blocks]
    regions = [patch.region for patch in grid.patches if patch.kind != "symmetry"] + [side.a for side in grid.sides()]
    for region in regions:
        if idle[region.block] == region.axis:
            idle[region.block] = None
    return idle


def discretise(
    grid: Grid, parts: Sequence[Part], rank: int, computed: Sequence[Array], interpolation: Interpolation
) -> Domain:
    """`computed` flags each block's field cells."""
    idle = idle_axes(grid)
    shapes = [
        (part.rank, part.cells, axis_order(part, grid.blocks[part.block].cells, idle[part.block]),
         3 if idle[part.block] is None else 2)
        for part in parts
    ]  # fmt: skip
    layout = Layout.of(shapes, rank)
    faces, inverse_volume = layout.array(12), layout.array(1)
    for n in layout.mine:
        part, slot = parts[n], layout.slots[n]
        xyz = np.ascontiguousarray(grid.blocks[part.block].xyz[part.box(1)])
        slot.view(inverse_volume)[0] = computed[part.block][part.box()] / np.abs(cell_volumes(xyz))
        for direction, axis in enumerate(slot.order[: slot.directions]):
            vectors = grid.handedness[part.block] * face_vectors(xyz, axis)
            rows = slot.view(faces[4 * direction : 4 * direction + 4], extra=index3(np.arange(3) == axis))
            rows[:AREA], rows[AREA] = np.moveaxis(vectors, 3, 0), np.linalg.norm(vectors, axis=3)

    directory = Directory(grid, parts, layout)
    halos, receivers = directory.halos(), directory.receivers(interpolation.cells[interpolation.needed])
    places, cells = np.concatenate([halos, receivers], axis=1)
    terms = directory.terms(places, cells, interpolation)
    output_terms = directory.terms(*directory.receivers(interpolation.cells[~interpolation.needed]), interpolation)
    is_halo = np.zeros(layout.size, bool)
    is_halo[halos[0]] = True

    pieces: dict[str, list[tuple[Array, ...]]] = {}
    for number, patch in enumerate(grid.patches):
        condition = CONDITIONS[patch.kind]
        settings = [patch.settings.get(key, default) for key, default in condition.defaults.items()]
        for n, region in _on_parts(patch.region, parts, layout):
            slot = layout.slots[n]
            cell, second, outward = _stencil(region, parts[n], slot, is_halo)
            if condition.closed:
                faces[4 * slot.order.index(region.axis) + AREA, np.maximum(cell, cell + outward)] = 0
            normal = unit(outward_vectors(grid.blocks[region.block].xyz, region, grid.handedness[region.block]))
            columns = cell, second, outward, normal.reshape(-1, 3), np.tile(settings, (len(cell), 1))
            labels = np.full(len(cell), n), np.full(len(cell), number), _places_in(patch.region, region)
            pieces.setdefault(patch.kind, []).append((*columns, *labels))
    boundaries = []
    for kind, rows_of_kind in sorted(pieces.items()):
        *joined, part_of, patch_of, place = map(np.concatenate, zip(*rows_of_kind, strict=True))
        boundaries.append(Boundary(kind, Faces(*joined), part_of, patch_of, place))
    return Domain(grid, parts, Geometry(layout, faces, inverse_volume, boundaries, terms), output_terms)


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
