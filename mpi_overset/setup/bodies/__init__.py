"""A case's bodies: which blocks each one holds, and how it moves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...case.body_schema import Body
from ...case.grid_schema import FileGrid
from ...case.labels import find_block
from ...core.arrays import Array
from ...core.errors import InputError, suggest
from ...mesh.pose import Pose
from ...motion.assembly import Assembly, Flight, lineage
from ...motion.free import FreeBody
from ...motion.prescribed import Prescribed
from ...motion.state import GROUND, BodyState
from ..grid import GridSystem
from ..units import scales_of
from .checks import check_joins, check_solver
from .laws import body_error, formula_of, free_body_of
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
    parents = _parents(case.bodies)
    of_block = _owners(system)
    first = case.bodies[0]
    only_spins = any(first.spin) and not (any(first.velocity) or first.oscillate or first.mass)
    is_frame = len(parents) == 1 and only_spins and not case.solver.time and bool((of_block == 0).all())
    check_solver(case, is_frame)
    check_joins(system.grid, case.bodies, parents, of_block)
    names = [body.name for body in case.bodies]
    return Bodies(Assembly(names, parents, _laws(system, parents, of_block)), of_block, is_frame)


def generated_grids(system: GridSystem) -> dict[str, list[str]]:
    """The names of the blocks of each generated grid, by the grid's name."""
    sources = system.sources
    grids: dict[str, list[str]] = {}
    for number, spec in enumerate(system.case.grids):
        if not isinstance(spec, FileGrid):
            own = [block.name for block, entry in zip(sources.blocks, sources.entries, strict=True) if entry == number]
            grids.setdefault(spec.name, []).extend(own)
    return grids


def _laws(system: GridSystem, parents: Sequence[int], of_block: Array) -> list[Prescribed | FreeBody]:
    case = system.case
    lines = [lineage(parents, number) for number in range(len(parents))]
    restraints = find_restraints(system, np.flatnonzero(of_block[: len(system.grid.blocks)] >= 0).tolist())
    laws: dict[int, Prescribed | FreeBody] = {}
    for number in sorted(range(len(parents)), key=lambda number: len(lines[number])):
        body = case.bodies[number]
        own = [restraint for restraint in restraints if number in lines[of_block[restraint.block]]]
        if body.mass:
            ancestors = _prescribed_ancestors(body, [laws[n] for n in lines[number][:-1]])
            degrees = allowed_degrees(body, own) if body.free is None else body.free
            laws[number] = free_body_of(body, case, degrees, ancestors)
        else:
            laws[number] = tabulated_of(body, case) if body.table else formula_of(body, scales_of(case))
        check_motion(body, laws[number], own)
    return [laws[number] for number in range(len(parents))]


def _parents(bodies: Sequence[Body]) -> list[int]:
    """The number of each body's parent, or -1."""
    numbers: dict[str, int] = {}
    for number, body in enumerate(bodies):
        if numbers.setdefault(body.name.casefold(), number) != number:
            raise InputError(f"{body.origin}: two bodies are named '{body.name}'; give each its own name")
    parents = []
    for body in bodies:
        if body.parent is not None and body.parent.casefold() not in numbers:
            others = [other.name for other in bodies if other is not body]
            cure = suggest(body.parent, others) if others else "add it to 'bodies', or remove 'parent'"
            raise body_error(body, f"its parent '{body.parent}' is no body; {cure}")
        parents.append(-1 if body.parent is None else numbers[body.parent.casefold()])
    for number, body in enumerate(bodies):
        line = [number]
        while parents[line[-1]] >= 0 and parents[line[-1]] not in line:
            line.append(parents[line[-1]])
        if parents[line[-1]] == number:
            loop = " on ".join(f"'{bodies[n].name}'" for n in [*line, number])
            raise body_error(body, f"it is carried by itself ({loop}); remove one 'parent'")
    return parents


def _prescribed_ancestors(body: Body, laws: Sequence[Prescribed | FreeBody]) -> list[Prescribed]:
    ancestors = []
    for law in laws:
        if isinstance(law, FreeBody):
            raise body_error(
                body, f"a free body cannot be carried by the free body '{law.name}'; remove 'parent' or one 'mass'"
            )
        ancestors.append(law)
    return ancestors


def _owners(system: GridSystem) -> Array:
    bodies, given = system.case.bodies, system.sources.blocks
    grids = {name.casefold(): blocks for name, blocks in generated_grids(system).items()}
    block_names = {block.name.casefold() for block in given}
    owners: dict[str, int] = {}
    for number, body in enumerate(bodies):
        listed = []
        for name in body.blocks:
            if name.casefold() in grids and name.casefold() not in block_names:
                listed += grids[name.casefold()]
            else:
                listed.append(given[find_block(given, name, body.origin)].name)
        for block in listed:
            if owners.setdefault(block, number) != number:
                raise body_error(
                    body,
                    f"block '{block}' belongs to body '{bodies[owners[block]].name}' already; list it once. A body "
                    "that is carried by another names that one as its 'parent'",
                )
    return np.array([owners.get(block.name, -1) for block in (*system.grid.blocks, *system.plan.extras.blocks)])
