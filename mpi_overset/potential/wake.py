"""Wake sheets: a strip from each segment of trailing edge, across which the potential jumps by its circulation.

A sheet leaves its edge along the bisector and then runs along x. It need not follow any grid line: whichever pair of
points it parts, neighbours or a donor and its receiver, takes the jump. It may pass through other bodies.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..mesh.boundary_types import WALL_TYPES
from ..mesh.geometry import unit
from ..mesh.grid import Grid, lowest_linked
from ..mesh.pairs import close_pairs
from .edges import Edges, Facets
from .mirrors import SQUARE, Plane, angle_between, bounds_the_flow, distinct, planes_of

INSIDE, BEHIND = 0.75, 2.0  # how far a sheet follows the bisector, in the lengths of the facets at the edge
NUDGE = 1e-7 * np.array([0.0, 0.5772, 0.8163])  # of those lengths, so that no centre lies on a sheet
SAMPLES = 20_000  # of the facets, to find chords
ENDLESS = 1e5  # times the size of the grid


@dataclass(frozen=True)
class Wake:
    """There is a strip for each segment. A panel is a strip, or its continuation through a fuselage."""

    edges: Edges
    sheet: Array  # of each strip, as its lowest strip
    strip: Array  # of each panel
    panels: Array  # [n, 3, 2, 3]: its two sides inside the body, where it turns along x, and beyond the grid
    horseshoes: Array  # [n, 2, 3]: where its two vortices start, as the far field sees them
    mirrors: list[Plane]  # that the far field sees images in
    ends_on: dict[int, list[Plane]]  # for each sheet
    broken_ends: list[Array]  # where an edge ends though its wall goes on


def build(grid: Grid, facets: Facets, edges: Edges, up: str) -> Wake:
    count, corners = len(edges.ends), edges.ends.reshape(-1, 3)
    node = _joined(edges)
    sheet = lowest_linked(count, np.arange(2 * count) // 2, node // 2)
    uses = np.bincount(node, minlength=len(node))[node]
    at, aft = (_means(values, node, uses) for values in (corners, edges.aft.repeat(2, axis=0)))
    beyond = max(2 * block.bounds[1, 0] - block.bounds[0, 0] for block in grid.blocks)
    sides = np.stack([at - INSIDE * aft, at + BEHIND * aft, at + BEHIND * aft], axis=1)
    sides += NUDGE * np.linalg.norm(aft, axis=1)[:, None, None]
    sides[:, 2, 0] = beyond

    # A sheet's loose end is a free tip, unless it lies on a plane of symmetry or a wall faces it.
    planes, walls = planes_of(grid, "symmetry"), planes_of(grid, *WALL_TYPES)
    outward = corners - corners[np.arange(2 * count) ^ 1]
    held = []  # the loose ends that are not free tips
    strips, panels = list(range(count)), list(sides.reshape(count, 2, 3, 3))
    mirrors = planes + [plane for plane in walls if bounds_the_flow(plane, grid)]
    chords = _chords(facets, edges)
    broken_ends = []
    ends_on: dict[int, list[Plane]] = {n: [] for n in sheet.tolist()}
    for end in np.flatnonzero(uses == 1).tolist():
        on = [plane for plane in planes + walls if _lies_on(plane, at[end], outward[end])]
        if on:
            if not any(_lies_on(plane, at[end], outward[end]) for plane in mirrors):
                mirrors.append(on[0])
            ends_on[sheet[end // 2]].append(on[0])
        elif _is_faced(facets, at[end], outward[end]):
            inner = _through_fuselage(sides[end], outward[end], planes, up)
            if inner is not None:
                strips.append(end // 2)
                panels.append(np.stack([sides[end], inner] if end % 2 else [inner, sides[end]]))
        else:
            if _goes_on(facets, at[end], outward[end], chords[end // 2]):
                broken_ends.append(at[end])
            continue
        held.append(end)
    shaped = np.array(panels).reshape(-1, 2, 3, 3).swapaxes(1, 2)
    horseshoes = shaped[:, 1].copy()
    horseshoes[:, :, 0] -= 0.75 * chords[strips, None]  # lift acts at the quarter chord
    has_fuselage = len(strips) > count
    for a, b in itertools.product(held, held):
        if has_fuselage or sheet[a // 2] != sheet[b // 2]:
            continue
        own = ends_on[sheet[a // 2]]
        is_wedge = len(own) == 2 and angle_between(*own) > SQUARE
        if not is_wedge and unit(outward[a]) @ unit(outward[b]) < -0.9:  # from wall to wall, its images have no end
            horseshoes[a // 2, a % 2] += ENDLESS * np.ptp([block.bounds for block in grid.blocks]) * unit(outward[a])
            mirrors = [plane for plane in mirrors if abs(plane.normal @ unit(outward[a])) < 0.5]
    return Wake(edges, sheet, np.array(strips, int), shaped, horseshoes, distinct(mirrors), ends_on, broken_ends)


def _chords(facets: Facets, edges: Edges) -> Array:
    """Roughly: how far each segment's own walls reach in a narrow cone ahead of it."""
    step = len(facets.cell) // SAMPLES + 1
    points, system = facets.corners[::step, 0], facets.system[::step]
    chords = np.zeros(len(edges.ends))
    for n, ends in enumerate(edges.ends):
        ahead = ends.mean(axis=0) - points[system == edges.system[n]]
        aside = np.hypot(ahead[:, 1], ahead[:, 2]) - 0.5 * np.linalg.norm(ends[1] - ends[0])
        chords[n] = ahead[aside < 0.2 * ahead[:, 0], 0].max(initial=0)
    return np.minimum(chords, 2 * np.median(chords)) if len(chords) else chords  # a fuselage is no wing's chord


