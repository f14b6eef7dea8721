"""NASA's neutral map files: the conditions and interfaces of a PLOT3D grid."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..mesh.block import Index, Region, index3
from ..mesh.errors import InputError
from .stated import Condition, Stated, corners_on, interface_between, region_between
from .text import read_text

# For faces 1 to 6: the axis across it, and its primary and secondary axes. Odd faces are at the low end.
_AXES = ((2, 0, 1), (0, 1, 2), (1, 2, 0))
# The names differ from solver to solver. The first pattern that fits decides.
_KINDS = {
    r"collapsed|pole|singular|axis$": "axis",
    r"^sym|_symmetry$": "symmetry",
    r"far_?field|free_?stream|riem|extrap|characteristic": "farfield",
    r"wall|solid|tangency|slip|^viscous|^inviscid": "wall",
    r"inflow|inlet": "inflow",
    r"outflow|outlet|back_?pressure": "outflow",
    r"periodic": "periodic",
    r"overset|chimera": "overset",
}
_ENTRY = re.compile(r"""(?:'([^']*)'|"([^"]*)"|([A-Za-z]\S*))((?:\s+[-+]?\d{1,9}){6,12})(?:\s+\.?([TtFf])\S*)?""")


def read(path: Path, shapes: Sequence[Index]) -> Stated:
    """For a grid of these sizes. The map of a grid two planes thick serves for the same grid as one plane."""
    texts = (re.sub(r"#.*|[,\\]", " ", line).strip() for line in read_text(path).split("\n"))
    lines = [(f"{path}, line {number}", text) for number, text in enumerate(texts, 1) if text]
    first = next((n for n, (_, line) in enumerate(lines[:50]) if re.fullmatch(r"\d{1,9}", line)), None)
    if first is None:
        raise InputError(f"{path}: not a neutral map file: it does not begin with the number of blocks")
    if int(lines[first][1]) != len(shapes) or len(lines) <= first + len(shapes):
        raise InputError(f"{lines[first][0]}: the map must list the grid's {len(shapes)} blocks; give its own grid")
    sizes = [_sizes(*lines[first + 1 + number], number) for number in range(len(shapes))]
    stated = Stated()
    for where, line in lines[first + 1 + len(shapes) :]:
        entry = _ENTRY.fullmatch(line)
        if not entry or len(numbers := [int(word) for word in entry[4].split()]) not in (6, 12):
            raise InputError(f"{where}: '{line[:40]}' is not a type with a block, a face and two ranges")
        label = entry[1] or entry[2] or entry[3] or ""
        word = re.sub(r"[-\s]", "_", label.lower())
        sides = [_corners(numbers[at : at + 6], sizes, where) for at in range(0, len(numbers), 6)]
        if word == "one_to_one" and len(sides) == 2:
            # The primary index of a j face is its later one.
            crossed = (numbers[1] > 4) ^ (numbers[7] > 4) ^ ((entry[5] or "").upper() == "T")
            stated.interfaces.append((interface_between(sizes, sides, crossed, where), where))
        else:
            kind = next((kind for pattern, kind in _KINDS.items() if re.search(pattern, word)), None)
            stated.conditions.extend(
                Condition(region_between(sizes, *side, where), kind, label, where) for side in sides
            )
    if sizes == list(shapes):
        return stated
    orders = [_flattened(*pair, lines[first + 1 + n][0]) for n, pair in enumerate(zip(sizes, shapes, strict=True))]
    moved = [
        replace(each, region=_on_one_plane(each.region, orders[each.region.block], shapes))
        for each in stated.conditions
    ]
    return Stated([each for each in moved if shapes[each.region.block][each.region.axis] > 1])


def _sizes(where: str, line: str, number: int) -> Index:
    if not re.fullmatch(r"(\d{1,9}\s+){3}\d{1,9}", line) or int(line.split()[0]) != number + 1:
        raise InputError(f"{where}: this should be block {number + 1} and its three sizes")
    return index3(line.split()[1:])


def _corners(numbers: Sequence[int], sizes: Sequence[Index], where: str) -> tuple[int, list[int], list[int]]:
    block, face, *ranges = (number - 1 for number in numbers)
    if not (0 <= block < len(sizes) and 0 <= face < 6):
        raise InputError(f"{where}: blocks run from 1 to {len(sizes)} and faces from 1 to 6")
    across, *axes = _AXES[face // 2]
    return corners_on(sizes, block, 2 * across + face % 2, axes, ranges)


def _flattened(sizes: Index, shape: Index, where: str) -> list[int]:
    """For each axis of a one-plane block, the axis of the map's block."""
    for span in (axis for axis in range(3) if sizes[axis] == 2 and shape.count(1) == 1):
        order = [axis for axis in range(3) if axis != span]
        if [sizes[axis] for axis in order] == [size for size in shape if size > 1]:
            order.insert(shape.index(1), span)
            return order
    given, real = (" x ".join(map(str, each)) for each in (sizes, shape))
    raise InputError(f"{where}: this block is {given} here and {real} in the grid; give the map's own grid")


def _on_one_plane(region: Region, order: list[int], shapes: Sequence[Index]) -> Region:
    last = [size - 1 for size in shapes[region.block]]
    lo, hi = (index3(map(min, (end[axis] for axis in order), last)) for end in (region.lo, region.hi))
    return Region(region.block, 2 * order.index(region.axis) + region.face % 2, lo, hi)
