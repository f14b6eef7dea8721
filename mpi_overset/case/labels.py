"""Turn the blocks, faces and ranges that a case names into regions of the grid."""

from collections.abc import Sequence

from ..mesh.block import AXES, FACES, Block, Index, Region, in_plane, index3
from ..mesh.errors import InputError, suggest
from ..mesh.grid import Patch
from .schema import Boundary, Range


def find_block(blocks: Sequence[Block], name: str, origin: str) -> int:
    names = [block.name for block in blocks]
    if name in names:
        return names.index(name)
    if not name.lstrip("-").isdecimal():
        raise InputError(f"{origin}: there is no block '{name}'; {suggest(name, names)}")
    if len(name) > 9 or not 1 <= int(name) <= len(blocks):
        raise InputError(f"{origin}: there is no block {name}; blocks are numbered from 1 to {len(blocks)}")
    return int(name) - 1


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


def patches(boundaries: Sequence[Boundary], given: Sequence[Block], solid: Sequence[Block]) -> list[Patch]:
    """`given` are the blocks as the user has them, and `solid` the same with one-plane blocks extruded."""
    found = []
    for boundary in boundaries:
        for number in (find_block(given, name, boundary.origin) for name in boundary.block):
            block = given[number]
            lo, hi = node_box(block, (boundary.i, boundary.j, boundary.k), boundary.origin)
            hi = index3(1 if size == 1 else n for n, size in zip(hi, block.shape, strict=True))
            for face in map(FACES.index, boundary.face):
                if not lo[face // 2] <= (solid[number].shape[face // 2] - 1) * (face % 2) <= hi[face // 2]:
                    raise InputError(
                        f"{boundary.origin}: face {FACES[face]} of block '{block.name}' is not in the range given "
                        f"for {AXES[face // 2]}; give ranges only for the two directions along the face"
                    )
                for axis in (axis for axis in in_plane(face) if lo[axis] == hi[axis]):
                    raise InputError(
                        f"{boundary.origin}: the range of {AXES[axis]} on block '{block.name}' {FACES[face]} is the "
                        f"single node {lo[axis] + 1}, so it holds no face; ranges count nodes, not cells"
                    )
                a, b = (slice(lo[axis], hi[axis]) for axis in in_plane(face))
                region = Region.on_face(number, solid[number].shape, face, (a, b))
                found.append(Patch(region, boundary.type, boundary.settings, boundary.origin))
    return found
