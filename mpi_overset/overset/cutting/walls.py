"""The walls of a grid system: their sheets, where those end, and the bodies that they make."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...mesh.boundary_types import CUTTING_TYPES, REPEATING_TYPES
from ...mesh.geometry import unit
from ...mesh.grid import Grid, Patch, true_ends
from ...mesh.periodic import Motion, moved
from ...mesh.planar import span_axis, span_direction
from ..rules import MeshRules
from . import symmetry
from .bodies import link_sheets
from .curves import with_unresolved_curves
from .facet_queries import ANY_ANGLE, choose, nearest_each
from .junctions import Junctions, find_junctions, no_junctions
from .surface import Quads, Surface, area_vectors, region_quads, weld

# Two numbers of bodies that each stand for many.
CLOSED = -1  # all the closed sheets that stand alone
OPEN = -2  # all the sheets that enclose nothing


class Walls:
    """Every boundary that cuts holes, with its images. Most arrays have an entry for each facet."""

    def __init__(self, grid: Grid, rules: Sequence[MeshRules], images: Sequence[Motion] = ()):
        """With `images`, the walls are repeated by each of these periods. A facet's `image` counts them from 1."""
        grid = _without_extra_planes(grid)
        self.grid = grid
        self.rules = rules
        self.images = images
        self.planes = symmetry.pierced_planes(grid)
        self.matched_group = replace(grid, patched=()).components  # for each block; they are joined node for node

        regions = [patch.region for patch in grid.patches_of(*CUTTING_TYPES)]
        quads = Quads.join([region_quads(grid, region, rules[region.block].wall_distance) for region in regions])
        for plane in self.planes:
            quads = _with_mirror_image(quads, plane)
        faces = _face_numbers(quads)
        quads = _with_images(quads, images, faces)
        # Only walls with matched nodes make one sheet, and each periodic image makes sheets of its own.
        groups = self.matched_group[quads.block] + len(grid.blocks) * (quads.face // faces)
        self.surface = weld(with_unresolved_curves(quads, groups), groups)

        self.facets = self.surface.facets
        self.sheet_boxes = self.facets.boxes[self.facets.roots[:-1]]  # for each sheet
        self.block = self.surface.quads.block
        self.image = self.surface.quads.face // faces
        self.component = grid.components[self.block] + len(grid.blocks) * self.image
        self.real = self.surface.quads.face < 6  # no image, in a mirror or across a period
        self.is_mirrored = self.surface.quads.face % faces >= 6
        self.centres = self.facets.corners.mean(axis=1)
        self.areas = np.linalg.norm(area_vectors(self.facets.corners), axis=1)
        self._twins: dict[tuple[bytes, bytes, float, bool], Array] = {}

    def sheets_with(self, flags: Array) -> Array:
        """Which sheets have a flagged facet."""
        return np.logical_or.reduceat(flags, self.facets.first[self.facets.roots[:-1]])  # a sheet's facets are in a row

    def distances(self, points: Array, radii: Array, among: Array, surface: Surface | None = None) -> Array:
        """From each point to the nearest flagged facet; infinite beyond the radius plus that facet's slack."""
        facets = self.facets if surface is None else surface.facets
        points = np.ascontiguousarray(points)
        radii = np.ascontiguousarray(radii)
        return nearest_each(facets, choose(among), points, radii, np.zeros_like(points), ANY_ANGLE)[1]

    def twins(self, of: Array, among: Array, angle: float, wholly: bool = False) -> Array:
        """Which of the facets `of` are another version of a wall that the facets `among` describe too.

        One corner on that wall is enough, unless the facet must lie on it `wholly`.
        """
        key = np.packbits(of).tobytes(), np.packbits(among).tobytes(), angle, wholly
        if key not in self._twins:
            facets = self.facets
            chosen = choose(among)
            cosine = math.cos(math.radians(angle))
            found = of.copy() if wholly else np.zeros_like(of)
            for points in (self.centres, *facets.corners.swapaxes(0, 1)):
                ask = np.flatnonzero(found if wholly else of & ~found)  # those that are not settled yet
                twin, _ = nearest_each(facets, chosen, points[ask], facets.slack[ask], facets.normal[ask], cosine)
                found[ask] = twin >= 0
            self._twins[key] = found
        return self._twins[key]

    def disagree_at(self, points: Array, component: int) -> Array:
        """Which points lie by their own wall, within a facet's width of another grid's wall that faces the same way."""
        facets = self.facets
        own = self.component == component
        if own.all() or not own.any():
            return np.zeros(len(points), bool)
        angle = self.rules[component].wall_angle
        unlimited = np.full(len(points), np.inf)
        facet, height = nearest_each(facets, choose(own), points, unlimited, np.zeros_like(points), ANY_ANGLE)
        normal = facets.normal[facet]
        width = _narrowest(facets.corners[facet]) if self.span.any() else np.sqrt(self.areas[facet])
        other, _ = nearest_each(facets, choose(~own), points, width, normal, 0.7)
        apart = np.abs(((self.centres[other] - self.centres[facet]) * normal).sum(axis=1))
        is_mismatched = (other >= 0) & (apart > facets.slack[facet]) & ~self.twins(own, ~own, angle)[facet]

        # A wall that lies too far above this one leaves its body open, and cuts a hole with a fringe round it.
        is_stray = ~own & (self.bodies[facets.sheet] == OPEN) & ~self.twins(~own, own, angle)
        sizes = _narrowest(facets.corners[is_stray])
        _, above = nearest_each(facets, choose(own), self.centres[is_stray], sizes, facets.normal[is_stray], 0.9)
        is_stray[is_stray] = above < 0.5 * sizes
        stray, _ = nearest_each(facets, choose(is_stray), points, 4 * width, normal, 0.7)
        return (height < width) & (is_mismatched | (stray >= 0))

    @functools.cached_property
    def free_edges(self) -> tuple[Array, Array, Array]:
        """The edges at which sheets end: their facets, their first corners and their midpoints."""
        facet, corner = np.nonzero(self.surface.free)
        return facet, corner, 0.5 * (self.facets.corners[facet, corner] + self.facets.corners[facet, (corner + 1) % 4])

    def on_boundary(self, *kinds: str) -> Array:
        """Which free edges lie on a boundary of these kinds."""
        facet, _, middles = self.free_edges
        patches = self.grid.patches_of(*kinds)
        if self.span.any():  # the ends of the span are most of a 2-D grid's faces, and `mirrored_edges` knows them
            patches = [patch for patch in patches if not _is_span_end(self.grid, patch)]
        if not len(facet) or not patches:
            return np.zeros(len(facet), bool)
        quads = Quads.join([region_quads(self.grid, patch.region) for patch in patches])
        quads = _with_images(quads, self.images, 6)
        slack = self.facets.slack[facet]
        near = (quads.corners.max(axis=1) >= middles.min(axis=0) - slack.max()).all(axis=1)
        quads = quads.pick(near & (quads.corners.min(axis=1) <= middles.max(axis=0) + slack.max()).all(axis=1))
        boundary = weld(quads, quads.block)
        return np.isfinite(self.distances(middles, 0.1 * slack, np.ones(len(boundary), bool), boundary))

    @functools.cached_property
    def _on_mirrors(self) -> Array:
        return self.on_boundary(*REPEATING_TYPES)

    @functools.cached_property
    def mirrored_edges(self) -> Array:
        """The free edges at which a wall goes on as its own image."""
        mirrored = self._on_mirrors.copy()
        if self.span.any():
            facet, corner, _ = self.free_edges
            edges = self.facets.corners[facet, (corner + 1) % 4] - self.facets.corners[facet, corner]
            mirrored |= np.abs(unit(edges) @ self.span[:3]) < 0.5
        return mirrored

    @functools.cached_property
    def on_planes(self) -> Array:
        """Which sheets end on a symmetry plane or a periodic face, other than the ends of a 2-D grid's span."""
        ends = self.facets.sheet[self.free_edges[0][self._on_mirrors]]
        return np.bincount(ends, minlength=len(self.sheet_boxes)) > 0

    @functools.cached_property
    def rim(self) -> Array:
        """The facets at which a sheet really ends."""
        vertices = self.surface.vertices
        facet, corner, _ = self.free_edges
        ends = np.zeros(4 * len(vertices), bool)
        for step in (0, 1):
            ends[vertices[facet, (corner + step) % 4][~self.mirrored_edges]] = True
        return np.asarray(ends[vertices].any(axis=1))

    @functools.cached_property
    def closed_sheets(self) -> Array:
        """Which sheets enclose a solid, alone or with symmetry planes."""
        return self._enclose(self.facets.sheet) & ~self.sheets_with(self.rim)

    @functools.cached_property
    def bodies(self) -> Array:
        """Each sheet's body. Closed sheets that stand alone are all in CLOSED, and whatever encloses nothing in OPEN.

        The walls of a tunnel or a duct enclose nothing. One may hide another's back, so they are tested together.
        """
        if self.closed_sheets.all():
            return np.full(len(self.closed_sheets), CLOSED)
        facet, _, middles = self.free_edges
        is_far = ~self.mirrored_edges & self.on_boundary("farfield")
        to_close = ~self.mirrored_edges & ~is_far
        body, is_leaky = link_sheets(self.facets, facet[to_close], middles[to_close], self.rim, self.cosine)
        is_leaky[self.facets.sheet[facet[is_far]]] = True
        encloses = self._enclose(body[self.facets.sheet]) & (np.bincount(body, is_leaky, len(body)) == 0)
        is_alone = self.closed_sheets & (np.bincount(body, minlength=len(body))[body] == 1)
        body = np.where(encloses[body], body, OPEN)
        return np.where(is_alone, CLOSED, body)

    def _enclose(self, group: Array) -> Array:
        """For facets in numbered groups: which groups have a solid inside them, if they are closed.

        They have if their volume is positive, by the divergence theorem; a duct's is negative.
        """
        facets = self.facets
        groups = len(self.sheet_boxes)
        facet, _, middles = self.free_edges
        # Volumes are taken about a point on the planes of symmetry, or about the group's middle if it meets none.
        points = np.concatenate([self.centres, middles[self.mirrored_edges]])
        owner = np.concatenate([group, group[facet[self.mirrored_edges]]])
        weight = np.where(np.arange(len(owner)) < len(group), 1e-12, 1.0)
        moments = np.stack([np.bincount(owner, weight * points[:, m], groups) for m in range(3)], axis=1)
        origin = moments / np.maximum(np.bincount(owner, weight, groups), 1e-300)[:, None]
        cones = ((self.centres - origin[group]) * facets.normal).sum(axis=1) * self.areas
        # A wall that runs from plane to plane, as an annulus does, is closed by them only if it faces every way.
        total = np.stack([np.bincount(group, facets.normal[:, m] * self.areas, groups) for m in range(3)], axis=1)
        faces_every_way = np.linalg.norm(total, axis=1) < 0.9 * np.bincount(group, self.areas, groups)
        return faces_every_way & (np.bincount(group, cones, groups) > 0)

    @functools.cached_property
    def junctions(self) -> Junctions:
        if self.closed_sheets.all():
            return no_junctions(self.facets)
        is_rim = np.zeros(self.surface.free.shape, bool)
        facet, corner, _ = self.free_edges
        is_rim[facet, corner] = ~self.mirrored_edges
        apart = len(self.bodies) + np.arange(len(self.bodies))  # each closed sheet is tested alone
        body = np.where(self.bodies == CLOSED, apart, self.bodies)
        return find_junctions(self.facets, body, self.bodies == OPEN, is_rim, self.cosine, is_3d=not self.span.any())

    @functools.cached_property
    def cosine(self) -> float:
        """Of the widest angle that any block allows between two versions of one wall."""
        return math.cos(math.radians(max(rules.wall_angle for rules in self.rules)))

    @functools.cached_property
    def span(self) -> Array:
        """In 2-D, the span's direction and the height of its middle; else four zeros."""
        direction = span_direction([block for block in self.grid.blocks if 1 not in block.shape])
        if direction is None or not len(self.surface) or np.abs(self.facets.normal @ direction).max() > 1e-3:
            return np.zeros(4)
        heights = self.facets.corners[0] @ direction
        return np.append(direction, 0.5 * (heights.min() + heights.max()))


def _face_numbers(quads: Quads) -> int:
    """How many face numbers are taken. Each copy of the walls has six of its own."""
    return 6 * (int(quads.face.max(initial=0)) // 6 + 1)


def _with_mirror_image(quads: Quads, plane: symmetry.Plane) -> Quads:
    """Complete a half body, since points beyond its plane of symmetry would look into its open side."""
    heights = quads.corners @ plane.normal
    if not heights.size or heights.max() > plane.height + plane.tolerance:
        return quads
    mirrored = quads.corners - 2 * (heights - plane.height)[..., None] * plane.normal
    image = replace(
        quads,
        corners=mirrored[:, ::-1],
        nodes=quads.nodes[:, ::-1],
        on_outline=quads.on_outline[:, ::-1],
        face=quads.face + _face_numbers(quads),
    )
    return Quads.join([quads, image])


def _with_images(quads: Quads, images: Sequence[Motion], faces: int) -> Quads:
    """Add a copy for each period, with its face numbers raised by a multiple of `faces`."""
    copies = [
        replace(quads, corners=moved(quads.corners, move), face=quads.face + faces * number)
        for number, move in enumerate(images, 1)
    ]
    return Quads.join([quads, *copies]) if copies else quads


def _without_extra_planes(grid: Grid) -> Grid:
    """End all patches at the true plane of symmetry, where a block has a reflected plane beyond it."""
    ends = true_ends(grid.blocks, grid.patches)
    patches: list[Patch] = []
    for patch in grid.patches:
        if kept := patch.region.clipped(*ends[patch.region.block]):
            patches.append(replace(patch, region=kept))
    return replace(grid, patches=patches)


def _is_span_end(grid: Grid, patch: Patch) -> bool:
    block, region = grid.blocks[patch.region.block], patch.region
    if block.cells[region.axis] != 1:
        return False
    span = span_axis(block)
    return span is not None and span[0] == region.axis


def _narrowest(corners: Array) -> Array:
    return np.linalg.norm(np.diff(corners[:, :3], axis=1), axis=2).min(axis=1)
