"""The `convert` and `grid` commands: the same data in another file."""

import itertools
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..case import yaml_case
from ..case.schema import Case
from ..core.errors import InputError
from ..formats import gmbe, plot3d, vtk, xintout
from ..formats.checkpoint import Checkpoint
from ..formats.lowlevel.fortran import ByteOrder
from ..formats.lowlevel.text import write_text
from ..formats.zones import Zone
from ..mesh.block import Block
from ..mesh.boundary_types import CUTTING_TYPES, WALL_TYPES
from ..output.checkpoint import case_of
from ..output.exported_connectivity import export_connectivity
from ..output.final_pose import as_checkpoint_has_it, connectivity_at_pose
from ..output.folder import CASE
from ..output.previous import CHECKPOINT, is_same_file
from ..output.writers import cgns_vtk, plot3d_solution
from ..parallel.comm import Comm
from ..setup.connectivity import connect_grids
from ..setup.grid import read_grid
from ..setup.sources import read_blocks

UNFORMATTED = (".xyz", ".x", ".g", ".p3d")
TEXT = (".fmt", ".p3dfmt")
OTHER_TOOLS = (".cgns", ".vtm")
CASES = (".yaml", ".yml")


@dataclass(frozen=True)
class Target:
    """A file to write, and how to write its numbers if it is unformatted."""

    name: str
    precision: str = "double"
    order: ByteOrder = "little"

    @property
    def path(self) -> Path:
        return Path(self.name)

    @property
    def real(self) -> type:
        return np.float32 if self.precision == "single" else np.float64

    @property
    def is_folder(self) -> bool:
        return self.name.endswith(("/", os.sep)) or self.path.name == "X_DIR" or self.path.is_dir()


def holds_no_grid(source: Path, target: Target) -> bool:
    """Whether this is a conversion of a solution or an XINTOUT file."""
    return target.path.suffix.lower() == ".q" or "XINTOUT" in (source.name + target.path.name).upper()


def is_results(source: Path) -> bool:
    return source.is_dir() or source.name == CHECKPOINT


def convert_results(source: Path, target: Target) -> None:
    """What a run or a connection left in a folder. Its grids are read and connected again from its case."""
    folder = source if source.is_dir() else source.parent
    suffix = target.path.suffix.lower()
    if suffix not in (*OTHER_TOOLS, ".q", ".f"):
        raise InputError(f"{target.name}: results convert to .cgns, .vtm, .q or .f")
    if target != Target(target.name):
        raise InputError(
            f"{target.name}: --precision and --byte-order do not apply to a results folder; convert "
            f"{folder / 'solution.q'} or {folder / 'grid.xyz'} instead"
        )
    has_flow = (folder / CHECKPOINT).exists() or suffix not in OTHER_TOOLS
    saved = Checkpoint(folder / CHECKPOINT) if has_flow else None
    case = case_of(saved.header) if saved else yaml_case.load(folder / CASE, {})
    system = read_grid(case, Comm(), for_flow=has_flow)
    if saved and saved.header.grid_hash != system.grid.digest:
        raise InputError(f"{saved.path}: the case's grid has changed since this run; restore it, or run again")
    system, motions = as_checkpoint_has_it(system, saved) if saved else (system, None)
    if saved and suffix == ".q":
        plot3d_solution.write_files(system, saved, motions, q_file=target.path)
    elif saved and suffix == ".f":
        plot3d_solution.write_files(system, saved, motions, function_file=target.path)
    elif saved and motions:
        iblanks = [saved.read("iblank", block) for block in range(len(system.grid.blocks))]
        cgns_vtk.write_file(target.path, system, connectivity_at_pose(system, iblanks, Comm()), saved)
    else:
        connected = connect_grids(system, Comm(), on_cells=has_flow)
        cgns_vtk.write_file(target.path, system, export_connectivity(connected), saved)


def convert_data(source: Path, target: Target) -> None:
    _refuse_same(source, target.path)
    if target.path.suffix.lower() == ".q":
        plot3d.write_solution(target.path, plot3d.read_solution(source), target.real, target.order)
    else:
        xintout.write(target.path, xintout.read(source), target.real, target.order)


