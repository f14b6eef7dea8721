"""A wireframe as a graph: welded points, the chains of them between junctions, and the runs that go straight on."""

import collections
import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ...formats.wireframe import Piece
from ...mesh.geometry import unit
from ...mesh.grid import lowest_linked
from ...mesh.interfaces import TOLERANCE
from ...mesh.pairs import close_pairs

# Cosines of the turn at a junction. A run may go on by any way that is STRAIGHT, or by the best if it is only BENT.
STRAIGHT = math.cos(math.radians(50))
BENT = math.cos(math.radians(80))
MOST_RUNS = 2000  # from one step
MOST_TURNS = 2  # the junctions at which a run may turn any corner, with `any_turn`

Run = tuple[int, ...]  # the numbers of its points
Step = tuple[int, int]


def segment(a: int, b: int) -> Step:
    return (a, b) if a < b else (b, a)


def segments(run: Run) -> set[Step]:
    return {segment(a, b) for a, b in itertools.pairwise(run) if a != b}


def outline(sheet: Array) -> list[Run]:
    """An edge's points, or a face's four sides."""
    sides = [sheet[0]] if len(sheet) == 1 else [sheet[0], sheet[-1], sheet[:, 0], sheet[:, -1]]
    return [tuple(side.tolist()) for side in sides]


def cell_corners(sheet: Array) -> list[tuple[int, ...]]:
    """The four points of each cell of a face, sorted so that they are the same however the face is turned."""
    corners = np.stack([sheet[:-1, :-1], sheet[1:, :-1], sheet[:-1, 1:], sheet[1:, 1:]], axis=2).reshape(-1, 4)
    return [tuple(cell) for cell in np.sort(corners).tolist()]


