"""Which inflows and outflows are the faces of engines, and which only bound the domain, as a tunnel's ends do."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..flow.boundary_control import Opening
from ..mesh.boundary_types import OPENING_TYPES, SOLID_TYPES, WALL_TYPES
from ..mesh.geometry import midpoints, outward_vectors, unit
from ..mesh.grid import Grid, Patch, lowest_linked

PROBES = 16  # faces of an opening from which to look for the domain beyond it
NEAREST = 8  # faces that are tried, for one that a node lies on
BEYOND = 0.02  # of the domain's depth along a face's normal; less than this beyond the face is only its own warp
ONE_WAY = 0.9  # faces whose area vectors sum to this fraction of their area all look the same way
ALONG = 0.1  # what a distance along x counts for, beside one across it, in finding an exhaust's inlet


class Engine(NamedTuple):
    """Its faces are places in the list of openings. It may lack either kind."""

    name: str
    inlets: list[int]
    exhausts: list[int]


class _Surface(NamedTuple):
    nodes: Array
    centres: Array  # of its faces
    vectors: Array  # their areas, out of the flow
    radii: Array  # from each centre to its furthest corner

    @classmethod
    def of(cls, grid: Grid, patches: Sequence[Patch]) -> "_Surface":
        found = [(np.zeros((0, 3)),) * 3 + (np.zeros(0),)]
        for region in (patch.region for patch in patches):
            xyz = grid.blocks[region.block].xyz
            nodes = xyz[region.nodes()]
            centres = midpoints(nodes, (0, 1))
            corners = nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]
            radii = np.max([np.linalg.norm(corner - centres, axis=2) for corner in corners], axis=0)
            vectors = outward_vectors(xyz, region, grid.handedness[region.block])
            found.append((nodes.reshape(-1, 3), centres.reshape(-1, 3), vectors.reshape(-1, 3), radii.ravel()))
        return cls(*map(np.concatenate, zip(*found, strict=True)))

    @property
    def middle(self) -> Array:
        return np.average(self.centres, axis=0, weights=np.linalg.norm(self.vectors, axis=1) + 1e-300)


def find_engines(grid: Grid, openings: Sequence[Opening], named: Sequence[str] | None = None) -> list[Engine]:
    """`named` are the names of the engines' faces, if the case gives them."""
    surfaces = {
        number: _Surface.of(grid, [grid.patches[n] for n in opening.patches])
        for number, opening in enumerate(openings)
        if opening.kind in SOLID_TYPES
    }
    if named is not None:
        faces = [number for number in surfaces if openings[number].name in named]
    else:
        faces = _engine_faces(grid, openings, surfaces) if surfaces else []
    return _grouped(openings, {number: surfaces[number] for number in faces})


def _engine_faces(grid: Grid, openings: Sequence[Opening], surfaces: dict[int, _Surface]) -> list[int]:
    """In an open stream, all that do not go on from the far field. In a tunnel, those that stand between its ends."""
    far = _Surface.of(grid, grid.patches_of("farfield"))
    wall_nodes = _nodes(grid, WALL_TYPES)
    outer = _joined_to(far, surfaces, wall_nodes)
    vectors = np.concatenate([far.vectors, *(surfaces[number].vectors for number in outer)])
    if np.linalg.norm(vectors.sum(axis=0)) < ONE_WAY * np.linalg.norm(vectors, axis=1).sum():
        return [number for number in surfaces if number not in outer]

    bounds = np.concatenate([wall_nodes, _nodes(grid, OPENING_TYPES)])
    outer = [number for number, surface in surfaces.items() if number in outer or _is_outermost(surface, bounds)]
    ends = np.concatenate([far.nodes, *(surfaces[number].nodes for number in outer)])
    return [number for number, surface in surfaces.items() if number not in outer and _lies_among(surface.middle, ends)]


def _nodes(grid: Grid, kinds: Sequence[str]) -> Array:
    regions = [patch.region for patch in grid.patches_of(*kinds)]
    return np.concatenate([np.zeros((0, 3)), *(grid.blocks[r.block].xyz[r.nodes()].reshape(-1, 3) for r in regions)])


