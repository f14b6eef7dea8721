"""What an OVERFLOW input file says of names, boundary conditions, the free stream and the equations."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..core.errors import InputError, suggest
from ..formats.lowlevel import namelist
from ..formats.lowlevel.namelist import Group
from ..formats.metadata import Viscosity
from ..mesh.block import Block
from . import bcinp, deck, ibtyp, overflow_viscosity
from .options import build

_FLOW = {"FSMACH": "mach", "ALPHA": "alpha", "BETA": "beta", "GAMINF": "gamma"}


@dataclass
class OverflowGrid:
    name: str
    bcinp: Group
    visinp: Group | None = None


@dataclass
class OverflowInput:
    path: Path
    groups: list[Group]
    flow: dict[str, float] = field(default_factory=dict)
    grids: list[OverflowGrid] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    reference: dict[str, float] = field(default_factory=dict)
    viscosity: Viscosity = field(default_factory=Viscosity)
    makes_background: bool = False  # OVERFLOW adds off-body grids of its own


def read(path: Path) -> OverflowInput:
    """The solver's own groups are parsed and passed over."""
    groups = namelist.read(path, may_repeat=True)
    found = OverflowInput(path, groups)
    visinp = None  # where grids have no names, it waits for the $BCINP that follows it
    has_names = any(group.name == "GRDNAM" for group in groups)
    for group in groups:
        if group.name in ("FLOINP", "GRDNAM", "BCINP"):
            found.notes += [
                f"{item.changed_at}: {key} is given twice with different values; the last holds, as in OVERFLOW"
                for key, item in group.items.items()
                if item.changed_at and (key in (*_FLOW, "REY", "TINF") or key in bcinp.KEYS)
            ]
        if group.name == "FLOINP":
            _read_flow(group, found)
        elif group.name == "GBRICK":
            found.makes_background = deck.is_on(group, "OBGRIDS")
        elif group.name == "GRDNAM":
            name = " ".join(word.value for word in deck.entries(group, "NAME"))
            found.grids.append(OverflowGrid(name or f"block{len(found.grids) + 1}", Group("BCINP", group.where)))
        elif group.name == "VISINP" and has_names and found.grids:
            found.grids[-1].visinp = group
        elif group.name == "VISINP":
            visinp = group
        elif group.name == "BCINP":
            if not has_names:
                found.grids.append(OverflowGrid(f"block{len(found.grids) + 1}", group, visinp))
                visinp = None
            elif not found.grids or found.grids[-1].bcinp.items:
                raise InputError(f"{group.where}: this $BCINP has no $GRDNAM of its own before it")
            found.notes += _unused_keys(group)
            bcinp.table(group)  # refuses lists of unequal length now, before any grid is read
            found.grids[-1].bcinp = group
    if not found.grids or (not has_names and any(group.name == "MESH" for group in groups)):
        raise InputError(f"{path}: there is no $GRDNAM group, so this is not an OVERFLOW input")
    has_viscous_walls = any(row[0] in ibtyp.NO_SLIP_WALLS for grid in found.grids for row in bcinp.table(grid.bcinp))
    found.viscosity = overflow_viscosity.read(groups, has_viscous_walls)
    return found


def turbulence(given: OverflowInput, names: Sequence[str]) -> dict[str, Any]:
    """The keys of a case's `turbulence`, for blocks of these names."""
    if not given.viscosity.reynolds or given.viscosity.is_laminar:
        return {}
    visinps = {name: grid.visinp for name, grid in zip(names, given.grids, strict=False) if grid.visinp}
    return overflow_viscosity.turbulence(given.groups, visinps)


def _read_flow(group: Group, found: OverflowInput) -> None:
    for key, ours in _FLOW.items():
        if deck.has(group, key):
            found.flow[ours] = build(float, deck.entry(group, key), key)
    scale = build(float, deck.entry(group, "REFMACH"), "REFMACH") if deck.has(group, "REFMACH") else 0.0
    if found.flow.get("mach") == 0 and scale <= 0:
        del found.flow["mach"]
        found.notes.append(
            f"{group.items['FSMACH'].where}: FSMACH is 0 and there is no REFMACH, so flow.mach is a placeholder. "
            "For still air, set it to 0 and give reference.mach"
        )
    elif "mach" not in found.flow:
        found.notes.append(f"{group.where}: there is no FSMACH; flow.mach is a placeholder")
    if scale > 0 and scale != found.flow.get("mach"):
        found.reference["mach"] = scale
    if deck.is_on(group, "TARGCL"):
        found.notes.append(
            f"{group.items['TARGCL'].where}: TARGCL makes ALPHA only a first guess, but the case holds it fixed. "
            "To solve for the lift, set reference.area, and give CLTARG as flow.cl"
        )


def _unused_keys(group: Group) -> list[str]:
    """Each version of OVERFLOW has keys of its own. One that is nearly one of the eight lists is a typing error."""
    notes = []
    for key, item in group.items.items():
        if key in bcinp.KEYS:
            continue
        missing = [name for name in (*bcinp.LISTS, "BCPAR1", "BCPAR2") if name not in group.items]
        if not re.fullmatch(r"BCPAR[3-9]", key) and difflib.get_close_matches(key, missing, cutoff=0.7):
            raise InputError(f"{item.where}: $BCINP has no key {key}; {suggest(key, missing)}")
        notes.append(f"{item.where}: {key} is not a key of $BCINP that we know, and is not used")
    return notes


def apply(given: OverflowInput, blocks: Sequence[Block]) -> tuple[list[str], bcinp.Conditions]:
    """The blocks' names and conditions."""
    grids = list(given.grids)
    conditions = bcinp.Conditions(notes=list(given.notes))
    if len(grids) == len(blocks) + 1 and not bcinp.table(grids[-1].bcinp):
        off_body = grids.pop()
        conditions.notes.append(
            f"{given.path}: '{off_body.name}' stands for off-body grids that OVERFLOW makes itself; "
            "add a background grid under 'grids'"
        )
    elif given.makes_background:
        conditions.notes.append(
            f"{given.path}: with OBGRIDS, OVERFLOW makes off-body grids itself; add a background grid under 'grids', "
            "and leave the outer faces of these grids to be overset"
        )
    if len(grids) != len(blocks):
        raise InputError(f"{given.path}: it describes {len(grids)} grids, and the grid file holds {len(blocks)}")
    names: list[str] = []
    kelvin = overflow_viscosity.kelvin_of(given.groups)
    for number, (grid, block) in enumerate(zip(grids, blocks, strict=True), 1):
        names.append(f"{grid.name}_{number}" if grid.name in names or grid.name.isdecimal() else grid.name)
        own = bcinp.translate(grid.bcinp, Block(names[-1], block.xyz), given.path.parent, kelvin)
        conditions.boundaries += own.boundaries
        conditions.volumes += own.volumes
        conditions.notes += own.notes + (own.viscous_notes if given.viscosity.reynolds else [])
    return names, conditions
