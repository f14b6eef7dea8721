"""From a grid, its partition and its connectivity to one rank's arrays."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..mesh.block import Region, in_plane, index3
from ..mesh.boundary_types import REPEATING_TYPES
from ..mesh.geometry import cell_volumes, face_vectors, outward_vectors, unit
from ..mesh.grid import Grid, Patch
from ..mesh.planar import span_axis
from ..mesh.pose import Pose
from ..overset.export import Interpolation
from ..parallel.decomposition import Decomposition, Piece
from ..parallel.partition import Part
from ..parallel.terms import NO_TERMS, Terms
from .boundary_lines import boundary_lines
from .domain import Domain
from .geometry import Boundary, Faces, Geometry, close_faces
from .halos import CellLocator
from .layout import Layout, Shape, Slot, axis_order
from .metrics import Metrics
from .motion import POINT_ROWS, FaceMotion, find_points, points_of
from .patched import PatchedSide
from .receivers import NO_RECEIVERS, NO_ROW, Receivers, Targets

THIN = 4  # cells across a wedge


class PatchCondition(NamedTuple):
    """What a solver does on one of the grid's patches."""

    name: str
    is_closed: bool  # the interior scheme stops at its faces
    settings: Callable[[Array], Array]  # from the faces' unit normals [n, 3] to their settings [n, m]


def lay_out(grid: Grid, decomposition: Decomposition, rank: int) -> Layout:
    """The layout does not depend on the connectivity, so arrays over the cells outlast a change of that."""
    shapes: list[Shape] = []
    for part, idle in zip(decomposition.parts, _common_axes(decomposition, _idle_axes(grid)), strict=True):
        order = axis_order(part, decomposition.superblocks[part.block].cells, idle)
        shapes.append((part.rank, part.cells, order, 3 if idle is None else 2))
    return Layout.of(shapes, rank)


def discretise(
    grid: Grid,
    decomposition: Decomposition,
    layout: Layout,
    iblanks: Sequence[Array],
    interpolation: Interpolation,
    condition_of: Callable[[Patch], PatchCondition],
    is_cubic: bool = False,
    moves: bool = False,
) -> Domain:
    """`iblanks` are 1 in each block's field cells, and 0 in its holes. The interpolation is trilinear, or cubic."""
    domain = Discretisation(grid, decomposition, layout, condition_of, moves).domain(
        grid, iblanks, interpolation, is_cubic
    )
    geometry = replace(domain.geometry, inverse_volume_with_held=domain.geometry.inverse_volume)
    direct_terms = domain.direct_terms  # now, so that what they are made from is not kept
    return replace(domain, geometry=geometry, find_direct_terms=lambda: direct_terms)


