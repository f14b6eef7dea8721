"""Incomplete LU factors of the upwind operator, and the two sweeps that apply them.

On a seven-point stencil ILU(0) changes only the diagonal blocks. It is exact along any one grid direction, so it
copes with stretched cells whichever way they lie.

A cell needs its low neighbours first, which would forbid packed arithmetic along a row. So each pack holds WIDTH rows
of a strip, each one cell behind the last: step t of a strip has cell t - l of row l. `records` holds the steps.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.jit import helper, inline, kernel
from ..core.simd import (
    WIDTH,
    State,
    double,
    lane_after,
    lane_before,
    load,
    load_state,
    prefetch,
    single,
    split,
    state,
    store,
    transpose,
    where_positive,
)
from ..core.vector import dot, row
from ..fv.layout import AHEAD, DIRECTIONS, LENGTH, PLANE_STRIDE, PLANES, ROW_STRIDE, ROWS, START
from ..fv.metrics import Frame, Metrics, fetch_ahead, frame_of, stride_of
from .boundaries import Faces
from .fluxes import Scheme
from .gas import PRESSURE
from .update import apply_change
from .upwind import Block, carry, columns, face_speeds, from_waves, invert, multiply, split_jacobian, to_waves

# The rows of one step's record. The first record is all zeros, and stands for any missing neighbour.
BLOCK, SPEEDS, WAVES, FIELDS = 0, 17, 32, 37
RECORDS_AHEAD = 4


class Factors(NamedTuple):
    records: Array  # [steps * FIELDS, WIDTH], with WIDTH steps to spare at the end
    first: Array  # each box's first record
    scales: Array  # and the factor that brings its areas near 1
    staged: Array  # a strip's rows on their way to or from the records: FIELDS, and the speeds at the high faces
    held: Array  # the speeds at a row's and a plane's faces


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
def _store_block(array: Array, first: int, at: int, block: Block) -> None:
    for column in range(4):
        store(array, first + 4 * column, at, block[column])


@inline
def _zero() -> State:
    return state(0.0, 0.0, 0.0, 0.0, 0.0)


@inline
def _row_start(box: Array, strip: int, lane: int) -> int:
    """A lane beyond the last row gets the halo, where nothing is computed."""
    plane, own = divmod(strip, steps_and_strips(box)[1])
    return box[START] + min(own * WIDTH + lane, box[ROWS]) * box[ROW_STRIDE] + plane * box[PLANE_STRIDE]


@inline
def _staged_at(staged: Array, lane: int) -> int:
    return lane * (staged.shape[1] // WIDTH) + WIDTH


@helper
def _skew(staged: Array, fields: tuple[int, int], records: Array, record: int, steps: int) -> None:
    """The last turn spills into the next strip's records, which are filled after this."""
    for t in range(0, steps, WIDTH):
        for field in range(*fields):
            transpose(staged, field, WIDTH + t, staged.shape[1] // WIDTH - 1,
                      records, (record + t) * FIELDS + field, 0, FIELDS * WIDTH)  # fmt: skip


