"""Sixteen floats as one value, which LLVM fits to the processor's vector registers.

Numba's own vectoriser checks for overlap and leftovers on every loop, which costs more than a
short loop does.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import NDArray

LANES = 16
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name=f"Floats{LANES}")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def aligned(size: int) -> NDArray[np.float64]:
    """Floats that begin on a cache line. Lanes that straddle two take twice as long."""
    memory = np.empty(size + 8)
    first = -memory.ctypes.data % 64 // 8
    return memory[first : first + size]


def _address(builder: Any, arguments: Any) -> Any:
    return builder.bitcast(builder.gep(arguments[0], [arguments[1]]), _VECTOR.as_pointer())


@intrinsic
def load(_typing: Any, pointer: Any, index: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load(_address(builder, arguments), align=8)

    return _lanes(pointer, types.int64), generate


@intrinsic
def store(_typing: Any, pointer: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(builder, arguments), align=8)
        return context.get_dummy_value()

    return types.none(pointer, types.int64, _lanes), generate


@intrinsic
def load_like(_typing: Any, like: Any, pointer: Any, index: Any) -> Any:
    """Item `index` of an array of floats, or of lanes: whichever `like` is."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        items = builder.bitcast(arguments[1], context.get_value_type(like).as_pointer())
        return builder.load(builder.gep(items, [arguments[2]]), align=8)

    return like(like, pointer, types.int64), generate


@intrinsic
def store_item(_typing: Any, pointer: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        items = builder.bitcast(arguments[0], arguments[2].type.as_pointer())
        builder.store(arguments[2], builder.gep(items, [arguments[1]]), align=8)
        return context.get_dummy_value()

    return types.none(pointer, types.int64, value), generate


@intrinsic
def repeat_like(_typing: Any, like: Any, number: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return _repeated(builder, arguments[1]) if like == _lanes else arguments[1]

    return like(like, types.float64), generate


def _repeated(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


@intrinsic
def repeat(_typing: Any, number: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return _repeated(builder, arguments[0])

    return _lanes(types.float64), generate


def _define(python: Callable[[Any, Any], Any], instruction: str) -> None:
    @intrinsic
    def apply(_typing: Any, left: Any, right: Any) -> Any:
        def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments, flags=("contract",))

        return _lanes(_lanes, _lanes), generate

    @overload(python)
    def of_lanes(left, right):  # type: ignore[no-untyped-def]
        return (lambda left, right: apply(left, right)) if left == right == _lanes else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
