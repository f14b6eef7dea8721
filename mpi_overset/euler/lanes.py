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
    first = builder.insert_element(_VECTOR(None), context.cast(builder, value, kind, types.float64), ir.IntType(32)(0))
    return [builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))] * count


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


def _address(context: Any, builder: Any, kind: Any, array: Any, row: Any, at: Any) -> Any:
    array = context.make_array(kind)(context, builder, array)
    offset = builder.add(builder.mul(row, builder.extract_value(array.shape, 1)), at) if kind.ndim == 2 else at
    return builder.bitcast(builder.gep(array.data, [offset]), _VECTOR.as_pointer())


def _is_rows(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.dtype == types.float64 and array.ndim == 2


def _loader(rows: int) -> Any:
    def typer(_: Any, array: Any, row: Any, at: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            source, first, place = values
            places = [_address(context, builder, array, source, builder.add(first, first.type(n)), place)
                      for n in range(rows)]  # fmt: skip
            return _pack(builder, [builder.load(address, align=8) for address in places])

        return (Packed(rows)(array, types.intp, types.intp), emit) if _is_rows(array) else None

    typer.__name__ = typer.__qualname__ = f"load{rows}"
    return intrinsic(typer)


load = _loader(1)  # load(array, row, at): array[row, at : at + WIDTH]
load_state = _loader(5)  # the same from five rows


@intrinsic
def store(_: Any, array: Any, row: Any, at: Any, value: Any) -> Any:
    """array[row:, at : at + WIDTH] = value"""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        target, first, place, packed = values
        for n, vector in enumerate(_rows(context, builder, value, packed, value.rows)):
            builder.store(
                vector, _address(context, builder, array, target, builder.add(first, first.type(n)), place), 8
            )
        return context.get_dummy_value()

    return (types.none(array, types.intp, types.intp, value), emit) if _is_rows(array) else None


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
