"""Tables of a grid: the faces whose types were assumed, and the worst cells."""

from collections.abc import Sequence
from typing import Any

from ..mesh.block import Block
from ..mesh.grid import Grid
from ..mesh.quality import Quality
from .findings import Table

MEASURES = "least_volume", "skew", "stretching", "aspect_ratio"


def assumed_table(grid: Grid) -> Table:
    """The two sides of a 2-D grid, which are symmetry planes, go without saying."""
    assumed = [patch for patch in grid.patches if patch.assumed and patch.kind != "symmetry"]
    rows = [(patch.region.describe(grid.blocks), patch.kind) for patch in assumed]
    return Table("Faces with no condition in the case", ("face", "assumed"), rows, "Grid")


def worst_cells(block: Block, quality: Quality) -> dict[str, Any]:
    """The block's name, and its worst cell by each measure."""
    found: dict[str, Any] = {"name": block.name}
    for measure in MEASURES:
        worst = getattr(quality, measure)
        found[measure] = {
            "value": worst.value,
            "cell": [index + 1 for index in worst.cell],
            "position": block.xyz[worst.cell].tolist(),
        }
    return found


def quality_table(blocks: Sequence[dict[str, Any]]) -> Table:
    """From what `worst_cells` gives."""
    rows = []
    for block in blocks:
        row = [block["name"]]
        for measure in MEASURES:
            row += [float(f"{block[measure]['value']:.4g}"), str(tuple(block[measure]["cell"]))]
        rows.append(tuple(row))
    head = "block", "least volume", "at cell", "skew, degrees", "at", "stretching", "at", "aspect ratio", "at"
    return Table("Grid quality: the worst cells", head, rows, "Grid")
