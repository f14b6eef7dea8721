"""Turn the blocks, faces and ranges that a case names into places in the grid."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ..core.errors import InputError, suggest
from ..mesh.block import AXES, FACES, Block, Index, Region, in_plane, index3
from ..mesh.grid import Patch, true_ends
from .flow_schema import Boundary
from .options import Section
from .overset_schema import Range

# The keys of a case, in any section, whose values name blocks.
_BLOCK_KEYS = ("block", "blocks", "around", "walls", "cuts", "spares", "project_with", "project_without")


def find_block(blocks: Sequence[Block], name: str, origin: str) -> int:
    """The index of the block with this name, in any letter case, or with this number from 1."""
    names = [block.name for block in blocks]
    if name in names:
        return names.index(name)
    alike = [n for n, other in enumerate(names) if other.casefold() == name.casefold()]
    if len(alike) == 1:
        return alike[0]
    if not name.lstrip("-").isdecimal():
        raise InputError(f"{origin}: there is no block '{name}'; {suggest(name, names)}")
    if len(name) > 9 or not name.isdecimal() or not 1 <= int(name) <= len(blocks):
        raise InputError(f"{origin}: there is no block {name}; blocks are numbered from 1 to {len(blocks)}")
    return int(name) - 1


def block_references(section: Any) -> Iterator[tuple[str, str]]:
    """Every name or number by which a case, or a part of one, refers to a block; each with its place in the file."""
    if isinstance(section, tuple):
        for item in section:
            yield from block_references(item)
    elif isinstance(section, Section):
        for key in fields(section):
            value = getattr(section, key.name)
            if key.name in _BLOCK_KEYS and value:
                names = value if isinstance(value, tuple) else (value,)
                yield from ((name, section.origin) for name in names if isinstance(name, str))
            else:
                yield from block_references(value)


def node_box(block: Block, ranges: Sequence[Range | None], origin: str) -> tuple[Index, Index]:
    """The lowest and highest node, from 0, of ranges that count from 1 or back from the end."""
    lo, hi = [], []
    for axis, (size, given) in enumerate(zip(block.shape, ranges, strict=True)):
        ends = [n if n >= 0 else size + 1 + n for n in given or (1, size)]
        if not all(1 <= n <= size for n in ends):
            raise InputError(
                f"{origin}: {AXES[axis]}: {list(given or ())} is outside block '{block.name}', "
                f"whose {AXES[axis]} runs from 1 to {size} (or from {-size} to -1)"
            )
        lo.append(min(ends) - 1)
        hi.append(max(ends) - 1)
    return index3(lo), index3(hi)


class Labeller:
    """From the user's names and indices to the grid's.

    The two differ in three ways: phantom blocks come last, a one-plane block has a second plane, and for a flow run
    the reflected planes beyond a plane of symmetry are trimmed off.
    """

    def __init__(self, given: Sequence[Block], solid: Sequence[Block], order: Sequence[int]):
        """`solid` are the `given` blocks with their second planes. `order` has the user's index of each of ours."""
        self._given = given
        self._number = {user: ours for ours, user in enumerate(order)}
        self.order = order
        self.blocks = [solid[user] for user in order]
        self._trimmed = np.zeros((len(order), 3), int)  # the planes cut off the low end of each axis

    def number(self, name: str, origin: str) -> int:
        return self._number[find_block(self._given, name, origin)]

    def numbers(self, names: Iterable[str], origin: str) -> frozenset[int]:
        return frozenset(self.number(name, origin) for name in names)

    def box(self, number: int, ranges: Sequence[Range | None], origin: str) -> tuple[Index, Index]:
        """The lowest and highest node of the user's ranges, in the grid's block."""
        given = self._given[self.order[number]]
        cells = self.blocks[number].cells
        trimmed = self._trimmed[number]
        lo, hi = node_box(given, ranges, origin)
        hi = index3(np.where(np.equal(given.shape, 1), cells, hi))  # a range on one plane covers the second too
        return index3(np.clip(lo - trimmed, 0, cells)), index3(np.clip(hi - trimmed, 0, cells))

    def region(self, number: int, face: int, ranges: Sequence[Range | None], origin: str, interior: bool) -> Region:
        """A rectangle on a face; or, if `interior`, on any index plane that faces the same way."""
        block = self.blocks[number]
        axis = face // 2
        lo, hi = self.box(number, ranges, origin)
        plane = lo[axis] if interior and lo[axis] == hi[axis] else block.cells[axis] * (face % 2)
        if not lo[axis] <= plane <= hi[axis]:
            raise InputError(
                f"{origin}: face {FACES[face]} of block '{block.name}' is not in the range given for {AXES[axis]}; "
                "give ranges only for the two directions along the face"
            )
        for along in in_plane(face):
            if lo[along] == hi[along]:
                raise InputError(
                    f"{origin}: the range of {AXES[along]} on block '{block.name}' {FACES[face]} is the single node "
                    f"{lo[along] + 1}, so it holds no face; ranges count nodes, not cells"
                )
        on_plane = np.arange(3) == axis
        return Region(number, face, index3(np.where(on_plane, plane, lo)), index3(np.where(on_plane, plane, hi)))

    def patches(self, boundaries: Iterable[Boundary]) -> Iterator[Patch]:
        for boundary in boundaries:
            ranges = boundary.i, boundary.j, boundary.k
            origin = boundary.origin
            for name in boundary.block:
                number = self.number(name, origin)
                for face in map(FACES.index, boundary.face):
                    region = self.region(number, face, ranges, origin, interior=boundary.type == "cutter")
                    yield Patch(
                        region,
                        boundary.type,
                        boundary.settings,
                        origin,
                        boundary.name or "",
                        imported=boundary.imported,
                        extra_plane=bool(boundary.extra_plane),
                    )

    def trim(self, patches: Sequence[Patch], keep: Callable[[Block], Block]) -> list[Patch]:
        """Cut the reflected planes off the blocks, and return the patches as they then lie. `keep` stores a block."""
        ends = true_ends(self.blocks, patches)
        self._trimmed = np.array([end[0] for end in ends])
        for n, (block, (lo, hi)) in enumerate(zip(self.blocks, ends, strict=True)):
            if np.array_equal(hi - lo, block.cells):
                continue
            kept = tuple(slice(a, b + 1) for a, b in zip(lo, hi, strict=True))
            iblank = None if block.iblank is None else block.iblank[kept]
            self.blocks[n] = keep(Block(block.name, np.ascontiguousarray(block.xyz[kept]), iblank))
        moved = []
        for patch in patches:
            if region := patch.region.clipped(*ends[patch.region.block]):
                lo, hi = (index3(end - self._trimmed[region.block]) for end in (region.lo, region.hi))
                moved.append(replace(patch, region=replace(region, lo=lo, hi=hi), extra_plane=False))
        return moved


def place_of(region: Region, blocks: Sequence[Block], typed: bool = False) -> dict[str, Any]:
    """The keys of a boundary that name a region, as a case file has them or `typed` as a Boundary does."""
    block = blocks[region.block]
    partial = [axis for axis in in_plane(region.face) if region.hi[axis] - region.lo[axis] < block.cells[axis]]
    ranges = {AXES[axis]: (region.lo[axis] + 1, region.hi[axis] + 1) for axis in partial}
    if typed:
        return {"block": (block.name,), "face": (FACES[region.face],), **ranges}
    return {"block": block.name, "face": FACES[region.face], **{axis: list(ends) for axis, ends in ranges.items()}}