def convert_case(case: Case, target: Target, walls: bool = False) -> list[str]:
    """Write a case as YAML, or its grids, or the surfaces that cut its holes. Returns notes for the user."""
    suffix = target.path.suffix.lower()
    if target.path.name.lower() in (gmbe.RELATIONS, gmbe.CONDITIONS):
        return _write_gmbe(case, target.path.parent)
    if suffix not in UNFORMATTED + TEXT + CASES + OTHER_TOOLS and not target.is_folder:
        raise InputError(
            f"{target.name}: the ending does not name a grid format; use {', '.join(UNFORMATTED)} for unformatted "
            f"PLOT3D, {', '.join(TEXT)} for text, .cgns, .vtm, .yaml for a case, relo.dat, or a folder for a "
            "file to each block"
        )
    _refuse_same(Path(case.origin), target.path)
    if suffix in CASES:
        write_text(target.path, yaml_case.dump(case))
        return list(case.notes)
    sources = read_blocks(case)
    blocks = _cutting_surfaces(case) if walls else sources.blocks
    files = {target.path: blocks} if not target.is_folder else {_file_of(b, target.path): [b] for b in blocks}
    for path in files:
        for source in sources.flavours:
            _refuse_same(Path(source), path)
    for path, held in files.items():
        if target.is_folder:
            plot3d.write_single_grid(path, held[0], target.real, target.order)
        elif suffix == ".vtm":
            vtk.write(path, [block.name for block in held], (Zone(block.xyz, block.iblank) for block in held))
        elif suffix == ".cgns" and walls:
            raise InputError(f"{target.name}: --walls writes PLOT3D or VTK, and not CGNS")
        elif suffix == ".cgns":
            cgns_vtk.write_file(path, read_grid(case, Comm(), sources=sources))
        elif suffix in TEXT:
            plot3d.write_text_grid(path, held)
        else:
            plot3d.write_grid(path, held, target.real, target.order)
    return sources.notes


def _write_gmbe(case: Case, folder: Path) -> list[str]:
    for spec, name in itertools.product(case.grids, (gmbe.RELATIONS, gmbe.CONDITIONS)):
        _refuse_same(Path(getattr(spec, "map", None) or case.origin), folder / name)
    system = read_grid(case, Comm())
    if system.faults:
        raise InputError(system.faults[0])
    for block, shape in zip(system.grid.blocks, system.shapes, strict=True):
        if 1 in shape:
            raise InputError(f"block '{block.name}' is one plane, and GMBE needs two; convert the case to .cgns first")
    gmbe.write(folder, system.grid)
    left = [block.name for block, hand in zip(system.grid.blocks, system.grid.handedness, strict=True) if hand < 0]
    notes = list(system.warnings)
    if system.case.flow.reynolds or any(wall.settings for wall in system.grid.patches_of(*WALL_TYPES)):
        notes.append("GMBE's walls are all inviscid, so their kinds are not written; CGNS keeps them")
    return notes + [f"block '{name}' is left-handed, and GMBE expects right-handed blocks" for name in left]


def _file_of(block: Block, folder: Path) -> Path:
    if any(mark in block.name for mark in "/\\"):
        raise InputError(f"block '{block.name}' cannot name a file in {folder}; give it a name with no slash")
    return folder / f"{block.name}.x"


def _cutting_surfaces(case: Case) -> list[Block]:
    system = read_grid(case, Comm())
    grid = system.plan.with_extras(system.grid)
    regions = [patch.region for patch in grid.patches_of(*CUTTING_TYPES)]
    regions += [region for cutter in system.plan.manual for region in cutter.surfaces]
    if not regions:
        raise InputError(f"{case.origin}: the case has no walls or cutting surfaces")
    return [Block(f"surface{n}", grid.blocks[r.block].xyz[r.nodes()][:, :, None]) for n, r in enumerate(regions, 1)]


def _refuse_same(source: Path, target: Path) -> None:
    if is_same_file(source, target):
        raise InputError(f"{target}: this would replace the input; choose another name")
