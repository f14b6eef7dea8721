"""Coarse levels by agglomeration.

Each is made from the arrays of the level above. So any size of block will do, and interfaces and overset stencils
coarsen without a search.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..core.jit import kernel
from ..mesh.block import index3
from ..mesh.geometry import unit
from .boundary_lines import GridLines
from .coarse_stencils import Stencils
from .domain import Domain
from .geometry import Boundary, Faces, Geometry, close_faces
from .layout import Layout
from .metrics import Metrics
from .motion import POINT_ROWS, FaceMotion, points_from_sums, points_of, terms_to_sum
from .transfer import Children

FEWEST = 2  # cells across a part
MOST_KEPT = 0.6  # of the cells above; a level that keeps more is not worth its cost


@dataclass(frozen=True)
class Coarsening:
    """A coarse level, and how it lies under the fine one."""

    geometry: Geometry
    children: Children
    parent_faces: list[Array]  # for each boundary, the coarse face of each fine one

    def restrict_settings(self, fine: Geometry) -> None:
        """Give each coarse boundary face the mean settings of its fine ones."""
        for above, below, parent in zip(fine.boundaries, self.geometry.boundaries, self.parent_faces, strict=True):
            if below.faces.settings.size:
                below.faces.settings[...] = _mean_settings(above.faces.settings, parent)


def coarse_levels(domain: Domain) -> Iterator[Coarsening]:
    """Each level under the one before, for as long as they shrink."""
    fine, fixed_lines, stencils = domain.geometry, domain.boundary_lines, Stencils.finest(domain)
    has_hole = domain.is_hole
    while True:
        lines = [[_coarse_lines(along) for along in part] for part in fixed_lines]
        shapes = [
            (slot.rank, index3(len(along) - 1 for along in kept), slot.order, slot.directions)
            for slot, kept in zip(fine.layout.slots, lines, strict=True)
        ]
        layout = Layout.of(shapes, fine.layout.rank)
        if _cells(layout) > MOST_KEPT * _cells(fine.layout):
            return
        has_hole = _flag_parents(fine.layout, layout, lines, has_hole)
        coarsening, stencils = _coarsen(fine, layout, lines, stencils, has_hole)
        yield coarsening
        fine = coarsening.geometry
        fixed_lines = [list(map(np.searchsorted, kept, fixed)) for kept, fixed in zip(lines, fixed_lines, strict=True)]


def _cells(layout: Layout) -> int:
    return sum(math.prod(slot.cells) for slot in layout.slots)


def _coarse_lines(fixed: Array) -> Array:
    """Pair the cells between each two fixed lines. An odd one goes in the middle, so an interface's sides agree."""
    if fixed[-1] < 2 * FEWEST:
        return np.arange(fixed[-1] + 1)
    widths: list[int] = []
    for cells in np.diff(fixed):
        pairs, left_over = divmod(int(cells), 4)
        middle = [left_over] if left_over else []
        widths += [2] * pairs + middle + [2] * pairs
    return np.cumsum([0, *widths])


def _coarsen(
    fine: Geometry, layout: Layout, lines: GridLines, stencils: Stencils, has_hole: Array
) -> tuple[Coarsening, Stencils]:
    """The level that keeps `lines`, and the stencils that it hands down."""
    metrics, inverse_volume = _sum_metrics(fine, layout, lines)
    mapping = _Mapping(fine.layout, layout, lines)
    coarsened = [_coarsen_boundary(boundary, mapping) for boundary in fine.boundaries]
    boundaries = [boundary for boundary, _ in coarsened]
    close_faces(layout, metrics, boundaries)

    computed = inverse_volume[0] > 0
    stencils = stencils.coarsened(fine.layout, layout, mapping.places).completed(layout, computed, boundaries)
    # An overset boundary's coarse ghosts are receivers, so it keeps no faces.
    boundaries = [boundary.pick(np.zeros(0, int)) if boundary.is_overset else boundary for boundary in boundaries]
    without_held = layout.array(1)
    np.copyto(without_held, inverse_volume, where=~_over_lost_holes(layout, computed, has_hole))
    geometry = Geometry(layout, metrics, without_held, inverse_volume, boundaries, *stencils.in_use(computed))
    if fine.motion:
        geometry = replace(geometry, motion=FaceMotion(layout, metrics, _sum_points(fine, layout, lines)))
    return Coarsening(geometry, Children.of(fine.layout, layout, lines), [parent for _, parent in coarsened]), stencils


def _flag_parents(fine: Layout, coarse: Layout, lines: GridLines, flags: Array) -> Array:
    """The coarse cells that have a flagged child."""
    parents = np.zeros(coarse.size, bool)
    for n in coarse.mine:
        own = fine.slots[n].view(flags)
        for axis in range(3):
            own = np.logical_or.reduceat(own, lines[n][axis][:-1], axis)
        coarse.slots[n].view(parents)[...] = own
    return parents


