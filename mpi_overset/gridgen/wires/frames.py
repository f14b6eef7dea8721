"""Find a wireframe's blocks: sets of twelve runs that close into a box, with equal counts on opposite edges."""

import collections
import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...mesh.block import Index, in_plane, index3
from ...mesh.geometry import cell_volumes, unit
from .graph import Run, Step, Wires, segments

SAMPLES = 9  # points along each edge, for judging a box's shape
ONE_SIGNED = 0.6  # the least fraction of its volume that folds may leave uncancelled
FLAT = 0.15  # a box whose every corner encloses less of a right-angled one's volume is a surface
CURLED = 2.0  # radians: opposite sides that turn this far against each other bound no face

Loop = tuple[Run, Run, Run, Run]  # along the first index at the second's low and high end, then the same for the second


def loop_size(loop: Loop) -> int:
    """The number of nodes in the face."""
    return len(loop[0]) * len(loop[2])


@dataclass(frozen=True)
class Frame:
    """edges[m][2 a + b] runs along axis m, at the ends a and b of the other two axes in rising order."""

    edges: tuple[tuple[Run, ...], ...]
    volume: float  # negative if left-handed

    @property
    def shape(self) -> Index:
        return index3(len(own[0]) for own in self.edges)

    @property
    def shrunk(self) -> int:
        """How many of its edges are a point."""
        return sum(len(set(run)) == 1 for own in self.edges for run in own)

    def loop(self, face: int) -> Loop:
        across, side = divmod(face, 2)
        first, second = in_plane(face)
        return (
            self.edge(first, {across: side, second: 0}),
            self.edge(first, {across: side, second: 1}),
            self.edge(second, {across: side, first: 0}),
            self.edge(second, {across: side, first: 1}),
        )

    def edge(self, axis: int, ends: dict[int, int]) -> Run:
        """The edge along an axis. `ends` gives 0 or 1, for the low or the high end, for each other axis."""
        a, b = (ends[m] for m in range(3) if m != axis)
        return self.edges[axis][2 * a + b]

    def corners(self) -> Iterator[tuple[int, list[int], bool]]:
        """Each corner's point, the next point along each axis, and whether those three turn right-handedly."""
        for ends in itertools.product((0, 1), repeat=3):
            edges = [self.edge(axis, dict(enumerate(ends))) for axis in range(3)]
            from_corner = [edge[::-1] if end else edge for edge, end in zip(edges, ends, strict=True)]
            is_mirrored = sum(ends) % 2 == 1
            yield from_corner[0][0], [run[1] for run in from_corner], (self.volume > 0) != is_mirrored

    @functools.cached_property
    def claims(self) -> frozenset[tuple[int, int, int]]:
        """The corners of its faces, each seen from inside. No two blocks can share one."""
        claims = []
        for point, ahead, is_right_handed in self.corners():
            for axis in range(3):
                a, b = ahead[axis - 1], ahead[axis]
                if point not in (a, b):
                    claims.append((point, a, b) if is_right_handed else (point, b, a))
        return frozenset(claims)

    @functools.cached_property
    def segments(self) -> set[Step]:
        return set().union(*(segments(run) for own in self.edges for run in own))


