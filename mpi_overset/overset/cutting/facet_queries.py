"""Questions put to the facet tree: what is nearest, what does a segment hit, what does a box touch.

Each takes a `chosen` array from `choose`, which limits it to some facets and lets it skip branches that hold none.
"""

import math
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.jit import helper, inline, kernel
from ...core.vector import Vector, add, along, cross, dot, length, row, sub
from ...mesh.interfaces import ROUND_OFF
from .surface import Facets

GRAZE = 1e-9  # a segment this near a triangle's edge hits it, so none slips between two triangles
ZERO = (0.0, 0.0, 0.0)
ANY_WAY, ANY_ANGLE = ZERO, -1.0  # the normal and the cosine for a search that takes facets however they face
EVERY_SHEET: Any = np.int64(-1)  # typed, so that numba does not compile a second version for the literal


def choose(flags: Array) -> Array:
    """A set of facets, as a running count of the flagged ones: two entries tell whether a branch holds any."""
    return np.concatenate([[0], np.cumsum(flags, dtype=np.int64)])


def choose_all(facets: Facets) -> Array:
    return np.arange(len(facets.slack) + 1)


@inline
def scaled(factor: float, a: Vector) -> Vector:
    return along(ZERO, factor, a)


@inline
def normalised(a: Vector) -> Vector:
    return scaled(1 / max(length(a), 1e-300), a)


@inline
def is_chosen(chosen: Array, facet: int) -> bool:
    return chosen[facet + 1] > chosen[facet]


@inline
def holds_chosen(facets: Facets, chosen: Array, branch: int) -> bool:
    return chosen[facets.last[branch]] > chosen[facets.first[branch]]


@inline
def sheet_count(facets: Facets) -> int:
    return len(facets.roots) - 1


@inline
def centre(facets: Facets, facet: int) -> Vector:
    x = facets.corners[facet]
    return scaled(0.25, add(add(row(x, 0), row(x, 1)), add(row(x, 2), row(x, 3))))


@inline
def sides(facets: Facets, facet: int) -> tuple[Vector, Vector]:
    """The two lines that join the middles of a facet's opposite edges."""
    x = facets.corners[facet]
    one, other = sub(row(x, 2), row(x, 0)), sub(row(x, 1), row(x, 3))
    return scaled(0.5, add(one, other)), scaled(0.5, sub(one, other))


@inline
def is_leaf(facets: Facets, branch: int) -> bool:
    return facets.skip[branch] == branch + 1


@inline
def on_wall_tolerance(facets: Facets, facet: int, p: Vector) -> float:
    """A point this near a facet lies on it, as far as a single-precision file can tell."""
    return min(ROUND_OFF * max(abs(p[0]), abs(p[1]), abs(p[2])) + 1e-6 * facets.slack[facet], facets.slack[facet])


@inline
def box_distance2(boxes: Array, n: int, p: Vector) -> float:
    """The square of the distance from p to box n."""
    x = max(boxes[n, 0] - p[0], p[0] - boxes[n, 3], 0.0)
    y = max(boxes[n, 1] - p[1], p[1] - boxes[n, 4], 0.0)
    z = max(boxes[n, 2] - p[2], p[2] - boxes[n, 5], 0.0)
    return x * x + y * y + z * z


@inline
def is_sheet_near(facets: Facets, sheet: int, p: Vector, reach: float) -> bool:
    """Whether a sheet's bounding box comes within reach of p."""
    return box_distance2(facets.boxes, facets.roots[sheet], p) <= reach * reach


@inline
def on_segment(a: Vector, b: Vector, p: Vector) -> Vector:
    """The point of the segment ab nearest to p."""
    edge = sub(b, a)
    return along(a, min(max(dot(sub(p, a), edge) / max(dot(edge, edge), 1e-300), 0.0), 1.0), edge)


@inline
def _nearer(p: Vector, a: Vector, b: Vector) -> Vector:
    return a if dot(sub(a, p), sub(a, p)) <= dot(sub(b, p), sub(b, p)) else b


@helper
def foot(facets: Facets, facet: int, p: Vector) -> Vector:
    """The point of a facet nearest to p: on an edge of one of its four triangles, or within one."""
    x, c = facets.corners[facet], centre(facets, facet)
    best = c
    for n in range(4):
        a, b = row(x, n), row(x, (n + 1) & 3)
        best = _nearer(p, _nearer(p, best, on_segment(a, b, p)), on_segment(a, c, p))
        ca, cb, cp = sub(a, c), sub(b, c), sub(p, c)
        normal = cross(ca, cb)
        area2 = dot(normal, normal)
        u, v = dot(cross(cp, cb), normal), dot(cross(ca, cp), normal)
        if u > 0 and v > 0 and u + v < area2:
            best = _nearer(p, best, along(along(c, u / area2, ca), v / area2, cb))
    return best


