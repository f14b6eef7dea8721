"""The periods across which grids overlap, once a body may have gone any number of them from where it began."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array
from ...mesh.periodic import IDENTITY, Motion, is_same, moved, periods, reverse, then
from ...mesh.pose import Pose
from ...parallel.team import Team
from ..context import ConnectivityContext
from ..overlap import periods_reached


def images_at(team: Team[ConnectivityContext], starts: Array, poses: Sequence[Pose]) -> list[Motion]:
    """For the moved grid in the team's context. Each frame has its middle in `starts`, and its pose."""
    context = team.context
    steps = periods(context.grid)
    ways_back = [_way_back(pose.points(start), start, steps) for start, pose in zip(starts, poses, strict=True)]
    ways_back = _distinct([IDENTITY, *ways_back])
    seeds = [then(one, reverse(other)) for one in ways_back for other in ways_back if one is not other]
    return _distinct([*context.plan.images, *periods_reached(team, seeds)])


def _way_back(point: Array, start: Array, steps: Sequence[Motion]) -> Motion:
    """The whole periods that bring a point nearest to where it started."""
    move = IDENTITY
    while True:
        options = [move, *(then(move, step) for step in steps)]
        distances = [np.linalg.norm(moved(point, option) - start) for option in options]
        if min(distances) >= 0.999999 * distances[0] - 1e-9 * np.abs(start).max():
            return move
        move = options[int(np.argmin(distances))]


def _distinct(moves: Sequence[Motion]) -> list[Motion]:
    found: list[Motion] = []
    for move in moves:
        if not any(is_same(move, other) for other in found):
            found.append(move)
    return found
