"""Incomplete LU factors of the upwind operator, and the two sweeps that apply them.

On a seven-point stencil ILU(0) changes only the diagonal blocks. It is exact along any one grid direction, so it
copes with stretched cells whichever way they lie. With A = L + D + U, the factors are (P + L) P^-1 (P + U), and each
cell's pivot is P = D - the sum over its low neighbours of L P^-1 U.

A cell needs its low neighbours first, which would forbid packed arithmetic along a row. So each pack holds WIDTH rows
of a strip, each one cell behind the last: step t of a strip has cell t - l of row l. `records` holds the steps.
"""

from typing import NamedTuple

from ..core.arrays import Array
from ..core.jit import helper, inline, kernel
from ..core.simd import (
    STATE_ROWS,
    WIDTH,
    SimdState,
    double,
    lane_after,
    lane_before,
    load,
    load_state,
    prefetch,
    single,
    split,
    sqrt,
    state,
    store,
    transpose,
    where_positive,
)
from ..fv.layout import AHEAD, DIRECTIONS, LENGTH, PLANE_STRIDE, PLANES, ROW_STRIDE, ROWS, START
from ..fv.metrics import Frame, frame_of, stride_of
from .fluxes.interface import Waves
from .state import CONSERVED_ROWS, FLOW_ROWS, PRESSURE, prefetch_stencil
from .update import apply_change
from .upwind import (
    Acoustics,
    Block,
    Operator,
    apply_jacobian,
    columns,
    conducted_share,
    face_speeds,
    from_isothermal,
    from_waves,
    invert,
    multiply,
    restraint,
    split_jacobian,
    to_isothermal,
    to_waves,
)

# The rows of one step's record. The first record is all zeros, and stands for any missing neighbour.
BLOCK = 0  # the diagonal block: four columns of four, and then the entropy's number
ENTROPY = BLOCK + 16
SPEEDS = ENTROPY + 1  # the `face_speeds` of each direction's low face
WAVES = SPEEDS + 3 * STATE_ROWS  # what the sweeps solve for
FIELDS = WAVES + STATE_ROWS
STAGED_FIELDS = FIELDS + 3 * STATE_ROWS  # with the speeds of the high faces
RECORDS_AHEAD = 4
LEAST_RATE = 2e-7  # of the diagonal. In a wake's thinnest cells, single precision would lose the rest of it


