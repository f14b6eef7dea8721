"""GMBE's `relo.dat` and `bco.dat`: how blocks join, and the conditions on their faces.

Both count nodes from 2. A range in `bco.dat` ends on its last node, and one in `relo.dat` a place beyond that.
"""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from ..core.errors import InputError
from ..mesh.block import Index, Region, in_plane
from ..mesh.grid import Grid, Patch
from ..mesh.interfaces import Interface
from .lowlevel.compressed import plain_name
from .lowlevel.text import read_text, write_text
from .metadata import Condition, FileMetadata, corners_on, interface_between, region_between

RELATIONS, CONDITIONS = "relo.dat", "bco.dat"
INTERFACE = 1
_TYPES = {"wall": 2, "symmetry": 2, "outflow": 3, "farfield": 6, "axis": 8}
_EXHAUSTS = 4, 5
_KINDS = {2: ("wall", ""), 3: ("outflow", "inlet"), 4: ("inflow", "exhaust 1"), 5: ("inflow", "exhaust 2"),
          6: ("farfield", ""), 8: ("axis", "")}  # fmt: skip

Rows = Mapping[tuple[int, int], Sequence[Sequence[int]]]  # by block and face


def write(folder: Path, grid: Grid) -> None:
    sides = sorted(grid.sides(), key=lambda side: side.a)
    records = {side.a: number for number, side in enumerate(sides, 1)}
    exhausts = sorted({_engine(patch) for patch in grid.patches_of("inflow")}, key=lambda own: ("core" in own[0], own))
    relations: dict[tuple[int, int], list[list[int]]] = {}
    conditions: dict[tuple[int, int], list[list[int]]] = {}
    for side in sides:
        key = side.a.block, side.a.face
        relations.setdefault(key, []).append(
            [records[side.a], records[side.b], _write_type(side, grid), *_ranges(side.a, 1)]
        )
        conditions.setdefault(key, []).append([INTERFACE, *_ranges(side.a, 0)])
    for patch in sorted(grid.patches, key=lambda patch: patch.region):
        kinds = _TYPES | (
            {"inflow": _EXHAUSTS[exhausts.index(_engine(patch))]} if _engine(patch) in exhausts[:2] else {}
        )
        if patch.kind not in kinds:
            what = "a third kind of exhaust" if patch.kind == "inflow" else f"'{patch.kind}'"
            raise InputError(f"{patch.region.describe(grid.blocks)} is {what}, for which GMBE has no type")
        conditions.setdefault((patch.region.block, patch.region.face), []).append(
            [kinds[patch.kind], *_ranges(patch.region, 0)]
        )
    write_text(
        folder / RELATIONS, _cards(relations, len(grid.blocks), ["NBLK"], ["NFAC", "NREC"], ["NRA", "NRB", "NWTP"], "R")
    )
    write_text(folder / CONDITIONS, _cards(conditions, len(grid.blocks), ["NBA"], ["NFA", "NBCA"], ["NTYPE"], "B"))


def _engine(patch: Patch) -> tuple[str, str]:
    return patch.name, repr(patch.settings)


def _ranges(region: Region, beyond: int) -> list[int]:
    return [end for axis in in_plane(region.face) for end in (region.lo[axis] + 2, region.hi[axis] + 2 + beyond)]


def _write_type(side: Interface, grid: Grid) -> int:
    first, second = in_plane(side.a.face)
    crossed, faults = side.axes[first] > side.axes[second], []
    faults += ["an i face meets one that is not"] * ((side.a.axis == 0) != (side.b.axis == 0))
    faults += ["i does not run along i"] * (side.a.axis != 0 and crossed)
    faults += ["one index along the face is reversed and the other is not"] * (side.signs[first] != side.signs[second])
    if faults:
        raise InputError(
            f"{side.a.describe(grid.blocks)} meets {side.b.describe(grid.blocks)} in an orientation that {RELATIONS} "
            f"cannot express: {faults[0]}. Turn one block's indices"
        )
    return 1 + (side.signs[first] < 0) + 2 * crossed


