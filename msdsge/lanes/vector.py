"""The `Lane` type for numba: an LLVM vector of doubles with the usual arithmetic.

These names exist only inside compiled code. LLVM splits the vector where the processor's is narrower.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils, codegen
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from mscore.jit import jit

Lane = Any

_features = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
HAS_AVX512 = "+avx512f" in _features
WIDTH = 8 if HAS_AVX512 else 4

VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(64), WIDTH)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that only compiled code calls.

    It may not allocate and counts no references, so its callers must be compiled with ``_nrt=False`` too.
    """
    return jit(function, cache=False, _nrt=False)


class LaneType(types.Type):
    """One float for each draw."""


class MaskType(types.Type):
    """One truth value for each draw."""


lane, mask = LaneType(f"lane{WIDTH}"), MaskType(f"mask{WIDTH}")
register_model(LaneType)(lambda manager, kind: models.PrimitiveModel(manager, kind, VECTOR))
register_model(MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLAGS))


def as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """The LLVM vector for a lane, or for a number repeated in every lane."""
    if kind == lane:
        return value
    first = builder.insert_element(VECTOR(None), context.cast(builder, value, kind, types.float64), _int(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def call_llvm(builder: Any, name: str, *values: Any) -> Any:
    """Call one of LLVM's elementwise intrinsics."""
    signature = ir.FunctionType(VECTOR, [VECTOR] * len(values))
    return builder.call(
        cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{WIDTH}f64"), values
    )


def _int(value: int) -> Any:
    return ir.IntType(32)(value)


def _define(functions: tuple[Any, ...], result: Any, emit: Callable[..., Any]) -> None:
    """Give each of ``functions`` a meaning on two lanes, or on a lane and a number."""

    def typer(a: Any, b: Any) -> Any:
        allowed = all(isinstance(x, LaneType | types.Float | types.Integer) for x in (a, b))
        return result if allowed and lane in (a, b) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(as_vector(context, builder, value, kind) for value, kind in pairs))

    for function in functions:
        type_callable(function)(lambda context: typer)
        for kinds in ((LaneType, LaneType), (LaneType, types.Number), (types.Number, LaneType)):
            lower_builtin(function, *kinds)(lower)


_FUSE = ("contract",)
_define((operator.add, operator.iadd), lane, lambda b, x, y: b.fadd(x, y, flags=_FUSE))
_define((operator.sub, operator.isub), lane, lambda b, x, y: b.fsub(x, y, flags=_FUSE))
_define((operator.mul, operator.imul), lane, lambda b, x, y: b.fmul(x, y, flags=_FUSE))
_define((operator.truediv, operator.itruediv), lane, lambda b, x, y: b.fdiv(x, y))
_define((operator.lt,), mask, lambda b, x, y: b.fcmp_ordered("<", x, y))
_define((operator.gt,), mask, lambda b, x, y: b.fcmp_ordered(">", x, y))
_define((operator.eq,), mask, lambda b, x, y: b.fcmp_ordered("==", x, y))
_define((operator.ne,), mask, lambda b, x, y: b.fcmp_unordered("!=", x, y))


@intrinsic
def fill(typing: Any, number: Any) -> Any:
    """``number`` in every lane."""
    return lane(number), lambda context, builder, signature, v: as_vector(context, builder, v[0], number)


@intrinsic
def where(typing: Any, condition: Any, a: Any, b: Any) -> Any:
    """``a`` in the lanes where ``condition`` holds, ``b`` in the others."""

    def emit(context: Any, builder: Any, signature: Any, v: Any) -> Any:
        return builder.select(
            v[0], as_vector(context, builder, v[1], a), as_vector(context, builder, v[2], b)
        )

    return lane(mask, a, b), emit


@intrinsic
def any_lane(typing: Any, condition: Any) -> Any:
    """Whether ``condition`` holds in at least one lane."""

    def emit(context: Any, builder: Any, signature: Any, v: Any) -> Any:
        packed = builder.bitcast(v[0], ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", packed, packed.type(0))

    return types.boolean(mask), emit


@intrinsic
def sqrt(typing: Any, x: Any) -> Any:
    """The square root of each lane."""
    return lane(lane), lambda context, builder, signature, v: call_llvm(builder, "sqrt", *v)


@intrinsic
def absolute(typing: Any, x: Any) -> Any:
    """The absolute value of each lane."""
    return lane(lane), lambda context, builder, signature, v: call_llvm(builder, "fabs", *v)


@intrinsic
def maximum(typing: Any, a: Any, b: Any) -> Any:
    """The larger of each pair, and ``a`` where either is NaN."""
    return lane(lane, lane), lambda context, builder, signature, v: builder.select(
        builder.fcmp_ordered(">", v[1], v[0]), v[1], v[0]
    )


def polynomial(coefficients: Sequence[float]) -> Any:
    """The function of a lane x that sums ``coefficients[k] x^k``, in pairs, so that few steps wait."""

    def emit(context: Any, builder: Any, signature: Any, v: Any) -> Any:
        terms, power = [VECTOR([float(c)] * WIDTH) for c in coefficients], v[0]
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            odd = terms[-1:] * (len(terms) % 2)
            terms = [call_llvm(builder, "fmuladd", high, power, low) for low, high in pairs] + odd
            power = builder.fmul(power, power)
        return terms[0]

    return intrinsic(lambda typing, x: (lane(lane), emit))


@intrinsic
def power_of_two(typing: Any, whole: Any) -> Any:
    """2 ** ``whole``, for whole numbers from -1022 to 1023."""

    def emit(context: Any, builder: Any, signature: Any, v: Any) -> Any:
        biased = builder.bitcast(builder.fadd(v[0], VECTOR([2.0**52 + 1023] * WIDTH)), _BITS)
        return builder.bitcast(builder.shl(biased, _BITS([52] * WIDTH)), VECTOR)

    return lane(lane), emit


@intrinsic
def exponent(typing: Any, x: Any) -> Any:
    """floor(log2(x)), for positive normal numbers."""

    def emit(context: Any, builder: Any, signature: Any, v: Any) -> Any:
        field = builder.lshr(builder.bitcast(v[0], _BITS), _BITS([52] * WIDTH))
        shifted = builder.or_(field, builder.bitcast(VECTOR([2.0**52] * WIDTH), _BITS))
        return builder.fsub(builder.bitcast(shifted, VECTOR), VECTOR([2.0**52 + 1023] * WIDTH))

    return lane(lane), emit
