"""The flow along the grid lines that `output.lines` asks for: `lines.csv`, and a plot of each family of lines."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ...case.flow_schema import Line
from ...case.labels import find_block
from ...core.arrays import Array
from ...core.errors import InputError
from ...formats import tables
from ...mesh.block import AXES
from ...mesh.geometry import midpoints
from ...post.fields import DERIVED, derived
from ...post.loads import dynamic_pressure
from ...report.plots import Curve, plot
from ...setup.grid import GridSystem
from ..checkpoint import free_stream_of
from ..load_tables import mark
from ..run_report import RunReport
from ..solution import Solution

TABLE = "lines.csv"
FILES = (TABLE,)
MOST_LINES = 500  # in one plot
CELL_COLUMNS = (*AXES, *"xyz", *DERIVED)

CellBox = tuple[slice, ...]


def check(system: GridSystem) -> None:
    for line in system.case.output.lines:
        _family(system, line)


def write(solution: Solution, report: RunReport) -> None:
    system = solution.system
    if not system.case.output.lines:
        return
    rows, plots = [], []
    for plot_number, line in enumerate(system.case.output.lines, 1):
        block, family = _family(system, line)
        name = system.grid.blocks[block].name
        values = [_values(solution, block, box) for box in family]
        plots.append(_plot(line, name, family, values, mark(report.summary)))
        for cell in np.concatenate(values).tolist():
            indices = [int(index) for index in cell[: len(AXES)]]
            rows.append((plot_number, name, *indices, *cell[len(AXES) :], report.summary["converged"]))
    columns = "plot", "block", *CELL_COLUMNS, "converged"
    tables.write(solution.folder / TABLE, {key: [row[m] for row in rows] for m, key in enumerate(columns)})
    report.findings.plots["Lines"] = plots


def _family(system: GridSystem, line: Line) -> tuple[int, list[CellBox]]:
    """The block, and the cells of each line of the family."""
    # A case numbers the blocks as the user gave them, with any phantoms among them.
    name = system.sources.blocks[find_block(system.sources.blocks, line.block, line.origin)].name
    block = find_block(system.grid.blocks, name, line.origin)
    ranges = []
    for axis, size in zip(AXES, system.grid.blocks[block].cells, strict=True):
        given = getattr(line, axis) or (1, size)
        lo, hi = sorted(n - 1 if n >= 0 else size + n for n in (given[0], given[-1]))
        if lo < 0 or hi >= size:
            raise InputError(
                f"{line.origin}: {axis}: {list(given)} is outside block '{name}', which has {size} cells along {axis}"
            )
        if axis == line.along:
            ranges.append([slice(lo, hi + 1)])
        else:
            ranges.append([slice(n, n + 1) for n in range(lo, hi + 1, line.every)])
    count = math.prod(len(own) for own in ranges)
    if count > MOST_LINES:
        raise InputError(
            f"{line.origin}: this is {count:,} lines, over the limit of {MOST_LINES}; narrow a range or raise 'every'"
        )
    return block, list(itertools.product(*ranges))


def _values(solution: Solution, block: int, box: CellBox) -> Array:
    """A row of CELL_COLUMNS for each cell that is no hole. Indices count from 1."""
    system, saved = solution.system, solution.checkpoint
    free = free_stream_of(saved.header)
    nodes = system.grid.blocks[block].xyz[tuple(slice(cells.start, cells.stop + 1) for cells in box)]
    centres = np.moveaxis(midpoints(nodes, (0, 1, 2)), 3, 0)
    fields = derived(saved.read("flow", block, box), free, dynamic_pressure(free, system.case.reference))
    columns = np.stack([*(np.mgrid[box] + 1), *centres, *fields], axis=3)
    return columns[saved.read("iblank", block, box) != 0]


def _plot(line: Line, block_name: str, family: Sequence[CellBox], values: Sequence[Array], ending: str) -> str:
    abscissa = line.along if line.against == "index" else line.against or _longest_axis(values[0])
    curves = []
    for box, own in zip(family, values, strict=True):
        label = ", ".join(f"{axis} {cells.stop}" for axis, cells in zip(AXES, box, strict=True) if axis != line.along)
        curves.append(Curve(label, own[:, CELL_COLUMNS.index(abscissa)], own[:, CELL_COLUMNS.index(line.quantity)]))
    title = f"{line.quantity.replace('_', ' ')} along {line.along} in {block_name}{ending}"
    return plot(title, abscissa, curves, downward=line.quantity == "cp")


def _longest_axis(values: Array) -> str:
    """Which of x, y and z changes most along a line."""
    if not len(values):
        return "x"
    return max("xyz", key=lambda axis: float(np.ptp(values[:, CELL_COLUMNS.index(axis)])))
