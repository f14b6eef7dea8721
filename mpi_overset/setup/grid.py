"""Read and match: from a case to a grid whose every face is accounted for."""

import functools
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace

from ..case.flow_schema import LaminarRegion
from ..case.labels import Labeller, find_block
from ..case.schema import Case
from ..core.errors import InputError
from ..formats.lowlevel.scratch import ScratchFiles
from ..mesh import interfaces, periodic, planar, quality
from ..mesh.block import AXES, Block, Index, Region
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
from ..parallel.team import Team, distribute, once
from .plan import make_plan
from .sources import Sources, read_blocks
from .span_ends import ClosedEnds, close_ends
from .wall_kinds import settle_walls

NodeBox = tuple[Index, Index]  # the lowest node and the highest


@dataclass(frozen=True)
class GridSystem:
    """A case's grid, with its interfaces and boundaries, and all that was learnt in reading it."""

    case: Case  # with the defaults that depend on the grid filled in
    sources: Sources  # the blocks as the user gave them
    grid: Grid
    shapes: list[Index]  # of the blocks in the results: one plane if the user gave one
    qualities: list[quality.Quality]
    plan: Plan  # what the connectivity engine is asked to do
    overlap: Overlap
    spans: list[Span]  # of a 2-D or axisymmetric grid; a 1-D grid has two
    warnings: list[str]
    span_warnings: list[str]  # of a flow through the ends of a span; they do not concern connectivity
    faults: list[str]  # with these a flow would look plausible, and be wrong
    near_misses: list[NearMiss]
    slits: list[Region]  # strips with no label in a wall
    laminar_boxes: list[dict[int, NodeBox]]  # for each entry of `turbulence.laminar`, its nodes in each of its blocks
    search_meshes: dict[int, SearchMesh]  # a cache: this rank's search trees, kept for the connectivity to use again


@dataclass(frozen=True)
class _Labelled:
    """The blocks and the conditions on them. Phantoms, which only cut holes, come after the real blocks."""

    labeller: Labeller
    real_blocks: int
    patches: list[Patch]
    warnings: list[str]

    @property
    def blocks(self) -> list[Block]:
        return self.labeller.blocks[: self.real_blocks]

    @property
    def phantoms(self) -> list[Block]:
        return self.labeller.blocks[self.real_blocks :]

    @property
    def user_numbers(self) -> Sequence[int]:
        """Where each real block comes in the user's own order."""
        return self.labeller.order[: self.real_blocks]

    @property
    def cutters(self) -> list[Patch]:
        """The patches that cut holes and are no boundary."""
        return [patch for patch in self.patches if patch.kind == "cutter" or patch.region.block >= self.real_blocks]

    @property
    def conditions(self) -> list[Patch]:
        on_real_blocks = [patch for patch in self.patches if patch.region.block < self.real_blocks]
        return [patch for patch in on_real_blocks if patch.kind not in ("cutter", "unknown")]


