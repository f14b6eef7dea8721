"""Settle which of a wireframe's boxes are its blocks, and say what is wrong where some pieces make none."""

import itertools
from collections.abc import Iterator, Sequence

from ...core.errors import InputError
from ...formats.wireframe import Piece
from ...mesh.block import show_point
from .frames import Frame, FrameSearch, choose, rivals
from .graph import Run, Step, Wires, segments

_CURE = "list the pieces of the block that is meant under 'blocks'"


def find_blocks(wires: Wires, listed: Sequence[Frame], origin: str) -> tuple[list[Frame], list[str]]:
    """The blocks, those listed first, and notes for the user. Wedges that the file does not spell out come last."""
    for n, others in enumerate(rivals(listed)):
        if others:
            raise InputError(f"{origin}: blocks: entries {n + 1} and {min(others) + 1} overlap")
    frames = [*listed, *choose(FrameSearch(wires, wedges=False).frames(), listed)]
    claimed = {claim for frame in frames for claim in frame.claims}
    used = {segment for frame in frames for segment in frame.segments}
    wedges = [frame for frame in FrameSearch(wires, wedges=True).frames() if not frame.claims & claimed]
    notes = []
    for frame in choose(wedges, frames):
        if sum((other.segments, other.shrunk) == (frame.segments, frame.shrunk) for other in wedges) == 1:
            frames.append(frame)
            continue
        problem = f"the wedge of {_pieces(wires, frame)} could have its collapsed face at more than one of its edges"
        cure = "give the collapsed edge as an edge whose points are all the same"
        if not frame.segments <= used:
            raise InputError(f"{origin}: {problem}; {cure}")
        notes.append(f"{problem}, so it is left empty; to fill it, {cure}")
    return frames, notes


def listed_block(readings: Sequence[Wires], where: str) -> Frame:
    """The block that these wires make; the largest, as smaller ones would leave some of them out."""
    for wires, wedges in itertools.product(readings, (False, True)):
        if frames := FrameSearch(wires, wedges, largest=True).frames():
            return max(frames, key=lambda frame: abs(frame.volume))
    fault = _unequal_counts(readings[0], set(readings[0].owners))
    raise InputError(f"{where}: {fault or 'these pieces do not close into a block'}")


def _pieces(wires: Wires, frame: Frame) -> str:
    owners = {wires.owners[own].name: wires.owners[own].line for own in frame.segments}
    return ", ".join(sorted(owners, key=owners.__getitem__))


def set_aside(wires: Wires, listed: Sequence[Frame], unused: set[Step]) -> set[Step]:
    """Those of these segments that would make a rival to a block that the case lists."""
    claimed = {claim for frame in listed for claim in frame.claims}
    if not claimed or not unused:
        return set()
    rival_frames = [frame for frame in FrameSearch(wires, wedges=False).frames() if frame.claims & claimed]
    return unused & {segment for frame in rival_frames for segment in frame.segments}


def explain(
    wires: Wires, frames: Sequence[Frame], unused: set[Step], faces: Sequence[Piece], origin: str
) -> InputError:
    """Why these segments and faces are in no block."""
    for other in FrameSearch(wires, wedges=True).frames():
        if not other.segments & unused:
            continue
        for rival in frames:
            if rival.claims & other.claims:
                place = show_point(wires.points[min(rival.claims & other.claims)[0]])
                return InputError(
                    f"{origin}: the wireframe is ambiguous at {place}: a block could be made of "
                    f"{_pieces(wires, rival)}, or of {_pieces(wires, other)}. Remove what is spare, or {_CURE}"
                )
    loose_ends = [point for segment in sorted(unused) for point in segment if len(wires.neighbours[point]) == 1]
    if loose_ends:
        end = loose_ends[0]
        name = wires.names((end, wires.neighbours[end][0]))
        return InputError(f"{origin}: {name} ends at {show_point(wires.points[end])}, where no other piece has a point")
    if unequal := _unequal_counts(wires, unused):
        return InputError(f"{origin}: {unequal}. If they are not opposite, {_CURE}")
    pieces = [*(wires.owners[segment] for segment in sorted(unused)), *faces]
    names = list(dict.fromkeys(piece.name for piece in pieces))
    listing = ", ".join(names[:12])
    if len(names) > 12:
        listing += ", ..."
    return InputError(f"{origin}: no block has {listing}; add the edges that are missing, or {_CURE}")


def _unequal_counts(wires: Wires, unused: set[Step]) -> str:
    """A message on the likeliest face through these segments whose opposite sides differ in count; or empty."""

    def unlikeliness(loop: tuple[Run, ...]) -> tuple[int, ...]:
        inner = sum(len(wires.neighbours[point]) > 2 for run in loop for point in run[1:-1])
        return inner, len(loop[1]) != len(loop[3]), sum(map(len, loop))

    loop = min(_uneven_loops(wires, unused), key=unlikeliness, default=None)
    if loop is None:
        return ""
    return (
        f"{wires.names(loop[0])} has {len(loop[0])} points, and {wires.names(loop[2])}, opposite it in a face, has "
        f"{len(loop[2])}. Opposite edges need equal counts"
    )


def _uneven_loops(wires: Wires, unused: set[Step]) -> Iterator[tuple[Run, ...]]:
    """Runs a, b, c, d round a face, where a begins with an unused segment, and c, opposite it, has another count."""

    def shortest(point: int) -> list[Run]:
        return [run for first in wires.neighbours[point] for run in wires.runs(point, first)[:4]]

    first_sides = [run for point in wires.junctions for run in shortest(point) if segments(run[:2]) <= unused]
    for a in first_sides:
        for b, d in itertools.product(shortest(a[-1]), shortest(a[0])):
            for c in shortest(d[-1]):
                if c[-1] != b[-1] or len(c) == len(a):
                    continue
                sides = [segments(run) for run in (a, b, c, d)]
                are_apart = len(set().union(*sides)) == sum(map(len, sides))
                if are_apart or b == d:
                    yield a, b, c, d
