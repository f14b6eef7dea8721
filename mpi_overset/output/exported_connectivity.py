"""Connectivity as CGNS and VTK files state it: each block's IBLANK, and its receivers with their donor cells."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..formats.zones import Donors
from ..overset.donors.search import find
from ..overset.export import plot_iblanks, searched_positions
from ..setup.connectivity import ConnectedGrid


@dataclass(frozen=True)
class ExportedConnectivity:
    iblanks: Sequence[Array]
    donors: Sequence[Sequence[Donors]]  # for each block of receivers, by donor block


def export_connectivity(connected: ConnectedGrid) -> ExportedConnectivity:
    return ExportedConnectivity(list(plot_iblanks(connected.connectivity)), _donors(connected))


def _donors(connected: ConnectedGrid) -> list[list[Donors]]:
    lattice, stencils = connected.connectivity.lattice, connected.connectivity.stencils
    receiver_block, receivers = lattice.locate(stencils.receiver)
    _, cells = lattice.locate(stencils.corner)
    fractions = stencils.fractions
    positions = searched_positions(connected.connectivity)
    if lattice.on_cells:  # CGNS places a receiver among the donor's nodes, even where values are at cell centres
        place = cells + fractions - 0.5
        cells = np.clip(place.astype(int), 0, lattice.shapes[stencils.block] - 3)
        fractions = place - cells

    found: list[list[Donors]] = [[] for _ in lattice.shapes]
    for donor in np.unique(stencils.block).tolist():
        own = np.flatnonzero(stencils.block == donor)
        if lattice.on_cells:  # the shift by half a cell is exact only on an even grid, so search the nodes too
            asked = own[receiver_block[own] != donor]
            exact = find(connected.context.on_nodes.mesh(donor), positions[asked], np.full(len(asked), np.inf), 1e-6)
            cells[asked[exact.which]] = exact.cell
            fractions[asked[exact.which]] = exact.fractions
        for receiver in np.unique(receiver_block[own]).tolist():
            pair = own[receiver_block[own] == receiver]
            found[receiver].append(Donors(donor, receivers[pair] - lattice.pad, cells[pair], fractions[pair]))
    return found
