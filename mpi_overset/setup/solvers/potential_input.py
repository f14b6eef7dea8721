"""What a case means to the full-potential solver: whether it is within reach, and where its wakes are."""

import math
from collections.abc import Sequence

from ...core.arrays import Array
from ...core.errors import InputError
from ...flow.gas import FreeStream
from ...mesh.block import show_point
from ...mesh.planar import span_direction
from ...potential import wake
from ...potential.edges import NO_EDGES, THICKEST, Facets, trailing_edges
from ...potential.wake import Wake
from ..flow_input import free_streams
from ..grid import GridSystem

EULER = "use 'equations: euler'"
STEEPEST = 45.0  # degrees between the free stream and x, along which wakes run
KNOWN_TYPES = "wall", "symmetry", "axis", "farfield", "inflow", "outflow", "overset", "patched", "cutter"


def check_case(system: GridSystem) -> None:
    case, grid = system.case, system.grid
    where = case.solver.origin or case.origin
    for free in free_streams(case):
        if free.mach >= 1:
            raise InputError(
                f"{where}: the potential solver needs a subsonic free stream, not Mach {free.mach:g}; {EULER}"
            )
        if case.solver.wake is not False and free.wind_axes[0, 0] < math.cos(math.radians(STEEPEST)):
            raise InputError(
                f"{where}: the potential solver's wakes run along x, and the free stream is over {STEEPEST:g} degrees "
                f"from that; turn the grid, or {EULER}"
            )
    for patch in grid.patches:
        if patch.kind not in KNOWN_TYPES:
            cure = f"use 'symmetry', or {EULER}" if patch.kind == "periodic" else EULER
            raise InputError(f"{patch.origin}: the potential solver has no {patch.kind} faces; {cure}")
    if grid.patched:
        raise InputError(
            f"{where}: {grid.patched[0].region.describe(grid.blocks)} abuts another face with different nodes, which "
            f"the potential solver cannot join; match the nodes, overlap the grids, or {EULER}"
        )
    if not grid.patches_of("farfield"):
        raise InputError(f"{where}: the potential solver needs a far field, and this case has none; {EULER}")
    if case.solver.wake is False and case.flow.cl is not None:
        raise InputError(f"{where}: with no wake there is no lift; remove flow.cl or solver.wake")


def find_wake(system: GridSystem, iblanks: Sequence[Array]) -> tuple[Wake, list[str]]:
    """With any warnings about it."""
    case, facets = system.case, Facets.of(system.grid, iblanks)
    where = case.solver.origin or case.origin
    is_wanted = case.solver.wake is not False and len(facets.cell)
    edges = trailing_edges(facets, where) if is_wanted else NO_EDGES
    warnings = []
    if is_wanted and not len(edges.ends):
        reason = "no trailing edge was found, as no wall ends in a sharp or narrow edge that points along x"
        if case.solver.wake or case.flow.cl is not None or any(f.alpha or f.beta for f in free_streams(case)):
            raise InputError(
                f"{where}: {reason}, so the potential solver cannot tell the lift. For a flow with no circulation "
                f"set 'solver.wake: false'; otherwise {EULER}"
            )
        warnings.append(f"{reason}, so the flow has no circulation; 'solver.wake: false' says that this is meant")
    is_flat = span_direction(system.grid.blocks) is not None
    exhausts = system.grid.patches_of("inflow")
    if exhausts and len(edges.ends) and is_flat:
        raise InputError(f"{exhausts[0].origin}: the potential solver has no 2-D jet between wakes; {EULER}")
    found = wake.build(system.grid, facets, edges, case.flow.up or "z")
    bare = wake.bare_bodies(system.grid, facets, edges) if len(edges.ends) else []
    missed = [f"the body that ends at {show_point(point)} has no trailing edge" for point in bare]
    if found.broken_ends:
        missed.append(f"a trailing edge stops at {show_point(found.broken_ends[0])}, though its wall goes on")
    warnings += [
        f"{what}, so the lift there is missing. A base over {THICKEST:.0%} of its body's length is not taken for an "
        f"edge, nor is one that points across x; if that part should lift, {EULER}"
        for what in missed
    ]
    return found, warnings


def strong_shock(free: FreeStream, mach: float, point: Sequence[float]) -> str:
    return (
        f"at Mach {free.mach:g} and alpha {free.alpha:g} the flow reaches Mach {mach:.2f} at {show_point(point)}. A "
        f"shock that strong is not isentropic, and the potential solver puts it too far aft; {EULER}"
    )