def weld(pieces: Sequence[Piece]) -> tuple[Array, list[Array]]:
    """The points, and their numbers in each piece. Where copies of a point differ a little, a face's is kept."""
    order = sorted(range(len(pieces)), key=lambda n: len(pieces[n].xyz) == 1)
    points = np.concatenate([pieces[n].xyz.reshape(-1, 3) for n in order])
    spacing = np.concatenate([_spacing(pieces[n].xyz).ravel() for n in order])
    ends = np.cumsum([0, *(pieces[n].xyz.size // 3 for n in order)])
    printed = np.minimum(_rounding(points), 0.3 * spacing)
    same = lowest_linked(len(points), *close_pairs(points, printed))
    # Two long edges may run close together, as at a thin lip. The short edges at their ends show how close.
    np.minimum.at(spacing, same, spacing.copy())
    finest = np.repeat(np.minimum.reduceat(spacing[same], ends[:-1]), np.diff(ends))
    numbers = lowest_linked(len(points), *close_pairs(points, np.maximum(TOLERANCE * finest, printed)))
    sheets = dict(zip(order, np.split(numbers, ends[1:-1]), strict=True))
    return points, [sheets[n].reshape(piece.xyz.shape[:2]) for n, piece in enumerate(pieces)]


def _rounding(points: Array) -> float:
    """How far apart the file's decimals may put two copies of a point. The format has four."""
    decimals = next((n for n in range(4, 9) if np.abs(points - points.round(n)).max() < 1e-11), 9)
    return 2 * 10.0**-decimals


def _spacing(xyz: Array) -> Array:
    """From each point to its nearest neighbour in the piece that is not the same point."""
    least = np.full(xyz.shape[:2], np.inf)
    noise = 1e-9 * np.abs(xyz).max()
    for own, along in ((least, xyz), (least.T, xyz.swapaxes(0, 1))):
        steps = np.linalg.norm(np.diff(along, axis=0), axis=2)
        steps[steps <= noise] = np.inf
        own[1:] = np.minimum(own[1:], steps)
        own[:-1] = np.minimum(own[:-1], steps)
    return np.where(np.isfinite(least), least, 1.0)


def repeated_side_notes(pieces: Sequence[Piece], sheets: Sequence[Array], origin: str) -> list[str]:
    """A note for each edge that repeats a face's side. An edge on an edge, or a face on a face, is refused."""
    face_sides: dict[Step, Piece] = {}
    for piece, sheet in zip(pieces, sheets, strict=True):
        if len(sheet) > 1:
            for side in outline(sheet):
                face_sides |= dict.fromkeys(segments(side), piece)
    owners: dict[tuple[int, ...], Piece] = {}  # of each segment of an edge, and each cell of a face
    notes = []
    for piece, sheet in zip(pieces, sheets, strict=True):
        parts: set[tuple[int, ...]]
        if len(sheet) > 1:
            parts = {corners for corners in cell_corners(sheet) if len(set(corners)) > 2}
        else:
            steps = segments(outline(sheet)[0])
            faces = [face_sides[step] for step in steps if step in face_sides]
            if faces:
                notes.append(f"{piece} repeats a side of {faces[0]}, and is not needed")
            parts = {*steps}
        for part in parts:
            if owners.setdefault(part, piece) is not piece:
                raise InputError(f"{origin}: {piece} duplicates all or part of {owners[part]}; remove one of them")
    return notes


class Wires:
    """The graph. With `any_turn` a block's edge may turn any corner at its first junctions, which slows the search."""

    def __init__(self, points: Array, pieces: Sequence[Piece], sheets: Sequence[Array], any_turn: bool = False):
        self.points = points
        self._any_turn = any_turn
        self.owners: dict[Step, Piece] = {}  # the first piece that holds each segment
        self.collapsed: set[tuple[int, int]] = set()  # a point, and the steps of a side that the file shrinks to it
        self.neighbours: dict[int, list[int]] = collections.defaultdict(list)
        for piece, sheet in zip(pieces, sheets, strict=True):
            for side in outline(sheet):
                if len(set(side)) == 1:
                    self.collapsed.add((side[0], len(side) - 1))
                for a, b in sorted(segments(side) - self.owners.keys()):
                    self.owners[a, b] = piece
                    self.neighbours[a].append(b)
                    self.neighbours[b].append(a)
        self.junctions = [point for point, others in self.neighbours.items() if len(others) > 2]
        ends = {side[n] for sheet in sheets for side in outline(sheet) for n in (0, -1)}
        self._elbows = set(filter(self._is_elbow, ends))  # where a cylinder's seam meets its axis
        self.chain = functools.cache(self._chain)
        self.runs = functools.cache(self._runs)
        self.runs_of = functools.cache(self._runs_of)

    def _is_elbow(self, point: int) -> bool:
        steps = [self.direction(point, other) for other in self.neighbours[point]]
        return len(steps) == 2 and float(steps[0] @ steps[1]) > -STRAIGHT

    def direction(self, start: int, end: int) -> Array:
        return unit(self.points[end] - self.points[start])

    def names(self, run: Run) -> str:
        owners = (self.owners[segment(a, b)] for a, b in itertools.pairwise(run) if a != b)
        return " + ".join(map(str, {piece.name: piece for piece in owners}.values()))

    def _chain(self, start: int, first: int) -> Run:
        """On to the next junction or elbow, or to a loose end."""
        run = [start, first]
        while len(self.neighbours[run[-1]]) == 2 and run[-1] != start and run[-1] not in self._elbows:
            a, b = self.neighbours[run[-1]]
            run.append(b if a == run[-2] else a)
        return tuple(run)

    def _onward(self, run: Run) -> list[int]:
        """The neighbours of a run's last point by which it may go on."""
        heading = self.direction(run[-2], run[-1])
        cosines = {other: heading @ self.direction(run[-1], other) for other in self.neighbours[run[-1]]}
        may_turn = self._any_turn and sum(len(self.neighbours[point]) > 2 for point in run[1:]) <= MOST_TURNS
        straight = -0.99 if may_turn else STRAIGHT
        bent = -1 if run[-1] in self._elbows else BENT
        best = max(cosines.values())
        return [other for other, cosine in cosines.items() if cosine > straight or (cosine == best and best > bent)]

    def _runs(self, start: int, first: int) -> list[Run]:
        """All that begin with this step and may be one edge of a block, the shortest first."""
        found = [self.chain(start, first)]
        for run in found:  # the list grows as it is read
            if len(found) >= MOST_RUNS:
                break
            if run[-1] == start:  # a closed ring
                continue
            taken = set(itertools.pairwise(run))
            for other in self._onward(run):
                if (run[-1], other) not in taken:
                    found.append(run + self.chain(run[-1], other)[1:])
        return sorted(found, key=len)

    def _runs_of(self, start: int) -> dict[int, list[Run]]:
        """All from a point, by their number of points."""
        found: dict[int, list[Run]] = {}
        for first in self.neighbours[start]:
            for run in self.runs(start, first):
                found.setdefault(len(run), []).append(run)
        return found
