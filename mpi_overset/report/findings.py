"""What a command found, in the plain form that the terminal and the HTML report both show."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..formats.lowlevel.text import read_text, write_text
from ..mesh.block import Block
from ..mesh.grid import Grid
from ..mesh.quality import Quality
from ..overset.engine import Connectivity
from ..overset.orphans import CAUSES, clusters
from ..overset.rules import FIELD, HOLE
from ..parallel.exchange import run_starts

FORMAT = 1
WORST = "least_volume", "skew", "stretching", "aspect_ratio"


@dataclass(frozen=True)
class Table:
    title: str
    head: tuple[str, ...]
    rows: list[tuple[Any, ...]]
    section: str = "Connectivity"  # of the report


@dataclass
class Findings:
    """Filled in as the work goes on, so that a failure can report all that came before it."""

    title: str
    verdict: str = ""
    standing: str = ""  # or `unfinished`, or `failed`
    warnings: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    plots: dict[str, list[str]] = field(default_factory=dict)  # HTML, by section
    blocks: list[str] = field(default_factory=list)
    meshes: dict[str, dict[str, Any]] = field(default_factory=dict)
    scenes: dict[str, dict[str, Any]] = field(default_factory=dict)

    def save(self, path: Path) -> None:
        values = vars(self) | {"format": FORMAT, "tables": [vars(table) for table in self.tables]}
        write_text(path, json.dumps(values, default=lambda number: number.item()))

    @classmethod
    def load(cls, path: Path) -> "Findings":
        try:
            values = json.loads(read_text(path))
            if values.pop("format") > FORMAT:
                raise InputError(f"{path}: its format is newer than this release reads; upgrade")
            return cls(**values | {"tables": [Table(**table) for table in values["tables"]]})
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{path}: it is cut off or damaged ({error}); run the case again") from None


def show(value: Any) -> str:
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    return f"{value:.5g}" if isinstance(value, float | np.floating) else str(value)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def assumed_table(grid: Grid) -> Table:
    """The two sides of a 2-D grid, which are symmetry planes, go without saying."""
    rows = [(p.region.describe(grid.blocks), p.kind) for p in grid.patches if p.assumed and p.kind != "symmetry"]
    return Table("Faces with no condition in the case", ("face", "assumed"), rows, "Grid")


def worst_cells(block: Block, quality: Quality) -> dict[str, Any]:
    worst = {key: getattr(quality, key) for key in WORST}
    return {"name": block.name} | {
        key: {"value": own.value, "cell": [n + 1 for n in own.cell], "position": block.xyz[own.cell].tolist()}
        for key, own in worst.items()
    }


def quality_table(blocks: Sequence[dict[str, Any]]) -> Table:
    """From what `worst_cells` gives."""
    rows = [
        (
            own["name"],
            *(each for key in WORST for each in (float(f"{own[key]['value']:.4g}"), str(tuple(own[key]["cell"])))),
        )
        for own in blocks
    ]
    head = "block", "least volume", "at cell", "skew, degrees", "at", "stretching", "at", "aspect ratio", "at"
    return Table("Grid quality: the worst cells", head, rows, "Grid")


def donor_table(connectivity: Connectivity) -> Table:
    stencils, names = connectivity.stencils, [block.name for block in connectivity.lattice.grid.blocks]
    pair = (np.searchsorted(connectivity.lattice.starts, stencils.receiver, side="right") - 1) * len(
        names
    ) + stencils.block
    order, rows = np.argsort(pair, kind="stable"), []
    for own in np.split(order, run_starts(pair[order])[1:-1]) if len(order) else ():
        (receiver, donor), quality = divmod(pair[own[0]], len(names)), connectivity.quality[own]
        measures = quality.min(), quality.mean(), np.median(stencils.difference[own]), stencils.difference[own].max()
        rows.append((names[donor], names[receiver], len(own), *(float(f"{value:.3g}") for value in measures)))
    head = "donor", "receiver", "stencils", "least quality", "mean", "median cell difference", "largest"
    return Table("Who donates to whom", head, rows)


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
        (names[group.block], group.count, group.place, CAUSES[group.cause], group.cure)
        for group in clusters(connectivity.orphans)
    ]
    shifts = [(names[receiver], names[donor], shift) for (receiver, donor), shift in connectivity.shifts.items()]
    return [
        Table(f"Connectivity on {'cell centres' if connectivity.lattice.pad else 'nodes'}", head,
              [tuple(row.values()) for row in counts]),
        Table("Wall projection", ("receiver", "donor", "largest shift"), shifts),
        Table("Orphans", ("block", "orphans", "where", "cause", "cure"), groups, "Orphans"),
    ]  # fmt: skip
