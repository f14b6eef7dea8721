"""Faces beyond which the flow goes on, and comes by the exchange: overset and periodic ones."""

from ...core.arrays import Array
from ...core.jit import kernel
from ...fv.geometry import Faces
from ..fluxes.interface import Waves
from ..state import FLOW_ROWS
from .condition import Condition, Response


@kernel
def copy_outward(w: Array, faces: Faces, waves: Waves) -> None:
    """The cells here are receivers; the scheme reaches past them only with a single fringe."""
    for n in range(len(faces.cell)):
        cell, outward = faces.cell[n], faces.outward[n]
        for v in range(FLOW_ROWS):
            w[v, cell + outward] = w[v, cell + 2 * outward] = w[v, cell]


def leave_as_exchanged(w: Array, faces: Faces, waves: Waves) -> None:
    """The exchange fills these ghosts. Across a thin wedge they follow the cell, which the smoother must know."""


OVERSET = Condition(name="overset", fill=copy_outward, uses_interior_flux=True)
PERIODIC = Condition(
    name="periodic", fill=leave_as_exchanged, uses_interior_flux=True, response=Response(1.0, 1.0, 1.0)
)
