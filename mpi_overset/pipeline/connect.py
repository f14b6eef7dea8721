"""Connectivity as a step of either command, and the `connect` command itself."""

from dataclasses import replace
from typing import Any

from ..formats import plot3d, tables, xintout
from ..mesh.errors import OrphanError
from ..overset import engine, export
from ..overset.engine import Connectivity
from ..overset.orphans import CAUSES, CURES, clusters
from ..overset.tasks import Workshop
from ..parallel.team import Team
from ..report import findings
from .assemble import System, assemble
from .job import Job


def start(job: Job) -> System:
    """Read and match the grids, and say what was found."""
    with job.timed("read"):
        system = assemble(job.comm, job.case)
    job.case, grid = system.case, system.grid
    points = sum(block.xyz.size // 3 for block in system.sources.blocks)
    job.console.say(
        f"{job.case.origin}: {_count(len(grid.blocks), 'block')}, {_count(points, 'point')}, "
        f"{_count(len(grid.interfaces), 'matched interface')}, {_count(job.comm.size, 'rank')}"
    )
    for warning in system.warnings:
        job.warn(warning)
    job.show(findings.assumed_table(grid))
    return system


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def join(job: Job, system: System, on_cells: bool) -> tuple[Workshop, Connectivity | None]:
    """Connect the grids and report on it. The result is on rank 0 alone."""
    team = Team(job.comm, Workshop(system.grid, system.rules, on_cells))
    with job.timed("connect"):
        connectivity = team.lead(lambda: engine.connect(team, system.overlap))
    job.write(lambda: _report(job, connectivity))
    return team.context, connectivity


def _report(job: Job, connectivity: Connectivity | None) -> None:
    assert connectivity is not None
    grid, orphans = connectivity.lattice.grid, connectivity.orphans
    counts = findings.block_counts(connectivity)
    totals = {key: sum(row[key] for row in counts) for key in ("holes", "fringe", "level2", "orphans")}
    job.summary["connectivity"] = totals | {"blocks": counts}
    for gap in connectivity.gaps:
        job.warn(gap.describe(grid))
    if any(totals.values()):
        for table in findings.connectivity_tables(connectivity, counts):
            job.show(table)
    columns: dict[str, Any] = {"block": [grid.blocks[block].name for block in orphans.block]}
    columns |= dict(zip("ijk", orphans.index.T + 1, strict=True)) | dict(zip("xyz", orphans.position.T, strict=True))
    tables.write(
        job.folder / "orphans.csv", columns | {"layer": orphans.layer, "cause": [CAUSES[n] for n in orphans.cause]}
    )


def refuse_orphans(job: Job, connectivity: Connectivity | None) -> None:
    with job.comm.together():
        if connectivity is None or not len(connectivity.orphans):
            return
        count, allowed = len(connectivity.orphans), job.case.overset.max_orphans
        if count <= allowed:
            job.warn(f"{_count(count, 'orphan')}, within overset.max_orphans; see orphans.csv")
            return
        worst = clusters(connectivity.orphans)[0]
        raise OrphanError(
            f"{_count(count, 'orphan')}, and overset.max_orphans is {allowed}. The largest group is {worst.count:,} in "
            f"block '{connectivity.lattice.grid.blocks[worst.block].name}', {worst.place}: {CAUSES[worst.cause]}. "
            f"Cure: {CURES[worst.cause]}. All are listed in {job.folder / 'orphans.csv'}"
        )


def connect(job: Job) -> dict[str, Any]:
    with job.reporting():
        system = start(job)
        job.open(["XINTOUT"], list(system.sources.flavours))
        _, connectivity = join(job, system, on_cells=False)

        def write() -> None:
            assert connectivity is not None
            xintout.write(job.folder / "XINTOUT", export.xintout_records(connectivity))
            blanked = zip(system.grid.blocks, export.plot_iblanks(connectivity), strict=True)
            plot3d.write_grid(job.folder / "grid.xyz", [replace(block, iblank=iblank) for block, iblank in blanked])

        job.write(write)
        refuse_orphans(job, connectivity)
        totals = job.comm.broadcast(job.summary.get("connectivity"))
        return job.finish(
            f"Connected: {_count(totals['holes'], 'hole')}, {_count(totals['fringe'], 'receiver')}, "
            f"{_count(totals['orphans'], 'orphan')}."
        )
