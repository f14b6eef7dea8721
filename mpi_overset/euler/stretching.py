"""A second difference across very thin cells.

An inviscid flow hardly varies across a viscous grid's wall layers, yet the fourth difference alone lets each layer
keep an entropy of its own. The layers then converge slowly, or separate and never converge. A second difference ties
them to the flow above, and its error is of the order of their thickness. Ordinary cells are left as they are.
"""

from dataclasses import replace

import numpy as np

from ..mesh.block import Array, index3
from ..mesh.geometry import midpoints
from ..parallel.comm import Comm
from ..parallel.exchange import Exchange, Terms
from .fluxes import DAMPING
from .layout import Slot
from .level import Geometry

ASPECTS = 30.0, 300.0  # the shorter side of a cell over its thickness, from where it begins to where it is whole
SECOND = 0.1


def damp_thin_cells(comm: Comm, geometry: Geometry, halos: Terms, wedge_axes: list[int | None]) -> None:
    """The sides of a thin wedge make no cell thin."""
    layout, faces = geometry.layout, geometry.faces
    flank = layout.array(1)  # each cell's second largest face

    def areas(n: int) -> list[tuple[int, int, Array]]:
        slot = layout.slots[n]
        directions = [(d, axis) for d, axis in enumerate(slot.order[: slot.directions]) if axis != wedge_axes[n]]
        return [(d, axis, np.linalg.norm(_on_faces(slot, faces[4 * d :][:3], axis), axis=0)) for d, axis in directions]

    for n in layout.mine:
        means = [midpoints(area, (axis,)) for _, axis, area in areas(n)]
        layout.slots[n].view(flank)[0] = np.median(means, axis=0) if len(means) == 3 else np.min(means, axis=0)
    Exchange(comm, halos, 1)(flank)  # so that both sides of an interface agree
    for n in layout.mine:
        slot = layout.slots[n]
        for direction, axis, area in areas(n):
            before = replace(slot, origin=slot.origin - slot.strides[axis])
            aspect = area / np.maximum(_on_faces(slot, flank[0], axis), _on_faces(before, flank[0], axis))
            share = np.log(np.clip(aspect, *ASPECTS) / ASPECTS[0]) / np.log(ASPECTS[1] / ASPECTS[0])
            damping = _on_faces(slot, faces[4 * direction + DAMPING], axis)
            damping += (damping > 0) * SECOND * share


def _on_faces(slot: Slot, values: Array, axis: int) -> Array:
    return slot.view(values, extra=index3(np.arange(3) == axis))
