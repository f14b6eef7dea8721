"""Warnings about a case that can be run, but is unlikely to be what was meant."""

import numpy as np

from ..case.schema import Case
from ..core.arrays import Array
from ..mesh.boundary_types import BOUNDARY_TYPES, WALL_TYPES
from ..mesh.geometry import outward_vectors, unit
from ..mesh.grid import Grid, Patch
from .bodies import read_bodies
from .bodies.warnings import body_warnings
from .flow_input import free_streams
from .grid import GridSystem
from .viscous_warnings import viscous_warnings

# A body's size over the reference's. An airliner is 20 mean chords long, and a slender body 50 sections in area.
LENGTH_RATIOS = 1 / 20, 50.0
AREA_RATIOS = 1 / 20, 200.0
# The length and wetted area of a 2-D body in open flow, where the reference was left at 1.
LONGEST_SECTION, LARGEST_SECTION = 10.0, 25.0
ASKEW = 0.1  # degrees between an inflow's normal and the free stream
FANNED = 20.0  # degrees between the normals of an inflow and their own mean
JST_MACHS = 0.1, 3.0  # the free streams that the scalar dissipation serves


def case_warnings(system: GridSystem) -> list[str]:
    case, grid = system.case, system.grid
    found = _stream_through_symmetry_plane(case, grid) + body_warnings(system, read_bodies(system))
    if case.flow.mach is None and not case.sweep.mach:  # a bare grid, or a case for connectivity alone
        return found
    found += [*system.span_warnings, *_no_way_through(case, grid), *_stream_not_let_in(case, grid)]
    found += _beyond_jst(case) + _not_in_time(case) + viscous_warnings(system)
    walls = grid.patches_of(*WALL_TYPES)
    body_walls = [patch for patch in walls if not any(span.holds(patch.region) for span in system.spans)]
    if body_walls:
        return found + _far_from_reference(system, body_walls)
    is_tube = len(system.spans) > 1 and walls  # a 1-D grid, whose walls are all its sides
    is_transient = case.solver.start and case.solver.time  # such as a shock tube, or a convected vortex
    is_shear_flow = len(grid.patches_of("inflow")) > 1 and case.solver.is_viscous  # such as a mixing layer
    if not (is_tube or is_transient or is_shear_flow):
        but = " but the sides of its span" if walls else ""
        found.append(
            f"the case has no wall{but}, so there is no body and its loads are zero. Give the body's faces "
            "'type: wall' in boundaries. A plate of no thickness is found as an interface; label both its sides"
        )
    return found


def _not_in_time(case: Case) -> list[str]:
    """Keys of `output` that will have no effect."""
    output, end = case.output, case.solver.time
    if not end:
        keys = [key for key in ("every", "average_from") if getattr(output, key) is not None]
        return [f"output.{key} is for a run in time, and this one is steady; set solver.time" for key in keys]
    if (output.average_from or 0) >= end:
        return [f"there will be no mean loads: output.average_from is not before solver.time, which is {end:g}"]
    return []


def outward_normals(grid: Grid, patch: Patch) -> Array:
    """[faces, 3], of unit length."""
    return unit(_outward_vectors(grid, patch))


def _outward_vectors(grid: Grid, patch: Patch) -> Array:
    block = patch.region.block
    return outward_vectors(grid.blocks[block].xyz, patch.region, grid.handedness[block]).reshape(-1, 3)


def _stream_through_symmetry_plane(case: Case, grid: Grid) -> list[str]:
    """A message for the first flat symmetry plane that a free stream of the case blows through."""
    streams = free_streams(case)
    for patch in grid.patches_of("symmetry"):
        normals = outward_normals(grid, patch)
        is_flat = np.ptp(normals, axis=0).max() < 1e-4
        for free in streams:
            if is_flat and free.mach and abs(normals[0] @ free.wind_axes[0]) > 1e-3:
                return [
                    f"at alpha {free.alpha:g} and beta {free.beta:g}, with {free.up} up, the free stream blows through "
                    f"the symmetry plane at {patch.region.describe(grid.blocks)}; check flow.up and flow.beta"
                ]
    return []


def _beyond_jst(case: Case) -> list[str]:
    """A case that sets k2 or k4 gets `jst` without asking for it."""
    solver = case.solver
    if solver.flux != "jst" or solver.names_flux or solver.is_explicit or solver.equations != "euler":
        return []
    machs = [free.speed for free in free_streams(case) if not JST_MACHS[0] <= free.speed <= JST_MACHS[1]]
    if not machs:
        return []
    return [
        f"setting k2 or k4 selects the jst flux, which is poor at Mach {machs[0]:g}; 'solver.flux: matrix' serves there"
    ]


def _no_way_through(case: Case, grid: Grid) -> list[str]:
    """A steady flow needs a way in and a way out. In time, a vessel may fill or empty."""
    openings = [patch for patch in grid.patches if BOUNDARY_TYPES[patch.kind].passes_mass]
    has_way_in = any(not BOUNDARY_TYPES[patch.kind].is_outlet for patch in openings)
    has_way_out = any(not BOUNDARY_TYPES[patch.kind].is_inlet for patch in openings)
    if case.solver.time or (has_way_in and has_way_out):
        return []
    if openings:
        present, missing = ("inflow", "outflow") if has_way_in else ("outflow", "inflow")
        return [
            f"{openings[0].origin}: {openings[0].region.describe(grid.blocks)} is an {present}, but the case has no "
            f"{missing} and no far field, so no steady flow can pass. Give a face one of those types"
        ]
    if not any(free.mach for free in free_streams(case)):
        return []
    if grid.patches_of("periodic") and not _is_only_across(grid):
        return []
    if case.solver.is_viscous and any("velocity" in wall.settings for wall in grid.patches_of(*WALL_TYPES)):
        return []  # a sliding wall drives the flow, as the lid of a cavity does
    return [
        "the case has no far field, inflow or outflow, so the free stream has no way in or out. "
        "Give the outer faces 'type: farfield'"
    ]


