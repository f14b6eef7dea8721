"""A case's bodies: which blocks each one holds, and how it moves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..case.body_schema import DEGREES, Body
from ..case.labels import find_block
from ..core.arrays import Array
from ..core.errors import InputError, suggest
from ..mesh.pose import Pose
from ..motion.assembly import Assembly, Flight, lineage
from ..motion.free import FreeBody
from ..motion.prescribed import Prescribed
from ..motion.state import GROUND, BodyState
from .body_laws import body_error, formula_of, free_body_of
from .grid import GridSystem
from .units import scales_of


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
    laws: dict[int, Prescribed | FreeBody] = {}
    for number in sorted(range(len(parents)), key=lambda number: len(lineage(parents, number))):
        body = case.bodies[number]
        if body.mass:
            ancestors = _prescribed_ancestors(body, [laws[n] for n in lineage(parents, number)[:-1]])
            laws[number] = free_body_of(body, case, DEGREES if body.free is None else body.free, ancestors)
        else:
            laws[number] = formula_of(body, scales_of(case))
    assembly = Assembly([body.name for body in case.bodies], parents, [laws[n] for n in range(len(parents))])
    first = case.bodies[0]
    only_spins = any(first.spin) and not (any(first.velocity) or first.oscillate or first.mass)
    is_frame = len(parents) == 1 and only_spins and not case.solver.time and bool((of_block == 0).all())
    return Bodies(assembly, of_block, is_frame)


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
    owners: dict[str, int] = {}
    for number, body in enumerate(bodies):
        for name in body.blocks:
            block = given[find_block(given, name, body.origin)].name
            if owners.setdefault(block, number) != number:
                other = bodies[owners[block]].name
                raise body_error(
                    body,
                    f"block '{block}' belongs to body '{other}' already; list it once. A body that is carried by "
                    "another names that one as its 'parent'",
                )
    return np.array([owners.get(block.name, -1) for block in (*system.grid.blocks, *system.plan.extras.blocks)])
