"""A grid with its connectivity and flow, for other tools: CGNS and VTK."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.arrays import Array
from ..flow.gas import FreeStream
from ..formats import vtk
from ..formats.cgns import writer as cgns_writer
from ..formats.checkpoint import Checkpoint
from ..formats.zones import Donors, Zone
from ..overset.context import ConnectivityContext
from ..overset.donors.search import find
from ..overset.engine import Connectivity
from ..overset.export import plot_iblanks, searched_positions
from ..post.fields import derived
from ..post.loads import dynamic_pressure
from ..setup.grid import GridSystem

FILES = {"cgns": "solution.cgns", "vtk": "solution.vtm"}
ALL_FILES = (*FILES.values(), vtk.folder_of(Path(FILES["vtk"])).name)
_CONSERVED = "Density", "MomentumX", "MomentumY", "MomentumZ", "EnergyStagnationDensity"
_DERIVED = "CoefPressure", "Mach", "DynamicPressureRatio", "EntropyRise", "TotalPressureLoss"


@dataclass(frozen=True)
class Overset:
    """What outlives the connectivity, for each block."""

    iblanks: Sequence[Array]
    donors: Sequence[Sequence[Donors]]

    @classmethod
    def of(cls, context: ConnectivityContext, connectivity: Connectivity) -> "Overset":
        return cls(list(plot_iblanks(connectivity)), _donors(context, connectivity))


def _donors(context: ConnectivityContext, connectivity: Connectivity) -> list[list[Donors]]:
    lattice, stencils = connectivity.lattice, connectivity.stencils
    (block, receivers), cells = lattice.locate(stencils.receiver), lattice.locate(stencils.corner)[1]
    fractions, positions = stencils.fractions, searched_positions(connectivity)
    found: list[list[Donors]] = [[] for _ in lattice.shapes]
    if lattice.pad:  # CGNS places a receiver among the donor's nodes, even where values are at cell centres
        place = cells + fractions - 0.5
        cells = np.clip(place.astype(int), 0, lattice.shapes[stencils.block] - 3)
        fractions = place - cells
    for donor in np.unique(stencils.block).tolist():
        own = np.flatnonzero(stencils.block == donor)
        if lattice.pad:
            ask = own[block[own] != donor]
            exact = find(context.on_nodes.mesh(donor), positions[ask], np.full(len(ask), np.inf), 1e-6)
            cells[ask[exact.which]], fractions[ask[exact.which]] = exact.cell, exact.fractions
        for receiver in np.unique(block[own]).tolist():
            pair = own[block[own] == receiver]
            found[receiver].append(Donors(donor, receivers[pair] - lattice.pad, cells[pair], fractions[pair]))
    return found


def write(path: Path, system: GridSystem, overset: Overset | None = None, saved: Checkpoint | None = None) -> None:
    """CGNS if the name ends so, and otherwise VTK. One block is in memory at a time."""
    blocks, free = system.grid.blocks, FreeStream(**saved.header.state["free_stream"]) if saved else None

    def zones() -> Iterator[Zone]:
        for number, block in enumerate(blocks):
            flow = {}
            if saved and free:
                w, scale = saved.read("flow", number), dynamic_pressure(free, system.case.reference)
                flow = dict(zip(_CONSERVED + _DERIVED, [*w, *derived(w, free, scale)], strict=True))
                flow["Pressure"] = saved.read("pressure", number)
            yield (
                Zone(block.xyz, overset.iblanks[number], flow, overset.donors[number])
                if overset
                else Zone(block.xyz, block.iblank)
            )

    if path.suffix.lower() != ".cgns":
        vtk.write(path, [block.name for block in blocks], zones())
        return
    reference = {}
    if free:
        reference = dict(zip((*_CONSERVED, "Pressure"), free.state.tolist(), strict=True))
        reference |= {"Mach": free.mach, "VelocitySound": 1.0, "SpecificHeatRatio": free.gamma}
    cgns_writer.write(path, system.grid, zones(), reference)
