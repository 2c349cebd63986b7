"""A number for compiled code that holds `LANES` floats, and does its arithmetic on all at once.

``+``, ``-``, ``*``, ``/`` and the functions here take such a number, a float, or one of each. The
compiler turns each into the widest vector instructions that the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

LANES = 16

_FLOAT, _INDEX = ir.DoubleType(), ir.IntType(32)
_VECTOR = ir.VectorType(_FLOAT, LANES)
_SHIFT = 1.5 * 2**52  # adding this leaves a whole number in the lowest bits of a float
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD


# Callers leave out the first argument, so the decorated signatures are not theirs.
_intrinsic: Callable[[Any], Any] = intrinsic


class _LanesType(numba.types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, type_: models.PrimitiveModel(manager, type_, _VECTOR))


def _common(types: Any) -> Any:
    return _LANES if _LANES in types else numba.float64


def _alike(context: Any, builder: Any, types: Any, values: Any) -> list[Any]:
    """The values as floats; or as vectors, if one of them is."""
    floats = [
        value if type_ == _LANES else context.cast(builder, value, type_, numba.float64)
        for type_, value in zip(types, values, strict=True)
    ]
    return [_spread(builder, x) for x in floats] if _LANES in types else floats


def _spread(builder: Any, x: Any) -> Any:
    if x.type == _VECTOR:
        return x
    first = builder.insert_element(_VECTOR(None), x, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))


def _overload(instruction: str, *operators: Callable[..., Any]) -> None:
    class Typing(AbstractTemplate):
        def generic(self, types: Any, _: Any) -> Any:
            return _LANES(*types) if _LANES in types else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*_alike(context, builder, signature.args, values))

    for each in operators:
        infer_global(each)(Typing)
        for types in ((_LANES, _LANES), (_LANES, numba.types.Number), (numba.types.Number, _LANES)):
            lower_builtin(each, *types)(generate)


_overload("fadd", operator.add, operator.iadd)
_overload("fsub", operator.sub)
_overload("fmul", operator.mul)
_overload("fdiv", operator.truediv)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    row = context.cast(builder, values[1], signature.args[1], numba.intp)
    return builder.gep(builder.bitcast(array.data, _VECTOR.as_pointer()), [row])


@_intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """A row of a contiguous array of floats whose last axis has length `LANES`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return _LANES(array, row), generate


@_intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    """The reverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return numba.void(array, row, value), generate


@_intrinsic
def zeros(_: Any) -> Any:
    """0 in every lane."""
    return _LANES(), lambda *_: _VECTOR(None)


@_intrinsic
def total(_: Any, x: Any) -> Any:
    """The sum of the lanes."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        kind, name = ir.FunctionType(_FLOAT, [_FLOAT, _VECTOR]), f"fadd.v{LANES}f64"
        add = cgutils.get_or_insert_function(builder.module, kind, f"llvm.vector.reduce.{name}")
        return builder.call(add, [_FLOAT(0), values[0]], fastmath=["fast"])

    return numba.float64(x), generate


@_intrinsic
def if_above(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """``then if a > b else otherwise``, lane by lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b, then, otherwise = _alike(context, builder, signature.args, values)
        return builder.select(builder.fcmp_ordered(">", a, b), then, otherwise)

    return _common((a, b, then, otherwise))(a, b, then, otherwise), generate


@_intrinsic
def sqrt(_: Any, x: Any) -> Any:
    """The square root of each lane."""
    return _LANES(x), lambda context, builder, _, values: _call(builder, "sqrt", values[0])


def _call(builder: Any, name: str, x: Any) -> Any:
    """One of LLVM's own functions, of a float or of a vector."""
    name = f"llvm.{name}.v{LANES}f64" if x.type == _VECTOR else f"llvm.{name}.f64"
    kind = ir.FunctionType(x.type, [x.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [x])


def _bits(builder: Any, x: Any) -> tuple[Any, Callable[[int], Any]]:
    """The bits of x as integers, and a function that makes constants of that type."""
    kind = ir.VectorType(ir.IntType(64), LANES) if x.type == _VECTOR else ir.IntType(64)
    return builder.bitcast(x, kind), kind


@_intrinsic
def split(_: Any, x: Any) -> Any:
    """The k and m of ``x = 2^k m``, with m between √½ and √2. x must be positive and normal."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (x,) = _alike(context, builder, signature.args, values)
        bits, integer = _bits(builder, x)
        k = builder.ashr(builder.sub(bits, integer(_SQRT_HALF_BITS)), integer(52))
        m = builder.bitcast(builder.sub(bits, builder.shl(k, integer(52))), x.type)
        short = ir.VectorType(_INDEX, LANES) if x.type == _VECTOR else _INDEX
        k = builder.sitofp(builder.trunc(k, short), x.type)  # few processors convert 64 bits
        return context.make_tuple(builder, signature.return_type, [k, m])

    return numba.types.UniTuple(_common([x]), 2)(x), generate


@_intrinsic
def nearest_power(_: Any, x: Any) -> Any:
    """The whole number k that is nearest to x, and 2^k."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (x,) = _alike(context, builder, signature.args, values)
        k = _call(builder, "rint", x)
        bits, integer = _bits(builder, builder.fadd(k, x.type(_SHIFT + 1023)))
        power = builder.bitcast(builder.shl(bits, integer(52)), x.type)
        return context.make_tuple(builder, signature.return_type, [k, power])

    return numba.types.UniTuple(_common([x]), 2)(x), generate
