"""A second difference across very thin cells.

An inviscid flow hardly varies across a viscous grid's wall layers, yet the fourth difference alone lets each layer
keep an entropy of its own. The layers then converge slowly, or separate and never converge. A second difference ties
them to the flow above, and its error is of the order of their thickness. Ordinary cells are left as they are.
"""

from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..core.jit import inline
from ..core.simd import SimdFloat
from ..fv.discretise import wedge_axes
from ..fv.domain import Domain
from ..fv.metrics import CLOSED, OPEN, on_faces
from ..mesh.geometry import midpoints
from ..parallel.comm import Comm
from ..parallel.exchange import Exchange

ASPECTS = 30.0, 300.0  # the shorter side of a cell over its thickness, from where it begins to where it is whole
SECOND = 0.1  # the whole coefficient
CODE_STEP = 1 / 2048  # what each step of a face's code above OPEN adds to the coefficient


@inline
def least_second(face_code: SimdFloat) -> SimdFloat:
    """The least coefficient of the second difference on an open face."""
    return CODE_STEP * (face_code - OPEN)


def mark_thin_cells(comm: Comm, domain: Domain) -> None:
    """Raise the codes of the faces between thin cells. The sides of a thin wedge make no cell thin."""
    layout, metrics = domain.geometry.layout, domain.geometry.metrics
    wedges = wedge_axes(domain.grid, domain.decomposition)
    flank = layout.array(1)  # each cell's second largest face
    areas: dict[int, list[tuple[int, int, Array]]] = {}
    for n in layout.mine:
        slot = layout.slots[n]
        directions = [(d, axis) for d, axis in enumerate(slot.order[: slot.directions]) if axis != wedges[n]]
        areas[n] = [(d, axis, np.linalg.norm(metrics.of_faces(slot, d), axis=0)) for d, axis in directions]
        slot.view(flank)[0] = _second_largest(*(midpoints(area, (axis,)) for _, axis, area in areas[n]))
    Exchange(comm, domain.halo_terms, 1)(flank)  # so that both sides of an interface agree
    for n, own in areas.items():
        slot = layout.slots[n]
        for direction, axis, area in own:
            before = replace(slot, origin=slot.origin - slot.strides[axis])
            aspect = area / np.maximum(on_faces(slot, flank[0], axis), on_faces(before, flank[0], axis))
            codes = on_faces(slot, metrics.face_codes[direction], axis)
            thin = (aspect > ASPECTS[0]) & (codes != CLOSED)
            fraction = np.log(np.minimum(aspect[thin], ASPECTS[1]) / ASPECTS[0]) / np.log(ASPECTS[1] / ASPECTS[0])
            codes[thin] = OPEN + np.rint(fraction * SECOND / CODE_STEP)


def _second_largest(*values: Array) -> Array:
    """In each cell, of two or three values; or else the only one."""
    if len(values) < 3:
        return np.minimum(values[0], values[-1])
    a, b, c = values
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))
