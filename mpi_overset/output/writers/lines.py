"""The flow along the grid lines that `output.lines` asks for: `lines.csv`, and a plot of each family of lines."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ...case.flow_schema import Line
from ...case.labels import find_block
from ...core.arrays import Array
from ...core.errors import InputError
from ...flow.state import DENSITY, MOMENTUM
from ...formats import tables
from ...mesh.block import AXES
from ...mesh.geometry import midpoints
from ...post.fields import DERIVED, derived, temperature, turbulence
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
LATER_COLUMNS = ("speed", "temperature", "eddy_viscosity")  # they follow `converged`, where they are written at all
VALUES = (*CELL_COLUMNS, *LATER_COLUMNS)

CellBox = tuple[slice, ...]


def check(system: GridSystem) -> None:
    for line in system.case.output.lines:
        _family(system, line)
        if line.quantity == "eddy_viscosity" and system.case.solver.equations != "rans":
            raise InputError(
                f"{line.origin}: the {system.case.solver.equations} equations have no eddy viscosity; plot another "
                "quantity, or set flow.reynolds and 'equations: rans'"
            )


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
            rows.append((plot_number, name, *indices, *cell[len(AXES) :]))
    columns = {key: [row[m] for row in rows] for m, key in enumerate(("plot", "block", *VALUES))}
    columns["converged"] = [report.summary["converged"]] * len(rows)
    keys = "plot", "block", *CELL_COLUMNS, "converged", *_later_columns(system)
    tables.write(solution.folder / TABLE, {key: columns[key] for key in keys})
    report.findings.plots["Lines"] = plots


def _later_columns(system: GridSystem) -> tuple[str, ...]:
    solver = system.case.solver
    if solver.equations == "rans":
        return LATER_COLUMNS
    is_asked = any(line.quantity in LATER_COLUMNS for line in system.case.output.lines)
    return ("speed", "temperature") if solver.is_viscous or is_asked else ()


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
    """A row of VALUES for each cell that is no hole. Indices count from 1."""
    system, saved = solution.system, solution.checkpoint
    free = free_stream_of(saved.header)
    nodes = system.grid.blocks[block].xyz[tuple(slice(cells.start, cells.stop + 1) for cells in box)]
    centres = np.moveaxis(midpoints(nodes, (0, 1, 2)), 3, 0)
    w = saved.read("flow", block, box)
    fields = derived(w, free, dynamic_pressure(free, system.case.reference))
    momentum = w[MOMENTUM]
    if solution.motions:  # a boundary layer's profile is of the speed past its wall
        grid_velocity = solution.motions[block].velocity_at(np.moveaxis(centres, 0, 3))
        momentum = momentum - w[DENSITY] * np.moveaxis(grid_velocity, 3, 0)
    speed = np.linalg.norm(momentum, axis=0) / (w[DENSITY] * free.speed)
    eddy_viscosity, *_ = turbulence(saved, free, block, box) or [np.zeros_like(speed)]
    later = speed, temperature(w, free.gamma), eddy_viscosity
    columns = np.stack([*(np.mgrid[box] + 1), *centres, *fields, *later], axis=3)
    return columns[saved.read("iblank", block, box) != 0]


def _plot(line: Line, block_name: str, family: Sequence[CellBox], values: Sequence[Array], ending: str) -> str:
    abscissa = line.along if line.against == "index" else line.against or _longest_axis(values[0])
    curves = []
    for box, own in zip(family, values, strict=True):
        label = ", ".join(f"{axis} {cells.stop}" for axis, cells in zip(AXES, box, strict=True) if axis != line.along)
        curves.append(Curve(label, own[:, VALUES.index(abscissa)], own[:, VALUES.index(line.quantity)]))
    title = f"{line.quantity.replace('_', ' ')} along {line.along} in {block_name}{ending}"
    return plot(title, abscissa, curves, downward=line.quantity == "cp")


def _longest_axis(values: Array) -> str:
    """Which of x, y and z changes most along a line."""
    if not len(values):
        return "x"
    return max("xyz", key=lambda axis: float(np.ptp(values[:, VALUES.index(axis)])))