class Discretisation:
    """All of a domain that does not depend on the connectivity: the metrics, the boundaries and the halos."""

    def __init__(
        self,
        grid: Grid,
        decomposition: Decomposition,
        layout: Layout,
        condition_of: Callable[[Patch], PatchCondition],
        moves: bool,
    ):
        self._locator = locator = CellLocator(grid, decomposition, layout)
        self._metrics, self._inverse_volume, self._motion = _metrics(locator, moves)
        self._halos = locator.halos()
        self._halo_terms = locator.terms(self._halos[0].copy(), self._halos[1], np.ones(self._halos.shape[1]))
        self._sides = [side for number in range(len(grid.patched)) for side in _patched_sides(locator, number)]
        ghost_terms = (side.ghost_terms(grid) for side in self._sides)
        self._ghost_terms = [np.concatenate(column) for column in zip(*ghost_terms, strict=True)]
        self._boundaries = _boundaries(locator, self._halos[0], condition_of)
        close_faces(layout, self._metrics, self._boundaries)
        self._boundary_lines = boundary_lines(grid, decomposition)

    def domain(
        self,
        grid: Grid,
        iblanks: Sequence[Array],
        interpolation: Interpolation,
        is_cubic: bool,
        poses: Sequence[Pose] = (),
    ) -> Domain:
        """`grid` is the same one, with its blocks at these `poses`. Every cell that is not computed counts as held."""
        locator, layout = self._locator, self._locator.layout
        inverse_volume, is_hole = layout.array(1), np.zeros(layout.size, bool)
        np.copyto(inverse_volume, self._inverse_volume)
        receivers = Receivers(locator, iblanks, interpolation)
        own = receivers.blank(inverse_volume, is_hole)
        is_needed = interpolation.needed[own.row]

        halo_places, halo_cells, halo_turns = self._halos
        halos = receivers.targets(halo_places, halo_cells)
        wanted, idle = halos.then(own.pick(is_needed)), own.pick(~is_needed)
        terms, turned = receivers.terms(wanted), [receivers.turned(wanted, halo_turns)]
        corrections = receivers.corrections(wanted, poses) if is_cubic else NO_TERMS
        if self._sides:
            terms = Terms.join([terms, *_patched_terms(receivers, *self._ghost_terms)])
            turned += [side.turned(grid) for side in self._sides]

        def find_direct_terms() -> Terms:
            direct = receivers.direct_terms(halos.then(own))
            if not self._sides:
                return direct
            ghosts, beyond, weights = self._ghost_terms
            return Terms.join([direct, receivers.direct_terms(receivers.targets(ghosts, beyond), weights)])

        turned_places, rotations = map(np.concatenate, zip(*turned, strict=True))
        geometry = Geometry(
            layout=layout,
            metrics=self._metrics,
            inverse_volume=inverse_volume,
            inverse_volume_with_held=self._inverse_volume,
            boundaries=self._boundaries,
            terms=terms,
            turned=turned_places,
            turns=rotations,
            corrections=corrections,
            motion=self._motion,
        )
        return Domain(
            grid=grid,
            decomposition=locator.decomposition,
            pieces=locator.mine,
            geometry=geometry,
            is_hole=is_hole,
            halo_terms=self._halo_terms,
            output_terms=receivers.terms(idle),
            output_turned=receivers.turned(idle, halo_turns[:0]),
            find_direct_terms=find_direct_terms,
            boundary_lines=self._boundary_lines,
            patched=self._sides,
        )

    def unconnected(self) -> Domain:
        """The grid as it was given, with every cell computed."""
        grid = self._locator.grid
        iblanks = [np.broadcast_to(np.int32(1), block.cells) for block in grid.blocks]
        return self.domain(grid, iblanks, NO_RECEIVERS, False)


def _idle_axes(grid: Grid) -> list[int | None]:
    """For each block, the direction in which it is one flat cell between symmetry planes."""
    idle = [span[0] if span else None for span in map(span_axis, grid.blocks)]
    regions = [patch.region for patch in grid.patches if patch.kind != "symmetry"] + [side.a for side in grid.sides()]
    for region in regions:
        if idle[region.block] == region.axis:
            idle[region.block] = None
    return idle


def wedge_axes(grid: Grid, decomposition: Decomposition) -> list[int | None]:
    """For each part, an axis along which its blocks are a few cells between symmetry or periodic faces."""
    faces = {(patch.region.block, patch.region.face) for patch in grid.patches_of(*REPEATING_TYPES)}
    axes = [
        next((m for m in range(3) if block.cells[m] <= THIN and {(n, 2 * m), (n, 2 * m + 1)} <= faces), None)
        for n, block in enumerate(grid.blocks)
    ]
    return _common_axes(decomposition, axes)


def _common_axes(decomposition: Decomposition, axes: Sequence[int | None]) -> list[int | None]:
    """From an axis of each block, or None, to that of each part: the one on which all its superblock agrees."""
    common = []
    for whole in decomposition.superblocks:
        found: set[int | None] = set()
        for member in whole.members:
            axis = axes[member.block]
            found.add(None if axis is None else member.axes[axis])
        common.append(found.pop() if len(found) == 1 else None)
    return [common[part.block] for part in decomposition.parts]


def _patched_terms(receivers: Receivers, ghosts: Array, beyond: Array, weights: Array) -> tuple[Terms, Terms]:
    """What fills the ghost cells of patched faces.

    A ghost sums several cells and is turned as a whole. So it takes a turned receiver's value, not its stencil.
    """
    targets = receivers.targets(ghosts, beyond)
    lags = targets.row != NO_ROW
    lags[lags] = receivers.interpolation.turn[targets.row[lags]] > 0
    lagging = Targets(ghosts[lags], beyond[lags], np.full(np.count_nonzero(lags), NO_ROW))
    return receivers.terms(targets.pick(~lags), weights[~lags]), receivers.terms(lagging, weights[lags])


def _patched_sides(locator: CellLocator, number: int) -> Iterator[PatchedSide]:
    """What lies of one of the grid's patched faces on each of this rank's pieces."""
    whole = locator.grid.patched[number].region
    for piece, slot in locator.mine:
        region = _on_piece(whole, piece.own, slot) if piece.own.block == whole.block else None
        if region:
            cell, inward = _first_cells(region, piece.own, slot)
            direction = slot.order.index(region.axis)
            yield PatchedSide(number, piece.part, _places_in(whole, region), cell, -inward, direction)