def _joined(edges: Edges) -> Array:
    """For each end of a segment, the lowest end that it meets. Ends in overlapping grids meet only roughly."""
    corners, spans, system = edges.ends.reshape(-1, 3), np.diff(edges.ends, axis=1), edges.system.repeat(2)
    sizes, chords = (np.linalg.norm(each, axis=-1).repeat(2) for each in (spans, edges.aft))
    node = lowest_linked(len(corners), *close_pairs(corners, 0.2 * np.minimum(sizes, chords)))
    outward = unit(spans * [[-1], [1]]).reshape(-1, 3)
    loose = np.flatnonzero(np.bincount(node)[node] == 1).tolist()
    pairs = [(a, b) for a, b in itertools.combinations(loose, 2) if system[a] != system[b]]
    for gap, a, b in sorted((np.linalg.norm(corners[a] - corners[b]), a, b) for a, b in pairs):
        aside = np.linalg.norm(np.cross(corners[a] - corners[b], outward[a]))
        is_in_line = outward[a] @ outward[b] < -0.7 and aside < max(chords[a], chords[b]) + 0.2 * gap
        if is_in_line and gap < 2 * max(sizes[a], sizes[b]) and a in loose and b in loose:
            node[b] = a
            loose = [end for end in loose if end not in (a, b)]
    return node


def _means(values: Array, node: Array, uses: Array) -> Array:
    sums = np.zeros(values.shape)
    np.add.at(sums, node, values)
    return sums[node] / uses[:, None]


def _lies_on(plane: Plane, point: Array, outward: Array) -> bool:
    size = np.linalg.norm(outward)
    return bool(abs((point - plane.point) @ plane.normal) < 0.05 * size < 0.2 * abs(outward @ plane.normal))


def _is_faced(facets: Facets, point: Array, outward: Array) -> bool:
    """Whether a wall faces the end of an edge, as a fuselage faces a wing's root."""
    facing = facets.corners[(facets.normal @ unit(outward * [0, 1, 1]) < -0.5) & (facets.status != 0)]
    reach = np.linalg.norm(outward) + 0.5 * np.linalg.norm(facing[:, 2] - facing[:, 0], axis=1)
    return bool((np.linalg.norm(facing.mean(axis=1) - point, axis=1) < reach).any())


def _goes_on(facets: Facets, point: Array, outward: Array, chord: float) -> bool:
    """Whether there is wall in the plane of the wing, further out than a tip's cap would reach."""
    offsets, spanwise = facets.corners[facets.status != 0, 0] - point, unit(outward * [0, 1, 1])
    out, aside = offsets @ spanwise, np.abs(offsets @ np.cross(spanwise, [1, 0, 0]))
    is_beyond = (out > 0.25 * chord + 2 * np.linalg.norm(outward)) & (out < chord + 4 * np.linalg.norm(outward))
    return bool((is_beyond & (aside < 0.1 * chord) & (np.abs(offsets[:, 0] + 0.5 * chord) < 0.5 * chord)).any())


def bare_bodies(grid: Grid, facets: Facets, edges: Edges) -> list[Array]:
    """The rearmost point of each closed wall that has no trailing edge. An open one may be part of another's body."""
    twins, sides = facets.twins, np.arange(4 * len(facets.cell))
    body = lowest_linked(len(facets.cell), sides[twins >= 0] // 4, twins[twins >= 0] // 4)
    loose = sides[twins < 0]
    ends = facets.ends(loose)
    sizes = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    is_open = sizes > 1e-3 * np.linalg.norm(facets.inward(loose), axis=1)
    for plane in planes_of(grid, "symmetry"):
        is_open &= np.abs((ends - plane.point) @ plane.normal).max(axis=1) > 0.01 * sizes
    others = np.append(body[loose[is_open] // 4], body[np.isin(facets.cell, edges.cells)])
    walls = (facets.corners[body == n].reshape(-1, 3) for n in np.setdiff1d(body, others))
    return [points[points[:, 0].argmax()] for points in walls]


def _through_fuselage(side: Array, outward: Array, planes: list[Plane], up: str) -> Array | None:
    """A root's side moved to the middle plane. A tapering fuselage would otherwise leave it bare, to shed a vortex."""
    for plane in planes or [Plane(np.zeros(3), np.eye(3)[1 if up == "z" else 2])]:
        if unit(plane.foot(side[0]) - side[0]) @ unit(outward * [0, 1, 1]) > 0.5:
            return plane.foot(side)
    return None
