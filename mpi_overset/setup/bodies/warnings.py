"""Warnings about bodies that can be flown, but are unlikely to be what was meant."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...case.body_schema import DEGREES, Body
from ...case.schema import Case
from ...core.errors import DivergenceError
from ...mesh.block import show_point
from ...mesh.boundary_types import SOLID_TYPES, WALL_TYPES
from ...motion.assembly import Assembly, Flight, lineage
from ...motion.free import FreeBody
from ...motion.prescribed import Formula, Tabulated
from ..flow_input import free_streams
from ..grid import GridSystem
from ..units import scales_of
from . import Bodies
from .names import generated_grids
from .spinning import spin_warnings
from .table import table_warnings
from .tears import torn_walls

FEWEST_STEPS = 16  # in a period
FASTEST = 10.0  # the Mach number of a body
SAMPLES = 7  # of a motion
OUTSIDE = 0.5  # of a body's size: a centre of mass that lies farther from its walls' bounds is unlikely
RAM = 0.02  # of the total pressure: a flight that changes it by less is not worth a warning
STRONGEST_GRAVITY = 0.5  # in solver units; the Earth's is 8.5e-5 for a length of one metre


def body_warnings(system: GridSystem, bodies: Bodies | None) -> list[str]:
    case = system.case
    found = list(_about_gravity(case))
    if bodies is None:
        return found
    assembly = bodies.assembly
    carried = {body for owner in set(bodies.of_block.tolist()) for body in lineage(assembly.parents, owner)}
    for number, (body, law) in enumerate(zip(case.bodies, assembly.laws, strict=True)):
        own = [] if number in carried else ["it has no blocks and carries none, so it moves nothing; list its 'blocks'"]
        if isinstance(law, Tabulated):
            found += table_warnings(body, law, case)
        else:
            own += _too_fast(case, law)
        if isinstance(law, FreeBody):
            own += _about_loads(system, bodies, number, body)
            own += _centre_outside(system, bodies, number, law)
            own += _without_effect(law)
        found += [f"{body.origin}: body '{body.name}': {warning}" for warning in own]
    flights = _samples(case, assembly)
    found += [*torn_walls(system, bodies, flights), *_flying_inflows(system, bodies, flights)]
    found += spin_warnings(system, bodies)
    return [*found, *_parts_left_behind(system, bodies), *_coarse_step(case, assembly)]


def _samples(case: Case, assembly: Assembly) -> list[Flight]:
    """Through the first period, and then through the run."""
    end = (case.solver.time or 0.0) / scales_of(case).time
    fractions = np.arange(1, SAMPLES + 1) / (SAMPLES + 0.3)
    try:
        return assembly.in_a_vacuum(np.union1d(fractions * min(end, assembly.shortest_period()), fractions * end))
    except DivergenceError:  # too many turns to follow in so few steps
        return [assembly.start()]


def _about_gravity(case: Case) -> Iterator[str]:
    gravity = float(np.linalg.norm(case.flow.gravity or 0.0))
    if gravity and not any(body.mass for body in case.bodies):
        yield f"{case.flow.origin}: flow.gravity acts only on free bodies, and there is none; give a body its 'mass'"
    elif gravity > STRONGEST_GRAVITY and case.units is None:
        yield (
            f"{case.flow.origin}: flow.gravity is in sound speed squared over length, so {gravity:g} is very strong. "
            "For m/s^2, add the section 'units'"
        )


def _too_fast(case: Case, law: Formula | FreeBody) -> Iterator[str]:
    mach = float(np.linalg.norm(law.velocity))
    if mach > FASTEST and case.units is None:
        yield f"its velocity is over the speed of sound, so it moves at Mach {mach:g}. For m/s, add the section 'units'"


def _about_loads(system: GridSystem, bodies: Bodies, number: int, body: Body) -> Iterator[str]:
    grid = system.grid
    blocks = _carried_blocks(bodies, number)
    solid = [patch for patch in grid.patches_of(*SOLID_TYPES) if patch.region.block in blocks]
    openings = [patch for patch in solid if patch.kind not in WALL_TYPES]
    if len(solid) == len(openings) and not (body.forces or any(system.case.flow.gravity or ())):
        yield "it is free, but no wall, force or gravity acts on it; list the blocks of its walls"
    elif not solid:
        yield "it is free, but has no wall, so the air does not act on it; list the blocks of its walls"
    elif openings:
        yield (
            f"its loads are those of its walls, and leave out the pressure and the momentum at the {openings[0].kind} "
            f"{openings[0].region.describe(grid.blocks)}. Give an engine's thrust in 'forces'"
        )


def _carried_blocks(bodies: Bodies, free: int) -> set[int]:
    return {n for n, owner in enumerate(bodies.of_block) if owner >= 0 and bodies.assembly.carrier[owner] == free}


def _centre_outside(system: GridSystem, bodies: Bodies, number: int, law: FreeBody) -> Iterator[str]:
    """As when `center` is forgotten, or is in metres on a grid in millimetres."""
    grid, blocks = system.grid, _carried_blocks(bodies, number)
    regions = [patch.region for patch in grid.patches_of(*WALL_TYPES) if patch.region.block in blocks]
    regions = [region for region in regions if not any(span.holds(region) for span in system.spans)]
    is_sector = any(span.is_wedge for span in system.spans) or any(side.a.block in blocks for side in grid.periodic)
    if not (regions and law.turns.any()) or (is_sector and law.slides.sum() < 2):  # a sector's is on its axis
        return
    nodes = np.concatenate([grid.blocks[region.block].xyz[region.nodes()].reshape(-1, 3) for region in regions])
    lo, hi = nodes.min(axis=0), nodes.max(axis=0)
    matters = ~law.turns if law.turns.sum() == 1 else np.ones(3, bool)  # it may lie anywhere along a lone axis
    distance = float(np.linalg.norm((law.centre - np.clip(law.centre, lo, hi))[matters]))
    size = float((hi - lo)[matters].max())
    if distance > OUTSIDE * size:
        yield (
            f"its centre of mass {show_point(law.centre)} lies {distance / size:.3g} times its size outside its walls, "
            f"whose middle is {show_point((lo + hi) / 2)}. Set 'center', in the grid's own unit of length"
        )


def _flying_inflows(system: GridSystem, bodies: Bodies, flights: Sequence[Flight]) -> Iterator[str]:
    """The totals of an inflow are over the free stream's, which know nothing of the body's own flight."""
    case, grid, assembly = system.case, system.grid, bodies.assembly
    if case.flow.mach is None and not case.sweep.mach:
        return
    free, warned = free_streams(case)[0], {-1}
    half, wind = (free.gamma - 1) / 2, free.mach * free.wind_axes[0]
    for patch in grid.patches_of("inflow"):
        body = int(bodies.of_block[patch.region.block])
        if body in warned or {"nozzle_pressure_ratio", "total_temperature"} <= set(patch.settings):
            continue
        known = flights if assembly.carrier[body] < 0 else flights[:1]
        mach = float(np.linalg.norm(np.mean([flight.states[body].velocity for flight in known], axis=0) - wind))
        heating = (1 + half * mach**2) / (1 + half * free.mach**2)
        exponent = free.gamma / (free.gamma - 1)
        if abs(heating**exponent - 1) > RAM:
            warned.add(body)
            pressure = patch.settings.get("total_pressure", 1.0) * (1 + half * mach**2) ** exponent
            yield (
                f"{case.bodies[body].origin}: body '{assembly.names[body]}' flies at Mach {mach:.3g} through the air, "
                f"but the totals of its inflow {patch.region.describe(grid.blocks)} are over those of the "
                f"{'free stream' if free.mach else 'still air'}, without the ram of that flight. For the jet that the "
                f"same keys give in a wind of Mach {mach:.3g}, set nozzle_pressure_ratio: "
                f"{patch.settings.get('nozzle_pressure_ratio', pressure):.5g} and total_temperature: "
                f"{patch.settings.get('total_temperature', 1.0) * heating:.5g}"
            )


def _without_effect(law: FreeBody) -> Iterator[str]:
    """Such as gravity along z, on a 2-D grid that has y up."""
    is_free = np.concatenate([law.slides, law.turns])
    if not is_free.any():
        yield f"it has no degree of freedom, so its mass has no effect; 'free' takes {', '.join(DEGREES)}"
        return
    if law.ancestors or law.spin[~law.turns].any():  # these may turn a load into a free direction
        return
    freedom = f"it is free only in {', '.join(np.array(DEGREES)[is_free])}"
    if law.gravity.any() and not law.gravity[law.slides].any():
        yield f"{freedom}, so flow.gravity does not move it; check gravity's direction, and 'free'"
    for number, applied in enumerate(law.forces, 1):
        moment = applied.moment + np.cross(applied.point - law.centre, applied.force)
        if not np.concatenate([applied.force, moment])[is_free].any():
            yield f"{freedom}, so entry {number} of its 'forces' does not move it; check its direction, and 'free'"


def _parts_left_behind(system: GridSystem, bodies: Bodies) -> Iterator[str]:
    """The blocks of one generated grid, such as a wing and the cap of its tip, are nearly always one body."""
    owners = {block.name: owner for block, owner in zip(system.grid.blocks, bodies.of_block, strict=False)}
    for grid, names in generated_grids(system.case, system.sources.blocks, system.sources.entries).items():
        moved = [name for name in names if owners.get(name, -1) >= 0]
        left = [name for name in names if owners.get(name) == -1]
        if moved and left:
            body = system.case.bodies[owners[moved[0]]]
            yield (
                f"{body.origin}: body '{body.name}' holds block '{moved[0]}' of the grid '{grid}', but its block "
                f"'{left[0]}' stays where it is; list that too"
            )


def _coarse_step(case: Case, assembly: Assembly) -> Iterator[str]:
    period, step = assembly.shortest_period() * scales_of(case).time, case.solver.time_step
    if step and period < FEWEST_STEPS * step:
        yield (
            f"{case.solver.origin}: the quickest motion has a period of {period:.4g}, which is only "
            f"{period / step:.3g} time steps; set solver.time_step to {period / 50:.2g} or less"
        )
