"""A scheme's flux through a pack of faces, and the exact one."""

import numba
import numpy as np

from mpi_overset.core.simd import WIDTH, load, load_state, store
from mpi_overset.flow.fluxes.interface import Cell, Face, Stencil, face_flux
from mpi_overset.flow.state import CONSERVED_ROWS, DENSITY, ENERGY, MOMENTUM, PRESSURE


@numba.njit(error_model="numpy")
def flux_of(cells, area, scheme, weights):
    """Of WIDTH faces, from their stencils [4, FLOW_ROWS, WIDTH]."""

    def cell(n):
        return Cell(load_state(cells[n], 0, 0), load(cells[n], PRESSURE, 0))

    face = Face((load(area, 0, 0), load(area, 1, 0), load(area, 2, 0)), 0.0 * load(area, 0, 0))
    out = np.zeros((CONSERVED_ROWS, WIDTH))
    store(out, 0, 0, face_flux(Stencil(cell(0), cell(1), cell(2), cell(3)), face, scheme, weights))
    return out


def euler_flux(w, area):
    volume_flow = (w[MOMENTUM] * area).sum(axis=0) / w[DENSITY]
    flux = volume_flow * w[:CONSERVED_ROWS]
    flux[MOMENTUM] += w[PRESSURE] * area
    flux[ENERGY] += w[PRESSURE] * volume_flow
    return flux
