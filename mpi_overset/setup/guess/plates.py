"""Plates of no thickness. Their two sides match as an interface does, so only the clustering of the grid shows them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...mesh.grid import Grid
from ...mesh.interfaces import Interface, restrict
from .sides import GATHERED, TIGHTLY, Guess, Side, family_bounds

PRONOUNCED = 2.0  # the cells grow by this much away from a plate's edge
EVEN_RUN = 6  # so many even cells between growing ones are a plate, and not one edge
REASON = "perhaps a plate of no thickness: the cells gather toward this part of an interface"


@dataclass(frozen=True)
class _Strip:
    """An interface with the grid line on it that follows the stream."""

    interface: Interface
    side: Side
    along: int  # that line's direction in the side's arrays
    nodes: Array  # from upstream
    is_reversed: bool


def find_plates(grid: Grid, walls: Sequence[Side]) -> list[Guess]:
    """A wake or a shear layer has gathered cells too. So where there are other walls, a plate needs both its edges."""
    strips = []
    for interface in grid.interfaces:
        sides = Side(grid, interface.a), Side(grid, interface.b)
        is_gathered = max(side.gathering for side in sides) < (TIGHTLY if walls else GATHERED)
        is_wake = any(wall.region.face == side.region.face and wall.touches(side) for wall in walls for side in sides)
        # The cells also gather toward the lines that leave a plate's edges, across the stream.
        if is_gathered and not is_wake and abs(sides[0].normal[0]) < 0.7:
            strips.append(_strip(interface, sides[0]))
    finest = min((np.median(strip.side.heights()) for strip in strips), default=0.0)
    strips = [strip for strip in strips if np.median(strip.side.heights()) < 20 * finest]
    guesses = []
    for chain in _chains(strips):
        nodes = np.concatenate([chain[0].nodes[:1], *(strip.nodes[1:] for strip in chain)])
        edges = clustered_nodes(nodes)
        stream = family_bounds(grid)[:, 0]
        is_short = np.ptp(nodes[:, 0]) < 0.5 * np.ptp(stream)  # then the blocks may end at the plate's edges
        if (walls and len(edges) < 2) or not (edges or is_short):
            continue
        first, last = _between(nodes, edges)
        for strip in chain:
            cells = len(strip.nodes) - 1
            guesses += _plate(grid, strip, max(first, 0), min(last, cells))
            first, last = first - cells, last - cells
    return guesses


def _strip(interface: Interface, side: Side) -> _Strip:
    sheet = side.sheet()
    along = int(np.argmax([np.abs(np.diff(sheet[..., 0], axis=axis)).sum(axis=axis).mean() for axis in (0, 1)]))
    nodes = sheet.take(sheet.shape[1 - along] // 2, 1 - along)
    is_reversed = bool(nodes[0, 0] > nodes[-1, 0])
    return _Strip(interface, side, along, nodes[::-1] if is_reversed else nodes, is_reversed)


def _chains(strips: Sequence[_Strip]) -> list[list[_Strip]]:
    """Strips that follow one another downstream, as where blocks end at a plate's edges."""
    chains: list[list[_Strip]] = []
    for strip in sorted(strips, key=lambda strip: strip.nodes[0, 0]):
        tolerance = 0.1 * np.linalg.norm(strip.nodes[1] - strip.nodes[0])
        before = [chain for chain in chains if np.linalg.norm(chain[-1].nodes[-1] - strip.nodes[0]) < tolerance]
        if before:
            before[0].append(strip)
        else:
            chains.append([strip])
    return chains


def clustered_nodes(nodes: Array) -> list[int]:
    """The first and the last node of a grid line at which its cells gather; or one, or none."""
    steps = np.linalg.norm(np.diff(nodes, axis=0), axis=1)
    count, front, back = len(steps), _trough(steps), _trough(steps[::-1])
    places = nodes[:, np.ptp(nodes, axis=0).argmax()]
    troughs = [front] if front else []
    if back and (not front or count - back[1] >= front[1]):
        troughs.append((count - back[1], count - back[0]))

    def roundest(first: int, last: int) -> int:
        """Grids are laid out with their edges at round numbers."""
        middle = 0.5 * (first + last)
        return min(range(first, last + 1), key=lambda n: (_digits(float(places[n]), steps.min()), abs(n - middle)))

    if len(troughs) != 1:
        return [roundest(*trough) for trough in troughs]
    first, last = troughs[0]
    # A line that folds round a leading edge, or leaves an apex, is clustered at its own end.
    if PRONOUNCED * steps[0] <= steps[:first].max(initial=0):
        return [0, roundest(first, last)]
    if PRONOUNCED * steps[-1] <= steps[last:].max(initial=0):
        return [roundest(first, last), count]
    if last - first >= EVEN_RUN and first > 0 and last < count:
        return [roundest(first, first + 1), roundest(last - 1, last)]
    return [roundest(first, last)]


def _trough(steps: Array) -> tuple[int, int] | None:
    """The nodes at the two ends of the first run of smallest cells, on the way in from a line's start."""
    for first in range(1, len(steps) - 1):
        is_lowest = steps[first] <= 1.02 * steps[first + 1 : first + 3].min()
        if is_lowest and PRONOUNCED * steps[first] <= steps[:first].max():
            larger = np.flatnonzero(steps[first:] > 1.03 * steps[first])
            if len(larger):
                return first, first + int(larger[0])
            return first, first + 1  # the cells are even from here to the end
    return None


def _digits(value: float, step: float) -> int:
    """How many decimal places a coordinate needs, to within a small part of a cell."""
    return next((digits for digits in range(-6, 16) if abs(round(value, digits) - value) < 1e-3 * step), 16)


def _between(nodes: Array, edges: Sequence[int]) -> tuple[int, int]:
    """A plate with one edge lies on the shorter side of it; the longer reaches the far field."""
    if not edges:
        return 0, len(nodes) - 1
    if len(edges) == 2:
        return edges[0], edges[1]
    before, after = (np.linalg.norm(nodes[edges[0]] - nodes[end]) for end in (0, -1))
    return (0, edges[0]) if before < after else (edges[0], len(nodes) - 1)


def _plate(grid: Grid, strip: _Strip, first: int, last: int) -> list[Guess]:
    """Both sides of the part of a strip between two of its nodes, and between its tips."""
    if first >= last:
        return []
    cells = len(strip.nodes) - 1
    chord = slice(cells - last, cells - first) if strip.is_reversed else slice(first, last)
    across = strip.side.sheet().take((chord.start + chord.stop) // 2, strip.along)
    span = slice(*_between(across, clustered_nodes(across)))
    plate = restrict(strip.interface, grid.blocks, (span, chord) if strip.along else (chord, span))
    return [Guess(region, "wall", REASON) for region in (plate.a, plate.b)]
