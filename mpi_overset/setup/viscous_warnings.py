"""Warnings about the viscous keys of a case, and about walls that do not suit its equations."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..case.atmosphere import sound_speed
from ..case.flow_schema import Turbulence
from ..case.schema import Case
from ..core.arrays import Array
from ..mesh.block import Region
from ..mesh.boundary_types import OPENING_TYPES, WALL_TYPES
from ..mesh.geometry import midpoints, outward_vectors, unit
from ..mesh.grid import Grid, Patch
from ..overset.context import ConnectivityContext
from ..overset.fringe import WALL_LAYERS
from ..overset.wall_cells import OUTDONE, Outdone, heights_over, outdone_faces
from .flow_input import free_streams
from .grid import GridSystem

# Reynolds numbers on the length of the walls.
LAST_LAMINAR = 3e6  # beyond this, not even a smooth plate in quiet air stays laminar
FIRST_TURBULENT = 2e4  # below this, no attached boundary layer is turbulent
MOST_YPLUS = 3.0  # of the first cells' centres, by the estimate for a flat plate
FEWEST_LAYERS = 8  # of the first cell's height, in a laminar boundary layer
SMALL_WALL = 0.02  # of the wetted area, such as a blunt trailing edge: its cells may be thick
HOT_WALL = 10.0  # times the free stream's total temperature
COLD_STREAM = 45.0  # kelvin: air would be a liquid
ASKEW = 5.0  # degrees between a wall and its velocity
FAST_WALL = 5.0  # times the greater of the free stream's speed and its speed of sound
ACROSS = 0.9  # of the walls' area faces along x, if they stand across the stream
SHALLOW = 0.1  # of a covered wall may lie under too shallow a part of the finer grid


def viscous_warnings(system: GridSystem) -> list[str]:
    case, grid = system.case, system.grid
    found = list(_ignored_keys(case))
    if not (case.solver.is_viscous and case.flow.reynolds):
        return found
    walls = [patch for patch in grid.patches_of(*WALL_TYPES) if not _is_side(system, patch)]
    no_slip = [patch for patch in walls if not patch.settings.get("slip")]
    if walls and not no_slip:
        found.append(
            f"{walls[0].origin}: the equations are viscous, but every wall is a slip wall, so there is no boundary "
            "layer and no friction. List the body's faces in boundaries with 'type: wall' and 'slip: false'"
        )
    found += [*_odd_temperatures(case, no_slip), *_fast_walls(case, no_slip), *_askew_velocity(grid, no_slip)]
    found += [*_trapped_heat(system, no_slip), *_empty_regions(system)]
    if no_slip:
        length = _length(system, no_slip)
        outdone = _outdone(system, walls)
        found += _unsuited_equations(case, length) + _thick_first_cells(system, no_slip, length, outdone)
        found += _shallow_grids(grid, outdone)
    return found


def viscous_faults(system: GridSystem) -> list[str]:
    """With these a viscous flow would look plausible, and be wrong."""
    walls = system.grid.patches_of(*WALL_TYPES) if system.case.solver.is_viscous else []
    return [
        f"{patch.origin}: {patch.region.describe(system.grid.blocks)} is a no-slip wall, but is a side of a 2-D grid, "
        "whose flow its friction would stop. Make it 'type: symmetry', or give it 'slip: true'"
        for patch in walls
        if _is_side(system, patch) and not patch.settings.get("slip")
    ][:1]


def _is_side(system: GridSystem, patch: Patch) -> bool:
    """Whether a wall lies across a span that has too few cells to hold any boundary layer."""
    return any(span.holds(patch.region) and span.cells <= 2 for span in system.spans)


def _ignored_keys(case: Case) -> Iterator[str]:
    equations, flow = case.solver.equations, case.flow
    if equations == "euler" and flow.reynolds:
        yield (
            f"{flow.origin or case.origin}: the equations are euler, so the flow is inviscid and every wall slips. "
            "flow.reynolds only gives any generated grids their viscous spacing"
        )
        return
    cure = "For viscous flow, set flow.reynolds"
    given = [(wall, key) for wall in case.boundaries for key in ("temperature", "velocity") if key in wall.settings]
    if given and not case.solver.is_viscous:
        wall, key = given[0]
        yield f"{wall.origin}: the {equations} equations ignore a wall's '{key}'. {cure}"
    if equations != "rans" and case.turbulence != Turbulence():
        cure = "To use it, set 'equations: rans'" if flow.reynolds else cure
        yield f"{case.turbulence.origin or case.origin}: the {equations} equations ignore 'turbulence'. {cure}"


def _odd_temperatures(case: Case, walls: Sequence[Patch]) -> Iterator[str]:
    flow = case.flow
    if flow.temperature < COLD_STREAM:
        yield (
            f"{flow.origin}: flow.temperature is in kelvin, and {flow.temperature:g} is too cold for air. If that is "
            f"in degrees Celsius, set it to {flow.temperature + 273.15:g}"
        )
    total = 1 + 0.5 * (flow.gamma - 1) * max(free.mach for free in free_streams(case)) ** 2
    wall = next((wall for wall in walls if wall.settings.get("temperature", 1) > HOT_WALL * total), None)
    if wall:
        ratio = wall.settings["temperature"]
        yield (
            f"{wall.origin}: a wall's temperature is over the free stream's, so {ratio:g} makes it "
            f"{ratio * flow.temperature:,.0f} K. If {ratio:g} K was meant, set it to {ratio / flow.temperature:.4g}"
        )


def _fast_walls(case: Case, walls: Sequence[Patch]) -> Iterator[str]:
    limit = FAST_WALL * max(1.0, *(free.mach for free in free_streams(case)))
    for wall in walls:
        speed = float(np.linalg.norm(wall.settings.get("velocity", 0.0)))
        if speed > limit:
            sound = sound_speed(case.flow.temperature, case.flow.gamma)
            yield (
                f"{wall.origin}: a wall's velocity is over the free stream's speed of sound, so this one moves at Mach "
                f"{speed:g}. If it is in m/s, divide it by {sound:.0f}"
            )
            return


def _trapped_heat(system: GridSystem, walls: Sequence[Patch]) -> Iterator[str]:
    moving = [wall for wall in walls if any(wall.settings.get("velocity", ()))]
    has_way_out = system.grid.patches_of(*OPENING_TYPES) or any("temperature" in wall.settings for wall in walls)
    if moving and not has_way_out:
        yield (
            f"{moving[0].origin}: this moving wall heats a closed domain whose walls are all adiabatic, so the flow "
            "has no steady state. Give a wall 'temperature: 1'"
        )


def _area_vectors(grid: Grid, patch: Patch) -> Array:
    return outward_vectors(grid.blocks[patch.region.block].xyz, patch.region, 1).reshape(-1, 3)


def _askew_velocity(grid: Grid, walls: Sequence[Patch]) -> Iterator[str]:
    for wall in walls:
        if "velocity" in wall.settings:
            sines = unit(_area_vectors(grid, wall)) @ unit(np.array(wall.settings["velocity"], float))
            angle = math.degrees(math.asin(min(np.abs(sines).max(), 1)))
            if angle > ASKEW:
                yield (
                    f"{wall.origin}: 'velocity' points up to {angle:.0f} degrees out of "
                    f"{wall.region.describe(grid.blocks)}; a wall only slides, so the part through it is left out"
                )
                return


def _empty_regions(system: GridSystem) -> Iterator[str]:
    """Laminar regions that miss the grid altogether, as one in other units would."""
    if system.case.solver.equations != "rans":
        return
    for region, boxes in zip(system.case.turbulence.laminar, system.laminar_boxes, strict=True):
        least, greatest = np.transpose([ends or (-np.inf, np.inf) for ends in (region.x, region.y, region.z)])
        for number, (lo, hi) in boxes.items():
            nodes = system.grid.blocks[number].xyz[tuple(slice(a, b + 1) for a, b in zip(lo, hi, strict=True))]
            slabs = (midpoints(nodes[i : i + 2], (0, 1, 2)) for i in range(len(nodes) - 1))  # to spare memory
            if any(((centres >= least) & (centres <= greatest)).all(axis=3).any() for centres in slabs):
                break
        else:
            yield f"{region.origin}: this laminar region holds no cell's centre; give x, y and z in the grid's units"


def _length(system: GridSystem, walls: Sequence[Patch]) -> float:
    """How far the walls reach along x; or across the stream, if they face it as a flat disc does."""
    nodes = [system.grid.blocks[wall.region.block].xyz[wall.region.nodes()].reshape(-1, 3) for wall in walls]
    extent = np.ptp(np.concatenate(nodes), axis=0)
    for span in system.spans:
        if not span.is_wedge:
            extent[np.abs(span.direction) > 0.9] = 0
    vectors = np.concatenate([_area_vectors(system.grid, wall) for wall in walls])
    is_across = np.abs(vectors[:, 0]).sum() > ACROSS * np.linalg.norm(vectors, axis=1).sum()
    return float(max(extent[0], (1 if is_across else 0.05) * extent.max()) or system.case.reference.length)


def _unsuited_equations(case: Case, length: float) -> list[str]:
    reynolds = free_streams(case)[0].unit_reynolds * length
    what = f"{case.flow.origin or case.origin}: the Reynolds number on the walls' length is {reynolds:.3g}"
    if case.solver.equations == "laminar" and reynolds > LAST_LAMINAR:
        return [
            f"{what}, at which a real flow is turbulent, and a laminar one may have no steady state. "
            "For turbulent flow, set 'equations: rans'"
        ]
    if case.solver.equations == "rans" and reynolds < FIRST_TURBULENT:
        return [f"{what}, too low for a turbulence model. Set 'equations: laminar', or check reference.length"]
    return []


def _outdone(system: GridSystem, walls: Sequence[Patch]) -> dict[Region, Outdone]:
    """The faces of walls that lie under a far finer grid. They are sought only if two grids' walls differ so much."""
    grid = system.grid
    components = grid.components[[wall.region.block for wall in walls]]
    if len(set(components)) < 2:
        return {}
    heights = np.array([np.inf if wall.settings.get("slip") else _first_height(grid, wall)[0] for wall in walls])
    differ = [
        heights[components != own].max() > 0.5 * OUTDONE * heights[components == own].min() for own in set(components)
    ]
    if not any(differ):
        return {}
    return outdone_faces(ConnectivityContext(grid, system.plan, on_cells=False).walls, grid, system.plan.unit_reynolds)


