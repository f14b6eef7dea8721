"""Plots of the flow along grid lines, as the case asks for them."""

import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..case.flow_schema import Line
from ..case.labels import find_block
from ..core.arrays import Array
from ..core.errors import InputError
from ..flow.gas import FreeStream
from ..formats import tables
from ..formats.checkpoint import Checkpoint
from ..mesh.block import AXES
from ..mesh.geometry import midpoints
from ..post.fields import DERIVED, derived
from ..post.loads import dynamic_pressure
from ..report.plots import Curve, plot
from ..setup.grid import GridSystem

MOST_LINES = 500  # in one plot
_COLUMNS = "plot", "block", *AXES, *"xyz", *DERIVED


def boxes(system: GridSystem, line: Line) -> tuple[int, list[tuple[slice, ...]]]:
    """The block, and the cells of each of the family's lines."""
    number = find_block(system.sources.blocks, line.block, line.origin)
    blocks, name = system.grid.blocks, system.sources.blocks[number].name
    number = find_block(blocks, name, line.origin)
    picks = []
    for axis, size in zip(AXES, blocks[number].cells, strict=True):
        given = getattr(line, axis) or (1, size)
        lo, hi = sorted(n - 1 if n >= 0 else size + n for n in (given[0], given[-1]))
        if lo < 0 or hi >= size:
            raise InputError(
                f"{line.origin}: {axis}: {list(given)} is outside block '{name}', which has {size} cells along {axis}"
            )
        picks.append(
            [slice(lo, hi + 1)] if axis == line.along else [slice(n, n + 1) for n in range(lo, hi + 1, line.every)]
        )
    if (count := int(np.prod([len(own) for own in picks]))) > MOST_LINES:
        raise InputError(
            f"{line.origin}: this is {count:,} lines, over the limit of {MOST_LINES}; narrow a range or raise 'every'"
        )
    return number, list(itertools.product(*picks))


def write(path: Path, system: GridSystem, saved: Checkpoint) -> list[str]:
    """Write the table, and return the plots."""
    rows, plots = [], []
    for count, line in enumerate(system.case.output.lines, 1):
        number, family = boxes(system, line)
        name, curves = system.grid.blocks[number].name, []
        values = [_values(system, saved, number, box) for box in family]
        axis = int(np.ptp(values[0][:, 3:6], axis=0).argmax()) if len(values[0]) else 0
        against = line.against or "xyz"[axis]
        for box, own in zip(family, values, strict=True):
            label = ", ".join(f"{key} {pick.stop}" for key, pick in zip(AXES, box, strict=True) if key != line.along)
            x = own[:, AXES.index(line.along) if against == "index" else 3 + "xyz".index(against)]
            curves.append(Curve(label, x, own[:, 6 + DERIVED.index(line.quantity)]))
            rows += [(count, name, *map(int, row[:3]), *row[3:]) for row in own.tolist()]
        title = f"{line.quantity.replace('_', ' ')} along {line.along} in {name}"
        plots.append(plot(title, line.along if against == "index" else against, curves, downward=line.quantity == "cp"))
    tables.write(path, {key: [row[m] for row in rows] for m, key in enumerate(_COLUMNS)})
    return plots


def _values(system: GridSystem, saved: Checkpoint, block: int, box: Sequence[slice]) -> Array:
    """For each cell that is no hole: its indices from 1, its centre, and the derived quantities."""
    free = FreeStream(**saved.header.state["free_stream"])
    nodes = system.grid.blocks[block].xyz[tuple(slice(pick.start, pick.stop + 1) for pick in box)]
    fields = derived(saved.read("flow", block, box), free, dynamic_pressure(free, system.case.reference))
    columns = np.stack([*np.mgrid[tuple(box)] + 1, *np.moveaxis(midpoints(nodes, (0, 1, 2)), 3, 0), *fields], axis=3)
    return columns[saved.read("iblank", block, box) != 0]