def _metrics(locator: CellLocator, moves: bool) -> tuple[Metrics, Array, FaceMotion | None]:
    """The metrics, the inverse volumes and what moves the faces. This rank's slots are given their handedness too."""
    layout = locator.layout
    from_nodes = all(slot.directions == 3 for slot in layout.slots)
    metrics, inverse_volume = Metrics.blank(layout, from_nodes, moves), layout.array(1)
    points = layout.array(3 * POINT_ROWS if moves else 0)
    held: dict[int, list[Piece]] = {n: [] for n in layout.mine}
    for piece, _ in locator.mine:
        held[piece.part].append(piece)
    for n, pieces in held.items():
        part = locator.decomposition.parts[n]
        xyz = np.empty((*np.add(part.cells, 1), 3))
        for piece in pieces:
            nodes = locator.grid.blocks[piece.own.block].xyz[piece.own.box(1)]
            xyz[piece.placed.box_in(part, 1)] = piece.member.turn(nodes)
        volumes = cell_volumes(xyz)
        layout.slots[n] = slot = replace(layout.slots[n], handedness=int(np.sign(volumes[0, 0, 0])))
        np.divide(slot.handedness, volumes, out=slot.view(inverse_volume)[0])
        if from_nodes:
            slot.view(metrics.vectors, extra=(1, 1, 1))[...] = np.moveaxis(xyz, 3, 0)
        else:
            for direction, axis in enumerate(slot.order[: slot.directions]):
                metrics.of_faces(slot, direction)[...] = np.moveaxis(face_vectors(xyz, axis, slot.handedness), 3, 0)
        if moves:
            for direction, axis in enumerate(slot.order[: slot.directions]):
                points_of(slot, points, direction)[...] = find_points(xyz, axis)
    return metrics, inverse_volume, FaceMotion(layout, metrics, points) if moves else None


def _boundaries(locator: CellLocator, halos: Array, condition_of: Callable[[Patch], PatchCondition]) -> list[Boundary]:
    grid, layout, decomposition = locator.grid, locator.layout, locator.decomposition
    is_halo = np.zeros(layout.size, bool)
    is_halo[halos] = True
    by_block: dict[int, list[tuple[Piece, Slot]]] = {}
    for piece, slot in locator.mine:
        by_block.setdefault(piece.own.block, []).append((piece, slot))

    groups: dict[tuple[str, str, bool], list[tuple[Array, ...]]] = {}
    for number, patch in enumerate(grid.patches):
        block = patch.region.block
        for piece, slot in by_block.get(block, ()):
            across = piece.member.axes[patch.region.axis]
            is_thin = decomposition.superblocks[decomposition.parts[piece.part].block].cells[across] <= THIN
            if patch.kind == "patched" or (patch.kind == "periodic" and not is_thin):
                continue  # the exchange fills their ghosts
            region = _on_piece(patch.region, piece.own, slot)
            if region is None:
                continue
            condition = condition_of(patch)
            cell, inward = _first_cells(region, piece.own, slot)
            thickness = layout.slots[piece.part].cells[across]
            second = np.where(is_halo[cell + inward] | (thickness > 1), cell + inward, cell)
            has_third = (second != cell) & (is_halo[cell + 2 * inward] | (thickness > 2))
            vectors = outward_vectors(grid.blocks[block].xyz, region, grid.handedness[block]).reshape(-1, 3)
            faces = Faces(
                cell=cell,
                second=second,
                third=np.where(has_third, second + inward, second),
                outward=np.full(len(cell), -inward),
                normal=unit(vectors),
                area=np.linalg.norm(vectors, axis=1),
                settings=condition.settings(unit(vectors)),
            )
            labels = np.full(len(cell), piece.part), np.full(len(cell), number), _places_in(patch.region, region)
            groups.setdefault((patch.kind, condition.name, condition.is_closed), []).append((*faces, *labels))

    boundaries = []
    for (kind, name, is_closed), members in sorted(groups.items()):
        *columns, part_of, patch_of, place_in_patch = map(np.concatenate, zip(*members, strict=True))
        boundaries.append(Boundary(kind, name, is_closed, Faces(*columns), part_of, patch_of, place_in_patch))
    return boundaries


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
