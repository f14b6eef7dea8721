"""GMBE's `relo.dat` and `bco.dat`: how blocks join, and the conditions on their faces.

Both count nodes from 2. A range in `bco.dat` ends on its last node, and one in `relo.dat` a place beyond that.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..core.errors import InputError
from ..mesh.block import Index, Region, in_plane
from ..mesh.grid import Grid, Patch
from ..mesh.interfaces import Interface
from .lowlevel.compressed import plain_name
from .lowlevel.text import read_text, write_text
from .metadata import Condition, FileMetadata, corners_on, interface_between, region_between

RELATIONS, CONDITIONS = "relo.dat", "bco.dat"

# NTYPE, as it is written for each of our types.
INTERFACE = 1
_TYPES = {"wall": 2, "symmetry": 2, "outflow": 3, "farfield": 6, "axis": 8}
_EXHAUSTS = 4, 5  # the fan's and the core's
# And the type and the name that each is read as.
_KINDS = {
    2: ("wall", ""),
    3: ("outflow", "inlet"),
    4: ("inflow", "exhaust 1"),
    5: ("inflow", "exhaust 2"),
    6: ("farfield", ""),
    8: ("axis", ""),
}

Rows = Mapping[tuple[int, int], Sequence[Sequence[int]]]  # by block and face


@dataclass(frozen=True)
class _Headings:
    """The names on a file's header cards."""

    block: list[str]
    face: list[str]
    row: list[str]
    range_suffix: str  # the R of JMINR


_RELATION_HEADINGS = _Headings(["NBLK"], ["NFAC", "NREC"], ["NRA", "NRB", "NWTP"], "R")
_CONDITION_HEADINGS = _Headings(["NBA"], ["NFA", "NBCA"], ["NTYPE"], "B")


def write(folder: Path, grid: Grid) -> None:
    sides = sorted(grid.sides(), key=lambda side: side.a)
    records = {side.a: number for number, side in enumerate(sides, 1)}
    relations: dict[tuple[int, int], list[list[int]]] = defaultdict(list)
    conditions: dict[tuple[int, int], list[list[int]]] = defaultdict(list)
    for side in sides:
        face = side.a.block, side.a.face
        relations[face].append([records[side.a], records[side.b], _orientation(side, grid), *_ranges(side.a, beyond=1)])
        conditions[face].append([INTERFACE, *_ranges(side.a, beyond=0)])

    exhausts = sorted({_exhaust(patch) for patch in grid.patches_of("inflow")}, key=lambda key: ("core" in key[0], key))
    exhaust_types = dict(zip(exhausts, _EXHAUSTS, strict=False))
    for patch in sorted(grid.patches, key=lambda patch: patch.region):
        region = patch.region
        code = exhaust_types.get(_exhaust(patch)) if patch.kind == "inflow" else _TYPES.get(patch.kind)
        if code is None:
            what = "a third kind of exhaust" if patch.kind == "inflow" else f"'{patch.kind}'"
            raise InputError(f"{region.describe(grid.blocks)} is {what}, for which GMBE has no type")
        conditions[region.block, region.face].append([code, *_ranges(region, beyond=0)])

    write_text(folder / RELATIONS, _cards(relations, len(grid.blocks), _RELATION_HEADINGS))
    write_text(folder / CONDITIONS, _cards(conditions, len(grid.blocks), _CONDITION_HEADINGS))


def _exhaust(patch: Patch) -> tuple[str, str]:
    """What tells one exhaust from another."""
    return patch.name, repr(patch.settings)


def _ranges(region: Region, beyond: int) -> list[int]:
    return [end for axis in in_plane(region.face) for end in (region.lo[axis] + 2, region.hi[axis] + 2 + beyond)]


def _orientation(side: Interface, grid: Grid) -> int:
    """NWTP: 1 if the two faces' indices run alike and 2 if reversed; 3 and 4 if they are also swapped."""
    first, second = in_plane(side.a.face)
    crossed = side.axes[first] > side.axes[second]
    if (side.a.axis == 0) != (side.b.axis == 0):
        fault = "an i face meets one that is not"
    elif side.a.axis != 0 and crossed:
        fault = "i does not run along i"
    elif side.signs[first] != side.signs[second]:
        fault = "one index along the face is reversed and the other is not"
    else:
        return 1 + (side.signs[first] < 0) + 2 * crossed
    raise InputError(
        f"{side.a.describe(grid.blocks)} meets {side.b.describe(grid.blocks)} in an orientation that {RELATIONS} "
        f"cannot express: {fault}. Turn one block's indices"
    )


