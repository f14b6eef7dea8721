"""The wall distance of a grid whose bodies move."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array
from ..mesh.grid import Patch
from ..mesh.periodic import Motion, periods
from ..mesh.pose import Pose
from ..overset.rules import MeshRules
from ..parallel.comm import Comm
from .domain import Domain
from .wall_distance import WallSearch, wall_distance
from .wall_facets import wall_facets

ROUND_OFF = 1e-12


class MovingDistance:
    """A cell's distance to its own body's walls is kept. At each pose it is lowered where another body's are nearer.

    The ground counts as a body. What is kept depends only on which faces are wetted, and is made again if they change.
    Only if a body moves along a period, or against its periodic images, are all the walls searched anew.
    """

    def __init__(
        self,
        comm: Comm,
        domain: Domain,
        walls: Sequence[Patch],
        body_of_block: Sequence[int],
        centres: Array,
        rules: Sequence[MeshRules],
    ):
        """The domain and its centres are as the grid was given."""
        self._comm, self._given, self._walls, self._rules = comm, domain, walls, rules
        self._body_of_block, self.given_centres = body_of_block, centres
        self.is_rigid = len(set(body_of_block)) == 1
        self._periods = [] if self.is_rigid else periods(domain.grid)[::2]
        number_of = {patch.region: n for n, patch in enumerate(domain.grid.patches)}
        self._patches: dict[int, list[int]] = {}  # of each body that has walls
        for patch in walls:
            self._patches.setdefault(body_of_block[patch.region.block], []).append(number_of[patch.region])
        self._wetted: dict[int, bytes] = {}
        self._search: WallSearch | None = None
        self._searched: dict[int, int] = {}  # the bodies that have wetted walls, each with one of its blocks
        self._own = np.full((1, domain.geometry.layout.size), np.inf)

    def at(self, domain: Domain, weights: Sequence[Array], poses: Sequence[Pose], centres: Array) -> Array:
        """[1, n], right in the computed cells. The domain and the centres are where the blocks' `poses` put them."""
        if not all(_keeps_period(pose, period) for period in self._periods for pose in set(poses)):
            return wall_distance(self._comm, domain, self._walls, weights, centres, self._rules)
        self._follow_wetted(weights)
        distance, given = self._own.copy(), self._given
        if not self._search:
            return distance
        is_computed = domain.geometry.inverse_volume[0] > 0
        for walls, their_block in self._searched.items():
            from_ground = poses[their_block].inverse()
            for piece, slot in given.pieces:
                block = piece.own.block
                if (body := self._body_of_block[block]) != walls:
                    cells = slot, is_computed, self.given_centres, block, given.grid.components[block]
                    self._search.lower(
                        distance, *cells, body=body, walls=walls, to_walls=poses[block].then(from_ground)
                    )
        return distance

    def _follow_wetted(self, weights: Sequence[Array]) -> None:
        wetted = {body: b"".join((weights[n] > 0).tobytes() for n in own) for body, own in self._patches.items()}
        changed = {body for body in wetted if wetted[body] != self._wetted.get(body)}
        if not changed:
            return
        grid, by_body = self._given.grid, {}
        for body, own in self._patches.items():
            if facets := wall_facets(grid, [grid.patches[n] for n in own], weights, self._rules):
                by_body[body] = facets
        self._wetted, self._search = wetted, WallSearch(by_body) if by_body else None
        self._searched = {body: grid.patches[self._patches[body][0]].region.block for body in by_body}

        every_cell = np.ones(self._own.shape[1], bool)  # a hole may be uncovered later
        for piece, slot in self._given.pieces:
            block = piece.own.block
            if (body := self._body_of_block[block]) in changed:
                slot.view(self._own)[...] = np.inf
                if self._search and body in by_body:
                    cells = slot, every_cell, self.given_centres, block, grid.components[block]
                    self._search.lower(self._own, *cells, body=body, walls=body)


def _keeps_period(pose: Pose, period: Motion) -> bool:
    """Whether a body at this pose has the periodic images that it began with, at the same places in its own axes."""
    turn, step = period
    if np.array_equal(turn, np.eye(3)):  # it may move in the plane across the period
        along = step / np.linalg.norm(step)
        tilt, slide = pose.rotation @ along - along, pose.shift @ along
    else:  # or along the axis
        tilt, slide = pose.rotation - np.eye(3), turn @ pose.shift - pose.shift
    return np.abs(tilt).max() <= ROUND_OFF and np.abs(slide).max() <= ROUND_OFF * np.abs(pose.shift).max()
