"""Coarse levels by agglomeration. Each is made from the arrays of the level above, so any size of block will do, and
interfaces and overset stencils coarsen without a search."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..fv.layout import Layout
from ..fv.metrics import Metrics
from ..mesh.block import index3
from ..mesh.geometry import unit
from ..parallel.exchange import Terms, merged, normalised
from .boundaries import Faces
from .discretise import close_faces
from .level import Boundary, Geometry

FEWEST = 2  # cells across a part
Breaks = list[list[Array]]  # for each part and axis, the grid lines at which a boundary condition changes


def coarse_lines(breaks: Array) -> Array:
    """Pair the cells between each two breaks. An odd one goes in the middle, so both sides of an interface agree."""
    if breaks[-1] < 2 * FEWEST:
        return np.arange(breaks[-1] + 1)
    widths: list[int] = []
    for cells in np.diff(breaks):
        middle = [[], [1], [2], [3]][cells % 4]
        widths += [2] * (cells // 4) + middle + [2] * (cells // 4)
    return np.cumsum([0, *widths])


@dataclass(frozen=True)
class Coarsening:
    """A coarse level, and how it lies under the fine one."""

    geometry: Geometry
    lines: list[list[Array]]  # for each part and axis, the fine grid lines that it keeps
    breaks: Breaks
    carried: Terms  # the stencils of every cell's children, to hand down
    parents: list[Array]  # for each boundary, the coarse face of each fine one


def coarsen(fine: Geometry, breaks: Breaks, carried: Terms) -> Coarsening:
    """`carried` are the fine level's halos and stencils, drawing on computed cells alone."""
    lines = [[coarse_lines(along) for along in part] for part in breaks]
    slots = fine.layout.slots
    shapes = [
        (s.rank, index3(len(n) - 1 for n in kept), s.order, s.directions) for s, kept in zip(slots, lines, strict=True)
    ]
    layout = Layout.of(shapes, fine.layout.rank)
    metrics, inverse_volume = _sum_metrics(fine, layout, lines)
    mapping = _Mapping(fine.layout, layout, lines)

    coarsened = [_coarsen_boundary(boundary, mapping) for boundary in fine.boundaries]
    boundaries, parents = [pair[0] for pair in coarsened], [pair[1] for pair in coarsened]
    close_faces(layout, metrics, boundaries)
    carried = _merge(mapping.terms(carried))
    terms = _serve_neighbours(carried, layout, inverse_volume[0] > 0, boundaries)
    boundaries = [_emptied(boundary) if boundary.kind == "overset" else boundary for boundary in boundaries]
    turned, first = np.unique(mapping.own(fine.turned), return_index=True)
    known = np.isin(turned, terms.target)
    geometry = Geometry(layout, metrics, inverse_volume, boundaries, terms, turned[known], fine.turns[first][known])
    coarse_breaks = [
        [np.searchsorted(k, b) for k, b in zip(kept_lines, part, strict=True)]
        for kept_lines, part in zip(lines, breaks, strict=True)
    ]
    carried = Terms.join([terms, carried.pick(~np.isin(carried.target, terms.target))])
    return Coarsening(geometry, lines, coarse_breaks, carried, parents)


def _emptied(boundary: Boundary) -> Boundary:
    """An overset boundary's coarse ghosts are receivers."""
    return Boundary(
        boundary.kind,
        Faces(*(c[:0] for c in boundary.faces)),
        *(c[:0] for c in (boundary.part, boundary.patch, boundary.place_in_patch)),
    )


def _sum_metrics(fine: Geometry, layout: Layout, lines: list[list[Array]]) -> tuple[Metrics, Array]:
    """A coarse face is the sum of its fine ones. A coarse cell is computed if any of its children is."""
    metrics, inverse_volume = Metrics.blank(layout, from_nodes=False), layout.array(1)

    def summed(values: Array, kept: list[Array], across: int | None = None) -> Array:
        for axis in sorted(range(3), key=lambda axis: axis != across):
            values = (
                values.take(kept[axis], 1 + axis)
                if axis == across
                else np.add.reduceat(values, kept[axis][:-1], 1 + axis)
            )
        return values

    for n in layout.mine:
        above, slot = fine.layout.slots[n], layout.slots[n]
        inverse = above.view(fine.inverse_volume)
        volume = summed(np.divide(1, inverse, out=np.zeros(inverse.shape), where=inverse > 0), lines[n])
        slot.view(inverse_volume)[...] = np.divide(1, volume, out=np.zeros(volume.shape), where=volume > 0)
        for direction, axis in enumerate(slot.order[: slot.directions]):
            metrics.of_faces(slot, direction)[...] = summed(fine.metrics.of_faces(above, direction), lines[n], axis)
    return metrics, inverse_volume


