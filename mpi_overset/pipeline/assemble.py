"""Read and match: from a case to a grid whose every face is accounted for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..case.labels import Labeller, find_block
from ..case.schema import Case
from ..mesh import interfaces, periodic, planar, quality
from ..mesh.block import Block, Index
from ..mesh.coverage import cover
from ..mesh.errors import InputError
from ..mesh.grid import Grid
from ..overset.overlap import Overlap, slits, survey
from ..overset.rules import Plan
from ..overset.workshop import Workshop
from ..parallel.comm import Comm
from ..parallel.team import Team
from .plan import make_plan
from .sources import Sources, read_blocks


@dataclass(frozen=True)
class System:
    case: Case  # with the defaults that depend on the grid filled in
    sources: Sources
    grid: Grid
    shapes: list[Index]  # of the blocks in the results: one plane if the user gave one
    qualities: list[quality.Quality]
    plan: Plan
    overlap: Overlap
    warnings: list[str]


def as_given(system: System, blocks: Sequence[Block]) -> list[Block]:
    """Drop the second plane that one-plane blocks were given."""
    kept = [tuple(map(slice, shape)) for shape in system.shapes]
    return [
        Block(block.name, block.xyz[pick], None if block.iblank is None else block.iblank[pick])
        for block, pick in zip(blocks, kept, strict=True)
    ]


def assemble(comm: Comm, case: Case, for_flow: bool = False, sources: Sources | None = None) -> System:
    with comm.together():
        sources = sources or read_blocks(case)
        labeller, count = label_blocks(case, sources.blocks)
        order = labeller.order
        stated = list(labeller.patches(sources.boundaries))
        warnings = [*case.notes, *sources.notes]
        for patch in (patch for patch in stated if patch.extra_plane and for_flow):
            where = patch.region.describe(labeller.blocks)
            warnings.append(f"{where} is a reflected plane; the run leaves it out, of its results and its indices too")
        stated = labeller.trim(stated) if for_flow else stated
        blocks, phantoms = labeller.blocks[:count], labeller.blocks[count:]
        qualities = [quality.measure(block.xyz) for block in blocks]
        for block, measured, user in zip(blocks, qualities, order, strict=False):
            quality.refuse_folded(block, measured, sources.origins[user])
        handedness = [measured.handedness for measured in qualities]
        only_cut = [patch for patch in stated if patch.kind == "cutter" or patch.region.block >= count]
        conditions = [patch for patch in stated if patch.kind != "cutter" and patch.region.block < count]
        coverage = cover(blocks, handedness, *interfaces.match(blocks, handedness), conditions)
        hands = [1 if 1 in block.shape else quality.measure(block.xyz).handedness for block in phantoms]
        plan = make_plan(case.overset, labeller, Grid(phantoms, hands, [], only_cut))
    team = Team(comm, Workshop(coverage.grid, plan, on_cells=False))
    overlap = comm.broadcast(team.lead(lambda: survey(team, coverage.bare)))
    grid = periodic.pair(overlap.complete(coverage.grid))
    for patch, message in list(slits(grid, only_cut)):
        if for_flow:  # a flow through it would look plausible
            raise InputError(f"{message}. Extend the wall's range over it, or give it a type of its own")
        warnings.append(f"{message}; holes are cut as if it were closed")
        only_cut.append(replace(patch, kind="cutter"))
    span = planar.span_direction(blocks)
    up = case.flow.up or ("y" if span is not None and abs(span[2]) > 0.999 else "z")
    shapes = [block.shape if 1 not in sources.blocks[user].shape else sources.blocks[user].shape
              for block, user in zip(blocks, order, strict=False)]  # fmt: skip
    case, plan = (
        replace(case, flow=replace(case.flow, up=up)),
        replace(plan, extras=replace(plan.extras, patches=only_cut)),
    )
    return System(case, sources, grid, shapes, qualities, plan, overlap, warnings + coverage.warnings)


def label_blocks(case: Case, blocks: list[Block]) -> tuple[Labeller, int]:
    """The blocks with the phantoms last, and how many are no phantoms."""
    meshes = (mesh for mesh in case.overset.meshes if mesh.phantom)
    phantoms = {find_block(blocks, name, mesh.origin) for mesh in meshes for name in mesh.block}
    if len(phantoms) == len(blocks):
        raise InputError(f"{case.origin}: every block is a phantom, so there is nothing to connect")
    order, count = sorted(range(len(blocks)), key=phantoms.__contains__), len(blocks) - len(phantoms)
    return Labeller(blocks, _solids(blocks, order[:count]), order), count


def _solids(blocks: list[Block], real: list[int]) -> list[Block]:
    """The blocks, with a second plane if the case is one-plane. Otherwise a phantom may stay a surface."""
    if all(1 in blocks[n].shape for n in real):
        return planar.extrude(blocks)
    planar.extrude([blocks[n] for n in real])
    return blocks
