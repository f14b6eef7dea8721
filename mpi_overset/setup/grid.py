"""Read and match: from a case to a grid whose every face is accounted for."""

import functools
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace

from ..case.labels import Labeller, find_block
from ..case.schema import Case
from ..core.errors import InputError
from ..formats.lowlevel.scratch import ScratchFiles
from ..mesh import interfaces, periodic, planar, quality
from ..mesh.block import Block, Index, Region
from ..mesh.coverage import cover
from ..mesh.grid import Grid, Patch
from ..mesh.near_misses import NearMiss, near_misses
from ..mesh.spans import Span
from ..overset.context import ConnectivityContext
from ..overset.cutting.gaps import slits
from ..overset.donors.search import SearchMesh
from ..overset.overlap import Overlap, survey
from ..overset.rules import Plan
from ..parallel.comm import Comm
from ..parallel.team import Team, once, share_out
from .plan import make_plan
from .sources import Sources, read_blocks
from .span_ends import Closed, close_ends


@dataclass(frozen=True)
class GridSystem:
    case: Case  # with the defaults that depend on the grid filled in
    sources: Sources
    grid: Grid
    shapes: list[Index]  # of the blocks in the results: one plane if the user gave one
    qualities: list[quality.Quality]
    plan: Plan
    overlap: Overlap
    warnings: list[str]
    faults: list[str]  # with these a flow would look plausible, and be wrong
    near_misses: list[NearMiss]
    slits: list[Region]
    built: dict[int, SearchMesh]  # the meshes that this rank has searched so far, until connectivity is done with them
    spans: list[Span]  # of a 2-D or axisymmetric grid; a 1-D grid has two
    leaks: list[str]  # warnings of a flow through the ends of a span


def as_given(system: GridSystem, blocks: Sequence[Block]) -> list[Block]:
    """Drop the second plane that one-plane blocks were given."""
    kept = [tuple(map(slice, shape)) for shape in system.shapes]
    return [
        Block(block.name, block.xyz[pick], None if block.iblank is None else block.iblank[pick])
        for block, pick in zip(blocks, kept, strict=True)
    ]


def assemble(
    comm: Comm,
    case: Case,
    for_flow: bool = False,
    sources: Sources | None = None,
    scratch: ScratchFiles | None = None,
    matching: AbstractContextManager[None] | None = None,
) -> GridSystem:
    """Called on all ranks. They share the work on whole blocks; rank 0 does what needs only the faces.

    `matching` is entered while interfaces and overlaps are found.
    """
    scratch = scratch or ScratchFiles()
    read = sources or read_blocks(case, comm, scratch)
    labeller, count, stated, warnings = once(comm, lambda: _label(case, read, for_flow, scratch))
    blocks, phantoms = labeller.blocks[:count], labeller.blocks[count:]
    jobs = [functools.partial(_measure, b, read.origins[user]) for b, user in zip(blocks, labeller.order, strict=False)]
    qualities = share_out(comm, jobs, [block.points for block in blocks])
    only_cut = [patch for patch in stated if patch.kind == "cutter" or patch.region.block >= count]

    def match() -> tuple[Closed, Plan, list[NearMiss]]:
        handedness = [measured.handedness for measured in qualities]
        conditions = [
            patch for patch in stated if patch.kind not in ("cutter", "unknown") and patch.region.block < count
        ]
        closed = close_ends(case, cover(blocks, handedness, *interfaces.match(blocks, handedness), conditions))
        hands = [1 if 1 in block.shape else quality.measure(block.xyz).handedness for block in phantoms]
        plan = make_plan(case.overset, labeller, Grid(phantoms, hands, [], only_cut))
        return closed, plan, near_misses(closed.coverage.grid, closed.coverage.bare)

    with matching or nullcontext():
        closed, plan, misses = once(comm, match)
        coverage = closed.coverage
        built: dict[int, SearchMesh] = {}
        grid = once(comm, lambda: periodic.pair(coverage.grid))
        team = Team(comm, ConnectivityContext(grid, plan, on_cells=False, ranks=comm.size, built=built))
        prefers_patches = for_flow and case.solver.equations != "potential"
        overlap = comm.broadcast(team.lead(lambda: survey(team, coverage.bare, prefers_patches)))
        grid = overlap.complete(grid)
    faults = [*read.faults, *_unknown(grid, stated)]
    for patch, message in (open_strips := slits(grid, only_cut)):
        cure = ". Extend the wall's range over it, or give it a type of its own"
        faults.append(message + (cure if for_flow else "; holes are cut as if it were closed"))
        only_cut.append(replace(patch, kind="cutter"))
    far = {(patch.region.block, patch.region.face) for patch in grid.patches_of("farfield") if patch.assumed}
    for miss in misses:
        is_far = any((region.block, region.face) in far for region in (miss.interface.a, miss.interface.b))
        if is_far or not _is_patched(grid, miss.interface.a):
            cure = "Close the gap, or give both faces a type"
            (faults if is_far else warnings).append(f"{miss.describe(blocks)}. {cure}")
    shapes = [block.shape if 1 not in read.blocks[user].shape else read.blocks[user].shape
              for block, user in zip(blocks, labeller.order, strict=False)]  # fmt: skip
    case, plan = (
        replace(case, flow=replace(case.flow, up=closed.up)),
        replace(plan, extras=replace(plan.extras, patches=only_cut), images=overlap.images),
    )
    return GridSystem(
        case,
        read,
        grid,
        shapes,
        qualities,
        plan,
        overlap,
        warnings + coverage.warnings,
        faults,
        misses,
        [patch.region for patch, _ in open_strips],
        built,
        closed.spans,
        closed.doubts,
    )


