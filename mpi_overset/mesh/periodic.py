"""Pair the periodic faces, finding the translation or rotation between them where the case does not give it."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from .block import Region
from .geometry import midpoints, outward_vectors, rotation_matrix
from .grid import Grid, Patch
from .interfaces import Interface, match

Motion = tuple[Array, Array]  # a rigid motion (matrix, shift): x goes to matrix @ x + shift
IDENTITY: Motion = np.eye(3), np.zeros(3)


def pair(grid: Grid) -> Grid:
    """The grid with its periodic interfaces. A periodic face that finds no partner stays without one."""
    found: list[Interface] = []
    for matrix, shift in _motions_to_try(grid):
        waiting = [patch.region for patch in unpaired(replace(grid, periodic=found))]
        if waiting:
            found += _match_moved(grid, waiting, matrix, shift)
    return replace(grid, periodic=found)


def unpaired(grid: Grid) -> list[Patch]:
    """The periodic patches that are not wholly paired."""
    sides = [region for face in grid.periodic for region in (face.a, face.b)]

    def paired_faces(region: Region) -> int:
        parts = [side.overlap(region) for side in sides]
        return sum(part.faces for part in parts if part)

    return [patch for patch in grid.patches_of("periodic") if paired_faces(patch.region) < patch.region.faces]


def motion(grid: Grid, side: Interface) -> Motion:
    """What takes the first region of a periodic interface onto the second."""
    matrix = np.eye(3) if side.turn is None else np.array(side.turn).T
    here, there = (grid.blocks[region.block].xyz[region.nodes()].mean(axis=(0, 1)) for region in (side.a, side.b))
    return matrix, there - matrix @ here


def periods(grid: Grid) -> list[Motion]:
    """The distinct motions between the grid's periodic faces, each followed by its reverse."""
    found: list[Motion] = []
    for side in grid.periodic:
        step = motion(grid, side)
        if not any(is_same(step, other) for other in found):
            found += [step, reverse(step)]
    return found


def reverse(move: Motion) -> Motion:
    matrix, shift = move
    return matrix.T, -matrix.T @ shift


def then(first: Motion, second: Motion) -> Motion:
    """One motion after another."""
    return second[0] @ first[0], second[0] @ first[1] + second[1]


def moved(points: Array, move: Motion) -> Array:
    return points @ move[0].T + move[1]


def is_same(one: Motion, other: Motion) -> bool:
    """Whether two motions are one, as far as a single-precision grid can tell.

    The rotations of one grid have one axis, so between them the angle decides.
    """
    if not np.allclose(one[0], other[0], rtol=0, atol=1e-4):
        return False
    is_rotation = not np.allclose(one[0], np.eye(3), rtol=0, atol=1e-4)
    return is_rotation or bool(np.linalg.norm(one[1] - other[1]) <= 1e-3 * np.linalg.norm(one[1]))


def _motions_to_try(grid: Grid) -> Iterator[Motion]:
    """Those that the case gives; then those between opposite faces of a block; then between any regions of one size."""
    patches = grid.patches_of("periodic")
    for patch in patches:
        given = patch.settings
        if "translate" in given or "rotate" in given:
            matrix = rotation_matrix(given.get("rotate", (0, 0, 0)))
            centre = np.array(given.get("center", (0, 0, 0)))
            yield matrix, centre - matrix @ centre + given.get("translate", 0)
    regions = [patch.region for patch in patches]
    pairs = [(a, b) for a, b in itertools.combinations(regions, 2) if a.faces == b.faces]
    opposite = [(a, b) for a, b in pairs if (a.block, a.axis) == (b.block, b.axis)]
    others = [(a, b) for a, b in pairs if (a.block, a.axis) != (b.block, b.axis)]
    for a, b in opposite + others:
        yield from _motions_between(grid, a, b)


def _motions_between(grid: Grid, a: Region, b: Region) -> Iterator[Motion]:
    """What may take region a onto region b: a translation if they face opposite ways, and the best rigid fit."""
    here, there = (grid.blocks[region.block].xyz[region.nodes()] for region in (a, b))
    out_of_a, out_of_b = (outward_vectors(grid.blocks[r.block].xyz, r, grid.handedness[r.block]) for r in (a, b))
    tolerance = 1e-6 * np.abs(out_of_a).sum()
    if np.allclose(out_of_a.sum(axis=(0, 1)), -out_of_b.sum(axis=(0, 1)), rtol=0, atol=tolerance):
        yield np.eye(3), there.mean(axis=(0, 1)) - here.mean(axis=(0, 1))
    if here.shape == there.shape:
        yield _best_fit(_with_points_off(here, out_of_a), _with_points_off(there, -out_of_b))


def _with_points_off(sheet: Array, area_vectors: Array) -> Array:
    """A sheet's nodes and a point off each of its faces, so that a fit cannot turn a flat sheet over."""
    lifted = midpoints(sheet, (0, 1)) + area_vectors / np.sqrt(np.linalg.norm(area_vectors, axis=2).mean())
    return np.concatenate([sheet.reshape(-1, 3), lifted.reshape(-1, 3)])


def _best_fit(points: Array, images: Array) -> Motion:
    """The rigid motion that takes points nearest to their images, by least squares (the Kabsch algorithm)."""
    left, _, right = np.linalg.svd((images - images.mean(axis=0)).T @ (points - points.mean(axis=0)))
    matrix = left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
    return matrix, images.mean(axis=0) - matrix @ points.mean(axis=0)


def _match_moved(grid: Grid, regions: Sequence[Region], matrix: Array, shift: Array) -> list[Interface]:
    """Match the regions against moved copies of them all. The copy of block n takes the number n + count."""
    count = len(grid.blocks)

    def sheet(region: Region, depth: int) -> Array:
        nodes = grid.blocks[region.block % count].xyz[region.nodes(depth)]
        return nodes if region.block < count else nodes @ matrix.T + shift

    images = [replace(region, block=region.block + count) for region in regions]
    found, _ = match([*grid.blocks] * 2, [*grid.handedness] * 2, [*regions, *images], sheet)
    turn = None if np.allclose(matrix, np.eye(3), rtol=0, atol=1e-12) else tuple(map(tuple, matrix.tolist()))
    pairs = [
        replace(face, b=replace(face.b, block=face.b.block - count), turn=turn)
        for face in found
        if face.a.block < count <= face.b.block
    ]
    # Half a turn is its own reverse, and so finds each pair twice.
    ends = {(face.a, face.b) for face in pairs}
    return [face for face in pairs if not ((face.b, face.a) in ends and face.b < face.a)]
