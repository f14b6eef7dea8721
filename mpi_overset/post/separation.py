"""Where the flow on a wall runs backward, and the points of a section at which it separates and reattaches."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..mesh.geometry import unit

SEPARATION, REATTACHMENT = "separation", "reattachment"
SQUARE = 1e-6  # the cosine below which two directions are at right angles
NOSE = 0.5  # the cosine at which a wall faces the wind squarely enough to be a nose
STAGNANT = 0.9  # of the stagnation point's Cp
CORNER = 0.5  # the cosine of the turn from one segment to the next, beyond which they meet at an edge
CLEAR = 0.3  # of the greatest speed outside the layers: a slower flow along a wall may itself be backflow
NEIGHBOURS = 6  # segments among which the next one is looked for


class SeparationPoint(NamedTuple):
    kind: str  # SEPARATION or REATTACHMENT
    point: Array
    segment: int  # the one before it


def forward_directions(outer: Array, inward: Array, wind: Array) -> tuple[Array, Array]:
    """The way [n, 3] that attached flow would go on each face, and whether the flow outside the layer shows it.

    Where that `outer` velocity hardly runs along the wall, as at a stagnation point or a base, it is the wind's way.
    """
    along = outer - (outer * inward).sum(axis=1, keepdims=True) * inward
    is_clear = np.linalg.norm(along, axis=1) > CLEAR * np.linalg.norm(outer, axis=1).max(initial=0)
    return np.where(is_clear[:, None], unit(along), wind), is_clear


def reversed_flow(cf: Array, inward: Array, is_stagnant: Array, wind: Array, forward: Array, is_clear: Array) -> Array:
    """Flags [a, b] for a patch's faces, from their friction, unit normals and `forward_directions` [a, b, 3].

    The flow is reversed where its friction points backward. By the wind's way alone, it also would from the stagnation
    point of a lifting body round the nose, where the flow is attached. Such a windward stretch is left out.
    The wind has one direction, or one for each face.
    """
    from scipy.ndimage import label

    facing = (inward * wind).sum(axis=2)
    is_backward = (cf * forward).sum(axis=2) < -SQUARE * np.linalg.norm(cf, axis=2)
    is_windward = is_backward & (facing > SQUARE)
    stretches, count = label(is_windward)
    is_at_nose, is_sure = np.zeros((2, count + 1), bool)
    is_at_nose[stretches[is_windward & (facing > NOSE)]] = True
    is_sure[stretches[is_windward & is_clear]] = True
    is_at_nose &= ~is_sure
    is_at_nose[stretches[is_windward & is_stagnant]] = True
    return is_backward & ~is_at_nose[stretches]


def separation_points(ends: Array, cf: Array, is_reversed: Array, forward: Array) -> list[SeparationPoint]:
    """On a section's segments [n, 2, 3], which all run the same way round the body and come in any order.

    A point lies between two segments of which one has reversed flow, where the friction passes through zero.
    """
    if not is_reversed.any():
        return []
    steps, middles = ends[:, 1] - ends[:, 0], ends.mean(axis=1)
    lengths = np.linalg.norm(steps, axis=1)
    downwind, drag = (unit(steps) * forward).sum(axis=1), (cf * forward).sum(axis=1)
    found: list[SeparationPoint] = []
    for a, b in _successive(ends).tolist():
        if is_reversed[a] == is_reversed[b] or drag[a] * drag[b] >= 0 or downwind[a] * downwind[b] <= 0:
            continue
        here, there = drag[a] / downwind[a], drag[b] / downwind[b]  # the friction along the segments
        kind = SEPARATION if here > 0 else REATTACHMENT
        point = middles[a] + here / (here - there) * (middles[b] - middles[a])
        is_known = any(  # from another grid that covers the same wall
            known.kind == kind
            and steps[known.segment] @ steps[a] > 0
            and np.linalg.norm(known.point - point) < lengths[a] + lengths[known.segment]
            for known in found
        )
        if not is_known:
            found.append(SeparationPoint(kind, point, a))
    return found


def _successive(ends: Array) -> Array:
    """Pairs [n, 2]: a segment, and the one that goes on from it with no edge between, on its own grid or another."""
    from scipy.spatial import KDTree

    steps, middles = ends[:, 1] - ends[:, 0], ends.mean(axis=1)
    lengths, directions = np.linalg.norm(steps, axis=1), unit(steps)
    gaps, near = KDTree(ends[:, 0]).query(ends[:, 1], k=list(range(1, min(NEIGHBOURS, len(ends)) + 1)))
    goes_on = (
        (gaps <= np.maximum(lengths[:, None], lengths[near]))
        & ((directions[near] * directions[:, None]).sum(axis=2) > CORNER)
        & (((middles[near] - middles[:, None]) * directions[:, None]).sum(axis=2) > 0)
    )
    own = np.flatnonzero(goes_on.any(axis=1))
    return np.column_stack([own, near[own, goes_on[own].argmax(axis=1)]])