class _Mapping:
    """From places on the fine level to places on the coarse one, on any rank."""

    def __init__(self, fine: Layout, coarse: Layout, lines: list[list[Array]]):
        self.fine, self.coarse = fine, coarse
        tables = [
            [-2, -1, *np.repeat(np.arange(len(k) - 1), np.diff(k)), len(k) - 1, len(k)] for part in lines for k in part
        ]
        self._table = np.concatenate(tables)
        self._zero = (np.cumsum([0, *map(len, tables)])[:-1] + 2).reshape(-1, 3)

    def places(self, part: Array, places: Array) -> Array:
        return self.coarse.places(part, self._table[self._zero[part] + self.fine.indices(part, places)])

    def own(self, places: Array) -> Array:
        return self.places(self.fine.part_at(places), places)

    def terms(self, terms: Terms) -> Terms:
        """Coarse levels use one halo layer."""
        part = self.fine.part_at(terms.target)
        index = self.fine.indices(part, terms.target)
        terms = terms.pick(np.flatnonzero(((index >= -1) & (index <= self.fine.cells(part))).all(axis=1)))
        return Terms(
            self.own(terms.target), terms.rank, terms.part, self.places(terms.part, terms.source), np.abs(terms.weight)
        )


def _coarsen_boundary(boundary: Boundary, mapping: _Mapping) -> tuple[Boundary, Array]:
    faces = boundary.faces
    cell, ghost = mapping.places(boundary.part, faces.cell), mapping.places(boundary.part, faces.cell + faces.outward)
    _, first, parent = np.unique(ghost, return_index=True, return_inverse=True)
    vector = np.stack([np.bincount(parent, faces.normal[:, m] * faces.area, len(first)) for m in range(3)], axis=1)
    cell = cell[first]  # it is its own second cell too: extrapolation has no place in a first-order scheme
    coarse = Faces(
        cell,
        cell,
        ghost[first] - cell,
        unit(vector),
        np.linalg.norm(vector, axis=1),
        mean_settings(faces.settings, parent),
    )
    return Boundary(
        boundary.kind, coarse, boundary.part[first], boundary.patch[first], boundary.place_in_patch[first]
    ), parent


def mean_settings(settings: Array, parent: Array) -> Array:
    means = np.empty((parent.max(initial=-1) + 1, settings.shape[1]))
    for m, column in enumerate(settings.T):
        means[:, m] = np.bincount(parent, column) / np.bincount(parent)
    return means


def _merge(terms: Terms) -> Terms:
    """One term for each target and source, with each target's weights summing to 1."""
    return normalised(merged(terms))


def _serve_neighbours(carried: Terms, layout: Layout, computed: Array, boundaries: list[Boundary]) -> Terms:
    """The terms for every cell that a computed one reaches, or that such terms draw on.

    One whose children had no stencil adopts its neighbour's, and failing that its neighbour's value.
    """
    has_terms = np.zeros(layout.size, bool)
    has_terms[carried.target] = True
    served = computed | has_terms
    for faces in (boundary.faces for boundary in boundaries if boundary.kind != "overset"):
        served[faces.cell + faces.outward] = True
    cells = np.flatnonzero(computed)
    part = layout.part_at(cells)
    steps = layout.strides(part) * layout.active(part)
    pieces = [carried.pick(~computed[carried.target])]
    for step in (*steps.T, *-steps.T):
        bare = np.flatnonzero(~served[cells + step])
        adopts, copies = bare[has_terms[cells[bare]]], bare[~has_terms[cells[bare]]]
        lent = carried.pick(np.isin(carried.target, cells[adopts]))
        pieces.append(replace(lent, target=lent.target + step[adopts][np.searchsorted(cells[adopts], lent.target)]))
        own_rank = np.full(len(copies), layout.rank)
        pieces.append(Terms((cells + step)[copies], own_rank, part[copies], cells[copies], np.ones(len(copies))))
    return _merge(Terms.join(pieces))
