"""Distributions of points along a line."""

import numpy as np

from ...core.arrays import Array

MULTIPLE = 4  # cell counts are multiples of this, so that multigrid halves them evenly


def cell_count(wanted: float, multiple: int = MULTIPLE) -> int:
    """The nearest multiple, and at least one."""
    return multiple * max(1, round(wanted / multiple))


def scaled(points: int, resolution: float) -> int:
    """A count of nodes that the user gave, at a resolution."""
    return points if resolution == 1 or points == 1 else cell_count((points - 1) * resolution, 2) + 1


def growing_cells(step: float, distance: float, ratio: float) -> float:
    """How many distances `growing` gives; infinite if they are past counting."""
    return MULTIPLE * np.ceil(np.log1p(np.divide(distance * (ratio - 1), step * ratio)) / np.log(ratio) / MULTIPLE)


def growing(step: float, distance: float, ratio: float) -> Array:
    """Distances out to `distance`, leaving out 0, whose steps grow from about `step` by at most `ratio`."""
    cells = int(growing_cells(step, distance, ratio))
    return distance * from_first_step(cells + 1, np.array([min(step * ratio / distance, 1 / cells)]))[0, 1:]


def geometric(points: int, stretch: float) -> Array:
    """From 0 to 1, the last step `stretch` times the first."""
    steps = np.geomspace(1.0, stretch, points - 1)
    return np.concatenate([[0.0], np.cumsum(steps)]) / steps.sum()


def from_first_step(points: int, first: Array) -> Array:
    """Rows from 0 to 1 that grow geometrically from each first step. Each rate of growth is found by bisection."""
    even = np.arange(points) / (points - 1)
    low = np.full(len(first), -30.0)
    high = np.full(len(first), 30.001)  # not 30, so that no rate tried is exactly 0
    for _ in range(60):
        rate = 0.5 * (low + high)
        too_long = np.expm1(rate * even[1]) / np.expm1(rate) > first
        low = np.where(too_long, rate, low)
        high = np.where(too_long, high, rate)
    return np.expm1(rate[:, None] * even) / np.expm1(rate[:, None])


def cells_along(x: Array, size: Array) -> Array:
    """How many cells of the local `size` fit between x[0] and each of the fine points x."""
    return np.concatenate([[0], np.cumsum(np.abs(np.diff(x)) * 2 / (size[1:] + size[:-1]))])


def by_size(x: Array, size: Array, multiple: int = MULTIPLE) -> Array:
    """Points from x[0] to x[-1] whose steps follow `size`, which is sampled at the fine points x."""
    count = cells_along(x, size)
    cells = multiple * int(np.ceil(count[-1] / multiple - 1e-6))
    return np.interp(np.linspace(0, count[-1], cells + 1), count, x)


def arc_lengths(line: Array) -> Array:
    """Along the last axis of complex points."""
    return np.concatenate([np.zeros((*line.shape[:-1], 1)), np.cumsum(np.abs(np.diff(line)), axis=-1)], axis=-1)
