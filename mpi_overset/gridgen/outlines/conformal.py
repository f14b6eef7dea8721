"""The conformal map from outside the unit circle to outside any closed outline.

Its grid lines solve Laplace's equation exactly, so they are smooth, orthogonal and cannot cross: the limit that
iterative elliptic smoothing works toward. The map is built by the geodesic "zipper" method of Marshall and Rohde, which
opens the outline onto the real axis one point at a time.
"""

import cmath
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...core.jit import inline, kernel


@dataclass(frozen=True)
class ConformalMap:
    ends: tuple[complex, complex]  # the outline's first two points
    tips: Array  # where each later point stood when its turn came
    closing: float  # the reciprocal of where the first point stood at the end
    infinity: complex  # and where infinity did
    angles: Array  # of the outline's points on the circle, rising from 0

    @classmethod
    def of(cls, outline: Array) -> "ConformalMap":
        """`outline` is complex and anticlockwise, and does not repeat its first point."""
        first, second = complex(outline[0]), complex(outline[1])
        waiting = 1j * np.sqrt((outline[2:] - second) / (outline[2:] - first))
        tips, closing, infinity, opened = _zip(waiting)
        turns = np.unwrap(np.angle(np.concatenate([[1], (opened - infinity.conjugate()) / (opened - infinity)])))
        return cls((first, second), tips, closing, infinity, np.abs(turns))

    def __call__(self, log_radius: Array, angle: Array) -> Array:
        circle = np.exp(log_radius + 1j * angle)
        half_plane = (circle * self.infinity - self.infinity.conjugate()) / (circle - 1)
        squared = -(_unzip(half_plane.ravel(), self.tips, self.closing).reshape(circle.shape) ** 2)
        return (squared * self.ends[0] - self.ends[1]) / (squared - 1)


@inline
def _upper_root(square: complex) -> complex:
    root = cmath.sqrt(square)
    return -root if root.imag < 0 else root


@inline
def _open(z: complex, bend: float, height: float) -> complex:
    """Lay down the arc from 0 to a tip: straighten it to this height, and open the slit."""
    z = z / (1 - bend * z)
    return _upper_root(z * z + height * height) / height


@kernel
def _zip(waiting: Array) -> tuple[Array, float, complex, Array]:
    """The geodesic algorithm: open the arc to each waiting point in turn, and carry all the other points along.

    From Marshall and Rohde, "Convergence of a variant of the zipper algorithm for conformal mapping" (2007). Returns
    the tips, the closing constant, and the images of infinity and of the outline in the final half plane.
    """
    infinity = 1j
    first = 0.0  # the reciprocal of the outline's first point
    opened = np.zeros(len(waiting) + 1)
    for n in range(len(waiting)):
        bend = waiting[n].real / abs(waiting[n]) ** 2
        height = abs(waiting[n]) ** 2 / waiting[n].imag
        for m in range(n + 1, len(waiting)):
            waiting[m] = _open(waiting[m], bend, height)
        for m in range(n + 1):
            x = opened[m] / (1 - bend * opened[m])
            opened[m] = (1 if x > 0 or m == n else -1) * np.hypot(x, height) / height
        infinity = _open(infinity, bend, height)
        first = (first - bend) * height / np.hypot(1, (first - bend) * height)
    return waiting, first, (infinity / (1 - first * infinity)) ** 2, (opened / (1 - first * opened)) ** 2


@kernel
def _unzip(points: Array, tips: Array, closing: float) -> Array:
    """The reverse of `_zip`, in real arithmetic so that the loop over the points is vectorised."""
    roots = np.sqrt(points)
    roots = roots / (1 + closing * roots)
    x, y = roots.real.copy(), roots.imag.copy()
    for tip in tips[::-1]:
        bend = tip.real / abs(tip) ** 2
        height = abs(tip) ** 2 / tip.imag
        for n in range(len(x)):
            # Close the slit: u + i v = height * sqrt(z^2 - 1), in the upper half plane.
            a, b = x[n] * x[n] - y[n] * y[n] - 1, 2 * x[n] * y[n]
            larger = np.sqrt(0.5 * (np.sqrt(a * a + b * b) + abs(a)))
            smaller = 0.5 * abs(b) / larger
            u = np.copysign(height * (larger if a > 0 else smaller), b)
            v = height * (smaller if a > 0 else larger)
            # Bend it back into its arc: z = w / (1 + bend * w).
            scale = 1 / ((1 + bend * u) ** 2 + (bend * v) ** 2)
            x[n], y[n] = (u + bend * (u * u + v * v)) * scale, v * scale
    return x + 1j * y
