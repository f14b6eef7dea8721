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


def details(connectivity: Connectivity) -> dict[str, Any]:
    """The rest of what `summary.json` says of connectivity."""
    names = [block.name for block in connectivity.lattice.grid.blocks]
    shifts = connectivity.shifts.items()
    return {
        "least_quality": float(connectivity.quality.min(initial=1)),
        "projection": [{"receiver": names[r], "donor": names[d], "shift": shift} for (r, d), shift in shifts],
        "reused": sum(done.reused for done in connectivity.work),
        "redone": [[done.kind, *(names[n] for n in done.blocks)] for done in connectivity.work if not done.reused],
    }


def reuse_table(connectivity: Connectivity) -> Table:
    names = [block.name for block in connectivity.lattice.grid.blocks]
    rows: list[tuple[Any, ...]] = []
    for kind, title in (("holes", "hole cuts"), ("search", "donor searches")):
        own = [done for done in connectivity.work if done.kind == kind]
        redone = list(dict.fromkeys(" in ".join(names[n] for n in done.blocks) for done in own if not done.reused))
        listed = ", ".join(redone[:6]) + ", ..." * (len(redone) > 6)
        rows.append((title, sum(done.reused for done in own), sum(not done.reused for done in own), listed))
    return Table("Work reused from the last run", ("step", "reused", "redone", "for"), rows)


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
