"""Warnings about bodies that spin at a constant rate, such as rotors."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...case.body_schema import Body
from ...case.grid_schema import WingGrid
from ...mesh.block import show_point
from ...mesh.geometry import rotation_matrix, unit
from ...motion.assembly import lineage
from ..flow_input import free_streams
from ..flow_speeds import speed_past_walls
from ..grid import GridSystem
from . import Bodies

FASTEST = 5.0  # the Mach number of a spinning wall
CRAWLING = 0.05  # and in still air, its least over reference.mach
ASKEW = 0.02  # radians between two axes; and their distance apart, over the blades' radius
HOVER_ORDERS = 6.0


def spin_warnings(system: GridSystem, bodies: Bodies) -> list[str]:
    case = system.case
    found = list(_about_blades(system, bodies))
    if case.flow.mach is not None or case.sweep.mach:
        found += _about_wall_speed(system, bodies)
    if bodies.is_frame:
        found += [*_about_directions(system, bodies), *_about_hover(system)]
    return found


def _spins(body: Body) -> bool:
    return any(body.spin) and not body.mass


def _about_wall_speed(system: GridSystem, bodies: Bodies) -> Iterator[str]:
    """As when `spin` is given in rpm or in radians."""
    case = system.case
    spinning = [body for body in case.bodies if _spins(body)]
    if not spinning:
        return
    mach = speed_past_walls(system.grid, bodies, replace(free_streams(case)[0], mach=0.0))
    is_crawling = case.flow.mach == 0 and 0 < mach < CRAWLING * (case.reference.mach or 0.0)
    if mach > FASTEST or is_crawling:
        rule = "a second, which is 6 times the rpm" if case.units else "unit time: 57.296 times Mach number over radius"
        yield f"{spinning[0].origin}: the fastest wall moves at Mach {mach:.3g}. 'spin' is in degrees in {rule}"


def _about_blades(system: GridSystem, bodies: Bodies) -> Iterator[str]:
    """Generated blades are made for one axis and one sense. Their hub is the nearest body that spins."""
    case, sources = system.case, system.sources
    owners = {block.name: owner for block, owner in zip(system.grid.blocks, bodies.of_block, strict=False)}
    for entry, block in dict(zip(sources.entries, sources.blocks, strict=True)).items():
        spec = case.grids[entry]
        carriers = [case.bodies[n] for n in lineage(bodies.assembly.parents, owners.get(block.name, -1))]
        hubs = [body for body in carriers if _spins(body)]
        if not (isinstance(spec, WingGrid) and spec.blades and hubs):
            continue
        hub, forward = hubs[-1], rotation_matrix(spec.rotate)[:, 2] * (-1 if spec.clockwise else 1)
        axis, about = unit(np.array(hub.spin)), f"{hub.origin}: the blades of the grid '{spec.name}'"
        radius = np.linalg.norm(block.bounds - spec.translate, axis=1).max()
        if np.linalg.norm(np.cross(axis, forward)) > ASKEW:
            yield f"{about} are made for a spin along {show_point(forward)}; change 'spin', or the grid's 'rotate'"
        elif np.linalg.norm(np.cross(axis, np.subtract(hub.center, spec.translate))) > ASKEW * radius:
            yield f"{about} stand round {show_point(spec.translate)}, and spin about another axis; set 'center' there"
        elif axis @ forward < 0:
            yield (
                f"{about} turn trailing edge first. They are made for a spin along {show_point(forward)}; reverse "
                "'spin', or change the grid's 'clockwise'"
            )


def _about_directions(system: GridSystem, bodies: Bodies) -> Iterator[str]:
    grid, axis = system.grid, unit(np.array(system.case.bodies[bodies.of_block[0]].spin))
    for patch in grid.patches_of("inflow"):
        direction = unit(np.array(patch.settings.get("direction", axis), float))
        if np.linalg.norm(np.cross(axis, direction)) > ASKEW:
            yield (
                f"{patch.origin}: the 'direction' of this inflow is off the axis, and turns with the grid. So it is "
                "neither a fixed crosswind nor a swirl, and differs between passages. Leave it out, or give the axis"
            )
            return


def _about_hover(system: GridSystem) -> Iterator[str]:
    case = system.case
    is_open_in_3d = system.grid.patches_of("farfield") and not system.spans
    has_other_stop = case.solver.settle or case.solver.orders <= HOVER_ORDERS
    if case.flow.mach == 0 and is_open_in_3d and not has_other_stop:
        yield (
            f"a wake in still air settles very slowly, and may not reach {case.solver.orders:g} orders long after the "
            "loads have; 'solver: {orders: 4}' serves for most rotors"
        )