@helper
def place_on_facet(corners: Array, p: Vector) -> tuple[float, float, Vector]:
    """The point of a cell's bilinear face nearest to p, by Gauss-Newton iteration, as (u, v, point).

    u and v are its fractions along the edges from corner 0 to corners 1 and 3. The facet's triangles differ from that
    face if it is twisted.
    """
    origin = row(corners, 0)
    a, b = sub(row(corners, 1), origin), sub(row(corners, 3), origin)
    twist = sub(sub(row(corners, 2), row(corners, 3)), a)
    u = v = 0.5
    for _ in range(12):
        du, dv = along(a, v, twist), along(b, u, twist)
        miss = sub(p, along(along(origin, v, b), u, du))
        uu, uv, vv = dot(du, du), dot(du, dv), dot(dv, dv)
        determinant = uu * vv - uv * uv
        if determinant > 1e-20 * uu * vv:
            v = min(max(v + (uu * dot(miss, dv) - uv * dot(miss, du)) / determinant, 0.0), 1.0)
        # One fraction at a time settles the nearest point when it lies on an edge.
        du = along(a, v, twist)
        u = min(max(dot(sub(p, along(origin, v, b)), du) / max(dot(du, du), 1e-300), 0.0), 1.0)
        dv = along(b, u, twist)
        v = min(max(dot(sub(p, along(origin, u, a)), dv) / max(dot(dv, dv), 1e-300), 0.0), 1.0)
    return u, v, along(along(origin, u, a), v, along(b, u, twist))


@helper
def nearest(
    facets: Facets, chosen: Array, sheet: int, p: Vector, radius: float, normal: Vector, cosine: float
) -> tuple[int, Vector]:
    """The nearest facet of a sheet within `radius` plus its slack, and the foot of p on it; -1 if there is none.

    Only facets whose normals lie within `cosine` of `normal` count. Of two equally near, the one facing p wins.
    """
    root, end = facets.roots[sheet], facets.roots[sheet + 1]
    best, best_foot, least = -1, p, np.inf
    branch = _likely_leaf(facets, chosen, root, p)  # searched first, so that the pass from the root can prune
    guessing = True
    while branch < end:
        reached = box_distance2(facets.boxes, branch, p) <= min(least * (1 + 1e-8), radius * radius)
        if reached and is_leaf(facets, branch):
            for facet in range(facets.first[branch], facets.last[branch]):
                if is_chosen(chosen, facet) and dot(row(facets.normal, facet), normal) >= cosine:
                    q = foot(facets, facet, p)
                    offset = sub(p, q)
                    distance2 = dot(offset, offset)
                    score = distance2 - 1e-9 * math.sqrt(distance2) * dot(offset, row(facets.normal, facet))
                    if score < least and distance2 <= (radius + facets.slack[facet]) ** 2:
                        best, best_foot, least = facet, q, score
        if guessing:
            branch, guessing = root, False
        else:
            branch = branch + 1 if reached and holds_chosen(facets, chosen, branch) else facets.skip[branch]
    return best, best_foot


@inline
def _likely_leaf(facets: Facets, chosen: Array, branch: int, p: Vector) -> int:
    """The leaf reached from a branch by always taking the nearer child that holds a chosen facet."""
    while not is_leaf(facets, branch):
        left, right = branch + 1, facets.skip[branch + 1]
        nearer_right = box_distance2(facets.boxes, right, p) < box_distance2(facets.boxes, left, p)
        go_right = holds_chosen(facets, chosen, right) and (nearer_right or not holds_chosen(facets, chosen, left))
        branch = right if go_right else left
    return branch


@helper
def nearest_of_all(
    facets: Facets, chosen: Array, p: Vector, radius: float, normal: Vector, cosine: float
) -> tuple[int, Vector]:
    """As `nearest`, over every sheet."""
    best, best_foot, least = -1, p, np.inf
    sheets = sheet_count(facets)
    likeliest = _nearest_box(facets, chosen, p)  # searched first, so that most of the others need no search
    for turn in range(sheets):
        sheet = (likeliest + turn) % sheets
        root = facets.roots[sheet]
        if holds_chosen(facets, chosen, root) and box_distance2(facets.boxes, root, p) <= min(least, radius * radius):
            facet, q = nearest(facets, chosen, sheet, p, min(radius, math.sqrt(least)), normal, cosine)
            distance2 = dot(sub(p, q), sub(p, q))
            if facet >= 0 and (distance2 < least or (distance2 == least and facet < best)):
                best, best_foot, least = facet, q, distance2
    return best, best_foot


@inline
def _nearest_box(facets: Facets, chosen: Array, p: Vector) -> int:
    """The sheet with chosen facets whose bounding box is nearest to p."""
    best, least = 0, np.inf
    for sheet in range(sheet_count(facets)):
        root = facets.roots[sheet]
        if holds_chosen(facets, chosen, root) and box_distance2(facets.boxes, root, p) < least:
            best, least = sheet, box_distance2(facets.boxes, root, p)
    return best


