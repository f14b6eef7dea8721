"""Planes that bound the flow, and the images that the far field sees in them."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..mesh.geometry import outward_vectors, unit
from ..mesh.grid import Grid

ROWS = 200, 16  # images between parallel mirrors, for one such pair and for two
SQUARE = 1e-3  # radians within which planes are parallel, or at right angles


class Plane(NamedTuple):
    point: Array
    normal: Array

    def foot(self, points: Array) -> Array:
        return points - ((points - self.point) @ self.normal)[..., None] * self.normal

    def reflect(self, points: Array) -> Array:
        return 2 * self.foot(points) - points


def images(mirrors: Sequence[Plane], points: Array) -> Iterator[Array]:
    """The points among them. Two mirrors give a whole turn of images if they make a wedge, or a row if parallel."""
    pairs = [pair for pair in itertools.combinations(mirrors, 2) if not _is_square(*pair)]
    groups: list[tuple[Plane, ...]] = []
    for group in (*pairs, *((plane,) for plane in mirrors)):
        if all(_is_square(a, b) for a in group for other in groups for b in other):
            groups.append(group)
    return _images(points, groups, ROWS[1] if len(pairs) > 1 else ROWS[0])


def _images(points: Array, groups: Sequence[tuple[Plane, ...]], row: int) -> Iterator[Array]:
    if not groups:
        yield points
        return
    planes, angle = groups[0], angle_between(groups[0][0], groups[0][-1])
    if len(planes) == 1:
        count = 2
    elif angle > SQUARE:
        count = round(2 * np.pi / angle)
    else:
        count = row
    for start in _images(points, groups[1:], row):
        yield start
        for first, steps in enumerate((count // 2, (count - 1) // 2)):
            image = start
            for n in range(steps):
                image = planes[(first + n) % 2].reflect(image)
                yield image


def _is_square(a: Plane, b: Plane) -> bool:
    return bool(abs(a.normal @ b.normal) < SQUARE)


def angle_between(a: Plane, b: Plane) -> float:
    """The acute angle between them."""
    return float(np.arctan2(np.linalg.norm(np.cross(a.normal, b.normal)), abs(a.normal @ b.normal)))


def planes_of(grid: Grid, *kinds: str) -> list[Plane]:
    """Of the flat patches of these types."""
    found = []
    for region in (patch.region for patch in grid.patches_of(*kinds)):
        xyz = grid.blocks[region.block].xyz
        normal = unit(outward_vectors(xyz, region, 1).sum(axis=(0, 1)))
        points = xyz[region.nodes()].reshape(-1, 3)
        if normal.any() and np.ptp(points @ normal) < 1e-5 * np.ptp(points, axis=0).max():
            found.append(Plane(points[0], normal))
    return found


def bounds_the_flow(plane: Plane, grid: Grid) -> bool:
    """As the ground does, or a tunnel's wall."""
    far = [grid.blocks[p.region.block].xyz[p.region.nodes()].reshape(-1, 3) for p in grid.patches_of("farfield")]
    heights = (np.concatenate(far) - plane.point) @ plane.normal
    return bool(abs(plane.normal[0]) < SQUARE and min(-heights.min(), heights.max()) < 1e-5 * np.ptp(heights))


def distinct(planes: list[Plane]) -> list[Plane]:
    """Several patches may lie in one plane."""
    size = np.ptp([np.zeros(3), *(plane.point for plane in planes)])
    kept: list[Plane] = []
    for a in planes:
        if all(angle_between(a, b) > SQUARE or abs((a.point - b.point) @ b.normal) > 1e-5 * size for b in kept):
            kept.append(a)
    return kept
