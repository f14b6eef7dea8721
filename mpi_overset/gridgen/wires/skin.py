"""The faces of a wireframe's blocks: from the faces given, where there are any, and otherwise interpolated.

A sheet is an array of point numbers, with -1 where none is known yet. Every sheet made is kept, so that blocks that
share all or part of a face get the same points.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ...core.arrays import Array
from ...mesh.geometry import unit
from . import transfinite
from .frames import FrameSearch, Loop
from .graph import Step, segments

IN_THE_FACE = 0.8  # the cosine between a step from a junction and the face's own grid line there

Window = tuple[slice, slice]


def _framed(loop: Loop) -> Array:
    sheet = np.full((len(loop[0]), len(loop[2])), -1)
    sheet[:, 0], sheet[:, -1], sheet[0], sheet[-1] = loop
    return sheet


def _agree(sheet: Array, other: Array) -> bool:
    """Whether two sheets have the same point wherever both have one."""
    return bool(((sheet == other) | (sheet < 0) | (other < 0)).all())


def _placings(sheet: Array, other: Array, at: tuple[int, int]) -> Iterator[tuple[Window, Array]]:
    """Each way to lay another sheet over this one that agrees at every point known to both, one of them `at`.

    Yields the window of this sheet that is covered, and the other's points there.
    """
    for base, a, b in itertools.product((other, other.T), (1, -1), (1, -1)):
        turned = base[::a, ::b]
        for place in np.argwhere(turned == sheet[at]):
            shift = at - place
            lo = np.maximum(shift, 0)
            hi = np.minimum(shift + turned.shape, sheet.shape)
            window = slice(lo[0], hi[0]), slice(lo[1], hi[1])
            theirs = turned[tuple(map(slice, lo - shift, hi - shift))]
            if (hi - lo).min() > 1 and _agree(sheet[window], theirs):
                yield window, theirs


def overlaps(sheet: Array, other: Array) -> list[Window]:
    """The windows of cells that a filled sheet has in common with another."""
    shared = np.isin(sheet, other)
    corner, down, across, far = sheet[:-1, :-1], sheet[1:, :-1], sheet[:-1, 1:], sheet[1:, 1:]
    has_area = (corner != far) & ((corner != down) | (across != far)) & ((corner != across) | (down != far))
    pending = shared[:-1, :-1] & shared[1:, :-1] & shared[:-1, 1:] & shared[1:, 1:] & has_area
    found = []
    for i, j in np.argwhere(pending).tolist():
        if not pending[i, j]:  # a window found meanwhile covers it
            continue
        for (rows, columns), _ in _placings(sheet, other, (i, j)):
            window = slice(rows.start, rows.stop - 1), slice(columns.start, columns.stop - 1)
            if pending[window].any():
                found.append(window)
                pending[window] = False
    return found


class Skin:
    """All the faces known so far: at first, those that the file gives."""

    def __init__(self, search: FrameSearch, given: Sequence[Array]):
        self._search = search
        self._wires = search.wires
        self.points = search.wires.points  # interpolated points are added at the end
        self._sheets: dict[int, list[Array]] = {}  # by each point of the wires that they hold
        self.used: set[Step] = set()  # the segments that lie in a face
        for sheet in given:
            self._keep(sheet)

    def _keep(self, sheet: Array) -> None:
        for point in np.unique(sheet[sheet < len(self._wires.points)]).tolist():
            self._sheets.setdefault(point, []).append(sheet)

    def face(self, loop: Loop, is_seam: bool = False) -> Array:
        """The sheet inside a loop: copied from known faces as far as they reach, and interpolated elsewhere."""
        sheet = _framed(loop)
        if not any(map(segments, loop[:2])) or not any(map(segments, loop[2:])):  # shrunk to a line or a point
            return np.broadcast_to(sheet[:, :1] if segments(loop[0]) else sheet[:1], sheet.shape)
        while (sheet < 0).any() and (self._lay_known(sheet) or self._lay_loop(sheet)):
            pass
        missing = sheet < 0
        if missing.any():
            xyz = transfinite.fill(self.points[sheet][:, :, None], ~missing[:, :, None], smooth=not is_seam)[:, :, 0]
            sheet[missing] = len(self.points) + np.arange(missing.sum())
            self.points = np.concatenate([self.points, xyz[missing]])
            self._keep(sheet)
        for line in (*sheet, *sheet.T):
            self.used |= segments(tuple(line.tolist())) & self._wires.owners.keys()
        return sheet

    def _lay_known(self, sheet: Array) -> bool:
        """Copy from a sheet that holds a cell of which three corners are known."""
        for a, b in itertools.product((1, -1), repeat=2):
            view = sheet[::a, ::b]
            corner, down, across, far = view[:-1, :-1], view[1:, :-1], view[:-1, 1:], view[1:, 1:]
            lacks_far_corner = (corner >= 0) & (down >= 0) & (across >= 0) & (far < 0)
            is_open = lacks_far_corner & (corner != down) & (corner != across)
            for i, j in np.argwhere(is_open).tolist():
                for other in self._sheets.get(int(view[i, j]), ()):
                    for (rows, columns), theirs in _placings(view, other, (i, j)):
                        if rows.stop > i + 1 and columns.stop > j + 1:
                            view[rows, columns] = theirs
                            return True
        return False

    def _lay_loop(self, sheet: Array) -> bool:
        """Fill a smaller loop of the wires that lies in the face: a sub-face, or where another block touches it."""
        blend = transfinite.interpolate(self.points[sheet][:, :, None])[:, :, 0]
        for a, b in itertools.product((1, -1), repeat=2):
            view, xyz = sheet[::a, ::b], blend[::a, ::b]
            for i, j in np.argwhere(np.isin(view[:-1, :-1], self._wires.junctions) & (view[1:, 1:] < 0)).tolist():
                corner = int(view[i, j])
                steps = [self._steps(corner, view[ahead], xyz[ahead] - xyz[i, j]) for ahead in ((i + 1, j), (i, j + 1))]
                for first, second in itertools.product(*steps):
                    for loop in self._search.loops(corner, first, second):
                        if self._lay_at(view, i, j, loop):
                            return True
        return False

    def _lay_at(self, sheet: Array, i: int, j: int, loop: Loop) -> bool:
        """Fill the part of a sheet from (i, j) on with a loop's face, if that is smaller and agrees with it."""
        inner = _framed(loop)
        part = sheet[i : i + len(inner), j : j + inner.shape[1]]
        if part.shape != inner.shape or part.shape == sheet.shape or not _agree(part, inner):
            return False
        filled = self.face(loop)
        if not _agree(part, filled):
            return False
        part[...] = filled
        return True

    def _steps(self, corner: int, known: int, along: Array) -> list[int]:
        """The wires from a junction that may be this grid line of the face."""
        others = self._wires.neighbours[corner]
        if known >= 0:
            return [other for other in others if other == known]
        return [other for other in others if self._wires.direction(corner, other) @ unit(along) > IN_THE_FACE]
