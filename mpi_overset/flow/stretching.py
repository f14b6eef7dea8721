"""A second difference across very thin cells.

An inviscid flow hardly varies across a viscous grid's wall layers, yet the fourth difference alone lets each layer
keep an entropy of its own. The layers then converge slowly, or separate and never converge. A second difference ties
them to the flow above, and its error is of the order of their thickness. Ordinary cells are left as they are.
"""

from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..fv.metrics import CLOSED, DAMPING_STEP, OPEN, on_faces
from ..mesh.geometry import midpoints
from ..parallel.comm import Comm
from ..parallel.exchange import Exchange, Terms
from .level import Geometry

ASPECTS = 30.0, 300.0  # the shorter side of a cell over its thickness, from where it begins to where it is whole
SECOND = 0.1


def damp_thin_cells(comm: Comm, geometry: Geometry, halos: Terms, wedge_axes: list[int | None]) -> None:
    """The sides of a thin wedge make no cell thin."""
    layout, metrics = geometry.layout, geometry.metrics
    flank = layout.array(1)  # each cell's second largest face
    areas: dict[int, list[tuple[int, int, Array]]] = {}
    for n in layout.mine:
        slot = layout.slots[n]
        directions = [(d, axis) for d, axis in enumerate(slot.order[: slot.directions]) if axis != wedge_axes[n]]
        areas[n] = [(d, axis, np.linalg.norm(metrics.of_faces(slot, d), axis=0)) for d, axis in directions]
        a, *others = (midpoints(area, (axis,)) for _, axis, area in areas[n])
        b, c = (*others, 0 * a)[:2] if others else (a, a)
        slot.view(flank)[0] = np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))
    Exchange(comm, halos, 1)(flank)  # so that both sides of an interface agree
    for n, own in areas.items():
        slot = layout.slots[n]
        for direction, axis, area in own:
            before = replace(slot, origin=slot.origin - slot.strides[axis])
            aspect = area / np.maximum(on_faces(slot, flank[0], axis), on_faces(before, flank[0], axis))
            damping = on_faces(slot, metrics.damping[direction], axis)
            thin = (aspect > ASPECTS[0]) & (damping != CLOSED)
            share = np.log(np.minimum(aspect[thin], ASPECTS[1]) / ASPECTS[0]) / np.log(ASPECTS[1] / ASPECTS[0])
            damping[thin] = OPEN + np.rint(share * SECOND / DAMPING_STEP)
