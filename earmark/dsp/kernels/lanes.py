"""Sixteen float32 values that kernels treat as one.

Compilers vectorise a loop only when they can prove that it is safe. A `Lanes` value is a vector
by construction, which LLVM lowers to whatever the processor has: AVX-512, AVX2, SSE or NEON.
It takes + - * / with another or with a number. Lanes mix only in `total`, `greatest`, `reverse` and
`fold_pair`, so elsewhere a frame gives the same bits whichever lane it lands in.

`load` and `store` index a C-contiguous float32 array as if it were flat, with no bounds check.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from earmark.dsp.arrays import Floats
from earmark.dsp.kernels.jit import helper

# Untyped, because numba's own hints keep the typing context, which no caller passes.
intrinsic: Any = extending.intrinsic

LANES = 16

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)
_FUSE = ("contract",)


class Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, _FLOATS)


_LANES = Lanes()


def whole_lanes(count: int) -> int:
    """The least multiple of `LANES` that holds `count` values."""
    return -(-count // LANES) * LANES


def aligned(values: np.ndarray) -> Floats:
    """A float32 copy that starts on a cache line, so that no load of lanes straddles two."""
    room = np.empty(values.size + LANES, np.float32)
    first = -room.ctypes.data // room.itemsize % LANES
    copy = room[first : first + values.size].reshape(values.shape)
    copy[...] = values
    return copy


def _spread(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_FLOATS(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INTEGERS(None))


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    return _spread(builder, context.cast(builder, value, kind, types.float32))


def _lanewise(build: Callable[..., Any], *kinds: Any, returns: Any = _LANES) -> Any:
    """Type and generate an operation on vectors, spreading any plain number over the lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return build(builder, *(_as_lanes(context, builder, *pair) for pair in pairs))

    return returns(*kinds), generate


