"""Which frames' boundaries meet at some poses, and whether that is a contact."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...mesh.periodic import Motion
from ...mesh.pose import UNMOVED, Pose
from ..cutting.facet_queries import choose
from ..cutting.walls import Walls
from .contact import APART, CROSSED, NO_SOLID, Meeting, boundary_of, meeting, nearest_of
from .frames import Placement, between, carried_bounds, meeting_pairs


@dataclass(frozen=True)
class Contact:
    """Two wall faces that cross."""

    blocks: tuple[int, int]
    cells: tuple[Array, Array]  # the lowest node of each face
    point: Array  # the centre of the first, in its block's own axes


@dataclass(frozen=True)
class Clearance:
    """Where two frames' walls are nearest to each other."""

    width: float
    blocks: tuple[int, int]
    point: Array  # a node of the first block


class Meetings:
    def __init__(self, walls: Sequence[Walls], images: Sequence[Motion]):
        """`walls` are those of each frame, and `images` the periods across which the grid as given overlaps."""
        boundaries = {frame: boundary_of(each) for frame, each in enumerate(walls)}
        self._boundaries = {frame: each for frame, each in boundaries.items() if each}
        self._frames = list(self._boundaries)
        boxes = [each.facets.boxes[0] for each in self._boundaries.values()]
        self._bounds = np.array(boxes).reshape(-1, 2, 3)
        # Solids that touch as the user gave them are meant to: a piston in its tube, or a fin on a fuselage.
        self._sliding: dict[tuple[int, int], Array] = {}
        for pair, met in self._meetings([UNMOVED] * len(walls), images):
            self._sliding[pair] = self._sliding.get(pair, False) | (met.state != APART)

    def at(self, placement: Placement, images: Sequence[Motion]) -> tuple[bool, Contact | None]:
        """Whether any two frames' boundaries meet, and the first contact."""
        any_meet = False
        for pair, met in self._meetings(placement.poses, images):
            any_meet |= bool(met.state.any())
            is_contact = (met.state == CROSSED) & ~self._sliding.get(pair, np.False_)
            crossed = met.facets[:-1, :-1][is_contact[:-1, :-1]]
            if len(crossed):
                (one, other), (ours, theirs) = (self._boundaries[frame] for frame in pair), crossed[0]
                blocks = int(one.block[ours]), int(other.block[theirs])
                return True, Contact(
                    blocks, (one.cell[ours], other.cell[theirs]), one.facets.corners[ours].mean(axis=0)
                )
        return any_meet, None

    def least_gap(self, placement: Placement, within: float) -> Clearance | None:
        """From a node of one wall to a wall that it does not slide on; None unless it is under `within`.

        The point is in its block's own axes.
        """
        bounds = carried_bounds(self._bounds, placement.matrices[self._frames])
        apart = np.maximum(bounds[:, None, 0] - bounds[None, :, 1], bounds[None, :, 0] - bounds[:, None, 1]).max(axis=2)
        least = None
        for a, b in zip(*np.unravel_index(np.argsort(apart, axis=None, kind="stable"), apart.shape), strict=True):
            if apart[a, b] >= within:
                break
            if a != b and (gap := self._gap(self._frames[a], self._frames[b], placement, within)):
                least, within = gap, gap.width
        return least

    def _gap(self, one: int, other: int, placement: Placement, within: float) -> Clearance | None:
        ours, theirs = self._boundaries[one], self._boundaries[other]
        slides = np.zeros((ours.solid.max() + 2, theirs.solid.max() + 2), bool)
        slides |= (
            self._sliding.get((one, other), False)
            if one > other
            else np.transpose(self._sliding.get((other, one), False))
        )
        least = None
        for solid in range(ours.solid.max() + 1):
            among = choose((theirs.solid != NO_SOLID) & ~slides[solid, theirs.solid])
            facets = np.flatnonzero(ours.solid == solid)
            nodes = ours.facets.corners[facets].reshape(-1, 3)
            width, node, facet = nearest_of(placement.between(one, other).points(nodes), theirs.facets, among, within)
            if width < within:
                blocks = int(ours.block[facets[node // 4]]), int(theirs.block[facet])
                least, within = Clearance(width, blocks, nodes[node]), width
        return least

    def _meetings(self, poses: Sequence[Pose], images: Sequence[Motion]) -> Iterator[tuple[tuple[int, int], Meeting]]:
        """For each two frames whose bounding boxes meet, directly or across a period. The later frame comes first."""
        if len(self._frames) < 2:
            return
        here = [poses[frame] for frame in self._frames]
        bounds = carried_bounds(self._bounds, np.array([pose.matrix for pose in here]))
        for there in [here, *([pose.then(Pose(*image)) for pose in here] for image in images)]:
            moved = bounds if there is here else carried_bounds(self._bounds, np.array([pose.matrix for pose in there]))
            for a, b in meeting_pairs(moved, bounds).tolist():
                if a > b:
                    one, other = self._frames[a], self._frames[b]
                    met = meeting(self._boundaries[one], self._boundaries[other], between(there[a], here[b]))
                    yield (one, other), met
