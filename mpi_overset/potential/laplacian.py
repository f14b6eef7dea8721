"""The operator that stands for the equations in multigrid: Laplace's, with the wake, biased upwind in shocks."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..core.jit import inline, kernel
from ..core.vector import Vector, add, dot
from ..fv.layout import FIRST, STRIDES
from ..parallel.exchange import look_up
from ..parallel.terms import Terms, merged, normalised
from .cells import AREA, CONDUCTANCE, FACE_ROWS, column
from .fluxes import GRADIENT, UPWIND
from .jumps import Jumps
from .matrix import Matrix
from .pairing import Links
from .residual import Equations

FAINT = 0.02  # a far-field potential below this is left out


def assemble(equations: Equations, bias: float) -> Matrix:
    """It gives what a change of the unknowns takes from the residual. `bias` scales the upwind links."""
    cells, places, comm = equations.cells, equations.places, equations.cells.comm
    parts = np.array(cells.domain.geometry.layout.mine, int)
    size = equations.flow.shape[1]
    row_of = np.full(size, -1, np.int32)
    row_of[places] = np.arange(len(places))
    bounds = np.searchsorted(places, [*cells.spans[:, FIRST], size])

    # A halo that copies a cell of its own part is that cell. Any other neighbour stands for its stencil.
    stencils, copied = _stencils(equations), row_of.copy()
    own_part = parts[np.searchsorted(cells.spans[:, FIRST], stencils.source, side="right").clip(1) - 1]
    is_copy = (stencils.weight == 1) & (stencils.rank == comm.rank) & (stencils.part == own_part)
    copied[stencils.target[is_copy]] = row_of[stencils.source[is_copy]]
    stencils = replace(stencils, source=look_up(comm, stencils.rank, stencils.source, row_of[None])[0].astype(int))
    links, (rows, beside, weights) = _link(
        cells.spans, bounds, places, copied, equations.weights.faces, equations.flow, equations.gas.stream, bias
    )
    which, term = _matches(stencils.target, beside)
    terms = stencils.pick(term)
    terms = replace(terms, target=rows[which], weight=terms.weight * weights[which])

    wake = _wake_links(equations, row_of, rows, beside, weights)
    strip, side = np.nonzero(equations.holds_edge)
    kutta = Jumps(row_of[equations.edge_places[strip, side]].astype(int), strip, 1.0 - 2 * side)
    excess = np.bincount(rows, weights, len(places)).astype(float)
    return Matrix(parts, bounds, links, excess, merged(terms), wake, kutta, equations.strips)


def _stencils(equations: Equations) -> Terms:
    """By target. Those that drew on receivers make do with their computed donors."""
    terms = equations.cells.domain.direct_terms
    terms = terms.pick(np.argsort(terms.target, kind="stable"))
    return normalised(replace(terms, weight=np.abs(terms.weight)))


def _wake_links(equations: Equations, row_of: Array, rows: Array, beside: Array, weights: Array) -> Jumps:
    """The rows that feel a circulation: across a face, through a stencil, or at the far field."""
    cells, jumps = equations.cells, equations.face_jumps
    found = []
    direction, after = np.divmod(jumps.place, len(row_of))
    before = after - cells.spans[np.searchsorted(cells.spans[:, FIRST], after, side="right") - 1, STRIDES + direction]
    flux = equations.weights.faces[FACE_ROWS * direction + CONDUCTANCE, after] * jumps.weight
    for own, sign in ((row_of[before], 1), (row_of[after], -1)):
        found.append(Jumps(own[own >= 0], jumps.strip[own >= 0], sign * flux[own >= 0]))
    strip, face = np.nonzero(np.abs(equations.far_potentials) > FAINT)
    given = Jumps.join(
        equations.stencil_jumps, Jumps(cells.far.ghost[face], strip, equations.far_potentials[strip, face])
    )
    order = np.argsort(beside, kind="stable")
    which, link = _matches(beside[order], given.place)
    found.append(Jumps(rows[order[link]], given.strip[which], weights[order[link]] * given.weight[which]))
    return Jumps.join(*found).moved(np.arange(len(equations.places)))


def _matches(keys: Array, wanted: Array) -> tuple[Array, Array]:
    """Every pair of a place in `wanted` and one in the sorted `keys` that hold the same."""
    first, last = (np.searchsorted(keys, wanted, side) for side in ("left", "right"))
    which = np.repeat(np.arange(len(wanted)), last - first)
    return which, np.arange(len(which)) + (last - np.cumsum(last - first))[which]


@inline
def _weight(faces: Array, flow: Array, stream: Vector, bias: float, direction: int, at: int, other: int) -> float:
    """The conductance of the face between two cells, raised if `other` is supersonic and upstream."""
    face, row = max(at, other), FACE_ROWS * direction
    weight = faces[row + CONDUCTANCE, face]
    if bias > 0 and weight > 0 and flow[UPWIND, other] > 0:
        area, velocity = column(faces, row + AREA, face), add(stream, column(flow, GRADIENT, other))
        along = dot(area, velocity)
        if along * (at - other) > 0:
            weight *= 1 + bias * flow[UPWIND, other] * along**2 / (dot(area, area) * dot(velocity, velocity))
    return weight


@kernel
def _link(
    spans: Array, bounds: Array, places: Array, row_of: Array, faces: Array, flow: Array, stream: Vector, bias: float
) -> tuple[Links, tuple[Array, Array, Array]]:
    """The links within parts; and the row, the neighbour's place and the weight of each of the rest."""
    most = 6 * len(places)
    inner = outer = 0
    links = Links(np.zeros(len(places) + 1, np.uint32), np.empty(most, np.uint32), np.empty(most, np.float32))
    rows, beside, weights = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most)
    for n, span in enumerate(spans):
        for i in range(bounds[n], bounds[n + 1]):
            for face in range(6 if span[STRIDES + 2] else 4):
                other = places[i] + span[STRIDES + face // 2] * (2 * (face % 2) - 1)
                weight = _weight(faces, flow, stream, bias, face // 2, places[i], other)
                if weight > 0 and bounds[n] <= row_of[other] < bounds[n + 1]:
                    links.column[inner], links.weight[inner] = row_of[other], weight
                    inner += 1
                elif weight > 0:
                    rows[outer], beside[outer], weights[outer] = i, other, weight
                    outer += 1
            links.first[i + 1] = inner
    within = Links(links.first, links.column[:inner], links.weight[:inner])
    return within, (rows[:outer], beside[:outer], weights[:outer])
