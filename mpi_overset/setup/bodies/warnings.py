"""Warnings about bodies that can be flown, but are unlikely to be what was meant."""

from collections.abc import Iterator

import numpy as np

from ...case.body_schema import DEGREES, Body
from ...case.schema import Case
from ...mesh.boundary_types import SOLID_TYPES, WALL_TYPES
from ...motion.assembly import Assembly, lineage
from ...motion.free import FreeBody
from ...motion.prescribed import Formula, Tabulated
from ..grid import GridSystem
from ..units import scales_of
from . import Bodies, generated_grids
from .table import table_warnings

FEWEST_STEPS = 16  # in a period
FASTEST = 10.0  # the Mach number of a body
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
            own += _without_effect(law)
        found += [f"{body.origin}: body '{body.name}': {warning}" for warning in own]
    return [*found, *_parts_left_behind(system, bodies), *_coarse_step(case, assembly)]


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
    blocks = {n for n, owner in enumerate(bodies.of_block) if owner >= 0 and bodies.assembly.carrier[owner] == number}
    solid = [patch for patch in grid.patches_of(*SOLID_TYPES) if patch.region.block in blocks]
    openings = [patch for patch in solid if patch.kind not in WALL_TYPES]
    if len(solid) == len(openings) and not (body.forces or any(system.case.flow.gravity or ())):
        yield "it is free, but no wall, force or gravity acts on it; list the blocks of its walls"
    elif openings:
        yield (
            f"its loads are those of its walls, and leave out the pressure and the momentum at the {openings[0].kind} "
            f"{openings[0].region.describe(grid.blocks)}. Give an engine's thrust in 'forces'"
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
    for grid, names in generated_grids(system).items():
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
