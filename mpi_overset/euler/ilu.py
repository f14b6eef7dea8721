"""Incomplete LU factors of the upwind operator, and the two sweeps that apply them.

On a seven-point stencil ILU(0) changes only the diagonal blocks. It is exact along any one grid direction, so it
copes with stretched cells whichever way they lie.

A cell needs its low neighbours first, which would forbid packed arithmetic along a row. So each pack holds WIDTH rows
of a strip, each one cell behind the last: step t of a strip has cell t - l of row l. `records` holds the steps.
"""

from ..mesh.block import Array
from ..mesh.jit import helper, inline, kernel
from ..mesh.vector import dot, row
from .boundaries import Faces
from .fluxes import Scheme
from .gas import PRESSURE
from .lanes import (
    WIDTH,
    State,
    lane_after,
    lane_before,
    load,
    load_across,
    load_state,
    split,
    state,
    store,
    store_across,
    where_positive,
)
from .layout import DIRECTIONS, LENGTH, PLANE_STRIDE, PLANES, ROW_STRIDE, ROWS, START
from .update import apply_change
from .upwind import Block, carry, face_speeds, from_waves, invert, multiply, split_jacobian, to_waves

# The rows of one step's record. The first record is all zeros, and stands for any missing neighbour.
BLOCK, WAVES, SPEEDS, FIELDS = 0, 17, 22, 37
STAGED = 35  # rows of the buffer in which a strip is skewed


@inline
def steps_and_strips(box: Array) -> tuple[int, int]:
    return box[LENGTH] + WIDTH - 1, (box[ROWS] + WIDTH - 1) // WIDTH


@inline
def _load_block(records: Array, record: int) -> Block:
    at = record * FIELDS + BLOCK  # each column's fifth entry is the next one's first, and only the last one's counts
    return (
        load_state(records, at, 0),
        load_state(records, at + 4, 0),
        load_state(records, at + 8, 0),
        load_state(records, at + 12, 0),
    )


@inline
def _store_block(records: Array, record: int, block: Block) -> None:
    for column in range(4):
        store(records, record * FIELDS + BLOCK + 4 * column, 0, block[column])


@inline
def _unit(column: int) -> State:
    return state(
        1.0 * (column == 0), 1.0 * (column == 1), 1.0 * (column == 2), 1.0 * (column == 3), 1.0 * (column == 3)
    )


@inline
def _clear_ends(staged: Array, rows: int, at: int, length: int) -> None:
    """The steps before and after a row's own cells must find zeros."""
    for field in range(0, rows, 5):
        store(staged, field, at - WIDTH, 0.0 * _unit(0))
        store(staged, field, at + length, 0.0 * _unit(0))


@kernel
def assemble(
    boxes: Array, first: Array, w: Array, faces: Array, computed: Array, scheme: Scheme, floor: float, cfl: float,
    staged: Array, records: Array,
) -> None:  # fmt: skip
    """Each cell's diagonal block, and the speeds at its low faces; zeros for all that is not computed."""
    room = staged.shape[1] // WIDTH
    for n, box in enumerate(boxes):
        steps, strips = steps_and_strips(box)
        for strip in range(box[PLANES] * strips):
            for lane in range(WIDTH):
                j = strip % strips * WIDTH + lane
                start = box[START] + min(j, box[ROWS]) * box[ROW_STRIDE] + strip // strips * box[PLANE_STRIDE]
                for i in range(0, box[LENGTH], WIDTH):
                    _stage_cell(box, start + i, w, faces, computed, scheme, floor, cfl, staged, lane * room + WIDTH + i)
                _clear_ends(staged, STAGED, lane * room + WIDTH, box[LENGTH])
            for t in range(steps):
                at = (first[n] + strip * steps + t) * FIELDS
                for column in range(4):
                    store(records, at + BLOCK + 4 * column, 0, load_across(staged, 5 * column, WIDTH + t, room - 1))
                for face in range(box[DIRECTIONS]):
                    store(records, at + SPEEDS + 5 * face, 0, load_across(staged, 20 + 5 * face, WIDTH + t, room - 1))


