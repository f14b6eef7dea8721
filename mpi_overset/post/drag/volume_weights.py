"""How much of each computed cell counts in an integral over the flow, so that overlapping grids count once.

Each grid has a claim on a point: 1 among its computed cells, falling to 0 at their edge. A cell counts its own grid's
claim over the sum of all the grids' claims, sampled at eight points. A rank searches only its own cells.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ...core.arrays import Array
from ...mesh.grid import Grid
from ...overset.donors import pyramid
from ...overset.donors.search import SearchMesh, find
from ...overset.donors.trilinear import CORNERS, weights
from ...parallel.comm import Comm
from .chunks import Chunk

# Just off a cell's centre, which may lie on a face between two chunks of another grid and be found in both.
CENTRE = np.array([[0.50013, 0.50029, 0.49983]])
EIGHTHS = CENTRE + 0.5 * CORNERS - 0.25  # the samples of a cell that is in an overlap
LEAST_CLAIM = 1e-6  # of a computed cell, even one with no computed neighbour


def volume_weights(
    comm: Comm,
    grid: Grid,
    iblanks: Sequence[Array],
    lapping: set[int],
    chunks: Sequence[Chunk],
    cells: Sequence[Array],
) -> list[Array]:
    """Called on all ranks: the weights of some computed `cells` of each of this rank's chunks.

    `lapping` are the component grids that lap over themselves.
    """
    if not grid.patches_of("overset"):
        return [np.ones(len(own)) for own in cells]
    rivals = _Rivals(comm, grid, iblanks, lapping, chunks)

    def own_claims(cells: Sequence[Array], probes: Array) -> list[Array]:
        return [
            np.column_stack([_claims(chunk, iblanks[chunk.block], own, probe[None]) for probe in probes])
            for chunk, own in zip(chunks, cells, strict=True)
        ]

    at_centres = zip(own_claims(cells, CENTRE), rivals.claims(cells, CENTRE), strict=True)
    is_shared = [((own < 1) | (others > 0))[:, 0] for own, others in at_centres]
    shared = [own[flags] for own, flags in zip(cells, is_shared, strict=True)]
    found = [np.ones(len(own)) for own in cells]
    at_eighths = own_claims(shared, EIGHTHS), rivals.claims(shared, EIGHTHS)
    for weight, flags, own, others in zip(found, is_shared, *at_eighths, strict=True):
        weight[flags] = (own / (own + others)).mean(axis=1)
    return found


class _Rivals:
    """The chunks of all the ranks, which may have claims on this rank's cells."""

    def __init__(self, comm: Comm, grid: Grid, iblanks: Sequence[Array], lapping: set[int], chunks: Sequence[Chunk]):
        self._comm, self._grid, self._iblanks, self._lapping, self._chunks = comm, grid, iblanks, lapping, chunks
        listed = comm.allgather([_listing(grid, chunk) for chunk in chunks])
        table = np.array([row for own in listed for row in own])
        owners = np.array([(rank, number) for rank, own in enumerate(listed) for number in range(len(own))])
        order = np.lexsort(table[:, 4:0:-1].T)  # by block and index, so that the ranks cannot change a sum
        self._owners, self._components = owners[order], table[order, 0]
        self._lo, self._hi = table[order, 5:8], table[order, 8:]

    def claims(self, cells: Sequence[Array], probes: Array) -> list[Array]:
        """Called on all ranks: for each chunk, the others' claims [cells, probes] at these fractions of its cells."""
        comm = self._comm
        questions: list[list[tuple[int, Array]]] = [[] for _ in range(comm.size)]
        asked = []  # for each question: the chunk that asks, which of its points, and where the answer will be
        for number, (chunk, own) in enumerate(zip(self._chunks, cells, strict=True)):
            points = np.hstack([_interpolated(own, probe[None], chunk.nodes) for probe in probes]).reshape(-1, 3)
            for rank, holder, inside in self._holders(chunk, points):
                if (rank, holder) != (comm.rank, number):
                    asked.append((number, inside, rank, len(questions[rank])))
                    questions[rank].append((holder, points[inside]))
        answers = comm.alltoall(_answer(comm.alltoall(questions), self._chunks, self._iblanks))

        sums = [np.zeros(len(own) * len(probes)) for own in cells]
        for number, inside, rank, place in asked:
            which, claims = answers[rank][place]
            sums[number][inside[which]] += claims
        return [own.reshape(-1, len(probes)) for own in sums]

    def _holders(self, chunk: Chunk, points: Array) -> Iterator[tuple[int, int, Array]]:
        """The rank and number of each chunk whose bounding box holds some of a chunk's points, and which it holds."""
        if not len(points):
            return
        family = self._grid.components[chunk.block]
        may_hold = (self._lo <= points.max(axis=0)).all(axis=1) & (self._hi >= points.min(axis=0)).all(axis=1)
        for other in np.flatnonzero(may_hold & ((self._components != family) | (family in self._lapping))):
            inside = np.flatnonzero(((points >= self._lo[other]) & (points <= self._hi[other])).all(axis=1))
            if len(inside):
                rank, number = self._owners[other].tolist()
                yield rank, number, inside.astype(np.int32)