def _stream_not_let_in(case: Case, grid: Grid) -> list[str]:
    """An inflow blows along its own normal, whatever alpha and beta are, unless it is a supersonic free stream."""
    streams = free_streams(case)
    reach = np.array([block.bounds[:, 0] for block in grid.blocks])
    front = reach.min() + 0.01 * np.ptp(reach)
    for patch in grid.patches_of("inflow"):
        region = patch.region
        is_jet = grid.patches_of("farfield") and _measure(grid, patch)[0][0, 0] > front
        if is_jet or "direction" in patch.settings:
            continue
        vectors = -_outward_vectors(grid, patch)
        normals, mean = unit(vectors), vectors.sum(axis=0) / np.linalg.norm(vectors, axis=1).sum()
        # A curved inflow that has totals of its own is a reservoir, and one that faces no way is a radial inlet.
        is_fanned = not patch.settings and mean[0] > 0.3 and _widest_angle(normals, unit(mean)) > FANNED
        for free in streams:
            if not free.mach or (free.mach >= 1 and not patch.settings):
                continue
            wind = free.wind_axes[0]
            angle = _widest_angle(normals, wind)
            if is_fanned or ((free.alpha or free.beta) and angle > ASKEW):
                cure = "If the free stream enters there, make it 'type: farfield'"
                if angle < 89 and case.solver.equations != "potential":
                    cure += f", or give it 'direction: {(wind.round(6) + 0.0).tolist()}'"
                return [
                    f"{patch.origin}: the flow enters {region.describe(grid.blocks)} along its normal, up to "
                    f"{angle:.3g} degrees from the free stream at alpha {free.alpha:g} and beta {free.beta:g}. {cure}"
                ]
    return []


def _widest_angle(normals: Array, direction: Array) -> float:
    """In degrees. A face of no area has no normal."""
    cosines = normals[np.linalg.norm(normals, axis=1) > 0.5] @ direction
    return float(np.degrees(np.arccos(np.clip(cosines.min(initial=1.0), -1, 1))))


def _is_only_across(grid: Grid) -> bool:
    """Whether every periodic face lies along x, so that the stream cannot come round through them."""
    for patch in grid.patches_of("periodic"):
        vectors = _outward_vectors(grid, patch)
        if np.abs(vectors[:, 0]).sum() > 1e-3 * np.linalg.norm(vectors, axis=1).sum():
            return False
    return True


def _far_from_reference(system: GridSystem, walls: list[Patch]) -> list[str]:
    """The grid in other units than the reference, or the reference never set.

    Tunnel walls and the ground are far larger than the body, so it is enough that one surface or one grid fits.
    """
    case, grid = system.case, system.grid
    if not grid.patches_of("farfield"):
        return []
    groups: dict[tuple[str, object], list[Patch]] = {("all", ""): walls}
    for patch in walls:
        groups.setdefault(("surface", patch.name), []).append(patch)
        groups.setdefault(("grid", grid.components[patch.region.block]), []).append(patch)
    measured = {patch.region: _measure(grid, patch) for patch in walls}
    # An extrusion's span says nothing of the body's length, and a wedge has only a sliver of its area.
    across = [span.direction for span in system.spans if not span.is_wedge]
    is_wedge = len(across) < len(system.spans)
    in_plane = np.abs(across[0]) < 0.9 if across else np.ones(3, bool)
    lengths, areas = [], []
    for patches in groups.values():
        corners = np.concatenate([measured[patch.region][0] for patch in patches])
        lengths.append(float(np.ptp(corners, axis=0)[in_plane].max()))
        areas.append(sum(measured[patch.region][1] for patch in patches))
    reference = case.reference
    length_fits = any(LENGTH_RATIOS[0] <= length / reference.length <= LENGTH_RATIOS[1] for length in lengths)
    area_fits = is_wedge or any(AREA_RATIOS[0] <= area / reference.area <= AREA_RATIOS[1] for area in areas)
    if across and _stand_clear(grid, [corners for corners, _ in measured.values()]):
        length_fits = length_fits and (reference.length != 1 or lengths[0] <= LONGEST_SECTION)
        area_fits = area_fits and (reference.area != 1 or areas[0] <= LARGEST_SECTION)
    if length_fits and area_fits:
        return []
    return [
        f"the walls are {lengths[0]:.4g} long and have an area of {areas[0]:.4g}, but the coefficients are based on "
        f"reference.length {reference.length:g} and reference.area {reference.area:g}. Set those in the grid's units"
        + (", with the span in the area" if across else "")
        + (". flow.reynolds is on reference.length, so change it in proportion" if case.flow.reynolds else "")
    ]


def _stand_clear(grid: Grid, corners: list[Array]) -> bool:
    """Whether walls with these corners have flow ahead of them and behind, as an airfoil has and a floor has not."""
    walls, reach = np.array(corners)[..., 0], np.array([block.bounds[:, 0] for block in grid.blocks])
    return bool(min(walls.min() - reach.min(), reach.max() - walls.max()) > 0.5 * np.ptp(walls))


def _measure(grid: Grid, patch: Patch) -> tuple[Array, float]:
    """The lowest and highest corner of a patch, and its area."""
    region, xyz = patch.region, grid.blocks[patch.region.block].xyz
    nodes = xyz[region.nodes()].reshape(-1, 3)
    area = np.linalg.norm(outward_vectors(xyz, region, 1), axis=2).sum()
    return np.array([nodes.min(axis=0), nodes.max(axis=0)]), float(area)
