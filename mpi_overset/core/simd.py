"""SIMD arithmetic for kernels: one value, a pack, holds a quantity for WIDTH neighbouring cells, one in each lane.

Kernels written with these types read like scalar code and are vectorised by construction, on any CPU: LLVM fits the
packs to the registers at hand. A `SimdFloat` holds one quantity, and a `SimdState` holds the five conserved ones.
Operators mix both with plain numbers. They also mix single with double precision, which gives double.

Loads and stores are not checked, so arrays are padded for the overrun at the end of a row.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8
STATE_ROWS = 5  # the quantities in a SimdState
SimdFloat = Any
SimdState = Any
SimdVector = tuple[SimdFloat, SimdFloat, SimdFloat]

_INDEX = ir.IntType(32)
_FAST = ("contract", "nsz")


class Packed(types.Type):
    """The numba type of both: so many rows of WIDTH numbers."""

    def __init__(self, rows: int, real: Any = types.float64):
        self.rows, self.real = rows, real
        self.vector = ir.VectorType(ir.DoubleType() if real == types.float64 else ir.FloatType(), WIDTH)
        super().__init__(f"Packed({rows}, {real})")


@register_model(Packed)
class _PackedModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Packed):
        super().__init__(manager, kind, ir.ArrayType(kind.vector, kind.rows))


def _pack(builder: Any, rows: list[Any]) -> Any:
    return cgutils.pack_array(builder, rows)


def _converted(builder: Any, vector: Any, to: Any) -> Any:
    if vector.type == to:
        return vector
    if isinstance(vector.type.element, ir.IntType):
        return builder.uitofp(vector, to)
    return builder.fpext(vector, to) if to.element == ir.DoubleType() else builder.fptrunc(vector, to)


def _rows(context: Any, builder: Any, kind: Any, value: Any, like: Packed) -> list[Any]:
    """The vectors that `like` has, from a SimdState, a SimdFloat or a number."""
    if isinstance(kind, Packed):
        return [_converted(builder, builder.extract_value(value, n % kind.rows), like.vector) for n in range(like.rows)]
    first = builder.insert_element(like.vector(None), context.cast(builder, value, kind, like.real), _INDEX(0))
    return [builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))] * like.rows


def _result(*kinds: Any) -> Packed | None:
    packed = [kind for kind in kinds if isinstance(kind, Packed)]
    if not packed or not all(isinstance(kind, Packed | types.Number) for kind in kinds):
        return None
    return Packed(max(kind.rows for kind in packed), max(kind.real for kind in packed))


def _define(function: Callable[..., Any], arity: int, emit: Callable[..., Any]) -> None:
    """Teach numba `function`, lane by lane."""
    typers = {1: lambda a: _result(a), 2: lambda a, b: _result(a, b), 3: lambda a, b, c: _result(a, b, c)}
    type_callable(function)(lambda _: typers[arity])

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        operands = [_rows(context, builder, *pair, signature.return_type) for pair in pairs]
        return _pack(builder, [emit(builder, *each) for each in zip(*operands, strict=True)])

    for lead in range(arity):  # by the first packed operand
        lower_builtin(function, *[types.Number] * lead, Packed, *[types.Any] * (arity - lead - 1))(lower)


def _llvm(name: str) -> Callable[[Any, Any], Any]:
    def emit(builder: Any, x: Any) -> Any:
        kind, suffix = ir.FunctionType(x.type, [x.type]), f"v{WIDTH}{x.type.element.intrinsic_name}"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}"), [x])

    return emit


def sqrt(x: SimdFloat) -> SimdFloat:
    """The square root of each lane."""


def maximum(a: SimdFloat, b: SimdFloat) -> SimdFloat:
    """The larger in each lane."""


def minimum(a: SimdFloat, b: SimdFloat) -> SimdFloat:
    """The smaller in each lane."""


def where_positive(test: SimdFloat, then: SimdState, otherwise: SimdState) -> SimdState:
    """Choose by lane. What is not chosen cannot leak through, even if it is NaN."""


for _operators, _name in (
    ((operator.add, operator.iadd), "fadd"),
    ((operator.sub, operator.isub), "fsub"),
    ((operator.mul, operator.imul), "fmul"),
    ((operator.truediv,), "fdiv"),
):
    for _operator in _operators:
        _define(_operator, 2, lambda builder, a, b, name=_name: getattr(builder, name)(a, b, flags=_FAST))
_define(operator.neg, 1, lambda builder, x: builder.fneg(x))
_define(abs, 1, _llvm("fabs"))
_define(sqrt, 1, _llvm("sqrt"))
_define(maximum, 2, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
_define(minimum, 2, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_define(where_positive, 3, lambda builder, t, a, b: builder.select(builder.fcmp_ordered(">", t, t.type(None)), a, b))


def _in_precision(packed: Packed, real: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _pack(builder, _rows(context, builder, packed, values[0], signature.return_type))

    return Packed(packed.rows, real)(packed), emit


@intrinsic
def single(_: Any, packed: Any) -> Any:
    return _in_precision(packed, types.float32)


@intrinsic
def double(_: Any, packed: Any) -> Any:
    return _in_precision(packed, types.float64)


def _is_rows(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.ndim == 2


def _addresses(context: Any, builder: Any, kind: Any, values: Any, count: int, stride: Any = None) -> list[Any]:
    """Of the packs at array[row + n, at], or at array[row, at + n * stride], for the first three `values`."""
    array, row, at = context.make_array(kind)(context, builder, values[0]), values[1], values[2]
    width = builder.extract_value(array.shape, 1)
    first = builder.gep(array.data, [builder.add(builder.mul(row, width), at)])
    pack = ir.VectorType(context.get_data_type(kind.dtype), WIDTH).as_pointer()
    return [builder.bitcast(builder.gep(first, [builder.mul(stride or width, at.type(n))]), pack) for n in range(count)]


def _loading(array: Any, rows: int) -> Any:
    """Whole numbers come as doubles."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = (builder.load(at, align=1) for at in _addresses(context, builder, array, values, rows))
        return _pack(builder, [_converted(builder, vector, signature.return_type.vector) for vector in vectors])

    if not _is_rows(array):
        return None
    real = array.dtype if array.dtype in types.real_domain else types.float64
    return Packed(rows, real)(array, types.intp, types.intp), emit


