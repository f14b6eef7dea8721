"""Distributions of points along a line."""

import numpy as np

from ..mesh.block import Array


def geometric(points: int, stretch: float) -> Array:
    """From 0 to 1, the last step `stretch` times the first."""
    steps = np.geomspace(1.0, stretch, points - 1)
    return np.concatenate([[0.0], np.cumsum(steps)]) / steps.sum()
