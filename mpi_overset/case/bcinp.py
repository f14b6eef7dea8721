"""$BCINP, the boundary conditions that OVERFLOW and PEGASUS share, as entries of a case."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..formats.namelist import Group
from ..mesh import interfaces, planar, quality
from ..mesh.block import AXES, FACES, Array, Block, Index, Region, in_plane, index3, rectangles, show_point
from ..mesh.errors import InputError
from . import deck
from .labels import node_box
from .options import Entry, build

LISTS = ("IBTYP", "IBDIR", "JBCS", "JBCE", "KBCS", "KBCE", "LBCS", "LBCE")
FLAGS = ("X2D", "Y2D", "Z2D", "XSYM", "YSYM", "ZSYM")

_FOUND = "found"  # by matching, so it needs no label
_TYPES = {
    "wall": range(1, 10),
    "cutter": (-1,),
    "periodic": (10, 18),
    "symmetry": (11, 12, 13, 17, 21, 22),
    "axis": (14, 15, 16),
    "farfield": (30, 31, 32, 40, 47),
    "outflow": (33, 34, 36),
    "inflow": (41, 141, 143),
    _FOUND: (51, 52, 53),
    "blank": (61,),
    "none": (201, 601),
}
_KINDS = {code: kind for kind, codes in _TYPES.items() for code in codes}
_BOTH_FACES = (10, 18, 21, 22)


@dataclass(frozen=True)
class Row:
    """One condition, over the nodes from `lo` to `hi`."""

    code: int
    face: int
    lo: Index
    hi: Index
    keys: dict[str, Any]  # of its entry in the case


@dataclass
class Conditions:
    boundaries: list[dict[str, Any]] = field(default_factory=list)
    volumes: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def table(group: Group) -> list[tuple[int, ...]]:
    """The rows of the eight lists, which must be equally long."""
    columns = [deck.numbers(group, key) for key in LISTS]
    for key, column in zip(LISTS, columns, strict=True):
        if len(column) != len(columns[0]):
            where = group.items[key].where if key in group.items else group.where
            raise InputError(
                f"{where}: {key} has {len(column)} values and IBTYP has {len(columns[0])}; "
                f"each of {', '.join(LISTS)} needs one for every condition"
            )
    return list(zip(*columns, strict=True))


def translate(group: Group, block: Block) -> Conditions:
    found = Conditions()
    rows = [*_flagged_rows(group, block, found), *_listed_rows(group, block, found)]
    for row in rows:
        if row.keys["type"] == "cutter":
            found.boundaries.append(
                {"block": block.name, "face": FACES[row.face], **_ranges(row.lo, row.hi), **row.keys}
            )
    rows = [row for row in rows if row.keys["type"] != "cutter"]
    spans = {row.face // 2 for row in rows if row.code in (21, 22)}
    for face in range(6):
        own = [row for row in rows if row.face == face]
        owners = _paint(block.shape, face, own, rows, spans)
        _close_blunt_edges(block, face, own, owners)
        found.notes += [f"{group.where}: {note}" for note in _join_walls(block, face, own, owners)]
        for n, row in enumerate(own):
            for window in rectangles(owners == n) if row.keys["type"] != _FOUND else []:
                ranges = {
                    AXES[axis]: [span.start + 1, span.stop + 1]
                    for axis, span in zip(in_plane(face), window, strict=True)
                    if span.stop - span.start < block.cells[axis]
                }
                found.boundaries.append({"block": block.name, "face": FACES[face], **ranges, **row.keys})
    return found


def _ranges(lo: Index, hi: Index) -> dict[str, list[int]]:
    return {axis: [a + 1, b + 1] for axis, a, b in zip(AXES, lo, hi, strict=True)}


def _listed_rows(group: Group, block: Block, found: Conditions) -> Iterator[Row]:
    for n, (code, direction, *ends) in enumerate(table(group)):
        where = f"{group.items['IBTYP'].where}: condition {n + 1} (IBTYP {code}) of mesh '{block.name}'"
        lo, hi = node_box(block, [(ends[m], ends[m + 1]) for m in (0, 2, 4)], where)
        kind = _KINDS.get(code, "farfield")
        if code not in _KINDS:
            found.notes.append(f"{where} is of a type that we do not know; it is taken as a far field")
        if kind == "blank":
            found.volumes.append({"block": block.name, **_ranges(lo, hi), "type": "hole"})
        if kind in ("blank", "none"):
            continue
        if not 1 <= abs(direction) <= 3:
            raise InputError(f"{where}: IBDIR is {direction}, and must be 1, 2 or 3, negative on a max face")
        axis, face = abs(direction) - 1, 2 * abs(direction) - 2 + (direction < 0)
        if kind != "cutter" and code not in _BOTH_FACES and not lo[axis] == hi[axis] == block.cells[axis] * (face % 2):
            if 0 < lo[axis] == hi[axis] < block.cells[axis]:
                raise InputError(
                    f"{where} lies inside the mesh, and conditions can lie only on its faces; split the mesh there"
                )
            raise InputError(
                f"{where}: IBDIR {direction} names the face {'JKL'[axis]} = {block.cells[axis] * (face % 2) + 1}, but "
                f"the range is {lo[axis] + 1} to {hi[axis] + 1}; IBDIR is positive on a min face and negative on a max"
            )
        keys = {"type": kind} | _settings(group, n, code, where, found)
        for side in (face, face ^ 1) if code in _BOTH_FACES else (face,):
            yield (
                _on_face(Row(code, side, lo, hi, keys), block) if code in _BOTH_FACES else Row(code, side, lo, hi, keys)
            )


def _on_face(row: Row, block: Block) -> Row:
    lo, hi = list(row.lo), list(row.hi)
    lo[row.face // 2] = hi[row.face // 2] = block.cells[row.face // 2] * (row.face % 2)
    return replace(row, lo=index3(lo), hi=index3(hi))


def _settings(group: Group, n: int, code: int, where: str, found: Conditions) -> dict[str, Any]:
    if code in (11, 12, 13):
        return {"extra_plane": True}
    if code in (34, 36):
        found.notes.append(f"{where} sets a mass flow; for a flow run, give this outflow its own value")
    names = {"outflow": ("pressure",) * (code == 33), "inflow": ("total_pressure", "total_temperature")}.get(
        _KINDS.get(code, ""), ()
    )
    settings = {}
    for name, key in zip(names, ("BCPAR1", "BCPAR2"), strict=False):
        values = group.items[key].values if key in group.items else []
        if n < len(values) and values[n] is not None:
            settings[name] = build(float, Entry(values[n], group.items[key].where), key)
    return {name: value for name, value in settings.items() if value}  # 0 asks OVERFLOW for its default


def _flagged_rows(group: Group, block: Block, found: Conditions) -> Iterator[Row]:
    """Y2D and YSYM name a coordinate; the faces that they mean follow from the grid."""
    for key in (key for key in FLAGS if key in group.items):
        given = deck.entry(group, key)
        if not (deck.logical(group, key) if given.value.strip(".").isalpha() else build(int, given, key)):
            continue
        values, tolerance = block.xyz[..., "XYZ".index(key[0])], 1e-6 * np.abs(block.bounds).max()
        rows = []
        for face in range(6):
            sheets = [
                np.moveaxis(values, face // 2, 0)[:: -1 if face % 2 else 1][depth]
                for depth in range(min(2, block.shape[face // 2]))
            ]
            if key.endswith("2D") and np.ptp(sheets[0]) <= tolerance and block.shape[face // 2] <= 3:
                rows.append(Row(21, face, (0, 0, 0), block.cells, {"type": "symmetry"}))
            on_plane = [depth for depth, sheet in enumerate(sheets) if np.abs(sheet).max() <= tolerance]
            if key.endswith("SYM") and on_plane:
                keys = {"type": "symmetry"} | ({"extra_plane": True} if on_plane[0] else {})
                rows.append(Row(17, face, (0, 0, 0), block.cells, keys))
        if key.endswith("2D") and not rows:
            raise given.error(key, f"mesh '{block.name}' is not two or three planes of constant {key[0].lower()}")
        if key != "Y2D":
            faces = ", ".join(FACES[row.face] for row in rows) or "no face"
            found.notes.append(
                f"{given.where}: the meaning of {key} is unconfirmed; it is taken as symmetry on {faces}"
            )
        yield from (_on_face(row, block) for row in rows)


def _paint(shape: Index, face: int, own: list[Row], rows: list[Row], spans: set[int]) -> Array:
    """Which row holds each cell of a face, or -1. Later rows win, as in OVERFLOW.

    These decks label nodes, and often leave out the one that a neighbouring condition holds. A cell between two
    labelled nodes joins the range beside it, unless that would lengthen a wall.
    """
    axes = in_plane(face)
    sizes = [max(shape[axis], 2) for axis in axes]
    owners, labelled = np.full([n - 1 for n in sizes], -1), np.zeros(sizes, bool)
    plane = (shape[face // 2] - 1) * (face % 2)

    def cells(row: Row, widen: bool) -> tuple[slice, ...]:
        return tuple(
            slice(None)
            if axis in spans or shape[axis] == 1
            else slice(max(row.lo[axis] - widen, 0), row.hi[axis] + widen)
            for axis in axes
        )

    for row in rows:
        if row.lo[face // 2] <= plane <= row.hi[face // 2]:
            labelled[
                tuple(
                    slice(None) if axis in spans and row.face == face else slice(row.lo[axis], row.hi[axis] + 1)
                    for axis in axes
                )
            ] = True
    for n, row in enumerate(own):
        owners[cells(row, widen=False)] = n
    between = labelled[1:, 1:] & labelled[1:, :-1] & labelled[:-1, 1:] & labelled[:-1, :-1]
    for n, row in enumerate(own):
        if row.keys["type"] != "wall":
            window = cells(row, widen=True)
            owners[window][between[window] & (owners[window] < 0)] = n
    return owners


def _close_blunt_edges(block: Block, face: int, own: list[Row], owners: Array) -> None:
    """Behind a blunt trailing edge the first cell of a wake cut is open. It is the body's base, and joins the wall."""
    cuts = [n for n, row in enumerate(own) if row.keys["type"] == _FOUND]
    if not cuts:
        return
    solid = list(planar.extrude([block]))
    unmatched = np.ones(owners.shape, bool)
    for found in interfaces.match(solid, [quality.measure(solid[0].xyz).handedness])[0]:
        for region in (region for region in (found.a, found.b) if region.face == face):
            unmatched[region.window] = False
    cut = np.isin(owners, cuts)
    along = int(cut.all(axis=0).any())  # a cut spans the face one way, and runs along the other
    base = unmatched & (cut | np.flip(cut, along) & (owners < 0))  # a deck lists one side only
    for n in (n for n, row in enumerate(own) if row.keys["type"] == "wall"):
        wall = owners == n
        owners[base & (np.roll(wall, 1, along) | np.roll(wall, -1, along))] = n


def _join_walls(block: Block, face: int, own: list[Row], owners: Array) -> Iterator[str]:
    """A cell between two wall ranges has wall nodes at all its corners. Close it, and say so."""
    walls = np.pad(
        np.where(np.isin(owners, [n for n, row in enumerate(own) if row.keys["type"] == "wall"]), owners, -1),
        1,
        constant_values=-1,
    )
    for before, after in ((walls[:-2, 1:-1], walls[2:, 1:-1]), (walls[1:-1, :-2], walls[1:-1, 2:])):
        between = (owners < 0) & (before >= 0) & (after >= 0)
        owners[between] = before[between]
        for window in rectangles(between):
            region = Region.on_face(0, block.shape, face, window)
            position = show_point(block.xyz[region.nodes()].mean(axis=(0, 1)))
            yield f"the wall has a gap between ranges: {region.describe([block])}, at {position}; it is taken as wall"
