"""The `connect` command: connectivity on the nodes, for another solver."""

from pathlib import Path
from typing import Any

from ..case.schema import Case
from ..formats.lowlevel.scratch import ScratchFiles
from ..output.connectivity_files import node_files, write_node_connectivity
from ..output.connectivity_report import refuse_orphans, report_connectivity, showing_gaps_on_failure
from ..output.folder import claim_folder
from ..output.grid_report import report_grid
from ..output.run_report import reporting
from ..output.stopwatch import Stopwatch
from ..parallel.comm import Comm
from ..report.findings import counted
from ..report.terminal import Console
from ..setup.connectivity import connect_grids
from ..setup.grid import read_grid


def connect(case: Case, path: Path, comm: Comm, quiet: bool) -> dict[str, Any]:
    """Called on all ranks. Returns the summary."""
    stopwatch = Stopwatch()
    console = Console(speaks=comm.rank == 0 and not quiet)
    with (
        claim_folder(path, comm, console, stopwatch) as folder,
        reporting(folder, case.origin, console, stopwatch) as report,
    ):
        scratch = ScratchFiles(folder.scratch if comm.size > 1 else None)
        with stopwatch.timing("read"):
            system = read_grid(case, comm, scratch=scratch, matching=stopwatch.timing("connect"))
        report_grid(folder, report, system, refuse_faults=False)
        folder.make_room(node_files(case), case=case.origin, inputs=list(system.sources.flavours))
        report.take_over_folder(system.case)

        with stopwatch.timing("connect"), showing_gaps_on_failure(report, system):
            connected = connect_grids(system, comm, on_cells=False, store=folder.store)
        folder.write(lambda: report_connectivity(path, report, system, connected.connectivity))
        folder.write(lambda: write_node_connectivity(path, system, connected))
        folder.write(lambda: refuse_orphans(path, report, connected.connectivity, case.overset.max_orphans))
        return report.finish(_verdict(case, comm.broadcast(report.summary.get("connectivity"))))


def _verdict(case: Case, totals: dict[str, Any]) -> str:
    holes = counted(totals["holes"], "hole")
    if case.overset.through == "holes":
        return f"Stopped after cutting, as asked: {holes}, and no XINTOUT."
    return f"Connected: {holes}, {counted(totals['fringe'], 'receiver')}, {counted(totals['orphans'], 'orphan')}."