@kernel
def assemble(
    boxes: Array,
    w: Array,
    metrics: Metrics,
    computed: Array,
    scheme: Scheme,
    floor: float,
    cfl: float,
    factors: Factors,
) -> None:
    """Each cell's diagonal block, and the speeds at its low faces; zeros for all that is not computed."""
    staged, held = factors.staged, factors.held
    for n in range(len(boxes)):
        box, (steps, strips), scale = boxes[n], steps_and_strips(boxes[n]), factors.scales[n]
        frame, packs = frame_of(metrics, box), -(-box[LENGTH] // WIDTH)
        for strip in range(box[PLANES] * strips):
            for lane in range(WIDTH):
                start, to, j = _row_start(box, strip, lane), _staged_at(staged, lane), strip % strips * WIDTH + lane
                if j >= box[ROWS]:
                    _clear(staged, to - WIDTH, packs + 2)
                    continue
                _low_speeds(w, metrics, frame, 0, start + 1 - WIDTH, 1, scheme, floor, scale, held, 0)
                _low_speeds(w, metrics, frame, 1, start, packs * (j == 0), scheme, floor, scale, held, 1)
                if strip < strips and frame.is_solid:
                    _low_speeds(w, metrics, frame, 2, start, packs, scheme, floor, scale, held, 1 + (j + 1) * packs)
                _stage_row(w, metrics, frame, start, j, packs, computed, scheme, floor, scale, cfl, factors, to)
                _clear(staged, to - WIDTH, 1)  # the steps before and after a row's own cells must find zeros
                _clear(staged, to + box[LENGTH], 1)
            fields = BLOCK, SPEEDS + 5 * box[DIRECTIONS]
            _skew(staged, fields, factors.records, factors.first[n] + strip * steps, steps)


@inline
def _clear(staged: Array, start: int, packs: int) -> None:
    for at in range(start, start + WIDTH * packs, WIDTH):
        for field in range(0, WAVES, 5):
            store(staged, field, at, _zero())


@helper
def _low_speeds(
    w: Array, metrics: Metrics, frame: Frame, direction: int, start: int, packs: int, scheme: Scheme, floor: float,
    scale: float, held: Array, to: int,
) -> None:  # fmt: skip
    for pack in range(packs):
        store(
            held,
            5 * (to + pack),
            0,
            face_speeds(w, metrics, frame, direction, start + WIDTH * pack, scheme, floor, scale),
        )


@helper
def _stage_row(
    w: Array, metrics: Metrics, frame: Frame, start: int, j: int, packs: int, computed: Array, scheme: Scheme,
    floor: float, scale: float, cfl: float, factors: Factors, to: int,
) -> None:  # fmt: skip
    """Each face is found as a cell's high face, and is held for the cell beyond it."""
    staged, held = factors.staged, factors.held
    for direction in range(2 + frame.is_solid):
        stride = stride_of(frame, direction)
        for pack in range(packs):
            at, place = start + WIDTH * pack, 5 * ((0, 1 + pack, 1 + pack + (j + 1) * packs)[direction])
            if direction == 0:
                fetch_ahead(metrics, w, at + AHEAD, frame.plane)
            high = face_speeds(w, metrics, frame, direction, at + stride, scheme, floor, scale)
            low = load_state(held, place, 0) if direction else lane_before(load_state(held, place, 0), high)
            store(held, place, 0, high)
            store(staged, SPEEDS + 5 * direction, to + WIDTH * pack, low)
            store(staged, FIELDS + 5 * direction, to + WIDTH * pack, high)
    for i in range(0, WIDTH * packs, WIDTH):
        live, (a, b, c, d) = _flags(computed, start + i), (_zero(), _zero(), _zero(), _zero())
        for direction in range(2 + frame.is_solid):
            low, high = (
                load_state(staged, SPEEDS + 5 * direction, to + i),
                load_state(staged, FIELDS + 5 * direction, to + i),
            )
            one, other = columns(split_jacobian(low, 0.0)), columns(split_jacobian(high, 0.0))
            a, b, c, d = a + one[0] + other[0], b + one[1] + other[1], c + one[2] + other[2], d + one[3] + other[3]
            linked = live * _flags(computed, start + i - stride_of(frame, direction))
            store(staged, SPEEDS + 5 * direction, to + i, where_positive(linked, low, 0.0))
        rate = split(a)[0] * (1 / cfl)  # the volume over the time step
        a, b = a + state(rate, 0.0, 0.0, 0.0, 0.0), b + state(0.0, rate, 0.0, 0.0, 0.0)
        c, d = c + state(0.0, 0.0, rate, 0.0, 0.0), d + state(0.0, 0.0, 0.0, rate, rate)
        _store_block(staged, BLOCK, to + i, _where_live(live, (a, b, c, d)))


@inline
def _flags(computed: Array, at: int) -> State:
    return single(where_positive(load(computed, 0, at), 1.0, 0.0))


@inline
def _where_live(live: State, block: Block) -> Block:
    a, b, c, d = block
    return (where_positive(live, a, 0.0), where_positive(live, b, 0.0), where_positive(live, c, 0.0),
            where_positive(live, d, 0.0))  # fmt: skip


@kernel
def add_responses(
    w: Array, faces: Faces, slots: Array, scales: Array, responses: Array, gamma: float, floor: float, records: Array
) -> None:
    """Put into the diagonal how a boundary's ghost follows its cell.

    `responses` [n, 5, 5] take the cell's waves to the ghost's, and `slots` are the cells' places in `records`.
    """
    for n in range(len(faces.cell)):
        at, lane = slots[n] // WIDTH * FIELDS + BLOCK, slots[n] % WIDTH
        if records[at, lane] > 0:
            half = 0.5 * scales[n] * faces.area[n] * np.sqrt(gamma * w[PRESSURE, faces.cell[n]] / w[0, faces.cell[n]])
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


@inline
def _fetch(records: Array, record: int) -> None:
    for field in range(0, FIELDS, 2):
        prefetch(records, record * FIELDS + field, 0)


@inline
def _jacobian(records: Array, record: int, direction: int, sign: float) -> tuple[State, ...]:
    return split_jacobian(load_state(records, record * FIELDS + SPEEDS + 5 * direction, 0), sign)


@inline
def _waves(records: Array, record: int) -> State:
    return load_state(records, record * FIELDS + WAVES, 0)


@kernel
def factor(boxes: Array, factors: Factors) -> None:
    """Replace each diagonal block with the inverse of its pivot."""
    records = factors.records
    for n in range(len(boxes)):
        box, (steps, strips) = boxes[n], steps_and_strips(boxes[n])
        for strip in range(box[PLANES] * strips):
            for t in range(steps):
                record, west, south, below = _lower(box, factors.first[n], strip, t)
                _fetch(records, record + RECORDS_AHEAD)
                a, b, c, d = _load_block(records, record)
                live = split(a)[0]
                for face in range(box[DIRECTIONS] - 1, -1, -1):  # the step before comes last, as it is just done
                    other = _load_block(records, below if face == 2 else west)
                    if face == 1:
                        edge = _load_block(records, south)
                        other = (lane_before(edge[0], other[0]), lane_before(edge[1], other[1]),
                                 lane_before(edge[2], other[2]), lane_before(edge[3], other[3]))  # fmt: skip
                    up, down = _jacobian(records, record, face, 1.0), columns(_jacobian(records, record, face, -1.0))
                    a, b = a - carry(up, multiply(other, down[0])), b - carry(up, multiply(other, down[1]))
                    c, d = c - carry(up, multiply(other, down[2])), d - carry(up, multiply(other, down[3]))
                _store_block(records, record * FIELDS + BLOCK, 0, _where_live(live, invert((a, b, c, d))))


@kernel
def sweep_up(boxes: Array, residual: Array, w: Array, computed: Array, gamma: float, factors: Factors) -> None:
    """The lower factor, on a residual."""
    records, staged = factors.records, factors.staged
    for n in range(len(boxes)):
        box, (steps, strips), scale = boxes[n], steps_and_strips(boxes[n]), factors.scales[n]
        for strip in range(box[PLANES] * strips):
            for lane in range(WIDTH):
                start, to = _row_start(box, strip, lane), _staged_at(staged, lane)
                for at in range(start, start + box[LENGTH], WIDTH):
                    for v in range(6):
                        prefetch(w, v, at + AHEAD)
                        prefetch(residual, min(v, 4), at + AHEAD)
                    flow, p = single(load_state(w, 0, at)), single(load(w, PRESSURE, at))
                    waves = to_waves(single(scale * load_state(residual, 0, at)), flow, p, gamma)
                    store(staged, WAVES, to + at - start, where_positive(_flags(computed, at), waves, 0.0))
            _skew(staged, (WAVES, FIELDS), records, factors.first[n] + strip * steps, steps)
            waves = _zero()
            for t in range(steps):
                record, _, south, below = _lower(box, factors.first[n], strip, t)
                _fetch(records, record + RECORDS_AHEAD)
                total = _waves(records, record)
                if box[DIRECTIONS] == 3:
                    total += carry(_jacobian(records, record, 2, 1.0), _waves(records, below))
                total += carry(_jacobian(records, record, 0, 1.0), waves)
                total += carry(_jacobian(records, record, 1, 1.0), lane_before(_waves(records, south), waves))
                block = _load_block(records, record)
                waves = where_positive(abs(split(block[0])[0]), multiply(block, total), 0.0)
                store(records, record * FIELDS + WAVES, 0, waves)


@kernel
def sweep_down(boxes: Array, w: Array, weight: float, computed: Array, gamma: float, factors: Factors) -> None:
    """The upper factor; then `weight` times the result is added to the flow."""
    records, staged = factors.records, factors.staged
    for n in range(len(boxes)):
        box, (steps, strips) = boxes[n], steps_and_strips(boxes[n])
        for strip in range(box[PLANES] * strips - 1, -1, -1):
            waves, first, has_north = _zero(), factors.first[n] + strip * steps, (strip + 1) % strips > 0
            for t in range(steps - 1, -1, -1):
                record = first + t
                _fetch(records, record - RECORDS_AHEAD)
                east = record + 1 if t < steps - 1 else 0
                north = record + steps - WIDTH + 1 if has_north and t >= WIDTH - 1 else 0
                total = _zero()
                if strip + strips < box[PLANES] * strips and box[DIRECTIONS] == 3:
                    above = record + steps * strips
                    total = carry(_jacobian(records, above, 2, -1.0), _waves(records, above))
                speeds = lane_after(
                    load_state(records, east * FIELDS + SPEEDS + 5, 0),
                    load_state(records, north * FIELDS + SPEEDS + 5, 0),
                )
                total += carry(_jacobian(records, east, 0, -1.0), waves)
                total += carry(split_jacobian(speeds, -1.0), lane_after(waves, _waves(records, north)))
                waves = _waves(records, record) + multiply(_load_block(records, record), total)
                store(records, record * FIELDS + WAVES, 0, waves)
            for t in range(0, steps, WIDTH):
                for field in range(WAVES, FIELDS):
                    transpose(records, (first + t) * FIELDS + field, 0, FIELDS * WIDTH,
                              staged, field, WIDTH + t, staged.shape[1] // WIDTH - 1)  # fmt: skip
            for lane in range(min(WIDTH, box[ROWS] - strip % strips * WIDTH) - 1, -1, -1):
                start, held = _row_start(box, strip, lane), _staged_at(staged, lane)
                for at in range(start, start + box[LENGTH], WIDTH):
                    for v in range(6):
                        prefetch(w, v, at - 2 * box[ROW_STRIDE])
                    old, waves = load_state(w, 0, at), weight * load_state(staged, WAVES, held + at - start)
                    step = from_waves(waves, single(old), single(load(w, PRESSURE, at)), gamma)
                    apply_change(w, at, old, double(step), computed, gamma)