@helper
def _stage_cell(
    box: Array, at: int, w: Array, faces: Array, computed: Array, scheme: Scheme, floor: float, cfl: float,
    staged: Array, to: int,
) -> None:  # fmt: skip
    live = load(computed, 0, at)
    a = b = c = d = 0.0 * _unit(0)
    if not _any_computed(computed, at):
        for field in range(0, STAGED, 5):
            store(staged, field, to, a)
        return
    for face in range(2 * box[DIRECTIONS]):
        direction = face >> 1
        stride = (1, box[ROW_STRIDE], box[PLANE_STRIDE])[direction]
        speeds = face_speeds(w, faces, direction, at + (face & 1) * stride, stride, scheme, floor)
        half = split_jacobian(speeds, 0.0)
        a, b, c, d = (
            a + carry(half, _unit(0)),
            b + carry(half, _unit(1)),
            c + carry(half, _unit(2)),
            d + carry(half, _unit(3)),
        )
        if not face & 1:
            linked = where_positive(load(computed, 0, at - stride), speeds, 0.0)
            store(staged, 20 + 5 * direction, to, where_positive(live, linked, 0.0))
    inertia = split(a)[0] / cfl  # the volume over the time step
    for column, values in enumerate((a, b, c, d)):
        store(staged, 5 * column, to, where_positive(live, values + inertia * _unit(column), 0.0))


@inline
def _any_computed(computed: Array, at: int) -> bool:
    total = 0.0
    for lane in range(WIDTH):
        total += computed[0, at + lane]
    return total > 0


@kernel
def add_responses(
    w: Array, faces: Faces, slots: Array, responses: Array, gamma: float, floor: float, records: Array
) -> None:
    """Put into the diagonal how a boundary's ghost follows its cell.

    `responses` [n, 5, 5] take the cell's waves to the ghost's, and `slots` are the cells' places in `records`.
    """
    for n in range(len(faces.cell)):
        at, lane = slots[n] // WIDTH * FIELDS + BLOCK, slots[n] % WIDTH
        if records[at, lane] > 0:
            half = 0.5 * faces.area[n] * (gamma * w[PRESSURE, faces.cell[n]] / w[0, faces.cell[n]]) ** 0.5
            normal, ghost = row(faces.normal, n), responses[n]
            for column in range(4):
                un = dot((ghost[1, column], ghost[2, column], ghost[3, column]), normal)
                entering = ghost[0, column] - un
                records[at + 4 * column, lane] -= half * entering
                for m in range(3):
                    sideways = ghost[1 + m, column] - un * normal[m]
                    records[at + 4 * column + 1 + m, lane] -= half * (floor * sideways - entering * normal[m])
            records[at + 16, lane] -= half * floor * ghost[4, 4]


@inline
def _lower(box: Array, first: int, strip: int, t: int) -> tuple[int, int, int, int]:
    """A step's record, the step before, the previous strip's step that holds row -1, and the plane below."""
    steps, strips = steps_and_strips(box)
    record = first + strip * steps + t
    south = record - steps + WIDTH - 1 if strip % strips and t < box[LENGTH] else 0
    return record, record - 1 if t else 0, south, record - steps * strips if strip >= strips else 0


@kernel
def factor(boxes: Array, first: Array, records: Array) -> None:
    """Replace each diagonal block with the inverse of its pivot."""
    for n, box in enumerate(boxes):
        steps, strips = steps_and_strips(box)
        for strip in range(box[PLANES] * strips):
            for t in range(steps):
                record, west, south, below = _lower(box, first[n], strip, t)
                a, b, c, d = _load_block(records, record)
                live = split(a)[0]
                for face in range(box[DIRECTIONS]):
                    other = _load_block(records, below if face == 2 else west)
                    if face == 1:
                        edge = _load_block(records, south)
                        other = (lane_before(edge[0], other[0]), lane_before(edge[1], other[1]),
                                 lane_before(edge[2], other[2]), lane_before(edge[3], other[3]))  # fmt: skip
                    speeds = load_state(records, record * FIELDS + SPEEDS + 5 * face, 0)
                    up, down = split_jacobian(speeds, 1.0), split_jacobian(speeds, -1.0)
                    a -= carry(up, multiply(other, carry(down, _unit(0))))
                    b -= carry(up, multiply(other, carry(down, _unit(1))))
                    c -= carry(up, multiply(other, carry(down, _unit(2))))
                    d -= carry(up, multiply(other, carry(down, _unit(3))))
                a, b, c, d = invert((a, b, c, d))
                a, b = where_positive(live, a, 0.0), where_positive(live, b, 0.0)
                _store_block(records, record, (a, b, where_positive(live, c, 0.0), where_positive(live, d, 0.0)))


