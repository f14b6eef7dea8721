"""The induced drag of a potential flow, from its wake's circulation in a plane far downstream.

The cells smear a wake sheet and its tip vortex, and so hold too little of their energy. The sheet itself is known.
"""

import numpy as np

from ...core.arrays import Array
from ...mesh.geometry import unit
from ...potential.mirrors import images
from ...potential.wake import Wake

ROWS = 256  # of panels at a time


def induced_drag(wake: Wake, circulation: Array) -> float:
    """Half the sum over the panels of the circulation, the downwash and the width; in the solver's units."""
    ends, strength = wake.panels[:, 1], circulation[wake.strip]
    widths = (ends[:, 1] - ends[:, 0]) * [0, 1, 1]
    # A third point, to one side of each panel, shows whether an image of it is left-handed.
    marked = np.concatenate([ends, (ends[:, 0] + unit(np.cross([1, 0, 0], widths)))[:, None]], axis=1)
    first, second, _ = (marked @ [0, 1, 1j]).T  # each as y + i z
    middles, spans = 0.5 * (first + second), second - first
    drag = 0.0
    for image in images([plane for plane in wake.mirrors if abs(plane.normal[0]) < 0.5], marked):
        a, b, side = (image @ [0, 1, 1j]).T
        signed = strength * np.sign(((side - a) * (b - a).conj()).imag)
        for start in range(0, len(middles), ROWS):
            own = slice(start, start + ROWS)
            at, core = middles[own, None], 0.25 * np.abs(spans[own, None])
            conjugate_velocity = (_swirl(at - a, core) - _swirl(at - b, core)) @ signed
            drag += float(strength[own] @ (conjugate_velocity * spans[own]).real) / (4 * np.pi)
    return drag


def _swirl(offsets: Array, core: Array) -> Array:
    """1 / offset, but falling to zero within a core: a vortex of another sheet may pass through a panel's middle."""
    return offsets.conj() / np.maximum(np.maximum(np.abs(offsets), core) ** 2, 1e-300)