def _joined_to(far: _Surface, surfaces: dict[int, _Surface], wall_nodes: Array) -> list[int]:
    """The openings that meet the far field, or meet another that does, with no wall between them."""
    from scipy.spatial import KDTree

    walls = KDTree(wall_nodes)
    off_walls = {n: s.nodes[walls.query(s.nodes)[0] > 1e-3 * s.radii.min()] for n, s in surfaces.items()}
    joined: list[int] = []
    waiting = [far] if len(far.centres) else []
    while waiting:
        surface = waiting.pop()
        tree, normals = KDTree(surface.centres), unit(surface.vectors)
        for number in off_walls.keys() - joined:
            nodes = off_walls[number]
            distances, faces = tree.query(nodes, k=list(range(1, min(len(normals), NEAREST) + 1)))
            heights = np.abs(((nodes[:, None] - surface.centres[faces]) * normals[faces]).sum(axis=2))
            if ((distances <= 1.001 * surface.radii[faces]) & (heights <= BEYOND * surface.radii[faces])).any():
                joined.append(number)
                waiting.append(surfaces[number])
    return sorted(joined)


def _is_outermost(surface: _Surface, bounds: Array) -> bool:
    """Whether, from most of an opening, none of the domain lies beyond it."""
    faces = np.flatnonzero(surface.vectors.any(axis=1))
    is_last = []
    for face in faces[:: max(len(faces) // PROBES, 1)]:
        heights = (bounds - surface.centres[face]) @ unit(surface.vectors[face])
        is_last.append(heights.max() <= BEYOND * np.ptp(heights))
    return 2 * sum(is_last) >= len(is_last)


def _lies_among(point: Array, others: Array) -> bool:
    """Whether a point is in the convex hull of others: some mean of them, with no negative weight, is that point."""
    from scipy.optimize import nnls

    if not len(others):
        return False
    offsets = (others - point) / np.ptp(others, axis=0).max()
    _, miss = nnls(np.vstack([offsets.T, np.ones(len(others))]), [0.0, 0.0, 0.0, 1.0])
    return bool(miss < 1e-6)


def _grouped(openings: Sequence[Opening], surfaces: dict[int, _Surface]) -> list[Engine]:
    """Faces of one kind that meet or overlap are of one engine. An exhaust joins the inlet most in line with it."""
    links = [
        (a, b)
        for a, b in itertools.combinations(surfaces, 2)
        if openings[a].kind == openings[b].kind and _boxes_meet(surfaces[a], surfaces[b])
    ]
    inlets = [number for number in surfaces if openings[number].kind == "outflow"]
    if inlets:
        middles = np.array([surfaces[number].middle for number in inlets])
        for number in surfaces.keys() - inlets:
            distances = np.linalg.norm((middles - surfaces[number].middle) * [ALONG, 1, 1], axis=1)
            links.append((number, inlets[distances.argmin()]))
    labels = lowest_linked(len(openings), *np.array(links, int).reshape(-1, 2).T)
    engines = []
    for count, label in enumerate(np.unique(labels[list(surfaces)]), 1):
        own = [number for number in surfaces if labels[number] == label]
        name = _common_name([openings[number].name for number in own]) or f"engine {count}"
        engines.append(Engine(name, [n for n in own if n in inlets], [n for n in own if n not in inlets]))
    return engines


def _boxes_meet(a: _Surface, b: _Surface) -> bool:
    gaps = np.maximum(a.nodes.min(axis=0) - b.nodes.max(axis=0), b.nodes.min(axis=0) - a.nodes.max(axis=0))
    return bool(gaps.max() <= 1e-3 * min(a.radii.max(), b.radii.max()))


def _common_name(names: Sequence[str]) -> str:
    """The words that all begin with, as `left` of `left fan` and `left jet`."""
    words = []
    for column in zip(*(name.replace("_", " ").split() for name in names), strict=False):
        if len(set(column)) > 1:
            break
        words.append(column[0])
    return "" if words[:1] == ["block"] else " ".join(words)  # a face with no name is called by its block
