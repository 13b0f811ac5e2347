"""Numbers that are 16 numbers at once, for compiled kernels.

The denoisers solve millions of tiny, independent problems. A kernel that is written for one of
them with these values solves 16, with one SIMD instruction for each step. They take ``+ - * /``,
also with plain numbers, which count in single precision. LLVM splits them on processors with
narrower registers.

In memory they are the last axis of a contiguous float32 array: 16 real parts and then, if they are
complex, 16 imaginary ones. Nothing checks the bounds.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

N_LANES = 16

_VECTOR = ir.VectorType(ir.FloatType(), N_LANES)
_ZERO = _VECTOR([0.0] * N_LANES)

Parts = list[Any]
"""The real vector, and the imaginary one if there is one."""


class _Lanes(types.Type):
    def __init__(self, n_parts: int) -> None:
        self.n_parts = n_parts
        super().__init__(f"Lanes({n_parts})")


_REAL = _Lanes(1)
_COMPLEX = _Lanes(2)


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, ir.LiteralStructType([_VECTOR] * kind.n_parts))


def _parts(context: Any, builder: Any, kind: Any, value: Any) -> Parts:
    if isinstance(kind, _Lanes):
        return [builder.extract_value(value, n) for n in range(kind.n_parts)]
    if isinstance(kind, types.Complex):
        value = context.cast(builder, value, kind, types.complex64)
        scalars = [builder.extract_value(value, n) for n in range(2)]
    else:
        scalars = [context.cast(builder, value, kind, types.float32)]
    firsts = (builder.insert_element(_ZERO, scalar, ir.IntType(32)(0)) for scalar in scalars)
    zeros = ir.VectorType(ir.IntType(32), N_LANES)(None)
    return [builder.shuffle_vector(first, first, zeros) for first in firsts]


def _lowering(compute: Callable[..., Parts]) -> Callable[..., Any]:
    """`compute` takes the builder and each argument's parts, and gives the result's."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given = map(partial(_parts, context, builder), signature.args, arguments)
        return cgutils.make_anonymous_struct(builder, compute(builder, *given))

    return generate


def _add(builder: Any, left: Parts, right: Parts) -> Parts:
    return [*map(builder.fadd, left, right), *left[len(right) :], *right[len(left) :]]


def _subtract(builder: Any, left: Parts, right: Parts) -> Parts:
    return _add(builder, left, [builder.fneg(part) for part in right])


def _multiply(builder: Any, left: Parts, right: Parts) -> Parts:
    if len(left) == 1 or len(right) == 1:
        return [builder.fmul(one, other) for one in left for other in right]
    crossed = builder.fneg(builder.fmul(left[1], right[1])), builder.fmul(left[1], right[0])
    return [_call("fmuladd", builder, left[0], right[n], crossed[n])[0] for n in range(2)]


def _divide(builder: Any, left: Parts, right: Parts) -> Parts:
    (divisor,) = right
    return [builder.fdiv(part, divisor) for part in left]


def _result_type(_: Any) -> Callable[[Any, Any], Any]:
    def result(left: Any, right: Any) -> Any:
        if not (isinstance(left, _Lanes) or isinstance(right, _Lanes)):
            return None
        is_complex = any(k == _COMPLEX or isinstance(k, types.Complex) for k in (left, right))
        return _COMPLEX if is_complex else _REAL

    return result


for _name, _compute in {
    "add": _add,
    "sub": _subtract,
    "mul": _multiply,
    "truediv": _divide,
}.items():
    for _operator in getattr(operator, _name), getattr(operator, f"i{_name}"):
        type_callable(_operator)(_result_type)
        for _kinds in (_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes):
            lower_builtin(_operator, *_kinds)(_lowering(_compute))


def _call(name: str, builder: Any, *vectors: Any) -> Parts:
    signature = ir.FunctionType(_VECTOR, [_VECTOR] * len(vectors))
    name = f"llvm.{name}.v{N_LANES}f32"
    function = cgutils.get_or_insert_function(builder.module, signature, name)
    return [builder.call(function, vectors)]


