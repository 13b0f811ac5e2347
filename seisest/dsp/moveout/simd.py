"""Steps of a moveout sum, on eight values at once.

numba does not turn a loop over eight neighbours into SIMD, so this spells out the vector
instructions. LLVM splits them on processors with narrower registers.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

N_LANES = 8


def _add_interpolated(_: Any, sums: Any, row: Any, trace: Any, sample: Any, fraction: Any) -> Any:
    """Add the interpolated samples, and their squares, to one row of `sums`.

    `sums` is ``(n_rows, 2, N_LANES)`` and `trace` ``(n_times, N_LANES)``; both must be contiguous
    float32, and nothing checks the bounds. It does the same as::

        values = trace[sample] + fraction * (trace[sample + 1] - trace[sample])
        sums[row] += values, values**2
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.FloatType(), N_LANES)
        fast = ("contract",)

        def two_vectors(position: int, index: Any) -> list[Any]:
            array_type = context.make_array(signature.args[position])
            array = array_type(context, builder, arguments[position])
            first = builder.gep(builder.bitcast(array.data, vector.as_pointer()), [index])
            return [first, builder.gep(first, [index.type(1)])]

        _, row, _, sample, fraction = arguments
        before, after = (builder.load(pointer, align=4) for pointer in two_vectors(2, sample))
        weights = builder.insert_element(vector(None), fraction, ir.IntType(32)(0))
        first_lane = ir.VectorType(ir.IntType(32), N_LANES)(None)
        weights = builder.shuffle_vector(weights, weights, first_lane)
        rise = builder.fmul(weights, builder.fsub(after, before), flags=fast)
        values = builder.fadd(before, rise, flags=fast)
        terms = values, builder.fmul(values, values, flags=fast)
        for pointer, term in zip(two_vectors(0, builder.add(row, row)), terms, strict=True):
            total = builder.fadd(builder.load(pointer, align=4), term, flags=fast)
            builder.store(total, pointer, align=4)

    return types.void(sums, types.intp, trace, types.intp, types.float32), generate


def _copy_lanes(_: Any, target: Any, to: Any, source: Any, start: Any) -> Any:
    """``target[to : to + N_LANES] = source[start : start + N_LANES]``, for contiguous int64."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def pointer(position: int) -> Any:
            array_type = context.make_array(signature.args[position])
            array = array_type(context, builder, arguments[position])
            first = builder.gep(array.data, [arguments[position + 1]])
            return builder.bitcast(first, ir.VectorType(ir.IntType(64), N_LANES).as_pointer())

        builder.store(builder.load(pointer(2), align=8), pointer(0), align=8)

    return types.void(target, types.intp, source, types.intp), generate


copy_lanes: Any = intrinsic(_copy_lanes)
add_interpolated: Any = intrinsic(_add_interpolated)