def _over_lost_holes(layout: Layout, computed: Array, has_hole: Array) -> Array:
    """The cells that have closed over a hole, with no receiver left beside them to stand for it.

    The body in that hole stops the flow on the finer levels, and here nothing would. The residual that its reaction
    leaves would then draw a correction several times too large, and more so at low Mach numbers. So these cells are
    held at their restricted flow.
    """
    is_receiver = np.zeros(layout.size, bool)
    for n in layout.mine:
        layout.slots[n].view(is_receiver)[...] = ~layout.slots[n].view(computed)
    is_lost = computed & has_hole
    cells = np.flatnonzero(is_lost)
    part = layout.part_at(cells)
    steps = layout.strides(part) * layout.active(part)
    is_lost[cells] = ~is_receiver[cells[:, None] + np.hstack([steps, -steps])].any(axis=1)
    return is_lost


def _summed(values: Array, kept: list[Array], across: int | None = None) -> Array:
    """A part's values [m, i, j, k], over the children of each coarse cell; or of each coarse face `across` an axis."""
    if across is not None:
        values = values.take(kept[across], 1 + across)
    for axis in range(3):
        if axis != across:
            values = np.add.reduceat(values, kept[axis][:-1], 1 + axis)
    return values


def _sum_metrics(fine: Geometry, layout: Layout, lines: GridLines) -> tuple[Metrics, Array]:
    """A coarse face is the sum of its fine ones. A coarse cell has a flow of its own if any of its children has."""
    metrics, inverse_volume = Metrics.blank(layout, from_nodes=False, moves=bool(fine.motion)), layout.array(1)
    for n in layout.mine:
        above, slot = fine.layout.slots[n], layout.slots[n]
        inverse = above.view(fine.inverse_volume_with_held)
        volume = _summed(np.divide(1, inverse, out=np.zeros(inverse.shape), where=inverse > 0), lines[n])
        slot.view(inverse_volume)[...] = np.divide(1, volume, out=np.zeros(volume.shape), where=volume > 0)
        for direction, axis in enumerate(slot.order[: slot.directions]):
            metrics.of_faces(slot, direction)[...] = _summed(fine.metrics.of_faces(above, direction), lines[n], axis)
    return metrics, inverse_volume


def _sum_points(fine: Geometry, layout: Layout, lines: GridLines) -> Array:
    """A coarse face sweeps the volume that its fine ones do."""
    assert fine.motion
    points = layout.array(3 * POINT_ROWS)
    for n in layout.mine:
        above, slot = fine.layout.slots[n], layout.slots[n]
        for direction, axis in enumerate(slot.order[: slot.directions]):
            terms = terms_to_sum(
                points_of(above, fine.motion.points, direction), fine.metrics.of_faces(above, direction)
            )
            points_of(slot, points, direction)[...] = points_from_sums(_summed(terms, lines[n], axis))
    return points


class _Mapping:
    """From places on the fine level to places on the coarse one, on any rank."""

    def __init__(self, fine: Layout, coarse: Layout, lines: GridLines):
        self.fine, self.coarse = fine, coarse
        tables = [
            [-2, -1, *np.repeat(np.arange(len(k) - 1), np.diff(k)), len(k) - 1, len(k)] for part in lines for k in part
        ]
        self._table = np.concatenate(tables)
        self._zero = (np.cumsum([0, *map(len, tables)])[:-1] + 2).reshape(-1, 3)

    def places(self, part: Array, places: Array) -> Array:
        return self.coarse.places(part, self._table[self._zero[part] + self.fine.indices(part, places)])


def _coarsen_boundary(boundary: Boundary, mapping: _Mapping) -> tuple[Boundary, Array]:
    """The coarse boundary, and the coarse face of each fine one."""
    faces = boundary.faces
    cell, ghost = mapping.places(boundary.part, faces.cell), mapping.places(boundary.part, faces.cell + faces.outward)
    _, first, parent = np.unique(ghost, return_index=True, return_inverse=True)
    vector = np.stack([np.bincount(parent, faces.normal[:, m] * faces.area, len(first)) for m in range(3)], axis=1)
    coarse = Faces(
        cell=cell[first],
        second=cell[first],  # extrapolation has no place in a first-order scheme
        third=cell[first],
        outward=(ghost - cell)[first],
        normal=unit(vector),
        area=np.linalg.norm(vector, axis=1),
        settings=_mean_settings(faces.settings, parent),
    )
    return replace(boundary.pick(first), faces=coarse), parent


@kernel
def _mean_settings(settings: Array, parent: Array) -> Array:
    count = 0
    for face in parent:
        count = max(count, face + 1)
    means, children = np.zeros((count, settings.shape[1])), np.zeros(count)
    for n, face in enumerate(parent):
        children[face] += 1
        for m in range(settings.shape[1]):
            means[face, m] += settings[n, m]
    for face in range(count):
        for m in range(settings.shape[1]):
            means[face, m] /= children[face]
    return means