def read_grid(
    case: Case,
    comm: Comm,
    *,
    for_flow: bool = False,
    sources: Sources | None = None,
    scratch: ScratchFiles | None = None,
    matching: AbstractContextManager[None] | None = None,
) -> GridSystem:
    """Called on all ranks. They share the work on whole blocks; rank 0 does what needs only the faces.

    `sources` are the case's blocks, if they have been read already. `matching` is entered while interfaces and
    overlaps are found, so that a caller can time that apart.
    """
    files = scratch or ScratchFiles()
    given = sources or read_blocks(case, comm, files)
    labelled = once(comm, lambda: _label(case, given, for_flow, files))
    qualities = _measure_blocks(comm, labelled, given)

    with matching or nullcontext():
        ends, plan, misses = once(comm, lambda: _match(case, labelled, qualities))
        paired = once(comm, lambda: periodic.pair(ends.coverage.grid))
        search_meshes: dict[int, SearchMesh] = {}
        team = Team(comm, ConnectivityContext(paired, plan, on_cells=False, ranks=comm.size, built=search_meshes))
        prefers_patches = for_flow and case.solver.equations != "potential"
        overlap = comm.broadcast(team.lead(lambda: survey(team, ends.coverage.bare, prefers_patches)))
        grid = overlap.complete(paired)

    open_strips = slits(grid, labelled.cutters)
    cutters = labelled.cutters + [replace(patch, kind="cutter") for patch, _ in open_strips]
    if for_flow:
        slit_cure = ". Extend the wall's range over it, or give it a type of its own"
    else:
        slit_cure = "; holes are cut as if it were closed"
    miss_faults, miss_warnings = _judge_near_misses(grid, misses)

    return GridSystem(
        case=replace(case, grids=given.with_paths(case.grids), flow=replace(case.flow, up=ends.up)),
        sources=given,
        grid=grid,
        shapes=_shapes_in_results(labelled, given),
        qualities=qualities,
        plan=replace(plan, extras=replace(plan.extras, patches=cutters), images=overlap.images),
        overlap=overlap,
        spans=ends.spans,
        warnings=[*labelled.warnings, *miss_warnings, *ends.coverage.warnings],
        span_warnings=ends.warnings,
        faults=[
            *given.faults,
            *_unknown_types(grid, labelled.patches),
            *(message + slit_cure for _, message in open_strips),
            *miss_faults,
        ],
        near_misses=misses,
        slits=[patch.region for patch, _ in open_strips],
        laminar_boxes=[_boxes_of(region, labelled) for region in case.turbulence.laminar],
        search_meshes=search_meshes,
    )


def label_blocks(case: Case, blocks: list[Block], scratch: ScratchFiles) -> tuple[Labeller, int]:
    """The blocks with the phantoms last, and how many are no phantoms."""
    phantom_meshes = [mesh for mesh in case.overset.meshes if mesh.phantom]
    phantoms = {find_block(blocks, name, mesh.origin) for mesh in phantom_meshes for name in mesh.block}
    real = [number for number in range(len(blocks)) if number not in phantoms]
    if not real:
        raise InputError(f"{case.origin}: every block is a phantom, so there is nothing to connect")
    volumes = [scratch.block(block) for block in _with_two_planes(blocks, real)]
    return Labeller(blocks, volumes, real + sorted(phantoms)), len(real)


def as_given(system: GridSystem, blocks: Sequence[Block]) -> list[Block]:
    """Drop the second plane that one-plane blocks were given."""
    trimmed = []
    for block, shape in zip(blocks, system.shapes, strict=True):
        kept = tuple(map(slice, shape))
        trimmed.append(Block(block.name, block.xyz[kept], None if block.iblank is None else block.iblank[kept]))
    return trimmed


def _with_two_planes(blocks: list[Block], real: list[int]) -> Iterable[Block]:
    """The blocks, with a second plane if the case is one-plane. Otherwise a phantom may stay a surface."""
    if all(1 in blocks[n].shape for n in real):
        return planar.extrude(blocks)
    list(planar.extrude([blocks[n] for n in real]))  # which refuses a mixture of planes and volumes
    return blocks


def _label(case: Case, sources: Sources, for_flow: bool, scratch: ScratchFiles) -> _Labelled:
    labeller, real_blocks = label_blocks(case, sources.blocks, scratch)
    supplied = sources.boundaries[: len(sources.boundaries) - len(case.boundaries)]  # the case's own come last
    of_grids, own = list(labeller.patches(supplied)), list(labeller.patches(case.boundaries))
    patches = settle_walls(labeller.blocks, of_grids, own, case.solver.is_viscous, for_flow)
    warnings = [*case.notes, *sources.notes]
    if for_flow:
        warnings += [
            f"{patch.region.describe(labeller.blocks)} is a reflected plane; the run leaves it out, of its results "
            "and its indices too"
            for patch in patches
            if patch.extra_plane
        ]
        patches = labeller.trim(patches, scratch.block)
    return _Labelled(labeller, real_blocks, patches, warnings)