def _call(builder: Any, name: str, returns: Any, *values: Any) -> Any:
    kind = ir.FunctionType(returns, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
    return builder.call(function, values)


def _access(build: Callable[..., Any], returns: Any, array: Any, *kinds: Any) -> Any:
    """Type and generate an operation on the address of one element of an array."""
    if not (isinstance(array, types.Array) and array.dtype == types.float32 and array.is_c_contig):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return build(builder, builder.gep(data, [values[1]]), *values[2:])

    return returns(array, types.intp, *kinds), generate


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The sixteen values from `index` on."""

    def build(builder: Any, address: Any) -> Any:
        return builder.load(builder.bitcast(address, _FLOATS.as_pointer()), align=4)

    return _access(build, _LANES, array)


@intrinsic
def load_one(typing: Any, array: Any, index: Any) -> Any:
    """The value at `index`, in every lane."""
    return _access(lambda builder, address: _spread(builder, builder.load(address)), _LANES, array)


@intrinsic
def store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    def build(builder: Any, address: Any, value: Any) -> None:
        builder.store(value, builder.bitcast(address, _FLOATS.as_pointer()), align=4)

    return _access(build, types.void, array, _LANES)


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    """A number, in every lane."""
    return _lanewise(lambda builder, value: value, number)


@intrinsic
def if_greater(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """`then` where `left > right`, and `otherwise` in the other lanes, those with NaN included."""

    def build(builder: Any, a: Any, b: Any, yes: Any, no: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", a, b), yes, no)

    return _lanewise(build, left, right, then, otherwise)


@intrinsic
def sqrt(typing: Any, lanes: Any) -> Any:
    return _lanewise(lambda builder, x: _call(builder, "sqrt", _FLOATS, x), lanes)


@intrinsic
def absolute(typing: Any, lanes: Any) -> Any:
    return _lanewise(lambda builder, x: _call(builder, "fabs", _FLOATS, x), lanes)


@intrinsic
def reverse(typing: Any, lanes: Any) -> Any:
    """The lanes in the opposite order."""
    order = _INTEGERS(list(reversed(range(LANES))))
    return _lanewise(lambda builder, x: builder.shuffle_vector(x, x, order), lanes)


def _fold(builder: Any, value: Any, combine: Callable[[Any, Any], Any]) -> Any:
    for half in (8, 4, 2, 1):
        order = _INTEGERS([lane ^ half for lane in range(LANES)])
        value = combine(value, builder.shuffle_vector(value, value, order))
    return builder.extract_element(value, ir.IntType(32)(0))


@intrinsic
def total(typing: Any, lanes: Any) -> Any:
    """The sum of the lanes."""
    return _lanewise(lambda b, x: _fold(b, x, b.fadd), lanes, returns=types.float32)


@intrinsic
def greatest(typing: Any, lanes: Any) -> Any:
    """The largest of the lanes."""

    def build(builder: Any, x: Any) -> Any:
        return _fold(builder, x, lambda a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))

    return _lanewise(build, lanes, returns=types.float32)


@intrinsic
def any_greater(typing: Any, left: Any, right: Any) -> Any:
    """Whether `left > right` in any lane, at far less cost than `greatest`."""

    def build(builder: Any, a: Any, b: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", a, b), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return _lanewise(build, left, right, returns=types.boolean)


@intrinsic(prefer_literal=True)
def fold_pair(typing: Any, left: Any, right: Any, distance: Any) -> Any:
    """Add each lane to the one `distance` away, a literal 1, 2, 4 or 8, in two vectors at once.

    The lower lane of each pair gets the sum from `left`, and the upper the sum from `right`.
    So a tree of fifteen folds leaves the totals of sixteen vectors side by side in one.
    """
    if not isinstance(distance, types.IntegerLiteral):
        return None
    bit = distance.literal_value
    own = [lane + LANES * bool(lane & bit) for lane in range(LANES)]

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        orders = own, [lane ^ bit for lane in own]
        return builder.fadd(*(builder.shuffle_vector(*values[:2], _INTEGERS(o)) for o in orders))

    return _LANES(left, right, distance), generate


@intrinsic
def _exponent(typing: Any, lanes: Any) -> Any:
    def build(builder: Any, x: Any) -> Any:
        biased = builder.lshr(builder.bitcast(x, _INTEGERS), _INTEGERS([23] * LANES))
        return builder.sitofp(builder.sub(biased, _INTEGERS([127] * LANES)), _FLOATS)

    return _lanewise(build, lanes)


@intrinsic
def _mantissa(typing: Any, lanes: Any) -> Any:
    def build(builder: Any, x: Any) -> Any:
        fraction = builder.and_(builder.bitcast(x, _INTEGERS), _INTEGERS([0x007FFFFF] * LANES))
        return builder.bitcast(builder.or_(fraction, _INTEGERS([0x3F800000] * LANES)), _FLOATS)

    return _lanewise(build, lanes)


@helper
def maximum(left: Any, right: Any) -> Any:
    return if_greater(left, right, left, right)


@helper
def minimum(left: Any, right: Any) -> Any:
    return if_greater(right, left, left, right)


@helper
def log2(lanes: Any) -> Any:
    """The logarithm of positive, normal numbers, within 0.00001."""
    mantissa = _mantissa(lanes)
    # The series of atanh, about the geometric middle of the mantissa's range.
    z = (mantissa - 1.41421356) / (mantissa + 1.41421356)
    square = z * z
    return _exponent(lanes) + 0.5 + z * (2.88539008 + square * (0.96179669 + square * 0.5892))


@helper
def decibels(power: Any) -> Any:
    return log2(power) * 3.01029996


def _define(instruction: str, *operators: Any) -> None:
    def build(builder: Any, left: Any, right: Any) -> Any:
        return getattr(builder, instruction)(left, right, flags=_FUSE)

    def result_type(context: Any) -> Any:
        return lambda left, right: _LANES if _LANES in (left, right) else None

    _, generate = _lanewise(build)
    for each in operators:
        type_callable(each)(result_type)
        for kinds in (Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes):
            lower_builtin(each, *kinds)(generate)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
_define("fdiv", operator.truediv, operator.itruediv)