def _cards(rows: Rows, blocks: int, headings: _Headings) -> str:
    cards: list[Sequence[object]] = []
    for block in range(blocks):
        cards += [headings.block, [block + 1]]
        for face in range(6):
            on_face = rows.get((block, face), [])
            ranges = [f"{'IJK'[axis]}{end}{headings.range_suffix}" for axis in in_plane(face) for end in ("MIN", "MAX")]
            cards += [headings.face, [face + 1, len(on_face)], headings.row + ranges, *on_face]
    return "".join("".join(f"{field:>10}" for field in card) + "\n" for card in cards)


def _numeric_cards(path: Path) -> Iterator[tuple[str, list[int]]]:
    """Each line of whole numbers, after its place in the file. Any other line is a header card."""
    for number, line in enumerate(read_text(path).split("\n"), 1):
        words = line.replace(",", " ").split()
        if words and all(re.fullmatch(r"[-+]?[0-9]{1,9}(\.0*)?", word) for word in words):
            yield f"{path}, line {number}", [int(word.split(".")[0]) for word in words]


def _read_rows(path: Path, shapes: Sequence[Index], width: int) -> Iterator[tuple[int, int, list[int], str]]:
    """Each row of `width` numbers, with its block, its face and its place in the file."""
    cards = _numeric_cards(path)

    def card(size: int, first: int | None, what: str) -> tuple[str, list[int]]:
        where, values = next(cards, (f"{path}, at its end", []))
        if len(values) != size or first not in (None, values[0]):
            raise InputError(f"{where}: {what} should come here; the file is cut off, or is of another grid")
        return where, values

    for block in range(len(shapes)):
        card(1, block + 1, f"the number of block {block + 1}")
        for face in range(6):
            _, (_, count) = card(2, face + 1, f"face {face + 1} of block {block + 1} and its count")
            for _ in range(count):
                where, values = card(width, None, f"a row of {width} numbers")
                yield block, face, values, where
    if extra := next(cards, None):
        raise InputError(f"{extra[0]}: the grid has only {len(shapes)} blocks; give the file's own grid")


def _corners(
    shapes: Sequence[Index], block: int, face: int, ranges: Sequence[int], beyond: int
) -> tuple[int, list[int], list[int]]:
    ends = [end - 2 - beyond * (n % 2) for n, end in enumerate(ranges)]
    return corners_on(shapes, block, face, in_plane(face), ends)


def read(path: Path, shapes: Sequence[Index]) -> FileMetadata:
    """From either file, and from the other if it lies beside it."""
    is_relations = path.name.lower().startswith("relo")
    relations = path if is_relations else _beside(path, RELATIONS)
    conditions = _beside(path, CONDITIONS) if is_relations else path
    return FileMetadata(
        conditions=list(_read_conditions(conditions, shapes)) if conditions else [],
        interfaces=list(_read_interfaces(relations, shapes)) if relations else [],
    )


def _beside(path: Path, name: str) -> Path | None:
    return min((file for file in path.parent.iterdir() if plain_name(file).name.lower() == name), default=None)


def _read_conditions(path: Path, shapes: Sequence[Index]) -> Iterator[Condition]:
    for block, face, (code, *ranges), where in _read_rows(path, shapes, 5):
        if code != INTERFACE:
            region = region_between(shapes, *_corners(shapes, block, face, ranges, beyond=0), where)
            kind, name = _KINDS.get(code, (None, ""))
            yield Condition(region, kind, f"NTYPE {code}", where, name)


def _read_interfaces(path: Path, shapes: Sequence[Index]) -> Iterator[tuple[Interface, str]]:
    """Each side of an interface is a numbered record that names the other's."""
    partners = {}
    records = {}
    for block, face, (number, partner, orientation, *ranges), where in _read_rows(path, shapes, 7):
        partners[number] = partner
        records[number] = _corners(shapes, block, face, ranges, beyond=1), orientation, where
    for number, (side, orientation, where) in records.items():
        partner = partners[number]
        if partner <= 0:
            continue
        if partners.get(partner) != number or orientation not in (1, 2, 3, 4):
            raise InputError(
                f"{where}: record {number} needs a record {partner} that names it in turn, and a type from 1 to 4"
            )
        (block, start, end), _, _ = records[partner]
        theirs = (block, start, end) if orientation in (1, 3) else (block, end, start)
        yield interface_between(shapes, [side, theirs], crossed=orientation > 2, origin=where), where
