"""What a command found, in the plain form that the terminal and the HTML report both show."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..mesh.block import Array
from ..mesh.grid import Grid
from ..overset.engine import Connectivity
from ..overset.orphans import CAUSES, CURES, clusters
from ..overset.rules import FIELD, HOLE


@dataclass(frozen=True)
class Table:
    title: str
    head: tuple[str, ...]
    rows: list[tuple[Any, ...]]


@dataclass
class Findings:
    """Filled in as the work goes on, so that a failure can report all that came before it."""

    title: str
    summary: dict[str, Any]
    verdict: str = ""
    failed: bool = False
    warnings: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    history: dict[str, Array] = field(default_factory=dict)


def show(value: Any) -> str:
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    return f"{value:.5g}" if isinstance(value, float | np.floating) else str(value)


def assumed_table(grid: Grid) -> Table:
    rows = [(patch.region.describe(grid.blocks), patch.kind) for patch in grid.patches if patch.assumed]
    return Table("Faces with no condition in the case", ("face", "assumed"), rows)


def block_counts(connectivity: Connectivity) -> list[dict[str, Any]]:
    lattice, stencils = connectivity.lattice, connectivity.stencils
    bounds = np.searchsorted(stencils.receiver, lattice.starts)
    donated = np.bincount(stencils.block, minlength=len(lattice.shapes))
    counts = []
    for n, block in enumerate(lattice.grid.blocks):
        status, receivers = connectivity.own_status(n), stencils.receiver[bounds[n] : bounds[n + 1]]
        counts.append({
            "name": block.name,
            "field": int(np.count_nonzero(status == FIELD)),
            "holes": int(np.count_nonzero(status == HOLE)),
            "fringe": len(receivers),
            "level2": int(np.count_nonzero(connectivity.layers[receivers] == 0)),
            "orphans": int(np.count_nonzero(connectivity.orphans.block == n)),
            "donated": int(donated[n]),
        })  # fmt: skip
    return counts


def connectivity_tables(connectivity: Connectivity, counts: list[dict[str, Any]]) -> list[Table]:
    names = [block.name for block in connectivity.lattice.grid.blocks]
    head = "block", "field", "holes", "receivers", "of them level 2", "orphans", "stencils given"
    groups = [
        (names[group.block], group.count, group.place, CAUSES[group.cause], CURES[group.cause])
        for group in clusters(connectivity.orphans)
    ]
    shifts = [(names[receiver], names[donor], shift) for (receiver, donor), shift in connectivity.shifts.items()]
    return [
        Table(f"Connectivity on {'cell centres' if connectivity.lattice.pad else 'nodes'}", head,
              [tuple(row.values()) for row in counts]),
        Table("Wall projection", ("receiver", "donor", "largest shift"), shifts),
        Table("Orphans", ("block", "orphans", "where", "cause", "cure"), groups),
    ]  # fmt: skip
