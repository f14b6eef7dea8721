"""What the names in a case's `bodies` refer to: blocks, generated grids and parents."""

from collections.abc import Sequence

from ...case.body_schema import Body
from ...case.grid_schema import FileGrid
from ...case.labels import find_block
from ...case.schema import Case
from ...core.errors import InputError, suggest
from ...mesh.block import Block
from .laws import body_error


def generated_grids(case: Case, blocks: Sequence[Block], entries: Sequence[int]) -> dict[str, list[str]]:
    """The names of the blocks of each generated grid, by the grid's name. `entries` has each block's in `grids`."""
    grids: dict[str, list[str]] = {}
    for block, entry in zip(blocks, entries, strict=True):
        spec = case.grids[entry]
        if not isinstance(spec, FileGrid):
            grids.setdefault(spec.name, []).append(block.name)
    return grids


def owners_of(case: Case, blocks: Sequence[Block], entries: Sequence[int]) -> dict[str, int]:
    """The number of the body, by the name of each block that has one."""
    grids = {name.casefold(): own for name, own in generated_grids(case, blocks, entries).items()}
    owners: dict[str, int] = {}
    for number, body in enumerate(case.bodies):
        listed = []
        for name in body.blocks:
            whole = grids.get(name.casefold(), [])
            namesakes = {block.name for block in blocks if block.name.casefold() == name.casefold()}
            if whole and namesakes <= set(whole):
                listed += whole
            else:
                listed.append(blocks[find_block(blocks, name, body.origin)].name)
        for block in listed:
            if owners.setdefault(block, number) != number:
                raise body_error(
                    body,
                    f"block '{block}' belongs to body '{case.bodies[owners[block]].name}' already; list it once. A "
                    "generated grid's name takes all its blocks, and a number takes one. A body that is carried by "
                    "another names that one as its 'parent'",
                )
    return owners


def parents_of(bodies: Sequence[Body]) -> list[int]:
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
