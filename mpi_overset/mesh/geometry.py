"""Volumes, centres and face vectors of hexahedral cells."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array
from ..core.jit import inline, kernel
from ..core.vector import Vector, add, node, sub, triple
from .block import Region


def midpoints(values: Array, axes: tuple[int, ...]) -> Array:
    """Average neighbours along each of `axes`: nodes become edge, face or cell centres."""
    for axis in axes:
        before = (slice(None),) * axis
        values = 0.5 * (values[(*before, slice(None, -1))] + values[(*before, slice(1, None))])
    return values


def face_vectors(xyz: Array, axis: int, handedness: int = 1) -> Array:
    """Area vectors of the faces normal to `axis`, toward rising index if the block has this handedness.

    Half the cross product of the diagonals: the six vectors of any cell sum to zero, so uniform flow stays uniform.
    """
    order = (3, axis, (axis + 1) % 3, (axis + 2) % 3)
    x = xyz.transpose(order)
    a = x[..., 1:, 1:] - x[..., :-1, :-1]
    b = x[..., :-1, 1:] - x[..., 1:, :-1]
    a *= 0.5 * handedness
    # The cross product a x b, a whole component at a time, written over a to save memory.
    a[:] = [a[m - 2] * b[m - 1] - a[m - 1] * b[m - 2] for m in range(3)]
    return a.transpose(np.argsort(order))


def outward_vectors(xyz: Array, region: Region, handedness: int) -> Array:
    """Area vectors of a region's faces, pointing out of the block."""
    sheet = np.expand_dims(xyz[region.nodes()], region.axis)
    return np.ascontiguousarray(face_vectors(sheet, region.axis, -region.inward * handedness).squeeze(region.axis))


def unit(vectors: Array) -> Array:
    """Normalise along the last axis; zero stays zero."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def rotation_matrix(degrees: Sequence[float]) -> Array:
    """The rotation by these angles about x, then y, then z."""
    matrix = np.eye(3)
    for axis, angle in enumerate(np.radians(degrees)):
        a, b = (axis + 1) % 3, (axis + 2) % 3
        turn = np.eye(3)
        turn[[a, a, b, b], [a, b, a, b]] = np.cos(angle), -np.sin(angle), np.sin(angle), np.cos(angle)
        matrix = turn @ matrix
    return matrix


@inline
def corners(xyz: Array, i: int, j: int, k: int) -> tuple[Vector, ...]:
    """The corners of a cell, with i changing fastest."""
    return (
        node(xyz, i, j, k),
        node(xyz, i + 1, j, k),
        node(xyz, i, j + 1, k),
        node(xyz, i + 1, j + 1, k),
        node(xyz, i, j, k + 1),
        node(xyz, i + 1, j, k + 1),
        node(xyz, i, j + 1, k + 1),
        node(xyz, i + 1, j + 1, k + 1),
    )


@inline
def cell_volume(x: tuple[Vector, ...]) -> float:
    """The exact volume of a trilinear cell, from its `corners`; negative if it is left-handed.

    It is the integral of the Jacobian of the trilinear map, which reduces to three triple products of diagonals.
    """
    return (
        triple(add(sub(x[7], x[1]), sub(x[6], x[0])), sub(x[7], x[2]), sub(x[3], x[0]))
        + triple(sub(x[6], x[0]), add(sub(x[7], x[2]), sub(x[5], x[0])), sub(x[7], x[4]))
        + triple(sub(x[7], x[1]), sub(x[5], x[0]), add(sub(x[7], x[4]), sub(x[3], x[0])))
    ) / 12


@kernel
def cell_volumes(xyz: Array) -> Array:
    """The `cell_volume` of every cell of a block."""
    volumes = np.empty((xyz.shape[0] - 1, xyz.shape[1] - 1, xyz.shape[2] - 1))
    for i in range(volumes.shape[0]):
        for j in range(volumes.shape[1]):
            for k in range(volumes.shape[2]):
                volumes[i, j, k] = cell_volume(corners(xyz, i, j, k))
    return volumes
