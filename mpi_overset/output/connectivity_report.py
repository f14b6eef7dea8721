"""Tell the user how the grids were connected: the counts, the pictures and the orphans. All runs on rank 0."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError, OrphanError
from ..formats import tables
from ..overset import export
from ..overset.engine import Connectivity
from ..overset.orphans import CAUSES, clusters
from ..report import connectivity_tables
from ..report.findings import counted
from ..report.scenes import Scenes
from ..setup.connectivity import find_wall_gaps
from ..setup.grid import GridSystem
from .folder import ORPHANS
from .grid_report import draw_gaps
from .run_report import RunReport


@contextlib.contextmanager
def showing_gaps_on_failure(report: RunReport, system: GridSystem) -> Iterator[None]:
    """Around connecting, on all ranks. That refuses walls with wide gaps, and the report then shows where they are."""
    try:
        yield
    except InputError:
        if report.scenes:
            draw_gaps(report.scenes, find_wall_gaps(system))
        raise


def report_connectivity(folder: Path, report: RunReport, system: GridSystem, connectivity: Connectivity) -> None:
    assert report.scenes
    _draw(report.scenes, system, connectivity)
    counts = connectivity_tables.block_counts(connectivity)
    totals = {key: sum(row[key] for row in counts) for key in ("holes", "fringe", "level2", "orphans")}
    report.summary["connectivity"] = {
        **totals,
        "repaired": connectivity.repaired,
        "blocks": counts,
        **connectivity_tables.details(connectivity),
    }
    if connectivity.repaired:
        report.warn(
            f"{counted(connectivity.repaired, 'second-fringe orphan')} became field; the fringe is single there"
        )
    if not connectivity.lattice.on_cells:
        report.warn_of_all(_not_in_xintout(connectivity))
    if any(task.reused for task in connectivity.work):
        report.show(connectivity_tables.reuse_table(connectivity))
    for gap in connectivity.gaps:
        report.warn(gap.describe(system.plan.with_extras(system.grid).blocks))
    if any(totals.values()):
        for table in connectivity_tables.main_tables(connectivity, counts):
            report.show(table)
        report.findings.tables.append(connectivity_tables.donor_table(connectivity))
    _write_orphans(folder / ORPHANS, connectivity)


def refuse_orphans(folder: Path, report: RunReport, connectivity: Connectivity, allowed: int) -> None:
    """Warn of as many orphans as the case allows, and fail on more."""
    count = len(connectivity.orphans)
    if count > allowed:
        worst = clusters(connectivity.orphans)[0]
        raise OrphanError(
            f"{counted(count, 'orphan')}, and overset.max_orphans is {allowed}. The largest group is "
            f"{worst.count:,} in block '{connectivity.lattice.grid.blocks[worst.block].name}', {worst.place}: "
            f"{CAUSES[worst.cause]}. Cure: {worst.cure}. All are listed in {folder / ORPHANS}"
        )
    if count:
        report.warn(f"{counted(count, 'orphan')}, within overset.max_orphans; see {ORPHANS}")


def _draw(scenes: Scenes, system: GridSystem, connectivity: Connectivity) -> None:
    orphans = connectivity.orphans
    draw_gaps(scenes, connectivity.gaps)
    scenes.alarm("orphans", orphans.block, orphans.position)
    asked = [("xyz".index(cut.axis), cut.at) for cut in system.case.output.cuts]
    worst_orphans = np.array(clusters(orphans)[0].position) if len(orphans) else None
    scenes.cut(asked, worst_orphans, lambda block: export.plot_iblank(connectivity, block))


def _write_orphans(path: Path, connectivity: Connectivity) -> None:
    blocks, orphans = connectivity.lattice.grid.blocks, connectivity.orphans
    columns: dict[str, Any] = {"block": [blocks[block].name for block in orphans.block]}
    columns |= zip("ijk", orphans.index.T + 1, strict=True)
    columns |= zip("xyz", orphans.position.T, strict=True)
    columns |= {"layer": orphans.layer, "cause": [CAUSES[cause] for cause in orphans.cause]}
    tables.write(path, columns)


def _not_in_xintout(connectivity: Connectivity) -> Iterator[str]:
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
