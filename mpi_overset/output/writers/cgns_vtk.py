"""A grid with its connectivity and flow, for other tools: CGNS and VTK."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from ...case.flow_schema import Reference
from ...core.arrays import Array
from ...flow.gas import FreeStream
from ...formats import vtk
from ...formats.cgns import writer as cgns_writer
from ...formats.checkpoint import Checkpoint
from ...formats.metadata import Viscosity
from ...formats.zones import Zone
from ...post.fields import TURBULENCE, derived, has_turbulence, temperature
from ...post.loads import dynamic_pressure
from ...setup.grid import GridSystem
from ..checkpoint import free_stream_of
from ..exported_connectivity import ExportedConnectivity
from ..run_report import RunReport
from ..solution import Solution

FILE_OF_FORMAT = {"cgns": "solution.cgns", "vtk": "solution.vtm"}
FILES = (*FILE_OF_FORMAT.values(), vtk.folder_of(Path(FILE_OF_FORMAT["vtk"])).name)
_CONSERVED = "Density", "MomentumX", "MomentumY", "MomentumZ", "EnergyStagnationDensity"
_DERIVED = "CoefPressure", "Mach", "DynamicPressureRatio", "EntropyRise", "TotalPressureLoss"


def write(solution: Solution, report: RunReport) -> None:
    for kind in solution.system.case.output.formats:
        path = solution.folder / FILE_OF_FORMAT[kind]
        write_file(path, solution.system, solution.connectivity, solution.checkpoint)


def write_file(
    path: Path, system: GridSystem, connectivity: ExportedConnectivity | None = None, saved: Checkpoint | None = None
) -> None:
    """CGNS if the name ends so, and otherwise VTK. One block is in memory at a time."""
    zones = _zones(system, connectivity, saved)
    if path.suffix.lower() == ".cgns":
        viscosity = _viscosity(system, is_solved=saved is not None)
        if saved:
            reference = _reference_state(free_stream_of(saved.header))
        elif viscosity.reynolds:  # a Reynolds number goes with its Mach number
            flow = system.case.flow if system.case.flow.reynolds else replace(system.case.flow, **system.sources.flow)
            free = FreeStream(flow.mach or 0.0, flow.alpha, flow.beta, flow.gamma, flow.up or "z")
            if flow.mach == 0:
                free = replace(free, reference_mach=system.case.reference.mach or 0.0)
            reference = _reference_state(free) if free.speed else {}
        else:
            reference = {}
        cgns_writer.write(path, system.grid, zones, reference, viscosity)
    else:
        vtk.write(path, [block.name for block in system.grid.blocks], zones)


def _viscosity(system: GridSystem, is_solved: bool) -> Viscosity:
    """The case's; or, for a grid that is only converted, what its own file states."""
    case, flow = system.case, system.case.flow
    if flow.reynolds and (case.solver.is_viscous or not is_solved):
        return Viscosity(flow.reynolds, case.reference.length, flow.temperature, case.solver.equations == "laminar")
    if system.sources.viscosity.reynolds and not is_solved:
        return system.sources.viscosity
    return Viscosity(kelvin=flow.temperature)


def _zones(system: GridSystem, connectivity: ExportedConnectivity | None, saved: Checkpoint | None) -> Iterator[Zone]:
    for number, block in enumerate(system.grid.blocks):
        if connectivity is None:
            yield Zone(block.xyz, block.iblank)
        else:
            fields = _fields(system, saved, number) if saved else {}
            yield Zone(block.xyz, connectivity.iblanks[number], fields, connectivity.donors[number])


def _fields(system: GridSystem, saved: Checkpoint, block: int) -> dict[str, Array]:
    names = ("flow", "pressure", *(TURBULENCE if has_turbulence(saved) else ()))
    arrays = {name: saved.read(name, block) for name in names}
    return named_fields(arrays, free_stream_of(saved.header), system.case.reference)


def named_fields(arrays: Mapping[str, Array], free: FreeStream, reference: Reference) -> dict[str, Array]:
    """Under CGNS's names, from arrays over some cells under the names that a checkpoint gives them."""
    conserved = arrays["flow"]
    fields = dict(zip(_CONSERVED, conserved, strict=True))
    fields |= zip(_DERIVED, derived(conserved, free, dynamic_pressure(free, reference)), strict=True)
    fields["Pressure"] = arrays["pressure"]
    if free.viscosity:
        fields["TemperatureRatio"] = temperature(conserved, free.gamma)
    if "nu_tilde" in arrays:  # the standard's two names are in the solver's scaling, as the rest of the flow is
        ratio, nu_tilde = arrays["eddy_viscosity"][0] / free.viscosity, arrays["nu_tilde"][0]
        fields["ViscosityEddy"] = ratio * free.viscosity
        fields["TurbulentSANuTilde"] = nu_tilde * free.viscosity
        fields["EddyViscosityRatio"] = ratio
    return fields


def _reference_state(free: FreeStream) -> dict[str, float]:
    state = dict(zip((*_CONSERVED, "Pressure"), free.state.tolist(), strict=True))
    if free.viscosity:
        state["ViscosityMolecular"] = free.viscosity
    if free.reference_mach:  # the standard's name for the speed in a Reynolds number
        state["Reynolds_Velocity"] = free.reference_mach
    return state | {"Mach": free.mach, "VelocitySound": 1.0, "SpecificHeatRatio": free.gamma}
