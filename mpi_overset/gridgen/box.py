"""Cartesian boxes."""

import numpy as np

from ..case.grid_schema import BoxGrid
from .generated import Generated, Surroundings


def generate(spec: BoxGrid, surroundings: Surroundings) -> Generated:
    lines = [np.linspace(lo, hi, n) for lo, hi, n in zip(spec.min, spec.max, spec.points, strict=True)]
    return Generated({"": np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)})