@intrinsic
def load(_: Any, array: Any, row: Any, at: Any) -> Any:
    """array[row, at : at + WIDTH]"""
    return _loading(array, 1)


@intrinsic
def load_state(_: Any, array: Any, row: Any, at: Any) -> Any:
    """array[row : row + STATE_ROWS, at : at + WIDTH]"""
    return _loading(array, STATE_ROWS)


@intrinsic
def load_like(_: Any, array: Any, row: Any, at: Any, like: Any) -> Any:
    """As many rows as `like` has."""
    signature, emit = _loading(array, like.rows)
    return signature.return_type(*signature.args, like), emit


@intrinsic
def store(_: Any, array: Any, row: Any, at: Any, value: Any) -> Any:
    """The reverse of `load` or `load_state`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = _rows(context, builder, value, values[-1], Packed(value.rows, array.dtype))
        for vector, address in zip(vectors, _addresses(context, builder, array, values, value.rows), strict=True):
            builder.store(vector, address, align=4)
        return context.get_dummy_value()

    return (types.none(array, types.intp, types.intp, value), emit) if _is_rows(array) else None


@intrinsic
def prefetch(_: Any, array: Any, row: Any, at: Any) -> Any:
    """Start array[row, at] on its way to the cache. It may lie outside the array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = builder.bitcast(_addresses(context, builder, array, values, 1)[0], cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INDEX, _INDEX, _INDEX])
        call = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(call, [pointer, _INDEX(0), _INDEX(2), _INDEX(1)])  # to read, into level 2, as data
        return context.get_dummy_value()

    return (types.none(array, types.intp, types.intp), emit) if _is_rows(array) else None


def _shuffled(builder: Any, a: Any, b: Any, lanes: Iterable[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(_INDEX, WIDTH)(list(lanes)))


@intrinsic
def transpose(_: Any, source: Any, row: Any, at: Any, stride: Any, target: Any, to_row: Any, to: Any, step: Any) -> Any:
    """Of WIDTH packs, `stride` apart from source[row, at], lane n becomes the nth pack from target[to_row, to]."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sources = _addresses(context, builder, source, values, WIDTH, values[3])
        packs = [builder.load(address, align=4) for address in sources]
        for bit in (4, 2, 1):  # swap this bit of the pack's number with that of the lane's
            picks = [lane + WIDTH - bit if lane & bit else lane for lane in range(WIDTH)]
            for low in range(WIDTH):
                if not low & bit:
                    a, b = packs[low], packs[low + bit]
                    packs[low] = _shuffled(builder, a, b, picks)
                    packs[low + bit] = _shuffled(builder, a, b, [pick + bit for pick in picks])
        targets = _addresses(context, builder, target, values[4:], WIDTH, values[7])
        for pack, address in zip(packs, targets, strict=True):
            builder.store(pack, address, align=4)
        return context.get_dummy_value()

    return types.none(source, *[types.intp] * 3, target, *[types.intp] * 3), emit


def _shifting(kind: Any, first: int) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(*(_rows(context, builder, kind, value, kind) for value in values), strict=True)
        return _pack(builder, [_shuffled(builder, a, b, range(first, first + WIDTH)) for a, b in pairs])

    return kind(kind, kind), emit


@intrinsic
def lane_before(_: Any, previous: Any, own: Any) -> Any:
    """Each lane gets the one before it; the first gets the last of `previous`."""
    return _shifting(own, WIDTH - 1)


@intrinsic
def lane_after(_: Any, own: Any, following: Any) -> Any:
    """Each lane gets the one after it; the last gets the first of `following`."""
    return _shifting(own, 1)


@intrinsic
def state(_: Any, mass: Any, x: Any, y: Any, z: Any, energy: Any) -> Any:
    """Five SimdFloats or numbers as one SimdState; numbers alone give single precision."""
    one = _result(mass, x, y, z, energy) or Packed(1, types.float32)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        return _pack(builder, [_rows(context, builder, *pair, one)[0] for pair in pairs])

    return Packed(STATE_ROWS, one.real)(mass, x, y, z, energy), emit


@intrinsic
def pair(_: Any, first: Any, second: Any) -> Any:
    """Two SimdStates as one value, for arithmetic on both."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _pack(builder, [vector for value in values for vector in _rows(context, builder, first, value, first)])

    return Packed(2 * first.rows, first.real)(first, first), emit


@intrinsic
def unpair(_: Any, both: Any) -> Any:
    """The reverse of `pair`."""
    return _dividing(both, 2)


def _dividing(packed: Packed, count: int) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors, each = _rows(context, builder, packed, values[0], packed), packed.rows // count
        parts = [_pack(builder, vectors[n * each : (n + 1) * each]) for n in range(count)]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(Packed(packed.rows // count, packed.real), count)(packed), emit


@intrinsic
def split(_: Any, packed: Any) -> Any:
    """A SimdState as five SimdFloats."""
    return _dividing(packed, STATE_ROWS)
