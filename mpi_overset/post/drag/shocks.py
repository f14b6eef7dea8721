"""The cells in and round shocks, by Lovely and Haimes's sensor: the Mach number along the pressure gradient."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array
from ...flow.level import Level
from ...flow.state import DENSITY, MOMENTUM, PRESSURE
from ...parallel.exchange import Exchange
from .chunks import Chunk

NORMAL_MACH = 0.95  # a captured shock passes through 1 between two cells
LEAST_RISE = 0.02  # of the pressure across a cell; a gentler compression is no shock
LAYERS = 4  # of cells round those, over which a captured shock's entropy settles


def shock_zones(level: Level, chunks: Sequence[Chunk]) -> Array:
    """Called on all ranks: a flag for each place. A zone goes on across interfaces, and into overlapping grids."""
    zones = level.layout.array(1)
    computed = level.geometry.inverse_volume[0]
    for chunk in chunks:
        w = chunk.view(level.w)
        is_fast = (w[MOMENTUM] ** 2).sum(axis=0) > NORMAL_MACH**2 * level.scheme.gamma * w[PRESSURE] * w[DENSITY]
        cells = np.argwhere(is_fast & (chunk.view(computed) > 0))
        zones[0, chunk.places(cells)] = _is_shocked(level, chunk, cells)
    exchange = Exchange(level.comm, level.geometry.terms, 1)
    for _ in range(LAYERS):
        exchange(zones)
        before = zones[0] > 0.5
        for chunk in chunks:
            grown = chunk.view(before).copy()
            for axis in chunk.slot.order[: chunk.slot.directions]:
                grown |= chunk.view(before, chunk.step(axis, 0)) | chunk.view(before, chunk.step(axis, 1))
            chunk.view(zones)[0] = grown & (chunk.view(computed) > 0)
    return zones[0] > 0.5


def _is_shocked(level: Level, chunk: Chunk, cells: Array) -> Array:
    places, p = chunk.places(cells), level.w[PRESSURE]
    gradient, rise = np.zeros((3, len(cells))), np.zeros(len(cells))  # the first is times twice the volume
    for axis, side, area in chunk.faces(cells):
        step = chunk.step(axis, side)
        gradient += (p[places + step] - p[places]) * area
        rise = np.maximum(rise, 0.5 * (p[places + step] - p[places - step]))
    w = level.w[:, places]
    sonic_momentum = np.sqrt(level.scheme.gamma * w[PRESSURE] * w[DENSITY])
    is_sonic = (w[MOMENTUM] * gradient).sum(axis=0) > NORMAL_MACH * sonic_momentum * np.linalg.norm(gradient, axis=0)
    return is_sonic & (rise > LEAST_RISE * w[PRESSURE])