class FrameSearch:
    """Finds loops and frames. With `wedges`, any edge may shrink to a point; otherwise only one that is given so."""

    def __init__(self, wires: Wires, wedges: bool, largest: bool = False):
        self.wires = wires
        self._wedges = wedges
        self._largest = largest
        self.loops = functools.cache(self._loops)

    def _from(self, start: int, points: int) -> list[Run]:
        """The runs from a point that have so many points."""
        runs = self.wires.runs_of(start).get(points, [])
        if self._wedges or (start, points - 1) in self.wires.collapsed:
            return [*runs, (start,) * points]
        return runs

    def _loops(self, corner: int, first: int, second: int) -> list[Loop]:
        """The four-sided loops with these two steps from a corner, the smallest first."""
        found = []
        for a, c in itertools.product(self.wires.runs(corner, first), self.wires.runs(corner, second)):
            for b, d in itertools.product(self._from(c[-1], len(a)), self._from(a[-1], len(c))):
                if b[-1] == d[-1] and self._is_face((a, b, c, d)):
                    found.append((a, b, c, d))
        return sorted(found, key=loop_size)

    def _is_face(self, loop: Loop, may_collapse: bool = False) -> bool:
        """Rings close either way round, so opposite sides may not curl against each other, unless the case says so."""
        if not _is_simple(loop, may_collapse):
            return False
        steps = [unit(np.diff(self.wires.points[list(run)], axis=0)) for run in loop]
        a, b, c, d = (np.cross(own[:-1], own[1:]).sum(axis=0) for own in steps)
        return self._largest or float(min(a @ b, c @ d)) > -(CURLED**2)

    def frames(self) -> list[Frame]:
        """For each three steps from a junction, the smallest boxes, or the largest, that have them as a corner."""
        found: dict[frozenset[tuple[int, int, int]], Frame] = {}
        for corner in self.wires.junctions:
            for steps in itertools.combinations(self.wires.neighbours[corner], 3):
                for frame in self._at_corner(corner, *steps):
                    found.setdefault(frame.claims, frame)
        return list(found.values())

    def _at_corner(self, corner: int, i: int, j: int, k: int) -> list[Frame]:
        """The boxes with these three steps from a corner. The three faces there must have their edges in common."""
        by_i = collections.defaultdict(list)
        by_jk = collections.defaultdict(list)
        for loop in self.loops(corner, i, k):
            by_i[loop[0]].append(loop)
        for loop in self.loops(corner, j, k):
            by_jk[loop[0], loop[2]].append(loop)
        sides = [(ij, ik, jk) for ij in self.loops(corner, i, j) for ik in by_i[ij[0]] for jk in by_jk[ij[2], ik[2]]]

        def size(three: tuple[Loop, ...]) -> int:
            return len(three[0][0]) * len(three[0][2]) * len(three[1][2])

        for _, alike in itertools.groupby(sorted(sides, key=size, reverse=self._largest), size):
            if frames := [frame for three in alike for frame in self._closed(*three)]:
                return frames
        return []

    def _closed(self, ij: Loop, ik: Loop, jk: Loop) -> Iterator[Frame]:
        """The boxes that the three faces at a corner begin. The other three edges must meet at the far corner."""
        last_i = self._from(jk[1][-1], len(ij[0]))
        last_j = self._from(ik[1][-1], len(ij[2]))
        last_k = self._from(ij[1][-1], len(ik[2]))
        for i, j, k in itertools.product(last_i, last_j, last_k):
            if not i[-1] == j[-1] == k[-1]:
                continue
            edges = (ij[0], ik[1], ij[1], i), (ij[2], jk[1], ij[3], j), (ik[2], jk[3], ik[3], k)
            far_faces = (Frame(edges, 1).loop(face) for face in (1, 3, 5))
            if all(self._is_face(loop, may_collapse=True) for loop in far_faces):
                frame = self._measured(edges)
                if frame:
                    yield frame

    def _measured(self, edges: tuple[tuple[Run, ...], ...]) -> Frame | None:
        """None if the box is flat, or twisted through itself."""
        volumes = cell_volumes(_rough_nodes(self.wires.points, edges))
        frame = Frame(edges, float(volumes.sum()))
        spread = (np.linalg.det([self.wires.direction(point, n) for n in ahead]) for point, ahead, _ in frame.corners())
        is_solid = abs(frame.volume) > ONE_SIGNED * np.abs(volumes).sum() and any(abs(each) > FLAT for each in spread)
        return frame if is_solid else None


def _is_simple(loop: Loop, may_collapse: bool) -> bool:
    """Sides share no segment, but for a seam, where two are one. Only a face that `may_collapse` shrinks twice."""
    a, b, c, d = map(segments, loop)
    is_first_seam = loop[0] == loop[1]
    is_second_seam = loop[2] == loop[3]
    if sum(not side for side in (a, b, c, d)) > 1:  # the face has shrunk to a line
        return may_collapse and (is_first_seam if not c and not d else is_second_seam)
    return not (a | b) & (c | d) and (is_first_seam or not a & b) and (is_second_seam or not c & d)


def _rough_nodes(points: Array, edges: Sequence[Sequence[Run]]) -> Array:
    """A few nodes of the box, by transfinite interpolation from its edges alone."""
    picks = [np.unique(np.linspace(0, len(own[0]) - 1, SAMPLES).round().astype(int)) for own in edges]
    ends = [np.stack([1 - pick / pick[-1], pick / pick[-1]]) for pick in picks]
    x, y, z = (points[np.array(own)[:, pick]].reshape(2, 2, -1, 3) for own, pick in zip(edges, picks, strict=True))
    x = x - 2 * np.einsum("ai,bcam->bcim", ends[0], x[:, :, [0, -1]])  # each corner counts once, not three times
    along = np.einsum("bj,ck,bcim->ijkm", ends[1], ends[2], x) + np.einsum("ai,ck,acjm->ijkm", ends[0], ends[2], y)
    return np.ascontiguousarray(along + np.einsum("ai,bj,abkm->ijkm", ends[0], ends[1], z))


def rivals(frames: Sequence[Frame]) -> list[set[int]]:
    """For each frame, the others that it overlaps."""
    holders = collections.defaultdict(set)
    for n, frame in enumerate(frames):
        for claim in frame.claims:
            holders[claim].add(n)
    return [set().union(*(holders[claim] for claim in frame.claims)) - {n} for n, frame in enumerate(frames)]


def choose(frames: Sequence[Frame], settled: Sequence[Frame]) -> list[Frame]:
    """As many as fit beside those settled. A box round several blocks overlaps them all, so it comes after them."""
    claimed = {claim for frame in settled for claim in frame.claims}
    frames = [frame for frame in frames if not frame.claims & claimed]
    ranks = [(own.shrunk, len(others), abs(own.volume)) for own, others in zip(frames, rivals(frames), strict=True)]
    chosen = []
    for _, frame in sorted(zip(ranks, frames, strict=True), key=lambda pair: pair[0]):
        if not frame.claims & claimed:
            chosen.append(frame)
            claimed |= frame.claims
    return chosen
