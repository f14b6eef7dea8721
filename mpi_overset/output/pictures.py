"""Put a grid system and its connectivity into the report."""

from collections.abc import Sequence

import numpy as np

from ..mesh.geometry import midpoints
from ..overset import export
from ..overset.cutting.gaps import Gap
from ..overset.engine import Connectivity
from ..overset.orphans import clusters
from ..report.findings import Findings, quality_table, worst_cells
from ..report.scenes import Scenes
from ..setup.grid import GridSystem


def show_grid(findings: Findings, system: GridSystem) -> Scenes:
    scenes = Scenes(findings, system.grid, system.case.flow.up or "z")
    scenes.boundaries()
    blocks = np.array([miss.interface.a.block for miss in system.near_misses])
    scenes.alarm("near misses", blocks, np.array([miss.position for miss in system.near_misses]))
    for region in system.slits:
        middles = midpoints(system.grid.blocks[region.block].xyz[region.nodes()], (0, 1)).reshape(-1, 3)
        scenes.alarm("wall gaps", np.full(len(middles), region.block), middles)
    findings.tables.append(quality_table(list(map(worst_cells, system.grid.blocks, system.qualities))))
    return scenes


def show_gaps(scenes: Scenes, gaps: Sequence[Gap]) -> None:
    if gaps:
        blocks = np.repeat([gap.region.block for gap in gaps], [len(gap.edges) for gap in gaps])
        scenes.alarm("wall gaps", blocks, np.concatenate([gap.edges for gap in gaps]))


def show_connectivity(scenes: Scenes, system: GridSystem, connectivity: Connectivity) -> None:
    orphans = connectivity.orphans
    show_gaps(scenes, connectivity.gaps)
    scenes.alarm("orphans", orphans.block, orphans.position)
    asked = [("xyz".index(cut.axis), cut.at) for cut in system.case.output.cuts]
    trouble = np.array(clusters(orphans)[0].position) if len(orphans) else None
    scenes.cut(asked, trouble, lambda block: export.plot_iblank(connectivity, block))
