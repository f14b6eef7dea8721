"""Blocks from a wireframe of edges and faces, with conditions on the faces given."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..case.flow_schema import Boundary
from ..case.grid_schema import WireframeGrid
from ..case.labels import place_of
from ..case.options import plain
from ..core.arrays import Array
from ..core.errors import InputError, suggest
from ..formats import wireframe
from ..mesh.block import Block, Region, index3
from ..mesh.grid import lowest_linked
from ..mesh.superblocks import Member
from .generated import Generated, Surroundings, refuse_huge
from .wires import topology, transfinite
from .wires.frames import Finder, Frame
from .wires.graph import Wires, repeats, weld
from .wires.indexing import orient
from .wires.skin import Skin, overlaps

_KINDS = {
    "solid": "wall",
    "symmetry": "symmetry",
    "inlet": "outflow",
    "fan_exhaust": "inflow",
    "core_exhaust": "inflow",
}


@dataclass(frozen=True)
class _Shell:
    """A block's six faces as sheets, and where the faces of the file lie on them."""

    frame: Frame
    sheets: list[Array]
    given: list[tuple[str, int, tuple[slice, slice]]]  # a name, the block's face, and the cells there


def generate(spec: WireframeGrid, surroundings: Surroundings) -> Generated:
    pieces = wireframe.read(Path(spec.file))
    points, sheets = weld(pieces)
    notes, wires = repeats(pieces, sheets, spec.file), Wires(points, pieces, sheets)
    numbers = {piece.name: n for n, piece in enumerate(pieces)}
    faces = {piece.name: sheet for piece, sheet in zip(pieces, sheets, strict=True) if len(sheet) > 1}
    conditions = _conditions(spec, list(faces))

    def listed(key: str) -> Iterator[Frame]:
        for count, names in enumerate(getattr(spec, key), 1):
            own = [numbers[_name(name, list(numbers), f"{spec.origin}: {key}")] for name in names]
            some = [Wires(points, [pieces[n] for n in own], [sheets[n] for n in own], turn) for turn in (False, True)]
            yield topology.listed_block(some, f"{spec.origin}: {key}, entry {count}")

    bodies = list(listed("bodies"))
    settled = [*bodies, *listed("blocks")]
    frames, more = topology.find_blocks(wires, settled, spec.file)
    refuse_huge(spec.origin, sum(float(np.prod(frame.shape)) for frame in frames))
    skin = Skin(Finder(wires, wedges=False), list(faces.values()))
    shells = _shells(skin, frames, faces)
    spare = [
        pieces[numbers[name]] for name in faces if not any(name == own[0] for shell in shells for own in shell.given)
    ]
    left = wires.owners.keys() - skin.used
    if (left := left - topology.set_aside(wires, settled, left)) or spare or not frames:
        raise topology.explain(wires, frames, left, spare, spec.file)
    fixed = len(spec.blocks)
    shells = shells[len(bodies) :]
    shells[fixed:] = sorted(
        shells[fixed:], key=lambda shell: sorted({wires.owners[own].line for own in shell.frame.segments})
    )
    shells, doubts = _without_bodies(shells, fixed, set(conditions))
    volumes = [_volume(skin.points, shell.sheets) for shell in shells]
    turns = orient(volumes, spec.first_origin, spec.first_i, spec.first_j)
    blocks = [
        Block(str(n + 1), np.ascontiguousarray(turn.turn(xyz)))
        for n, (turn, xyz) in enumerate(zip(turns, volumes, strict=True))
    ]
    boundaries = [
        Boundary(**place_of(_region(turn, face, window), blocks, typed=True), **conditions[name])
        for shell, turn in zip(shells, turns, strict=True)
        for name, face, window in shell.given
        if name in conditions
    ]
    return Generated({block.name: block.xyz for block in blocks}, boundaries, "; ".join([*notes, *more, *doubts]))


def _name(given: str, known: Sequence[str], where: str) -> str:
    name = f"f{given}" if given.isdecimal() else given.lower()
    if name not in known:
        raise InputError(f"{where}: the wireframe has no such piece as '{given}'; {suggest(name, known)}")
    return name


def _conditions(spec: WireframeGrid, faces: Sequence[str]) -> dict[str, dict[str, Any]]:
    """For each face named, the keys of its boundary."""
    found: dict[str, dict[str, Any]] = {}
    for key, kind in _KINDS.items():
        given = getattr(spec, key)
        settings = {} if given is None or isinstance(given, tuple) else plain(given)
        for name in settings.pop("faces", given or ()):
            if (face := _name(name, faces, f"{spec.origin}: {key}")) in found:
                raise InputError(f"{spec.origin}: {key}: face {face} has a condition already")
            found[face] = {"type": kind, "name": spec.name if key == "solid" else key.replace("_", " "), **settings}
    return found