def _shallow_grids(grid: Grid, outdone: Mapping[Region, Outdone]) -> list[str]:
    """A wall's grid that ends among a coarse grid's first cells is fed by them, and they cannot hold the layer."""
    for region, faces in outdone.items():
        needed = heights_over(grid, region, min(WALL_LAYERS, grid.blocks[region.block].cells[region.axis]))
        areas = np.linalg.norm(outward_vectors(grid.blocks[region.block].xyz, region, 1), axis=2)
        is_shallow = faces.flags & (faces.reach < needed)
        if areas[is_shallow].sum() > SHALLOW * areas[faces.flags].sum():
            finer = grid.blocks[int(np.bincount(faces.block[is_shallow]).argmax())].name
            return [
                f"block '{finer}' resolves the boundary layer on {region.describe(grid.blocks)}, but reaches only "
                f"{np.median(faces.reach[is_shallow]):.2g} from the wall. So it takes its outer values from that "
                f"block's first {WALL_LAYERS} layers of cells, and the drag may be wrong. Extend it beyond "
                f"{needed[is_shallow].max():.2g}, or make those layers thinner"
            ]
    return []


def _first_height(grid: Grid, wall: Patch, outdone: Outdone | None = None) -> tuple[float, float]:
    """The height of the first cells' centres that half of a wall's area exceeds; and that area, less any `outdone`."""
    heights, areas = 0.5 * heights_over(grid, wall.region).ravel(), np.linalg.norm(_area_vectors(grid, wall), axis=1)
    if outdone:
        areas[outdone.flags.ravel()] = 0
    order = np.argsort(heights)
    areas = np.cumsum(areas[order])
    return float(heights[order[np.searchsorted(areas, 0.5 * areas[-1])]]), float(areas[-1])


