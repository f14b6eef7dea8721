"""A body in the form that the kernels take."""

from typing import NamedTuple

from ...core.arrays import Array
from ...core.jit import inline
from ...core.vector import Vector
from .junctions import Junctions, crack_on
from .surface import Facets

EXPOSED, BURIED, JUNCTION = 0, 1, 2  # what lies in front of a facet: the flow, another part, or some of each


class Cutter(NamedTuple):
    """One body as one block sees it. The sets of facets from `visible` to `cracked` are made by `choose`."""

    facets: Facets
    visible: Array  # the body's facets: a sight line ends on their fronts
    opaque: Array  # a sight line ends on their backs too
    cutting: Array  # they have a solid behind them, and cut this block
    open: Array  # those of the cutting facets that are no part of a closed sheet
    leaky: Array  # near them a grid line can enter a solid and cross no cutting facet
    own: Array  # the block's own wall
    exposed: Array  # the visible facets that lie wholly in the flow
    cracked: Array  # the visible facets with a crack beside their rim
    matched: Array  # for each facet, whether the block's points may rightly lie on it
    closed: Array  # for each sheet, whether it cuts and encloses its solid
    exposure: Array  # for each facet: EXPOSED, BURIED or JUNCTION
    junctions: Junctions
    box: Array  # [1, 6] round the body's solid; infinite if it encloses none
    is_watertight: bool  # it needs no symmetry plane to close it, so a line that leaves it started in the flow
    cosine: float  # of the widest angle between two versions of one wall
    span: Array  # in 2-D, the span's direction and the height of its middle; else zeros
    may_be_open: bool | None  # None if no open sheet cuts: numba then does not compile the tests that those need


@inline
def span_direction(cutter: Cutter) -> Vector:
    return cutter.span[0], cutter.span[1], cutter.span[2]


@inline
def lip_at(cutter: Cutter, p: Vector) -> int:
    """The lip in whose crack p lies, as 4 facet + corner; or -1."""
    return crack_on(cutter.facets, cutter.junctions, cutter.cracked, p, p)


@inline
def passes_crack(cutter: Cutter, p: Vector, q: Vector) -> bool:
    """Whether the line from p to q may have slipped between two sheets."""
    return crack_on(cutter.facets, cutter.junctions, cutter.cracked, p, q) >= 0
