"""Three-vectors as tuples, which kernels keep in registers."""

import math

import numpy as np

from .arrays import Array
from .jit import inline

Vector = tuple[float, float, float]


@inline
def row(points: Array, n: int) -> Vector:
    at = np.uint64(n)  # a signed index would be tested for counting from the end
    return points[at, 0], points[at, 1], points[at, 2]


@inline
def node(xyz: Array, i: int, j: int, k: int) -> Vector:
    a, b, c = np.uint64(i), np.uint64(j), np.uint64(k)
    return xyz[a, b, c, 0], xyz[a, b, c, 1], xyz[a, b, c, 2]


@inline
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inline
def sub(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inline
def along(a: Vector, t: float, b: Vector) -> Vector:
    """a + t b"""
    return a[0] + t * b[0], a[1] + t * b[1], a[2] + t * b[2]


@inline
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def triple(a: Vector, b: Vector, c: Vector) -> float:
    return dot(a, cross(b, c))


@inline
def length(a: Vector) -> float:
    return math.sqrt(dot(a, a))
