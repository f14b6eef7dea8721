"""GMRES (Saad and Schultz 1986) over all ranks.

Products are summed part by part and then exactly, so the number of ranks cannot change a digit.
"""

from collections.abc import Callable

import numpy as np

from ..core.arrays import Array
from ..core.jit import kernel
from ..core.simd import WIDTH, double, load, store
from ..parallel.comm import Comm
from ..parallel.sums import total


class Krylov:
    """A vector has the rows of this rank's parts, and then some that every rank holds, which count once."""

    def __init__(self, comm: Comm, bounds: Array, shared: int, most: int):
        counted = shared if comm.rank == 0 else 0
        self._comm = comm
        self._bounds = np.append(bounds, bounds[-1] + counted)
        self._basis = np.zeros((most + 1, bounds[-1] + shared), np.float32)

    def norm(self, vector: Array) -> float:
        return float(total(self._comm, _products(vector[None], vector[None], self._bounds))[0]) ** 0.5

    def solve(self, apply: Callable[[Array], Array], right: Array, tolerance: float) -> tuple[Array, float]:
        """The solution, and the fraction of the residual that is left."""
        basis, size = self._basis, self.norm(right)
        if not 0 < size < np.inf:
            return np.zeros(len(right)), 1.0
        hessenberg = np.zeros((len(basis), len(basis) - 1))
        wanted = np.eye(len(basis))[0]
        weights, left = np.zeros(0), 1.0
        np.divide(right, size, out=basis[0], casting="same_kind")
        for n in range(1, len(basis)):
            image = apply(basis[n - 1])
            hessenberg[:n, n - 1] = total(self._comm, _products(basis[:n], image[None], self._bounds))
            _add(basis[:n], -hessenberg[:n, n - 1], image)
            hessenberg[n, n - 1] = self.norm(image)
            if not np.isfinite(hessenberg).all():
                break
            np.divide(image, hessenberg[n, n - 1] or 1, out=basis[n], casting="same_kind")
            weights = np.linalg.lstsq(hessenberg[: n + 1, :n], wanted[: n + 1], rcond=None)[0]
            left = float(np.linalg.norm(hessenberg[: n + 1, :n] @ weights - wanted[: n + 1]))
            if left < tolerance:
                break
        solution = np.zeros(len(right))
        _add(basis[: len(weights)], size * weights, solution)
        return solution, left


@kernel
def _products(basis: Array, vector: Array, bounds: Array) -> Array:
    """[parts, vectors of the basis]: the dot products with `vector`."""
    products, partial = np.zeros((len(bounds) - 1, len(basis))), np.zeros((1, WIDTH))
    for part, n in np.ndindex(products.shape):
        packed = bounds[part + 1] - (bounds[part + 1] - bounds[part]) % WIDTH
        partial[:] = 0
        sums = load(partial, 0, 0)
        for at in range(bounds[part], packed, WIDTH):
            sums += double(load(basis, n, at)) * load(vector, 0, at)
        store(partial, 0, 0, sums)
        for at in range(packed, bounds[part + 1]):
            partial[0, 0] += basis[n, at] * vector[0, at]
        products[part, n] = partial.sum()
    return products


@kernel
def _add(basis: Array, weights: Array, vector: Array) -> None:
    """vector += weights @ basis"""
    for n in range(len(basis)):
        for at in range(len(vector)):
            vector[at] += weights[n] * basis[n, at]