def _pointers(context: Any, builder: Any, kinds: Any, values: Any, n_parts: int) -> list[Any]:
    array = context.make_array(kinds[0])(context, builder, values[0])
    given = zip(cgutils.unpack_tuple(builder, values[1]), kinds[1], strict=True)
    index = [context.cast(builder, value, kind, types.intp) for value, kind in given]
    first = cgutils.get_item_pointer(context, builder, kinds[0], array, [*index, cgutils.intp_t(0)])
    vectors = builder.bitcast(first, _VECTOR.as_pointer())
    return [builder.gep(vectors, [cgutils.intp_t(n)]) for n in range(n_parts)]


def _loader(kind: _Lanes) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = _pointers(context, builder, signature.args, arguments, kind.n_parts)
        return cgutils.make_anonymous_struct(builder, [builder.load(p, align=4) for p in pointers])

    def load(_: Any, array: Any, index: Any) -> Any:
        return kind(array, index), generate

    return intrinsic(load)


def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """``array[index] = value``, where `index` is a tuple for all axes but the last."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointers = _pointers(context, builder, signature.args, arguments, value.n_parts)
        for n, pointer in enumerate(pointers):
            builder.store(builder.extract_value(arguments[2], n), pointer, align=4)

    return types.void(array, index, value), generate


def _lanes_of(_: Any, number: Any) -> Any:
    """The same number in every lane."""
    kind = _COMPLEX if isinstance(number, types.Complex) else _REAL
    return kind(number), _lowering(lambda _, parts: parts)


def _conj(_: Any, value: Any) -> Any:
    return value(value), _lowering(lambda builder, parts: [parts[0], builder.fneg(parts[1])])


def _times_i(_: Any, value: Any) -> Any:
    return value(value), _lowering(lambda builder, parts: [builder.fneg(parts[1]), parts[0]])


def _power(_: Any, value: Any) -> Any:
    """The squared magnitude of a complex value."""
    return _REAL(value), _lowering(lambda builder, z: [builder.fadd(*map(builder.fmul, z, z))])


def _shuffler(order: list[int]) -> Any:
    def shuffle(builder: Any, parts: Parts) -> Parts:
        indices = ir.VectorType(ir.IntType(32), N_LANES)
        halves = order[:N_LANES], order[N_LANES:]
        return [builder.shuffle_vector(*parts, indices(half)) for half in halves]

    def shuffled(_: Any, value: Any) -> Any:
        return value(value), _lowering(shuffle)

    return intrinsic(shuffled)


def _real(_: Any, value: Any) -> Any:
    return _REAL(value), _lowering(lambda _, parts: parts[:1])


def _sqrt(_: Any, value: Any) -> Any:
    return _REAL(value), _lowering(lambda builder, x: _call("sqrt", builder, *x))


def _copysign(_: Any, value: Any, sign: Any) -> Any:
    return _REAL(value, sign), _lowering(lambda builder, x, y: _call("copysign", builder, *x, *y))


def _maximum(_: Any, left: Any, right: Any) -> Any:
    def larger(builder: Any, x: Parts, y: Parts) -> Parts:
        return [builder.select(builder.fcmp_ordered(">", *x, *y), *x, *y)]

    return _REAL(left, right), _lowering(larger)


def _multiply_add(_: Any, left: Any, right: Any, term: Any) -> Any:
    """``left * right + term`` in one instruction, for real values."""
    fused = _lowering(lambda builder, x, y, z: _call("fmuladd", builder, *x, *y, *z))
    return _REAL(left, right, term), fused


def _any_positive(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        signs = builder.fcmp_ordered(">", builder.extract_value(arguments[0], 0), _ZERO)
        bits = builder.bitcast(signs, ir.IntType(N_LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(value), generate


load: Any = _loader(_COMPLEX)
load_real: Any = _loader(_REAL)
store: Any = intrinsic(_store)
lanes_of: Any = intrinsic(_lanes_of)
conj: Any = intrinsic(_conj)
times_i: Any = intrinsic(_times_i)
from_pairs: Any = _shuffler([*range(0, 2 * N_LANES, 2), *range(1, 2 * N_LANES, 2)])
"""From a value that was loaded from 16 of numpy's complex numbers, whose parts alternate."""
to_pairs: Any = _shuffler([lane + part for lane in range(N_LANES) for part in (0, N_LANES)])
power: Any = intrinsic(_power)
real: Any = intrinsic(_real)
sqrt: Any = intrinsic(_sqrt)
copysign: Any = intrinsic(_copysign)
maximum: Any = intrinsic(_maximum)
multiply_add: Any = intrinsic(_multiply_add)
any_positive: Any = intrinsic(_any_positive)
