"""Packed arithmetic for kernels: one value holds a quantity for WIDTH neighbouring cells.

Kernels written with these read like scalar code and are packed by construction, on any CPU: LLVM fits the vectors to
the registers at hand. A `Lanes` holds one quantity; a `State` holds the five conserved ones. Operators mix both with
plain numbers. Loads and stores are not checked, so arrays are padded for the overrun at the end of a row.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8
Lanes = Any
State = Any

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)
_FAST = ("contract", "nsz")


class Packed(types.Type):
    def __init__(self, rows: int):
        self.rows = rows
        super().__init__(f"Packed({rows})")


@register_model(Packed)
class _PackedModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Packed):
        super().__init__(manager, kind, ir.ArrayType(_VECTOR, kind.rows))


def _pack(builder: Any, rows: list[Any]) -> Any:
    return cgutils.pack_array(builder, rows)


def _rows(context: Any, builder: Any, kind: Any, value: Any, count: int) -> list[Any]:
    """`count` vectors from a State, a Lanes or a number."""
    if isinstance(kind, Packed):
        return [builder.extract_value(value, n % kind.rows) for n in range(count)]
    first = builder.insert_element(_VECTOR(None), context.cast(builder, value, kind, types.float64), _INDEX(0))
    return [builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))] * count


def _result(*kinds: Any) -> Packed | None:
    packed = [kind.rows for kind in kinds if isinstance(kind, Packed)]
    return Packed(max(packed)) if packed and all(isinstance(k, Packed | types.Number) for k in kinds) else None


def _define(function: Callable[..., Any], arity: int, emit: Callable[..., Any]) -> None:
    """Teach numba `function`, lane by lane."""
    typers = {1: lambda a: _result(a), 2: lambda a, b: _result(a, b), 3: lambda a, b, c: _result(a, b, c)}
    type_callable(function)(lambda _: typers[arity])

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = signature.return_type.rows
        operands = [_rows(context, builder, *pair, rows) for pair in zip(signature.args, values, strict=True)]
        return _pack(builder, [emit(builder, *each) for each in zip(*operands, strict=True)])

    for lead in range(arity):  # by the first packed operand
        lower_builtin(function, *[types.Number] * lead, Packed, *[types.Any] * (arity - lead - 1))(lower)


def _llvm(name: str) -> Callable[[Any, Any], Any]:
    def emit(builder: Any, x: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64"), [x])

    return emit


def sqrt(x: Lanes) -> Lanes:
    """The square root of each lane."""


def larger(a: Lanes, b: Lanes) -> Lanes:
    """The larger in each lane."""


def smaller(a: Lanes, b: Lanes) -> Lanes:
    """The smaller in each lane."""


def where_positive(test: Lanes, then: State, otherwise: State) -> State:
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
_define(larger, 2, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
_define(smaller, 2, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_define(where_positive, 3, lambda builder, t, a, b: builder.select(builder.fcmp_ordered(">", t, _VECTOR(None)), a, b))


def _is_rows(array: Any) -> bool:
    return (
        isinstance(array, types.Array) and array.layout == "C" and array.ndim == 2 and array.dtype in types.real_domain
    )


def _addresses(context: Any, builder: Any, kind: Any, values: Any, rows: int) -> list[Any]:
    """Of array[row + n, at], for the first three `values`."""
    array, row, at = context.make_array(kind)(context, builder, values[0]), values[1], values[2]
    width = builder.extract_value(array.shape, 1)
    return [
        builder.gep(array.data, [builder.add(builder.mul(builder.add(row, row.type(n)), width), at)])
        for n in range(rows)
    ]


def _read(builder: Any, address: Any, stride: Any = None) -> Any:
    """Singles in memory become doubles in registers."""
    kind = ir.VectorType(address.type.pointee, WIDTH)
    if stride is None:
        vector = builder.load(builder.bitcast(address, kind.as_pointer()), align=4)
    else:
        vector = kind(None)
        for lane in range(WIDTH):
            value = builder.load(builder.gep(address, [builder.mul(stride, stride.type(lane))]))
            vector = builder.insert_element(vector, value, _INDEX(lane))
    return vector if kind == _VECTOR else builder.fpext(vector, _VECTOR)


def _write(builder: Any, vector: Any, address: Any, stride: Any = None) -> None:
    kind = ir.VectorType(address.type.pointee, WIDTH)
    vector = vector if kind == _VECTOR else builder.fptrunc(vector, kind)
    if stride is None:
        builder.store(vector, builder.bitcast(address, kind.as_pointer()), align=4)
        return
    for lane in range(WIDTH):
        place = builder.gep(address, [builder.mul(stride, stride.type(lane))])
        builder.store(builder.extract_element(vector, _INDEX(lane)), place)


def _loading(array: Any, rows: int, indices: int) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _pack(
            builder, [_read(builder, at, *values[3:]) for at in _addresses(context, builder, array, values, rows)]
        )

    return (Packed(rows)(array, *[types.intp] * indices), emit) if _is_rows(array) else None


def _storing(array: Any, value: Any, indices: int) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = _rows(context, builder, value, values[-1], value.rows)
        for vector, at in zip(vectors, _addresses(context, builder, array, values, value.rows), strict=True):
            _write(builder, vector, at, *values[3:-1])
        return context.get_dummy_value()

    return (types.none(array, *[types.intp] * indices, value), emit) if _is_rows(array) else None


@intrinsic
def load(_: Any, array: Any, row: Any, at: Any) -> Any:
    """array[row, at : at + WIDTH]"""
    return _loading(array, 1, 2)


@intrinsic
def load_state(_: Any, array: Any, row: Any, at: Any) -> Any:
    """array[row : row + 5, at : at + WIDTH]"""
    return _loading(array, 5, 2)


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


@intrinsic
def load_across(_: Any, array: Any, row: Any, at: Any, stride: Any) -> Any:
    """array[row : row + 5, at : at + WIDTH * stride : stride]"""
    return _loading(array, 5, 3)


@intrinsic
def store(_: Any, array: Any, row: Any, at: Any, value: Any) -> Any:
    """The reverse of `load` or `load_state`."""
    return _storing(array, value, 2)


@intrinsic
def store_across(_: Any, array: Any, row: Any, at: Any, stride: Any, value: Any) -> Any:
    """The reverse of `load_across`."""
    return _storing(array, value, 3)


def _shifting(kind: Any, first: int) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = ir.VectorType(_INDEX, WIDTH)(list(range(first, first + WIDTH)))
        pairs = zip(*(_rows(context, builder, kind, value, kind.rows) for value in values), strict=True)
        return _pack(builder, [builder.shuffle_vector(a, b, lanes) for a, b in pairs])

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
    """Five Lanes or numbers as one State."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _pack(
            builder, [_rows(context, builder, *pair, 1)[0] for pair in zip(signature.args, values, strict=True)]
        )

    return Packed(5)(mass, x, y, z, energy), emit


@intrinsic
def split(_: Any, packed: Any) -> Any:
    """A State as five Lanes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = [_pack(builder, [vector]) for vector in _rows(context, builder, packed, values[0], 5)]
        return context.make_tuple(builder, signature.return_type, rows)

    return types.UniTuple(Packed(1), 5)(packed), emit
