"""A case's bodies: which blocks each one holds, and how it moves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...mesh.pose import Pose
from ...motion.assembly import Assembly, Flight, lineage
from ...motion.free import FreeBody
from ...motion.prescribed import Prescribed
from ...motion.state import GROUND, BodyState
from ..grid import GridSystem
from ..units import scales_of
from .checks import check_joins, check_solver
from .laws import formula_of, free_body_of, prescribed_ancestors
from .names import owners_of, parents_of
from .restraints import allowed_degrees, check_motion, find_restraints
from .table import tabulated_of


@dataclass(frozen=True, eq=False)
class Bodies:
    assembly: Assembly
    of_block: Array  # for each block of the grid, and then each phantom: its body's number, or -1
    is_frame: bool  # one body holds every block and only spins, and the flow is steady in its frame

    def block_states(self, flight: Flight) -> list[BodyState]:
        return [flight.states[body] if body >= 0 else GROUND for body in self.of_block]

    def block_poses(self, flight: Flight) -> list[Pose]:
        return [state.pose for state in self.block_states(flight)]


def read_bodies(system: GridSystem) -> Bodies | None:
    """None if the case has no bodies. Called on one rank."""
    case = system.case
    if not case.bodies:
        return None
    parents = parents_of(case.bodies)
    owners = owners_of(case, system.sources.blocks, system.sources.entries)
    of_block = np.array([owners.get(block.name, -1) for block in (*system.grid.blocks, *system.plan.extras.blocks)])
    first = case.bodies[0]
    only_spins = any(first.spin) and not (any(first.velocity) or first.oscillate or first.mass)
    is_frame = len(parents) == 1 and only_spins and not case.solver.time and bool((of_block == 0).all())
    check_solver(case, is_frame)
    check_joins(system.grid, case.bodies, parents, of_block)
    names = [body.name for body in case.bodies]
    return Bodies(Assembly(names, parents, _laws(system, parents, of_block)), of_block, is_frame)


def _laws(system: GridSystem, parents: Sequence[int], of_block: Array) -> list[Prescribed | FreeBody]:
    case = system.case
    lines = [lineage(parents, number) for number in range(len(parents))]
    restraints = find_restraints(system, np.flatnonzero(of_block[: len(system.grid.blocks)] >= 0).tolist())
    laws: dict[int, Prescribed | FreeBody] = {}
    for number in sorted(range(len(parents)), key=lambda number: len(lines[number])):
        body = case.bodies[number]
        own = [restraint for restraint in restraints if number in lines[of_block[restraint.block]]]
        if body.mass:
            ancestors = prescribed_ancestors(body, [laws[n] for n in lines[number][:-1]])
            degrees = allowed_degrees(body, own) if body.free is None else body.free
            laws[number] = free_body_of(body, case, degrees, ancestors)
        else:
            laws[number] = tabulated_of(body, case) if body.table else formula_of(body, scales_of(case))
        check_motion(body, laws[number], own)
    return [laws[number] for number in range(len(parents))]