class Factors(NamedTuple):
    records: Array  # [steps * FIELDS, WIDTH], with WIDTH steps to spare at the end
    first: Array  # each box's first record
    scales: Array  # and the factor that brings its areas near 1
    staged: Array  # [STAGED_FIELDS, n]: a strip's rows on their way to or from the records
    held: Array  # the speeds at a row's and a plane's faces
    isothermal: Array  # [1, n], in viscous flow: the share that `to_isothermal` takes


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
def _zero() -> SimdState:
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
    """Transpose a staged strip into its records. The last turn spills into the next strip's, which are filled later."""
    for t in range(0, steps, WIDTH):
        for field in range(*fields):
            to = (record + t) * FIELDS + field
            transpose(staged, field, WIDTH + t, staged.shape[1] // WIDTH - 1, records, to, 0, FIELDS * WIDTH)


@inline
def _unskew(records: Array, record: int, steps: int, staged: Array) -> None:
    """The reverse, for the waves."""
    for t in range(0, steps, WIDTH):
        for field in range(WAVES, FIELDS):
            at = (record + t) * FIELDS + field
            transpose(records, at, 0, FIELDS * WIDTH, staged, field, WIDTH + t, staged.shape[1] // WIDTH - 1)


class _Row(NamedTuple):
    """A row of cells, as `assemble` works on it."""

    frame: Frame
    scale: float
    start: int  # its first place
    j: int  # its number in its plane
    packs: int


@kernel
def assemble(boxes: Array, operator: Operator, factors: Factors) -> None:
    """Each cell's diagonal block, and the speeds at its low faces; zeros for all that is not computed."""
    staged, held = factors.staged, factors.held
    for n in range(len(boxes)):
        box = boxes[n]
        steps, strips = steps_and_strips(box)
        frame = frame_of(operator.metrics, box)
        packs = -(-box[LENGTH] // WIDTH)
        for strip in range(box[PLANES] * strips):
            for lane in range(WIDTH):
                j = strip % strips * WIDTH + lane
                to = _staged_at(staged, lane)
                if j >= box[ROWS]:
                    _clear(staged, to - WIDTH, packs + 2)
                    continue
                cells = _Row(frame, factors.scales[n], _row_start(box, strip, lane), j, packs)
                _hold_low_speeds(operator, cells, 0, held)
                if j == 0:
                    _hold_low_speeds(operator, cells, 1, held)
                if strip < strips and frame.is_3d:
                    _hold_low_speeds(operator, cells, 2, held)
                _stage_row(operator, cells, factors, to)
                _clear(staged, to - WIDTH, 1)  # the steps before and after a row's own cells must find zeros
                _clear(staged, to + box[LENGTH], 1)
            fields = BLOCK, SPEEDS + STATE_ROWS * box[DIRECTIONS]
            _skew(staged, fields, factors.records, factors.first[n] + strip * steps, steps)


@inline
def _clear(staged: Array, start: int, packs: int) -> None:
    for at in range(start, start + WIDTH * packs, WIDTH):
        for field in range(0, WAVES, STATE_ROWS):
            store(staged, field, at, _zero())


@inline
def _held_row(cells: _Row, direction: int, pack: int) -> int:
    """`held` has one pack of faces along the row, then a row of them across the rows, then a plane of them."""
    return STATE_ROWS * (0, 1 + pack, 1 + pack + (cells.j + 1) * cells.packs)[direction]


@helper
def _hold_low_speeds(operator: Operator, cells: _Row, direction: int, held: Array) -> None:
    """Of the faces with which a box begins. Along the row, that is the last lane of the pack before it."""
    start = cells.start if direction else cells.start + 1 - WIDTH
    for pack in range(cells.packs if direction else 1):
        speeds = face_speeds(operator, cells.frame, direction, start + WIDTH * pack, cells.scale)
        store(held, _held_row(cells, direction, pack), 0, speeds)


@helper
def _stage_row(operator: Operator, cells: _Row, factors: Factors, to: int) -> None:
    """The diagonal block is V / dt + the sum of |A| / 2 over a cell's faces.

    Each face is found as a cell's high face, and is held for the cell beyond it.
    """
    staged, held, computed = factors.staged, factors.held, operator.computed
    frame, scale, start, _, packs = cells
    directions, acoustics = 3 if frame.is_3d else 2, operator.acoustics
    for direction in range(directions):
        stride = stride_of(frame, direction)
        for pack in range(packs):
            at, place = start + WIDTH * pack, _held_row(cells, direction, pack)
            if direction == 0:
                prefetch_stencil(operator.metrics, operator.w, at + AHEAD, frame.plane)
            high = face_speeds(operator, frame, direction, at + stride, scale)
            low = load_state(held, place, 0) if direction else lane_before(load_state(held, place, 0), high)
            store(held, place, 0, high)
            store(staged, SPEEDS + STATE_ROWS * direction, to + WIDTH * pack, low)
            store(staged, FIELDS + STATE_ROWS * direction, to + WIDTH * pack, high)
    for i in range(0, WIDTH * packs, WIDTH):
        live = _flags(computed, start + i)
        a = b = c = d = _zero()
        passing = 0.0 * live  # the sum of |u . S|
        for direction in range(directions):
            low = load_state(staged, SPEEDS + STATE_ROWS * direction, to + i)
            high = load_state(staged, FIELDS + STATE_ROWS * direction, to + i)
            one, other = columns(split_jacobian(low, 0.0, acoustics)), columns(split_jacobian(high, 0.0, acoustics))
            a, b, c, d = a + one[0] + other[0], b + one[1] + other[1], c + one[2] + other[2], d + one[3] + other[3]
            passing += abs(split(low)[3]) + abs(split(high)[3])
            linked = live * _flags(computed, start + i - stride_of(frame, direction))
            store(staged, SPEEDS + STATE_ROWS * direction, to + i, where_positive(linked, low, 0.0))
        pressure_rate = split(a)[0] * (1 / operator.cfl)
        if operator.scheme.is_upwind:
            pressure_rate += restraint(operator, start + i, scale)
        rate = pressure_rate * (acoustics.beta * acoustics.beta)  # the volume over the time step
        if acoustics.floor:  # the flow is viscous
            rate += single(LEAST_RATE * split(d)[4])
            share = conducted_share(operator, frame, start + i, scale, passing)
            store(factors.isothermal, 0, start + i, where_positive(live, share, 0.0))
        if operator.inertia:  # real time is not preconditioned
            in_time = single((operator.inertia * scale) / load(computed, 0, start + i))
            pressure_rate, rate = pressure_rate + in_time, rate + in_time
            x, y, z = operator.spin  # the columns of V spin x u
            volume = single(scale / load(computed, 0, start + i))
            about_x, about_y, about_z = single(x * volume), single(y * volume), single(z * volume)
            b += state(0.0, 0.0, about_z, -about_y, 0.0)
            c += state(0.0, -about_z, 0.0, about_x, 0.0)
            d += state(0.0, about_y, -about_x, 0.0, 0.0)
            if acoustics.floor:  # at a constant temperature, a pressure wave holds more mass
                pressure_rate += single(
                    (operator.scheme.gamma - 1.0) * in_time * load(factors.isothermal, 0, start + i)
                )
        a, b = a + state(pressure_rate, 0.0, 0.0, 0.0, 0.0), b + state(0.0, rate, 0.0, 0.0, 0.0)
        c, d = c + state(0.0, 0.0, rate, 0.0, 0.0), d + state(0.0, 0.0, 0.0, rate, rate)
        _store_block(staged, BLOCK, to + i, _where_live(live, (a, b, c, d)))


@inline
def _flags(computed: Array, at: int) -> SimdState:
    return single(where_positive(load(computed, 0, at), 1.0, 0.0))


@inline
def _where_live(live: SimdState, block: Block) -> Block:
    a, b, c, d = block
    return (
        where_positive(live, a, 0.0),
        where_positive(live, b, 0.0),
        where_positive(live, c, 0.0),
        where_positive(live, d, 0.0),
    )


@inline
def _block_before(previous: Block, own: Block) -> Block:
    """`lane_before`, for blocks."""
    a, b = lane_before(previous[0], own[0]), lane_before(previous[1], own[1])
    return a, b, lane_before(previous[2], own[2]), lane_before(previous[3], own[3])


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
def _jacobian(records: Array, record: int, direction: int, sign: float, acoustics: Acoustics) -> tuple[SimdState, ...]:
    return split_jacobian(load_state(records, record * FIELDS + SPEEDS + STATE_ROWS * direction, 0), sign, acoustics)


@inline
def _waves(records: Array, record: int) -> SimdState:
    return load_state(records, record * FIELDS + WAVES, 0)


@kernel
def factor(boxes: Array, acoustics: Acoustics, factors: Factors) -> None:
    """Replace each diagonal block with the inverse of its pivot."""
    records = factors.records
    for n in range(len(boxes)):
        box = boxes[n]
        steps, strips = steps_and_strips(box)
        for strip in range(box[PLANES] * strips):
            for t in range(steps):
                record, west, south, below = _lower(box, factors.first[n], strip, t)
                _fetch(records, record + RECORDS_AHEAD)
                a, b, c, d = _load_block(records, record)
                live = split(a)[0]
                for face in range(box[DIRECTIONS] - 1, -1, -1):  # the step before comes last, as it is just done
                    other = _load_block(records, below if face == 2 else west)
                    if face == 1:
                        other = _block_before(_load_block(records, south), other)
                    up, down = (
                        _jacobian(records, record, face, 1.0, acoustics),
                        columns(_jacobian(records, record, face, -1.0, acoustics)),
                    )
                    a = a - apply_jacobian(up, multiply(other, down[0]))
                    b = b - apply_jacobian(up, multiply(other, down[1]))
                    c = c - apply_jacobian(up, multiply(other, down[2]))
                    d = d - apply_jacobian(up, multiply(other, down[3]))
                _store_block(records, record * FIELDS + BLOCK, 0, _where_live(live, invert((a, b, c, d))))


@kernel
def sweep_up(
    boxes: Array, residual: Array, w: Array, computed: Array, kind: Waves, acoustics: Acoustics, factors: Factors
) -> None:
    """Solve (P + L) y = the residual, as waves."""
    records, staged = factors.records, factors.staged
    for n in range(len(boxes)):
        box, scale = boxes[n], factors.scales[n]
        steps, strips = steps_and_strips(box)
        for strip in range(box[PLANES] * strips):
            for lane in range(WIDTH):
                start, to = _row_start(box, strip, lane), _staged_at(staged, lane)
                for at in range(start, start + box[LENGTH], WIDTH):
                    for v in range(FLOW_ROWS):
                        prefetch(w, v, at + AHEAD)
                        prefetch(residual, min(v, CONSERVED_ROWS - 1), at + AHEAD)
                    flow, p = single(load_state(w, 0, at)), single(load(w, PRESSURE, at))
                    waves = to_waves(single(scale * load_state(residual, 0, at)), flow, p, kind)
                    if acoustics.floor:
                        c = sqrt(kind.gamma * p / split(flow)[0])
                        waves = to_isothermal(waves, load(factors.isothermal, 0, at), c)
                    store(staged, WAVES, to + at - start, where_positive(_flags(computed, at), waves, 0.0))
            _skew(staged, (WAVES, FIELDS), records, factors.first[n] + strip * steps, steps)
            waves = _zero()
            for t in range(steps):
                record, _, south, below = _lower(box, factors.first[n], strip, t)
                _fetch(records, record + RECORDS_AHEAD)
                total = _waves(records, record)
                if box[DIRECTIONS] == 3:
                    total += apply_jacobian(_jacobian(records, record, 2, 1.0, acoustics), _waves(records, below))
                total += apply_jacobian(_jacobian(records, record, 0, 1.0, acoustics), waves)
                total += apply_jacobian(
                    _jacobian(records, record, 1, 1.0, acoustics), lane_before(_waves(records, south), waves)
                )
                block = _load_block(records, record)
                waves = where_positive(abs(split(block[0])[0]), multiply(block, total), 0.0)
                store(records, record * FIELDS + WAVES, 0, waves)


@kernel
def sweep_down(
    boxes: Array, w: Array, weight: float, computed: Array, kind: Waves, acoustics: Acoustics, factors: Factors
) -> None:
    """Solve (P + U) x = P y, and add `weight` times x to the flow."""
    records, staged = factors.records, factors.staged
    for n in range(len(boxes)):
        box = boxes[n]
        steps, strips = steps_and_strips(box)
        for strip in range(box[PLANES] * strips - 1, -1, -1):
            first = factors.first[n] + strip * steps
            has_north = (strip + 1) % strips > 0
            waves = _zero()
            for t in range(steps - 1, -1, -1):
                record = first + t
                _fetch(records, record - RECORDS_AHEAD)
                east = record + 1 if t < steps - 1 else 0
                north = record + steps - WIDTH + 1 if has_north and t >= WIDTH - 1 else 0
                total = _zero()
                if strip + strips < box[PLANES] * strips and box[DIRECTIONS] == 3:
                    above = record + steps * strips
                    total = apply_jacobian(_jacobian(records, above, 2, -1.0, acoustics), _waves(records, above))
                speeds = lane_after(
                    load_state(records, east * FIELDS + SPEEDS + STATE_ROWS, 0),
                    load_state(records, north * FIELDS + SPEEDS + STATE_ROWS, 0),
                )
                total += apply_jacobian(_jacobian(records, east, 0, -1.0, acoustics), waves)
                total += apply_jacobian(
                    split_jacobian(speeds, -1.0, acoustics), lane_after(waves, _waves(records, north))
                )
                waves = _waves(records, record) + multiply(_load_block(records, record), total)
                store(records, record * FIELDS + WAVES, 0, waves)
            _unskew(records, first, steps, staged)
            for lane in range(min(WIDTH, box[ROWS] - strip % strips * WIDTH) - 1, -1, -1):
                start, held = _row_start(box, strip, lane), _staged_at(staged, lane)
                for at in range(start, start + box[LENGTH], WIDTH):
                    for v in range(FLOW_ROWS):
                        prefetch(w, v, at - 2 * box[ROW_STRIDE])
                    old = load_state(w, 0, at)
                    waves = weight * load_state(staged, WAVES, held + at - start)
                    if acoustics.floor:
                        c = sqrt(kind.gamma * single(load(w, PRESSURE, at)) / single(split(old)[0]))
                        waves = from_isothermal(waves, load(factors.isothermal, 0, at), c, kind.gamma)
                    step = from_waves(waves, single(old), single(load(w, PRESSURE, at)), kind)
                    apply_change(w, at, old, double(step), computed, kind.gamma)
