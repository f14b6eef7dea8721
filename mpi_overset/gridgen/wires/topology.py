"""Settle which of a wireframe's boxes are its blocks, and say what is wrong where some pieces make none."""

import itertools
from collections.abc import Iterator, Sequence

from ...core.errors import InputError
from ...formats.wireframe import Piece
from ...mesh.block import show_point
from .frames import Finder, Frame, choose, rivals
from .graph import Run, Step, Wires, segments

_CURE = "list the pieces of the block that is meant under 'blocks'"


def find_blocks(wires: Wires, listed: Sequence[Frame], origin: str) -> tuple[list[Frame], list[str]]:
    """The blocks, those listed first, and notes for the user. Wedges that the file does not spell out come last."""
    for n, others in enumerate(rivals(listed)):
        if others:
            raise InputError(f"{origin}: blocks: entries {n + 1} and {min(others) + 1} overlap")
    frames = [*listed, *choose(Finder(wires, wedges=False).frames(), listed)]
    claimed, used = {c for frame in frames for c in frame.claims}, set().union(*(frame.segments for frame in frames))
    wedges = [frame for frame in Finder(wires, wedges=True).frames() if not frame.claims & claimed]
    notes = []
    for frame in choose(wedges, frames):
        if sum((other.segments, other.shrunk) == (frame.segments, frame.shrunk) for other in wedges) == 1:
            frames.append(frame)
            continue
        doubt = f"the wedge of {_pieces(wires, frame)} could have its collapsed face at more than one of its edges"
        cure = "give the collapsed edge as an edge whose points are all the same"
        if not frame.segments <= used:
            raise InputError(f"{origin}: {doubt}; {cure}")
        notes.append(f"{doubt}, so it is left empty; to fill it, {cure}")
    return frames, notes


def listed_block(readings: Sequence[Wires], where: str) -> Frame:
    """The block that these wires make; the largest, as smaller ones would leave some of them out."""
    for wires, wedges in itertools.product(readings, (False, True)):
        if frames := Finder(wires, wedges, largest=True).frames():
            return max(frames, key=lambda frame: abs(frame.volume))
    fault = _unequal(readings[0], set(readings[0].owners))
    raise InputError(f"{where}: {fault or 'these pieces do not close into a block'}")


def _pieces(wires: Wires, frame: Frame) -> str:
    owners = {wires.owners[own].name: wires.owners[own].line for own in frame.segments}
    return ", ".join(sorted(owners, key=owners.__getitem__))


def set_aside(wires: Wires, listed: Sequence[Frame], left: set[Step]) -> set[Step]:
    """Those of these segments that would make a rival to a block that the case lists."""
    claimed = {claim for frame in listed for claim in frame.claims}
    others = Finder(wires, wedges=False).frames() if claimed and left else []
    return left & set().union(*(frame.segments for frame in others if frame.claims & claimed))


def explain(wires: Wires, frames: Sequence[Frame], left: set[Step], faces: Sequence[Piece], origin: str) -> InputError:
    """Why these segments and faces are in no block."""
    names = list(dict.fromkeys([*(wires.owners[own].name for own in sorted(left)), *(piece.name for piece in faces)]))
    for other in (frame for frame in Finder(wires, wedges=True).frames() if frame.segments & left):
        if rival := next((frame for frame in frames if frame.claims & other.claims), None):
            place = show_point(wires.points[min(rival.claims & other.claims)[0]])
            return InputError(
                f"{origin}: the wireframe is ambiguous at {place}: a block could be made of {_pieces(wires, rival)}, "
                f"or of {_pieces(wires, other)}. Remove what is spare, or {_CURE}"
            )
    for point in (point for own in sorted(left) for point in own if len(wires.neighbours[point]) == 1):
        name = wires.names((point, wires.neighbours[point][0]))
        return InputError(
            f"{origin}: {name} ends at {show_point(wires.points[point])}, where no other piece has a point"
        )
    unequal = _unequal(wires, left)
    listing = ", ".join(names[:12]) + ", ..." * (len(names) > 12)
    if unequal:
        return InputError(f"{origin}: {unequal}. If they are not opposite, {_CURE}")
    return InputError(f"{origin}: no block has {listing}; add the edges that are missing, or {_CURE}")


def _unequal(wires: Wires, left: set[Step]) -> str:
    """Of the loops through these segments whose opposite sides differ in count, the one likeliest to be a face."""

    def doubt(loop: tuple[Run, ...]) -> tuple[int, ...]:
        inner = sum(len(wires.neighbours[point]) > 2 for run in loop for point in run[1:-1])
        return inner, len(loop[1]) != len(loop[3]), sum(map(len, loop))

    if (loop := min(_uneven_loops(wires, left), key=doubt, default=None)) is None:
        return ""
    return (
        f"{wires.names(loop[0])} has {len(loop[0])} points, and {wires.names(loop[2])}, opposite it in a face, has "
        f"{len(loop[2])}. Opposite edges need equal counts"
    )


def _uneven_loops(wires: Wires, left: set[Step]) -> Iterator[tuple[Run, ...]]:
    def nearest(point: int) -> list[Run]:
        return [run for first in wires.neighbours[point] for run in wires.runs(point, first)[:4]]

    for a in (run for point in wires.junctions for run in nearest(point) if segments(run[:2]) <= left):
        for b, d in itertools.product(nearest(a[-1]), nearest(a[0])):
            for c in (c for c in nearest(d[-1]) if c[-1] == b[-1] and len(c) != len(a)):
                own = list(map(segments, (a, b, c, d)))
                if b == d or len(set().union(*own)) == sum(map(len, own)):
                    yield a, b, c, d