def _boxes_of(region: LaminarRegion, labelled: _Labelled) -> dict[int, NodeBox]:
    labeller, boxes = labelled.labeller, {}
    for number in sorted(labeller.numbers(region.block, region.origin)) or range(labelled.real_blocks):
        name = labeller.blocks[number].name
        if number >= labelled.real_blocks:
            raise InputError(f"{region.origin}: block '{name}' is a phantom, and holds no flow; leave it out")
        boxes[number] = labeller.box(number, (region.i, region.j, region.k), region.origin)
        for axis, lo, hi in zip(AXES, *boxes[number], strict=True):
            if lo == hi:
                raise InputError(
                    f"{region.origin}: the range of {axis} on block '{name}' is a single node, so it holds no cell; "
                    "ranges count nodes, not cells"
                )
    return boxes


def _measure_blocks(comm: Comm, labelled: _Labelled, sources: Sources) -> list[quality.Quality]:
    """Each block's quality, measured by one of the ranks. A folded block is refused."""

    def measure(block: Block, origin: str) -> quality.Quality:
        measured = quality.measure(block.xyz)
        quality.refuse_folded(block, measured, origin)
        return measured

    jobs = [
        functools.partial(measure, block, sources.origins[number])
        for block, number in zip(labelled.blocks, labelled.user_numbers, strict=True)
    ]
    return distribute(comm, jobs, [block.points for block in labelled.blocks])


def _match(
    case: Case, labelled: _Labelled, qualities: Sequence[quality.Quality]
) -> tuple[ClosedEnds, Plan, list[NearMiss]]:
    """Find the matched interfaces, and lay the conditions over what is left."""
    blocks, handedness = labelled.blocks, [measured.handedness for measured in qualities]
    matched, collapsed = interfaces.match(blocks, handedness)
    ends = close_ends(case, cover(blocks, handedness, matched, collapsed, labelled.conditions))
    phantom_hands = [1 if 1 in block.shape else quality.measure(block.xyz).handedness for block in labelled.phantoms]
    plan = make_plan(case.overset, labelled.labeller, Grid(labelled.phantoms, phantom_hands, [], labelled.cutters))
    plan = replace(plan, unit_reynolds=(case.flow.reynolds or 0) / case.reference.length)
    return ends, plan, near_misses(ends.coverage.grid, ends.coverage.bare)


def _shapes_in_results(labelled: _Labelled, sources: Sources) -> list[Index]:
    shapes = []
    for block, number in zip(labelled.blocks, labelled.user_numbers, strict=True):
        given = sources.blocks[number].shape
        shapes.append(given if 1 in given else block.shape)
    return shapes


def _judge_near_misses(grid: Grid, misses: Sequence[NearMiss]) -> tuple[list[str], list[str]]:
    """Faults, where a face that nearly matches has become a far field; and warnings, unless it is patched."""
    far_faces = {(patch.region.block, patch.region.face) for patch in grid.patches_of("farfield") if patch.assumed}
    faults, warnings = [], []
    for miss in misses:
        message = f"{miss.describe(grid.blocks)}. Close the gap, or give both faces a type"
        if any((region.block, region.face) in far_faces for region in (miss.interface.a, miss.interface.b)):
            faults.append(message)
        elif not _is_patched(grid, miss.interface.a):
            warnings.append(message)
    return faults, warnings


def _is_patched(grid: Grid, region: Region) -> bool:
    parts = [face.region.overlap(region) for face in grid.patched]
    return sum(part.faces for part in parts if part) == region.faces


def _unknown_types(grid: Grid, labels: Sequence[Patch]) -> Iterator[str]:
    """Where a file gives a type that is none of ours, and nothing else gives one."""
    assumed = [patch.region for patch in grid.patches if patch.assumed and patch.kind != "patched"]
    for label in labels:
        if label.kind != "unknown":
            continue
        for region in assumed:
            if left := label.region.overlap(region):
                cure = f"List {left.describe(grid.blocks)} in the case's boundaries"
                yield f"{label.origin}: its type, '{label.name}', is none of ours. {cure}"