@kernel
def sweep_up(
    boxes: Array,
    first: Array,
    residual: Array,
    base: Array,
    computed: Array,
    gamma: float,
    staged: Array,
    records: Array,
) -> None:
    """The lower factor, on a residual."""
    room = staged.shape[1] // WIDTH
    for n, box in enumerate(boxes):
        steps, strips = steps_and_strips(box)
        for strip in range(box[PLANES] * strips):
            for lane in range(WIDTH):
                j = strip % strips * WIDTH + lane
                start = box[START] + min(j, box[ROWS]) * box[ROW_STRIDE] + strip // strips * box[PLANE_STRIDE]
                for at in range(start, start + box[LENGTH], WIDTH):
                    waves = to_waves(
                        load_state(residual, 0, at), load_state(base, 0, at), load(base, PRESSURE, at), gamma
                    )
                    store(
                        staged, 0, lane * room + WIDTH + at - start, where_positive(load(computed, 0, at), waves, 0.0)
                    )
            waves = 0.0 * _unit(0)
            for t in range(steps):
                record, _, south, below = _lower(box, first[n], strip, t)
                speeds, total = record * FIELDS + SPEEDS, load_across(staged, 0, WIDTH + t, room - 1)
                if box[DIRECTIONS] == 3:
                    total += carry(
                        split_jacobian(load_state(records, speeds + 10, 0), 1.0),
                        load_state(records, below * FIELDS + WAVES, 0),
                    )
                beside = lane_before(load_state(records, south * FIELDS + WAVES, 0), waves)
                total += carry(split_jacobian(load_state(records, speeds, 0), 1.0), waves)
                total += carry(split_jacobian(load_state(records, speeds + 5, 0), 1.0), beside)
                block = _load_block(records, record)
                waves = where_positive(abs(split(block[0])[0]), multiply(block, total), 0.0)
                store(records, record * FIELDS + WAVES, 0, waves)


@kernel
def sweep_down(
    boxes: Array, first: Array, w: Array, base: Array, weight: float, computed: Array, gamma: float, staged: Array,
    records: Array,
) -> None:  # fmt: skip
    """The upper factor; then w = base + weight * the result."""
    room = staged.shape[1] // WIDTH
    for n, box in enumerate(boxes):
        steps, strips = steps_and_strips(box)
        for strip in range(box[PLANES] * strips - 1, -1, -1):
            waves = 0.0 * _unit(0)
            for t in range(steps - 1, -1, -1):
                record = first[n] + strip * steps + t
                east = (record + 1 if t < steps - 1 else 0) * FIELDS
                north = (record + steps - WIDTH + 1 if (strip + 1) % strips and t >= WIDTH - 1 else 0) * FIELDS
                speeds = lane_after(
                    load_state(records, east + SPEEDS + 5, 0), load_state(records, north + SPEEDS + 5, 0)
                )
                total = carry(split_jacobian(speeds, -1.0), lane_after(waves, load_state(records, north + WAVES, 0)))
                total += carry(split_jacobian(load_state(records, east + SPEEDS, 0), -1.0), waves)
                if strip + strips < box[PLANES] * strips and box[DIRECTIONS] == 3:
                    above = (record + steps * strips) * FIELDS
                    total += carry(
                        split_jacobian(load_state(records, above + SPEEDS + 10, 0), -1.0),
                        load_state(records, above + WAVES, 0),
                    )
                waves = load_state(records, record * FIELDS + WAVES, 0) + multiply(_load_block(records, record), total)
                store(records, record * FIELDS + WAVES, 0, waves)
                store_across(staged, 0, WIDTH + t, room - 1, waves)
            for lane in range(min(WIDTH, box[ROWS] - strip % strips * WIDTH)):
                start = (
                    box[START] + (strip % strips * WIDTH + lane) * box[ROW_STRIDE] + strip // strips * box[PLANE_STRIDE]
                )
                for at in range(start, start + box[LENGTH], WIDTH):
                    old, waves = (
                        load_state(base, 0, at),
                        weight * load_state(staged, 0, lane * room + WIDTH + at - start),
                    )
                    apply_change(w, at, old, from_waves(waves, old, load(base, PRESSURE, at), gamma), computed, gamma)