def _listing(grid: Grid, chunk: Chunk) -> list[float]:
    """Its component grid, its block and first cell, and its bounding box."""
    lo, hi = (extreme(extreme(extreme(chunk.nodes, axis=0), axis=0), axis=0) for extreme in (np.min, np.max))
    return [grid.components[chunk.block], chunk.block, *chunk.lo, *lo, *hi]


def _answer(
    questions: Sequence[Sequence[tuple[int, Array]]], chunks: Sequence[Chunk], iblanks: Sequence[Array]
) -> list[dict[int, tuple[Array, Array]]]:
    """For each rank's questions: which of the points lie in the chunk, and its claims on those."""
    by_chunk: dict[int, list[tuple[int, int, Array]]] = {}
    for rank, own in enumerate(questions):
        for place, (number, points) in enumerate(own):
            by_chunk.setdefault(number, []).append((rank, place, points))
    answers: list[dict[int, tuple[Array, Array]]] = [{} for _ in questions]
    for number, about_chunk in by_chunk.items():
        chunk = chunks[number]
        nodes, sizes = np.array(chunk.nodes, order="C"), np.zeros(chunk.nodes.shape[:3])
        nodes.flags.writeable = False  # as the search was compiled for
        mesh = SearchMesh(nodes, sizes, pyramid.build(nodes, sizes), np.array([(0, 0, 0), chunk.cells]))
        for rank, place, points in about_chunk:
            found = find(mesh, points, np.full(len(points), np.inf), 0.0)
            answers[rank][place] = found.which, _claims(chunk, iblanks[chunk.block], found.cell, found.fractions)
    return answers


def _claims(chunk: Chunk, iblank: Array, cells: Array, fractions: Array) -> Array:
    """Between the nodes, each of which has 1 if all the cells round it are computed."""
    if not len(cells):
        return np.zeros(0)
    ends = zip(chunk.lo, chunk.cells, iblank.shape, strict=True)
    computed = iblank[np.ix_(*(np.clip(np.arange(lo - 1, lo + n + 1), 0, size - 1) for lo, n, size in ends))] == 1
    on_nodes = computed[1:] & computed[:-1]
    on_nodes = on_nodes[:, 1:] & on_nodes[:, :-1]
    on_nodes = on_nodes[:, :, 1:] & on_nodes[:, :, :-1]
    return _interpolated(cells, fractions, on_nodes[..., None])[:, 0] + LEAST_CLAIM * computed[tuple(cells.T + 1)]


def _interpolated(cells: Array, fractions: Array, on_nodes: Array) -> Array:
    """[n, m] from values [i, j, k, m] on the chunk's nodes."""
    found = np.zeros((len(cells), on_nodes.shape[3]))
    for corner, weight in zip(CORNERS, weights(fractions).T, strict=True):
        found += weight[:, None] * on_nodes[tuple((cells + corner).T)]
    return found
