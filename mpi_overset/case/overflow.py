"""What an OVERFLOW input file says of names, boundary conditions and the free stream."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..formats import namelist
from ..formats.namelist import Group
from ..mesh.block import Block
from ..mesh.errors import InputError
from . import bcinp, deck
from .options import build

_FLOW = {"FSMACH": "mach", "ALPHA": "alpha", "BETA": "beta", "GAMINF": "gamma"}


@dataclass
class OverflowGrid:
    name: str
    bcinp: Group


@dataclass
class OverflowInput:
    path: Path
    flow: dict[str, float] = field(default_factory=dict)
    grids: list[OverflowGrid] = field(default_factory=list)


def read(path: Path) -> OverflowInput:
    """The solver's own groups are parsed and passed over."""
    found = OverflowInput(path)
    for group in namelist.read(path):
        if group.name == "FLOINP":
            found.flow = {
                ours: build(float, deck.entry(group, key), key) for key, ours in _FLOW.items() if key in group.items
            }
        elif group.name == "GRDNAM":
            name = deck.entry(group, "NAME").value if "NAME" in group.items else ""
            found.grids.append(OverflowGrid(name or f"block{len(found.grids) + 1}", Group("BCINP", group.where)))
        elif group.name == "BCINP":
            if not found.grids or found.grids[-1].bcinp.items:
                raise InputError(f"{group.where}: this $BCINP has no $GRDNAM of its own before it")
            deck.refuse_unknown(group, (*bcinp.LISTS, "BCPAR1", "BCPAR2", "BCFILE"))
            bcinp.table(group)
            found.grids[-1].bcinp = group
    if not found.grids:
        raise InputError(f"{path}: there is no $GRDNAM group, so this is not an OVERFLOW input")
    return found


def apply(given: OverflowInput, blocks: Sequence[Block]) -> tuple[list[str], bcinp.Conditions]:
    """The blocks' names and conditions."""
    grids, conditions = list(given.grids), bcinp.Conditions()
    if len(grids) == len(blocks) + 1 and not bcinp.table(grids[-1].bcinp):
        conditions.notes.append(
            f"{given.path}: '{grids.pop().name}' stands for off-body grids that OVERFLOW makes itself; "
            "add a background grid under 'grids'"
        )
    if len(grids) != len(blocks):
        raise InputError(f"{given.path}: it describes {len(grids)} grids, and the grid file holds {len(blocks)}")
    names: list[str] = []
    for number, (grid, block) in enumerate(zip(grids, blocks, strict=True), 1):
        names.append(f"{grid.name}_{number}" if grid.name in names or grid.name.isdecimal() else grid.name)
        own = bcinp.translate(grid.bcinp, Block(names[-1], block.xyz))
        conditions.boundaries += own.boundaries
        conditions.volumes += own.volumes
        conditions.notes += own.notes
    return names, conditions
