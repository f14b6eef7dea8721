"""Pair the periodic faces, finding the translation or rotation between them where the case does not give it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from .block import Region
from .geometry import midpoints, outward_vectors, rotation_matrix
from .grid import Grid, Patch
from .interfaces import Interface, match

Motion = tuple[Array, Array]  # x goes to matrix @ x + shift
IDENTITY: Motion = np.eye(3), np.zeros(3)


def pair(grid: Grid) -> Grid:
    """The grid with its periodic interfaces. A periodic face that finds no partner stays without one."""
    patches = grid.patches_of("periodic")
    found: list[Interface] = []
    for matrix, shift in _motions(grid, patches):
        waiting = [patch.region for patch in unpaired(replace(grid, periodic=found))]
        found += _match_moved(grid, waiting, matrix, shift) if waiting else []
    return replace(grid, periodic=found)


def unpaired(grid: Grid) -> list[Patch]:
    """The periodic patches that are not wholly paired."""
    sides = [region for face in grid.periodic for region in (face.a, face.b)]
    left = []
    for patch in grid.patches_of("periodic"):
        own = [side for side in sides if (side.block, side.face) == (patch.region.block, patch.region.face)]
        covered = sum(piece.faces for side in own if (piece := side.clipped(patch.region.lo, patch.region.hi)))
        left += [patch] if covered < patch.region.faces else []
    return left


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
    """Within what a single-precision grid can tell. Between rotations the angle decides: they share their axis."""
    if not np.allclose(one[0], other[0], rtol=0, atol=1e-4):
        return False
    is_turn = not np.allclose(one[0], np.eye(3), rtol=0, atol=1e-4)
    return is_turn or bool(np.linalg.norm(one[1] - other[1]) <= 1e-3 * np.linalg.norm(one[1]))


def _motions(grid: Grid, patches: Sequence[Patch]) -> Iterator[Motion]:
    """Those stated; then the best fit between opposite faces of a block; then between any two regions of one size."""
    for given in (patch.settings for patch in patches if "translate" in patch.settings or "rotate" in patch.settings):
        matrix, centre = rotation_matrix(given.get("rotate", (0, 0, 0))), np.array(given.get("center", (0, 0, 0)))
        yield matrix, centre - matrix @ centre + given.get("translate", 0)
    regions = [patch.region for patch in patches]
    pairs = [(a, b) for n, a in enumerate(regions) for b in regions[n + 1 :] if a.faces == b.faces]
    for a, b in sorted(pairs, key=lambda ends: (ends[0].block, ends[0].axis) != (ends[1].block, ends[1].axis)):
        here, there = (grid.blocks[region.block].xyz[region.nodes()] for region in (a, b))
        outward = [outward_vectors(grid.blocks[r.block].xyz, r, grid.handedness[r.block]) for r in (a, b)]
        if np.allclose(
            outward[0].sum(axis=(0, 1)), -outward[1].sum(axis=(0, 1)), rtol=0, atol=1e-6 * np.abs(outward[0]).sum()
        ):
            yield np.eye(3), there.mean(axis=(0, 1)) - here.mean(axis=(0, 1))
        if here.shape == there.shape:
            # A point off each face, so that the fit cannot turn a flat one over.
            lifted = [
                np.concatenate(
                    [
                        sheet.reshape(-1, 3),
                        (
                            midpoints(sheet, (0, 1)) + sign * vector / np.sqrt(np.linalg.norm(vector, axis=2).mean())
                        ).reshape(-1, 3),
                    ]
                )
                for sheet, vector, sign in zip((here, there), outward, (1, -1), strict=True)
            ]
            yield _best_fit(*lifted)


def _best_fit(points: Array, images: Array) -> Motion:
    """The rigid motion that takes points nearest to their images."""
    left, _, right = np.linalg.svd((images - images.mean(axis=0)).T @ (points - points.mean(axis=0)))
    matrix = left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
    return matrix, images.mean(axis=0) - matrix @ points.mean(axis=0)


def _match_moved(grid: Grid, regions: Sequence[Region], matrix: Array, shift: Array) -> list[Interface]:
    """Match the regions against moved copies of them all."""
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
    return [
        face
        for face in pairs
        if not any((other.a, other.b) == (face.b, face.a) and other.a < face.a for other in pairs)
    ]
