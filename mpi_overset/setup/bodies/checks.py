"""Refuse bodies that the case's solver, free stream or grid cannot serve."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...case.body_schema import Body
from ...case.schema import Case
from ...core.arrays import Array
from ...core.errors import InputError
from ...mesh.block import Region
from ...mesh.geometry import unit
from ...mesh.grid import Grid
from ...motion.assembly import lineage
from ..flow_input import free_streams
from .laws import body_error
from .restraints import ASKEW, show_direction


def check_solver(case: Case, is_frame: bool) -> None:
    solver = case.solver.for_flow(case.flow, has_bodies=True)
    where = case.bodies[0].origin
    if solver.equations == "potential":
        raise InputError(f"{where}: the potential solver takes no bodies; remove 'equations: potential'")
    if solver.is_explicit:
        key = "method" if solver.method == "explicit" else solver.explicit_keys()[0]
        raise InputError(
            f"{where}: bodies need the implicit method; remove solver.{key}, and any other key of the explicit one"
        )
    for key, is_set in (("vortex", case.flow.vortex), ("cl", case.flow.cl is not None)):
        if is_set:
            raise InputError(f"{case.flow.origin}: flow.{key} is for a body that is held still; remove it, or 'bodies'")
    if is_frame:
        _check_frame(case)
        return
    moving = next((body for body in case.bodies if body.moves), None)
    if moving and not solver.time:
        steady = ". A flow is steady only if one body holds every block and only spins" if any(moving.spin) else ""
        raise body_error(moving, f"it moves, so the case needs solver.time{steady}")


def _check_frame(case: Case) -> None:
    body = case.bodies[0]
    axis = unit(np.array(body.spin))
    if case.flow.mach is None and not case.sweep.mach:
        return
    for free in free_streams(case):
        if free.mach and np.linalg.norm(np.cross(free.wind_axes[0], axis)) > ASKEW:
            raise body_error(
                body,
                f"it spins about {show_direction(axis)}, and the free stream at alpha {free.alpha:g} and beta "
                f"{free.beta:g} is not along that axis, so the flow is not steady. Set solver.time, turn the stream "
                "along the axis, or set 'mach: 0'",
            )


def check_joins(grid: Grid, bodies: Sequence[Body], parents: Sequence[int], of_block: Array) -> None:
    """Blocks that share a face must move alike."""

    def motion(block: int) -> list[object]:
        line = [(number, bodies[number]) for number in lineage(parents, of_block[block]) if bodies[number].moves]
        # Two bodies with the same prescribed keys move alike. A table may have rows for each, and loads differ.
        return [n if body.mass or body.table else replace(body, name="", blocks=(), parent=None) for n, body in line]

    def owner(block: int) -> str:
        return f"body '{bodies[of_block[block]].name}'" if of_block[block] >= 0 else "no body"

    for kind, region, other in _joins(grid):
        if of_block[region.block] != of_block[other] and motion(region.block) != motion(other):
            raise InputError(
                f"{bodies[max(of_block[region.block], of_block[other])].origin}: {region.describe(grid.blocks)}, of "
                f"{owner(region.block)}, is {kind} block '{grid.blocks[other].name}', of {owner(other)}. Put both "
                "blocks in one body; grids that move past each other must overlap"
            )


def _joins(grid: Grid) -> Iterator[tuple[str, Region, int]]:
    for side in grid.interfaces:
        yield "joined to", side.a, side.b.block
    for side in grid.periodic:
        yield "periodic with", side.a, side.b.block
    for face in grid.patched:
        for other in grid.blocks_beyond(face):
            yield "patched to", face.region, other
