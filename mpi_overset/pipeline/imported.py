"""Take what a grid file or its map states into the case: its conditions, and its interfaces to be checked."""

from collections.abc import Iterator, Sequence
from typing import Any

from ..case.flow_schema import Boundary
from ..formats.stated import Condition, Stated
from ..mesh import planar
from ..mesh.block import AXES, FACES, Block, Region, in_plane
from ..mesh.interfaces import Interface
from ..mesh.misses import miss_of


def place_of(region: Region, blocks: Sequence[Block]) -> dict[str, Any]:
    """The keys of a boundary that name a region; no range is given that is the whole face's."""
    block = blocks[region.block]
    partial = [axis for axis in in_plane(region.face) if region.hi[axis] - region.lo[axis] < block.cells[axis]]
    ranges = {AXES[axis]: [region.lo[axis] + 1, region.hi[axis] + 1] for axis in partial}
    return {"block": block.name, "face": FACES[region.face], **ranges}


def boundary_of(condition: Condition, blocks: Sequence[Block]) -> Boundary:
    """One of a type that is none of ours keeps the file's word for it as its name."""
    place = {key: tuple(v) if isinstance(v, list) else (v,) for key, v in place_of(condition.region, blocks).items()}
    name = "".join(filter(str.isprintable, condition.name if condition.kind else condition.label))
    given: dict[str, Any] = place | {"type": condition.kind or "unknown", "name": name or None}
    return Boundary(**given, origin=condition.origin, imported=True)


def false_interfaces(stated: Stated, blocks: Sequence[Block]) -> Iterator[str]:
    """A message for each stated interface that the nodes do not bear out."""
    solid, seen = list(planar.extrude(blocks)) if stated.interfaces else [], set()
    for interface, origin in stated.interfaces:
        a, b = (_over_the_span(region, blocks[region.block]) for region in (interface.a, interface.b))
        if (b, a) not in seen and (miss := miss_of(Interface(a, b, interface.axes, interface.signs), solid)):
            yield f"{origin}: this interface is not borne out: {miss.describe(solid)}"
        seen.add((a, b))


def _over_the_span(region: Region, block: Block) -> Region:
    i, j, k = (end + (size == 1) for end, size in zip(region.hi, block.shape, strict=True))
    return Region(region.block, region.face, region.lo, (i, j, k))
