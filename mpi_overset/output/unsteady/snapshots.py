"""The snapshots of a run in time: `solution.pvd`, which lists a multiblock file for each of some steps."""

import re
import shutil
from collections.abc import Iterator
from pathlib import Path

from ...core.arrays import Array
from ...formats import vtk
from ...formats.checkpoint import slabs
from ...formats.lowlevel.text import writing
from ...formats.zones import Zone
from ...mesh.block import Block
from ...mesh.pose import MovedBlock
from ...post.fields import TURBULENCE
from ...setup.solvers.base import FlowSolver
from ..gather import gather_slab, team_with_flow
from ..writers.cgns_vtk import named_fields

SERIES, FOLDER = "solution.pvd", "snapshots"
FILES = (SERIES, FOLDER)
_OURS = re.compile(r"\.?step_(\d+)(\.vtm|_blocks|\.vtm\.\d+\.part)")  # the last is what a kill leaves


def snapshot_file(step: int) -> str:
    """Relative to the results folder."""
    return f"{FOLDER}/step_{step:06d}.vtm"


def listed_snapshots(folder: Path) -> dict[int, float]:
    """The time of each step that the series lists, and whose file the user has not removed."""
    files = vtk.read_series(folder / SERIES) if (folder / SERIES).exists() else {}
    found = {}
    for name, time in files.items():
        match = _OURS.fullmatch(Path(name).name)
        if match and (folder / snapshot_file(int(match[1]))).exists():
            found[int(match[1])] = time
    return found


class SnapshotSeries:
    """All ranks hold one, and call its methods together.

    A snapshot is listed only once it is whole, and is taken off the list before it is removed. So a kill at any moment
    leaves a series that plays.
    """

    def __init__(self, folder: Path, solver: FlowSolver):
        self._folder, self._solver = folder, solver
        self._times: dict[int, float] = {}  # by step

    def __len__(self) -> int:
        return len(self._times)

    def __contains__(self, step: int) -> bool:
        return step in self._times

    def rewind(self, step: int) -> None:
        """Take up the folder's snapshots from before this step, and remove the rest: the run will make them again."""
        comm = self._solver.comm
        with comm.together():
            if comm.rank == 0:
                self._times = {n: time for n, time in listed_snapshots(self._folder).items() if n < step}
                if (self._folder / SERIES).exists():
                    self._write_list()
                self._remove_from(step)
        self._times = comm.broadcast(self._times)

    def add(self, step: int, time: float) -> None:
        """The solver's flow. No rank holds more of it than its own part and one slab."""
        solver = self._solver
        solver.fill_idle_receivers()
        team = team_with_flow(solver, {name: own for name, own in solver.saved()[1].items() if name in TURBULENCE})
        blocks = solver.domain.grid.blocks

        def zones(number: int) -> Iterator[Zone]:
            for planes in slabs(blocks[number].cells):
                arrays = gather_slab(team, solver, number, planes)
                fields = named_fields(arrays, solver.free, solver.case.reference)
                yield Zone(_nodes_round(blocks[number], planes), arrays["iblank"], fields)

        def write() -> None:
            by_block = ((block.shape[2], zones(number)) for number, block in enumerate(blocks))
            vtk.write_by_slabs(self._folder / snapshot_file(step), [block.name for block in blocks], by_block)
            self._write_list()

        self._times[step] = time
        team.lead(write)

    def _write_list(self) -> None:
        if self._times:
            vtk.write_series(self._folder / SERIES, {snapshot_file(n): time for n, time in self._times.items()})
        else:  # ParaView refuses an empty series
            with writing(self._folder / SERIES):
                (self._folder / SERIES).unlink()

    def _remove_from(self, step: int) -> None:
        for path in list((self._folder / FOLDER).glob("*")):
            match = _OURS.fullmatch(path.name)
            if not match or int(match[1]) < step:
                continue
            with writing(path):
                if path.is_dir():
                    shutil.rmtree(path)
                else:
                    path.unlink()


def _nodes_round(block: Block, planes: slice) -> Array:
    """Those of a slab of cells. A moved block is not asked for all its nodes, as it would keep them."""
    nodes = slice(planes.start, planes.stop + 1)
    if isinstance(block, MovedBlock):
        return block.pose.points(block.source.xyz[:, :, nodes])
    return block.xyz[:, :, nodes]