def _thick_first_cells(
    system: GridSystem, walls: Sequence[Patch], length: float, outdone: Mapping[Region, Outdone]
) -> list[str]:
    """By the boundary layer of a flat plate that is as long as the walls."""
    case, grid = system.case, system.grid
    measured = [_first_height(grid, wall, outdone.get(wall.region)) for wall in walls]
    # The smallest walls are passed over, until they make up SMALL_WALL of the area together.
    order = np.argsort([area for _, area in measured], kind="stable")
    shares = np.cumsum([measured[n][1] for n in order])
    worst = max(order[shares >= SMALL_WALL * shares[-1]], key=lambda n: measured[n][0])
    wall, (height, _) = walls[worst], measured[worst]
    free = min(free_streams(case), key=lambda free: free.mach)
    reynolds = free.unit_reynolds * length
    where = f"the first cells on {wall.region.describe(grid.blocks)} are {2 * height:.2g} high"

    if case.solver.equations == "laminar" or reynolds < FIRST_TURBULENT:
        thickness = 5 * length / math.sqrt(reynolds)  # Blasius's
        if 2 * height * FEWEST_LAYERS <= thickness:
            return []
        return [
            f"{where}, and a laminar boundary layer is about {thickness:.2g} thick, so friction and drag will be "
            f"wrong. Use a grid whose first cells are under {thickness / 30:.1g}, or check flow.reynolds"
        ]
    # A hot wall thins the gas and raises its viscosity, and both lower y+. The recovery factor is 0.9.
    temperature = wall.settings.get("temperature", 1 + 0.45 * (free.gamma - 1) * free.mach**2)
    friction = 0.026 / reynolds ** (1 / 7)
    yplus = height * free.unit_reynolds * math.sqrt(friction / 2) / temperature**1.26
    if yplus <= MOST_YPLUS:
        return []
    return [
        f"{where}, which puts their centres at a y+ of about {yplus:,.0f}. The turbulence model needs about 1, so "
        f"friction and drag will be wrong. Use a grid whose first cells are under {2 * height / yplus:.1g}, or check "
        "flow.reynolds and reference.length"
    ]