@kernel
def nearest_each(
    facets: Facets, chosen: Array, points: Array, radii: Array, normals: Array, cosine: float
) -> tuple[Array, Array]:
    """`nearest_of_all` for many points: the facets and the distances to them."""
    found, distances = np.empty(len(points), np.int64), np.empty(len(points))
    for n in range(len(points)):
        p = row(points, n)
        found[n], q = nearest_of_all(facets, chosen, p, radii[n], row(normals, n), cosine)
        distances[n] = math.sqrt(dot(sub(p, q), sub(p, q))) if found[n] >= 0 else np.inf
    return found, distances


@helper
def crossing(facets: Facets, facet: int, p: Vector, ray: Vector) -> tuple[float, bool]:
    """The first t from 0 on at which p + t ray meets a facet, or infinity; and whether it arrives from behind.

    A line that grazes a twisted facet may cross it twice.
    """
    first, from_behind = np.inf, False
    x, c = facets.corners[facet], centre(facets, facet)
    cp = sub(p, c)
    for n in range(4):
        ca, cb = sub(row(x, n), c), sub(row(x, (n + 1) & 3), c)
        normal = cross(ca, cb)
        approach = dot(ray, normal)
        if approach * approach > 1e-20 * dot(ray, ray) * dot(normal, normal):
            u, v = dot(ray, cross(cp, cb)) / approach, dot(ray, cross(ca, cp)) / approach
            t = -dot(cp, normal) / approach
            if u >= -GRAZE and v >= -GRAZE and u + v <= 1 + GRAZE and -GRAZE <= t < first:
                first, from_behind = t, approach > 0
    return first, from_behind


@inline
def _slab(lo: float, hi: float, start: float, step: float, enter: float, leave: float) -> tuple[float, float]:
    """Narrow the range of t from `enter` to `leave` to where start + t step lies between lo and hi."""
    if step == 0:
        return enter, (leave if lo <= start <= hi else -np.inf)
    a, b = (lo - start) / step, (hi - start) / step
    return max(enter, min(a, b)), min(leave, max(a, b))


@inline
def pierced(boxes: Array, n: int, margin: float, p: Vector, ray: Vector, limit: float) -> bool:
    """Whether p + t ray enters box n, widened by the margin, for some t from 0 to the limit."""
    enter, leave = _slab(boxes[n, 0] - margin, boxes[n, 3] + margin, p[0], ray[0], 0.0, limit)
    enter, leave = _slab(boxes[n, 1] - margin, boxes[n, 4] + margin, p[1], ray[1], enter, leave)
    enter, leave = _slab(boxes[n, 2] - margin, boxes[n, 5] + margin, p[2], ray[2], enter, leave)
    return enter <= leave


@helper
def first_hit(
    facets: Facets, chosen: Array, two_sided: Array, sheet: int, p: Vector, ray: Vector, limit: float
) -> tuple[int, float, bool]:
    """The first facet on p + t ray for 0 <= t <= limit, or -1; its t; and whether it is met from behind.

    One sheet is searched, or EVERY_SHEET. Only `two_sided` facets can be met from behind. Where a front and a back
    coincide, the front is met.
    """
    best, least, from_behind = -1, limit + 2 * GRAZE, False
    if sheet == EVERY_SHEET:
        branch, end = 0, len(facets.skip)
    else:
        branch, end = facets.roots[sheet], facets.roots[sheet + 1]
    while branch < end:
        if not (holds_chosen(facets, chosen, branch) and pierced(facets.boxes, branch, 0.0, p, ray, least)):
            branch = facets.skip[branch]
            continue
        if is_leaf(facets, branch):
            for facet in range(facets.first[branch], facets.last[branch]):
                if is_chosen(chosen, facet):
                    t, behind = crossing(facets, facet, p, ray)
                    if behind:
                        t += GRAZE
                    if t < least and (is_chosen(two_sided, facet) or not behind):
                        best, least, from_behind = facet, t, behind
        branch += 1
    return best, least, from_behind


@inline
def boxes_meet(a: Array, b: Array) -> bool:
    return (a[0] <= b[3]) & (b[0] <= a[3]) & (a[1] <= b[4]) & (b[1] <= a[4]) & (a[2] <= b[5]) & (b[2] <= a[5])


@helper
def touches(facets: Facets, chosen: Array, box: Array) -> bool:
    """Whether a box may touch a chosen facet."""
    branch = 0
    while branch < len(facets.skip):
        if not (holds_chosen(facets, chosen, branch) and boxes_meet(facets.boxes[branch], box)):
            branch = facets.skip[branch]
        elif is_leaf(facets, branch):
            return True
        else:
            branch += 1
    return False
