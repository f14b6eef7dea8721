"""Cartesian boxes."""

import numpy as np

from ..case.schema import BoxGrid
from .generated import Generated


def generate(spec: BoxGrid) -> Generated:
    lines = [np.linspace(lo, hi, n) for lo, hi, n in zip(spec.min, spec.max, spec.points, strict=True)]
    return Generated({"": np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)})