def _shells(skin: Skin, frames: Sequence[Frame], faces: dict[str, Array]) -> list[_Shell]:
    """The smaller faces are filled first, as they may be parts of larger ones."""
    loops = {(n, face): frame.loop(face) for n, frame in enumerate(frames) for face in range(6)}
    order = sorted(loops, key=lambda key: len(loops[key][0]) * len(loops[key][2]))
    sheets = {(n, face): skin.face(loops[n, face], is_seam=loops[n, face] == loops[n, face ^ 1]) for n, face in order}
    shells = []
    for n, frame in enumerate(frames):
        own, is_held = [sheets[n, face] for face in range(6)], np.zeros(len(skin.points), bool)
        is_held[np.concatenate([sheet.ravel() for sheet in own])] = True
        near = {name: sheet for name, sheet in faces.items() if is_held[sheet].sum() >= 4}
        given = [(name, m, window) for name in near for m in range(6) for window in overlaps(own[m], near[name])]
        shells.append(_Shell(frame, own, given))
    return shells


def _without_bodies(shells: list[_Shell], fixed: int, labelled: set[str]) -> tuple[list[_Shell], list[str]]:
    """A body's own edges close into boxes too. Of two regions that labelled faces part, the smaller is a body."""
    holders: dict[tuple[int, ...], list[tuple[int, str]]] = {}  # of each cell of a face: the blocks, and the face given
    for n, shell in enumerate(shells):
        names = [np.full(np.subtract(sheet.shape, 1), "", object) for sheet in shell.sheets]
        for name, face, window in shell.given:
            names[face][window] = name
        for sheet, own in zip(shell.sheets, names, strict=True):
            quads = np.sort(
                np.stack([sheet[:-1, :-1], sheet[1:, :-1], sheet[:-1, 1:], sheet[1:, 1:]], 2).reshape(-1, 4)
            )
            for quad, name in zip(map(tuple, quads.tolist()), own.ravel(), strict=True):
                holders.setdefault(quad, []).extend([(n, name)] * (len(set(quad)) > 2))
    joins = {(own[0][0], own[1][0], own[0][1]) for own in holders.values() if len(own) == 2}
    open_joins = np.array([(a, b) for a, b, name in joins if name not in labelled], int).reshape(-1, 2)
    regions = lowest_linked(len(shells), *open_joins.T)
    volumes = np.bincount(regions, [abs(shell.frame.volume) for shell in shells])
    volumes[regions[:fixed]] = np.inf
    parted = [(regions[a], regions[b]) for a, b, name in joins if regions[a] != regions[b]]
    bodies = {min(pair, key=volumes.__getitem__) for pair in parted if min(volumes[list(pair)]) < np.inf}
    kept = [n for n in range(len(shells)) if regions[n] not in bodies]
    doubts = []
    for n in (n for n in kept if n >= fixed):  # faces are given where their shape matters, which hints at a body
        own_joins, others = (
            [join[2] for join in joins if n in join[:2]],
            [join[2] for join in joins if n not in join[:2]],
        )
        if len(own_joins) >= 4 and all(own_joins) and not labelled & set(own_joins) and others and not any(others):
            doubts.append(
                f"block {kept.index(n) + 1}, inside {', '.join(sorted(own_joins))}, may be a body. If it is, list "
                "those under 'solid'; if not, list its pieces under 'blocks'"
            )
    return [shells[n] for n in kept], doubts


def _volume(points: Array, sheets: Sequence[Array]) -> Array:
    shape = len(sheets[2]), *sheets[0].shape
    xyz, known = np.zeros((*shape, 3)), np.zeros(shape, bool)
    for face, sheet in enumerate(sheets):
        place = Region.on_face(0, index3(shape), face).nodes()
        xyz[place], known[place] = points[sheet], True
    is_ring = any(np.array_equal(sheets[face], sheets[face + 1]) for face in (0, 2, 4))
    return transfinite.fill(xyz, known, smooth=not is_ring)  # smoothing would leave a kink at the seam


def _region(turn: Member, face: int, window: tuple[slice, slice]) -> Region:
    """A window of a block's face, once the block is turned."""
    own, corner = Region.on_face(0, index3(np.add(turn.cells, 1)), face, window), turn.box()[0]
    lo, hi = (index3(np.subtract(end, corner)) for end in turn.box(own.lo, own.hi))
    return Region(turn.block, turn.face(face), lo, hi)
