"""The space that moving blocks sweep through, foreseen before there is a whole grid. An automatic box must hold it."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...case.body_schema import DEGREES, Body
from ...case.schema import Case
from ...core.arrays import Array
from ...core.errors import DivergenceError, InputError
from ...gridgen.tools.wedge import Labels
from ...mesh.block import FACES, Block
from ...mesh.boundary_types import REPEATING_TYPES
from ...mesh.pose import UNMOVED, Pose
from ...motion.assembly import Assembly, Flight, lineage
from ...motion.attitude import rotation_about
from ...motion.free import FreeBody
from ...motion.prescribed import Formula, Prescribed
from ..units import scales_of
from .laws import formula_of, free_body_of, prescribed_ancestors
from .names import owners_of, parents_of
from .table import tabulated_of

TUMBLE = math.radians(30)  # by which the air is taken to turn a free body either way
REMOTE = 3.0  # sizes of a body. About a centre farther off it flies a curve, and is not expected to come round
IN_A_TURN = 72  # samples
FEWEST_SAMPLES, MOST_SAMPLES = 64, 1024  # of a path
# A shape is kept as its outermost points along these directions. Their hull is within 2 % of its own.
DIRECTIONS = np.array([each for each in itertools.product(range(-3, 4), repeat=3) if math.gcd(*each) == 1], float)


def swept_bounds(
    case: Case, blocks: Sequence[Block], entries: Sequence[int], box: int, held: Sequence[tuple[Block, Labels]]
) -> Array | None:
    """[2, 3]: the bounds of the `held` blocks as they move, seen from the box; None if none moves past it.

    `blocks` are all the case's, if only by name, and `entries` theirs in `grids`. `box` is the box's entry.
    """
    try:
        owners, parents = owners_of(case, blocks, entries), parents_of(case.bodies)
        by_body: dict[int, list[tuple[Block, Labels]]] = {}
        for block, labels in held:
            by_body.setdefault(owners.get(block.name, -1), []).append((block, labels))
        viewer = owners.get(blocks[entries.index(box)].name, -1)
        moving = {body: {n for n in lineage(parents, body) if case.bodies[n].moves} for body in (*by_body, viewer)}
        passing = [body for body in by_body if moving[body] != moving[viewer]]
        if not passing:
            return None
        assembly = _assembly(case, parents, by_body)
        flights = _flights(assembly, (case.solver.time or 0.0) / scales_of(case).time)
    except (InputError, DivergenceError):  # such bodies are refused later, when the grid can say more of why
        return None
    swept = [_swept(_outline(by_body[body]), assembly, flights, body, viewer) for body in passing]
    points = np.concatenate(swept)
    return np.array([points.min(axis=0), points.max(axis=0)])


def _assembly(case: Case, parents: Sequence[int], by_body: dict[int, list[tuple[Block, Labels]]]) -> Assembly:
    lines = [lineage(parents, number) for number in range(len(parents))]
    laws: dict[int, Prescribed | FreeBody] = {}
    for number in sorted(range(len(parents)), key=lambda number: len(lines[number])):
        body = case.bodies[number]
        if body.mass:
            carried = [each for owner, own in by_body.items() if number in lineage(parents, owner) for each in own]
            ancestors = prescribed_ancestors(body, [laws[n] for n in lines[number][:-1]])
            try:
                laws[number] = free_body_of(body, case, _likely_degrees(body, carried), ancestors)
            except InputError:  # its inertia may still suit the fewer rotations that the whole grid allows
                laws[number] = free_body_of(body, case, DEGREES[:3], ancestors)
        else:
            laws[number] = tabulated_of(body, case) if body.table else formula_of(body, scales_of(case))
    return Assembly([body.name for body in case.bodies], parents, [laws[n] for n in range(len(parents))])


def _likely_degrees(body: Body, blocks: Sequence[tuple[Block, Labels]]) -> Sequence[str]:
    """Those that keep flat blocks and symmetry faces in their planes."""
    if body.free is not None:
        return body.free
    is_free = np.ones((2, 3), bool)
    for block, labels in blocks:
        sheets = [_face(block, FACES.index(face)) for face, label in labels.items() if label.type in REPEATING_TYPES]
        for sheet in [block.bounds, *sheets]:
            sizes = np.ptp(sheet, axis=0)
            is_normal = sizes <= 1e-9 * sizes.max()
            if is_normal.any() or sheet is not block.bounds:
                is_free &= [~is_normal, is_normal]
    return list(itertools.compress(DEGREES, is_free.ravel()))


def _flights(assembly: Assembly, end: float) -> list[Flight]:
    samples = np.clip(IN_A_TURN * end / assembly.shortest_period(), FEWEST_SAMPLES, MOST_SAMPLES)
    return assembly.in_a_vacuum(np.linspace(0, end, int(samples) + 1)[1:])


def _swept(points: Array, assembly: Assembly, flights: Sequence[Flight], body: int, viewer: int) -> Array:
    """Periodic motions go through their whole range, so that the length of the run does not matter to them."""
    shared, drift = lineage(assembly.parents, viewer), np.zeros(3)
    while body >= 0 and body not in shared and not drift.any() and isinstance(law := assembly.laws[body], Formula):
        for poses in _ranges(law, points, flights[-1].time):
            points = _carried(points, poses)
        body, drift = assembly.parents[body], law.velocity
    if body >= 0 and body not in shared and not drift.any() and isinstance(free := assembly.laws[body], FreeBody):
        may_come_round = free.turns.sum() == 1 and not _is_remote(free.centre, points)
        angle = math.pi if may_come_round else TUMBLE
        for axis in np.eye(3)[free.turns]:
            points = _carried(points, _turns(free.centre, -angle * axis, angle * axis))

    def pose(flight: Flight, number: int) -> Pose:
        return flight.states[number].pose if number >= 0 else UNMOVED

    path = [
        Pose(np.eye(3), drift * flight.time).then(pose(flight, body)).then(pose(flight, viewer).inverse())
        for flight in flights
    ]
    return _carried(points, path)


def _ranges(law: Formula, points: Array, end: float) -> Iterator[list[Pose]]:
    """The poses of each periodic part of a law, in the order in which they act."""
    if law.rotate.amplitude.any():
        yield _turns(law.centre, -law.rotate.amplitude, law.rotate.amplitude)
    if law.spin.any():
        period = math.tau / float(np.linalg.norm(law.spin))
        yield _turns(
            law.centre, np.zeros(3), law.spin * (min(end, period) if _is_remote(law.centre, points) else period)
        )
    if law.translate.amplitude.any():
        yield [Pose(np.eye(3), sign * law.translate.amplitude) for sign in (-1, 1)]


def _is_remote(centre: Array, points: Array) -> bool:
    return bool(np.linalg.norm(points - centre, axis=1).min() > REMOTE * np.ptp(points, axis=0).max())


def _turns(centre: Array, first: Array, last: Array) -> list[Pose]:
    rotations = map(rotation_about, np.linspace(first, last, IN_A_TURN + 1))
    return [Pose(rotation, centre - rotation @ centre) for rotation in rotations]


def _carried(points: Array, poses: Sequence[Pose]) -> Array:
    return _outermost(np.concatenate([pose.points(points) for pose in poses]))


def _outline(blocks: Sequence[tuple[Block, Labels]]) -> Array:
    return _outermost(np.concatenate([_outermost(_face(block, face)) for block, _ in blocks for face in range(6)]))


def _face(block: Block, face: int) -> Array:
    return block.xyz.take(-(face % 2), face // 2).reshape(-1, 3)


def _outermost(points: Array) -> Array:
    return points[np.unique([(points @ direction).argmax() for direction in DIRECTIONS])]
