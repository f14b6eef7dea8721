"""Counts and tables of a connectivity."""

from typing import Any

import numpy as np

from ..overset.engine import Connectivity
from ..overset.orphans import CAUSES, clusters
from ..overset.rules import FIELD, HOLE
from ..parallel.terms import run_starts
from .findings import Table

MOST_LISTED = 6  # of the tasks that were done again


def block_counts(connectivity: Connectivity) -> list[dict[str, Any]]:
    lattice, stencils = connectivity.lattice, connectivity.stencils
    first_stencil = np.searchsorted(stencils.receiver, lattice.starts)
    donated = np.bincount(stencils.block, minlength=len(lattice.shapes))
    counts = []
    for n, block in enumerate(lattice.grid.blocks):
        status = connectivity.own_status(n)
        receivers = stencils.receiver[first_stencil[n] : first_stencil[n + 1]]
        counts.append(
            {
                "name": block.name,
                "field": int(np.count_nonzero(status == FIELD)),
                "holes": int(np.count_nonzero(status == HOLE)),
                "fringe": len(receivers),
                "level2": int(np.count_nonzero(connectivity.layers[receivers] == 0)),
                "orphans": int(np.count_nonzero(connectivity.orphans.block == n)),
                "donated": int(donated[n]),
            }
        )
    return counts


def details(connectivity: Connectivity) -> dict[str, Any]:
    """The rest of what `summary.json` says of connectivity."""
    names = _block_names(connectivity)
    return {
        "least_quality": float(connectivity.quality.min(initial=1)),
        "projection": [
            {"receiver": names[receiver], "donor": names[donor], "shift": shift}
            for (receiver, donor), shift in connectivity.shifts.items()
        ],
        "reused": sum(task.reused for task in connectivity.work),
        "redone": [[task.kind, *(names[n] for n in task.blocks)] for task in connectivity.work if not task.reused],
    }


def main_tables(connectivity: Connectivity, counts: list[dict[str, Any]]) -> list[Table]:
    """Those that the terminal shows too. `counts` are from `block_counts`."""
    names = _block_names(connectivity)
    title = f"Connectivity on {'cell centres' if connectivity.lattice.on_cells else 'nodes'}"
    head = "block", "field", "holes", "receivers", "of them level 2", "orphans", "stencils given"
    shifts = [(names[receiver], names[donor], shift) for (receiver, donor), shift in connectivity.shifts.items()]
    orphans = [
        (names[group.block], group.count, group.place, CAUSES[group.cause], group.cure)
        for group in clusters(connectivity.orphans)
    ]
    return [
        Table(title, head, [tuple(row.values()) for row in counts]),
        Table("Wall projection", ("receiver", "donor", "largest shift"), shifts),
        Table("Orphans", ("block", "orphans", "where", "cause", "cure"), orphans, "Orphans"),
    ]


def donor_table(connectivity: Connectivity) -> Table:
    """A row for each pair of blocks that has stencils."""
    stencils, names = connectivity.stencils, _block_names(connectivity)
    receiver_block = np.searchsorted(connectivity.lattice.starts, stencils.receiver, side="right") - 1
    order = np.lexsort((stencils.block, receiver_block))
    rows = []
    if len(order):
        for own in np.split(order, run_starts(receiver_block[order], stencils.block[order])[1:-1]):
            quality, difference = connectivity.quality[own], stencils.difference[own]
            measures = quality.min(), quality.mean(), np.median(difference), difference.max()
            pair = names[stencils.block[own[0]]], names[receiver_block[own[0]]]
            rows.append((*pair, len(own), *(float(f"{value:.3g}") for value in measures)))
    head = "donor", "receiver", "stencils", "least quality", "mean", "median cell difference", "largest"
    return Table("Who donates to whom", head, rows)


def reuse_table(connectivity: Connectivity) -> Table:
    names = _block_names(connectivity)
    rows = []
    for kind, title in (("holes", "hole cuts"), ("search", "donor searches")):
        tasks = [task for task in connectivity.work if task.kind == kind]
        redone = [task for task in tasks if not task.reused]
        blocks = list(dict.fromkeys(" in ".join(names[n] for n in task.blocks) for task in redone))
        if len(blocks) > MOST_LISTED:
            blocks = [*blocks[:MOST_LISTED], "..."]
        rows.append((title, len(tasks) - len(redone), len(redone), ", ".join(blocks)))
    return Table("Work reused from the last run", ("step", "reused", "redone", "for"), rows)


def _block_names(connectivity: Connectivity) -> list[str]:
    return [block.name for block in connectivity.lattice.grid.blocks]
