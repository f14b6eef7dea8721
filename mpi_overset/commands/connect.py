"""Connectivity as a step of either command, and the `connect` command itself."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.errors import InputError, OrphanError
from ..formats import plot3d, tables, xintout
from ..output import cgns_vtk, pictures
from ..output.job import Job
from ..overset import engine, export
from ..overset.context import ConnectivityContext
from ..overset.cutting.gaps import find_gaps
from ..overset.engine import Connectivity
from ..overset.orphans import CAUSES, clusters
from ..overset.store import Store
from ..parallel.team import Team
from ..report import findings
from ..report.findings import counted
from ..setup.grid import GridSystem, assemble


def start(job: Job, for_flow: bool) -> GridSystem:
    """Read and match the grids, and say what was found."""
    with job.timed("read"):
        system = assemble(job.comm, job.case, for_flow, scratch=job.scratch, matching=job.timed("connect"))
    job.case, grid = system.case, system.grid
    points = sum(block.points for block in system.sources.blocks)
    job.console.say(
        f"{job.case.origin}: {counted(len(grid.blocks), 'block')}, {counted(points, 'point')}, "
        f"{counted(len(grid.interfaces), 'matched interface')}, {counted(job.comm.size, 'rank')}"
    )
    for warning in [*system.warnings, *system.faults[for_flow:]]:
        job.warn(warning)
    job.show(findings.assumed_table(grid))

    def show() -> None:
        job.scenes = pictures.show_grid(job.findings, system)
        if for_flow and system.faults:
            raise InputError(system.faults[0])

    job.write(show)
    return system


def join(job: Job, system: GridSystem, on_cells: bool) -> tuple[ConnectivityContext, Connectivity | None]:
    """Connect the grids and report on it. The result is on rank 0 alone."""
    store = Store(job.folder / "store" / ("cells" if on_cells else "nodes"))
    team = Team(job.comm, ConnectivityContext(system.grid, system.plan, on_cells, store, job.comm.size, system.built))
    try:
        with job.timed("connect"):
            connectivity = team.lead(lambda: engine.connect(team, system.overlap))
    except InputError:
        if job.scenes:
            pictures.show_gaps(job.scenes, find_gaps(team.context.cutters))
        raise
    job.write(lambda: _report(job, system, connectivity))
    return team.context, connectivity


def _report(job: Job, system: GridSystem, connectivity: Connectivity | None) -> None:
    assert connectivity is not None and job.scenes
    pictures.show_connectivity(job.scenes, system, connectivity)
    grid, orphans = connectivity.lattice.grid, connectivity.orphans
    counts = findings.block_counts(connectivity)
    totals = {key: sum(row[key] for row in counts) for key in ("holes", "fringe", "level2", "orphans")}
    job.summary["connectivity"] = (
        totals | {"repaired": connectivity.repaired, "blocks": counts} | findings.details(connectivity)
    )
    if connectivity.repaired:
        job.warn(f"{counted(connectivity.repaired, 'second-fringe orphan')} became field; the fringe is single there")
    if not connectivity.lattice.pad:
        for text in _beyond_xintout(connectivity):
            job.warn(text)
    if any(done.reused for done in connectivity.work):
        job.show(findings.reuse_table(connectivity))
    for gap in connectivity.gaps:
        job.warn(gap.describe(system.plan.with_extras(grid).blocks))
    if any(totals.values()):
        for table in findings.connectivity_tables(connectivity, counts):
            job.show(table)
        job.findings.tables.append(findings.donor_table(connectivity))
    columns: dict[str, Any] = {"block": [grid.blocks[block].name for block in orphans.block]}
    columns |= dict(zip("ijk", orphans.index.T + 1, strict=True)) | dict(zip("xyz", orphans.position.T, strict=True))
    tables.write(
        job.folder / "orphans.csv", columns | {"layer": orphans.layer, "cause": [CAUSES[n] for n in orphans.cause]}
    )


def _beyond_xintout(connectivity: Connectivity) -> Iterator[str]:
    """What the solver that reads XINTOUT must know besides."""
    grid = connectivity.lattice.grid
    if grid.patched:
        yield (
            f"{counted(len(grid.patched), 'face')}, such as {grid.patched[0].region.describe(grid.blocks)}, abut with "
            "different nodes. `run` joins them; XINTOUT has no stencils there, so your solver must take them as patched"
        )
    if across := int(np.count_nonzero(connectivity.stencils.image)):
        yield (
            f"{counted(across, 'stencil')} reach across a periodic face. XINTOUT cannot say so: they lie whole periods "
            "from their receivers, and across a rotation your solver must turn the vectors"
        )


def refuse_orphans(job: Job, connectivity: Connectivity | None) -> None:
    with job.comm.together():
        if connectivity is None or not len(connectivity.orphans):
            return
        count, allowed = len(connectivity.orphans), job.case.overset.max_orphans
        if count <= allowed:
            job.warn(f"{counted(count, 'orphan')}, within overset.max_orphans; see orphans.csv")
            return
        worst = clusters(connectivity.orphans)[0]
        raise OrphanError(
            f"{counted(count, 'orphan')}, and overset.max_orphans is {allowed}. The largest group is "
            f"{worst.count:,} in block '{connectivity.lattice.grid.blocks[worst.block].name}', {worst.place}: "
            f"{CAUSES[worst.cause]}. Cure: {worst.cure}. All are listed in {job.folder / 'orphans.csv'}"
        )


def _write_files(job: Job, system: GridSystem, context: ConnectivityContext, connectivity: Connectivity | None) -> None:
    assert connectivity is not None
    settings = job.case.overset
    real, order = np.float32 if settings.precision == "single" else np.float64, settings.byte_order
    blocks = connectivity.lattice.grid.blocks
    blanked = zip((block.xyz for block in blocks), export.plot_iblanks(connectivity, settings.plot_fringe), strict=True)
    plot3d.stream_grid(job.folder / "grid.xyz", [block.shape for block in blocks], blanked, real, order)
    if settings.through == "donors":
        xintout.write(job.folder / "XINTOUT", export.xintout_records(connectivity), real, order)
    if settings.diagnostics:
        plot3d.write_function(job.folder / "diagnostics.f", export.diagnostics(connectivity), real, order)
    for kind in job.case.output.formats:
        cgns_vtk.write(job.folder / cgns_vtk.FILES[kind], system, cgns_vtk.Overset.of(context, connectivity))


def connect(job: Job) -> dict[str, Any]:
    with job.reporting():
        system = start(job, for_flow=False)
        job.open(
            ["XINTOUT", "diagnostics.f", *cgns_vtk.ALL_FILES * bool(job.case.output.formats)],
            list(system.sources.flavours),
        )
        context, connectivity = join(job, system, on_cells=False)

        job.write(lambda: _write_files(job, system, context, connectivity))
        refuse_orphans(job, connectivity)
        totals = job.comm.broadcast(job.summary.get("connectivity"))
        if job.case.overset.through == "holes":
            return job.finish(f"Stopped after cutting, as asked: {counted(totals['holes'], 'hole')}, and no XINTOUT.")
        return job.finish(
            f"Connected: {counted(totals['holes'], 'hole')}, {counted(totals['fringe'], 'receiver')}, "
            f"{counted(totals['orphans'], 'orphan')}."
        )