def _label(
    case: Case, sources: Sources, for_flow: bool, scratch: ScratchFiles
) -> tuple[Labeller, int, list[Patch], list[str]]:
    labeller, count = label_blocks(case, sources.blocks, scratch)
    stated, warnings = list(labeller.patches(sources.boundaries)), [*case.notes, *sources.notes]
    for patch in (patch for patch in stated if patch.extra_plane and for_flow):
        where = patch.region.describe(labeller.blocks)
        warnings.append(f"{where} is a reflected plane; the run leaves it out, of its results and its indices too")
    return labeller, count, labeller.trim(stated, scratch.block) if for_flow else stated, warnings


def _is_patched(grid: Grid, region: Region) -> bool:
    alike = [
        face.region for face in grid.patched if (face.region.block, face.region.face) == (region.block, region.face)
    ]
    return sum(part.faces for other in alike if (part := other.clipped(region.lo, region.hi))) == region.faces


def _unknown(grid: Grid, stated: Sequence[Patch]) -> Iterator[str]:
    """Where a file gives a type that is none of ours, and nothing else does."""
    for patch in (patch for patch in stated if patch.kind == "unknown"):
        own = patch.region
        for bare in (
            p.region
            for p in grid.patches
            if p.assumed and p.kind != "patched" and (p.region.block, p.region.face) == (own.block, own.face)
        ):
            if left := own.clipped(bare.lo, bare.hi):
                cure = f"List {left.describe(grid.blocks)} in the case's boundaries"
                yield f"{patch.origin}: its type, '{patch.name}', is none of ours. {cure}"


def _measure(block: Block, origin: str) -> quality.Quality:
    quality.refuse_folded(block, measured := quality.measure(block.xyz), origin)
    return measured


def label_blocks(case: Case, blocks: list[Block], scratch: ScratchFiles) -> tuple[Labeller, int]:
    """The blocks with the phantoms last, and how many are no phantoms."""
    meshes = (mesh for mesh in case.overset.meshes if mesh.phantom)
    phantoms = {find_block(blocks, name, mesh.origin) for mesh in meshes for name in mesh.block}
    if len(phantoms) == len(blocks):
        raise InputError(f"{case.origin}: every block is a phantom, so there is nothing to connect")
    order, count = sorted(range(len(blocks)), key=phantoms.__contains__), len(blocks) - len(phantoms)
    return Labeller(blocks, list(map(scratch.block, _solids(blocks, order[:count]))), order), count


def _solids(blocks: list[Block], real: list[int]) -> Iterable[Block]:
    """The blocks, with a second plane if the case is one-plane. Otherwise a phantom may stay a surface."""
    if all(1 in blocks[n].shape for n in real):
        return planar.extrude(blocks)
    list(planar.extrude([blocks[n] for n in real]))
    return blocks