def _cards(rows: Rows, blocks: int, of_block: list[str], of_face: list[str], of_row: list[str], end: str) -> str:
    cards: list[Sequence[object]] = []
    for block, face in itertools.product(range(blocks), range(6)):
        own = rows.get((block, face), [])
        ranges = [f"{'IJK'[axis]}{word}{end}" for axis in in_plane(face) for word in ("MIN", "MAX")]
        cards += [of_block, [block + 1]] * (face == 0)
        cards += [of_face, [face + 1, len(own)], of_row + ranges, *own]
    return "".join("".join(f"{field:>10}" for field in card) + "\n" for card in cards)


def _read_rows(path: Path, shapes: Sequence[Index], width: int) -> Iterator[tuple[int, int, list[int], str]]:
    """Each row with its block, its face and its place in the file. Header cards are whatever is not numbers."""
    lines = (
        (f"{path}, line {n}", line.replace(",", " ").split()) for n, line in enumerate(read_text(path).split("\n"), 1)
    )
    cards = ((where, [int(word.split(".")[0]) for word in words]) for where, words in lines
             if words and all(re.fullmatch(r"[-+]?[0-9]{1,9}(\.0*)?", word) for word in words))  # fmt: skip

    def card(size: int, first: int | None, what: str) -> tuple[str, list[int]]:
        where, values = next(cards, (f"{path}, at its end", []))
        if len(values) != size or first not in (None, values[0]):
            raise InputError(f"{where}: {what} should come here; the file is cut off, or is of another grid")
        return where, values

    for block in range(len(shapes)):
        card(1, block + 1, f"the number of block {block + 1}")
        for face in range(6):
            for _ in range(card(2, face + 1, f"face {face + 1} of block {block + 1} and its count")[1][1]):
                where, values = card(width, None, f"a row of {width} numbers")
                yield block, face, values, where
    for where, _ in cards:
        raise InputError(f"{where}: the grid has only {len(shapes)} blocks; give the file's own grid")


def _corners(
    shapes: Sequence[Index], block: int, face: int, ranges: Sequence[int], beyond: int
) -> tuple[int, list[int], list[int]]:
    ends = [end - 2 - beyond * (n % 2) for n, end in enumerate(ranges)]
    return corners_on(shapes, block, face, in_plane(face), ends)


def read(path: Path, shapes: Sequence[Index]) -> FileMetadata:
    """From either file, and from the other if it lies beside it."""
    is_relations = path.name.lower().startswith("relo")
    partner = CONDITIONS if is_relations else RELATIONS
    others = sorted(each for each in path.parent.iterdir() if plain_name(each).name.lower() == partner)[:1]
    stated, records = FileMetadata(), {}
    for file in others if is_relations else [path]:
        for block, face, (code, *ranges), where in _read_rows(file, shapes, 5):
            if code != INTERFACE:
                region, (kind, name) = (
                    region_between(shapes, *_corners(shapes, block, face, ranges, 0), where),
                    _KINDS.get(code, (None, "")),
                )
                stated.conditions.append(Condition(region, kind, f"NTYPE {code}", where, name))
    for file in [path] if is_relations else others:
        for block, face, (own, other, turn, *ranges), where in _read_rows(file, shapes, 7):
            records[own] = other, turn, _corners(shapes, block, face, ranges, 1), where
    for own, (other, turn, side, where) in ((own, record) for own, record in records.items() if record[0] > 0):
        if other not in records or records[other][0] != own or turn not in (1, 2, 3, 4):
            raise InputError(
                f"{where}: record {own} needs a record {other} that names it in turn, and a type from 1 to 4"
            )
        block, start, end = records[other][2]
        theirs = (block, start, end) if turn % 2 else (block, end, start)
        stated.interfaces.append((interface_between(shapes, [side, theirs], turn > 2, where), where))
    return stated
