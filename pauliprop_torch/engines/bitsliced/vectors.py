"""Explicit SIMD for Numba: 512 lanes as one value, which LLVM fits to the processor.

Numba's own vectoriser checks for overlap and leftovers on every loop, which costs more than the
few instructions of a gate, and it gives up on the coin's early exit.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

WORDS = 8
_WORD = ir.IntType(64)
_VECTOR = ir.VectorType(_WORD, WORDS)


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name=f"Words{WORDS}")


_vector = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), _VECTOR.as_pointer())


def _call(builder: Any, name: str, result: Any, value: Any) -> Any:
    function_type = ir.FunctionType(result, [_VECTOR])
    function = cgutils.get_or_insert_function(builder.module, function_type, f"{name}.v{WORDS}i64")
    return builder.call(function, [value])


@intrinsic
def load(_typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _vector(array, types.int64), generate


@intrinsic
def store(_typing: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.none(array, types.int64, _vector), generate


@intrinsic
def repeat(_typing: Any, word: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WORDS)(None))

    return _vector(types.int64), generate


@intrinsic
def any_set(_typing: Any, value: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        folded = _call(builder, "llvm.vector.reduce.or", _WORD, arguments[0])
        return builder.icmp_unsigned("!=", folded, _WORD(0))

    return types.boolean(_vector), generate


@intrinsic
def count_set(_typing: Any, value: Any) -> Any:
    """The set bits of each word."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return _call(builder, "llvm.ctpop", _VECTOR, arguments[0])

    return _vector(_vector), generate


@intrinsic
def add_up(_typing: Any, value: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return _call(builder, "llvm.vector.reduce.add", _WORD, arguments[0])

    return types.int64(_vector), generate


def _define(symbol: Callable[..., Any], instruction: str) -> None:
    @intrinsic
    def emit(_typing: Any, left: Any, right: Any) -> Any:
        def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments)

        return _vector(_vector, _vector), generate

    @overload(symbol)
    def on_vectors(left, right):  # type: ignore[no-untyped-def]  # must match the lambdas
        if left == _vector and right == _vector:
            return lambda left, right: emit(left, right)
        if left == _vector and isinstance(right, types.Integer):
            return lambda left, right: emit(left, repeat(right))
        return None


_define(operator.xor, "xor")
_define(operator.and_, "and_")
_define(operator.or_, "or_")
_define(operator.add, "add")
_define(operator.mul, "mul")
_define(operator.lshift, "shl")
_define(operator.rshift, "lshr")
