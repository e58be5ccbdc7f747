"""Sixteen floats or eight words as one value, which LLVM fits to the processor's registers.

Numba's own vectoriser checks for overlap and leftovers on every loop, which costs more than a
short loop does, and it gives up on an early exit.
"""

import operator
from collections.abc import Callable

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.datamodel import DataModelManager
from numba.core.typing import Signature
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from pauliprop_torch.runtime.jit.scalars import instruction

LANES, WORDS = 16, 8
_FLOAT, _WORD, _PLACE = ir.DoubleType(), ir.IntType(64), ir.IntType(32)
_VECTOR_OF = {_FLOAT: ir.VectorType(_FLOAT, LANES), _WORD: ir.VectorType(_WORD, WORDS)}


class Vector(types.Type):  # type: ignore[misc]
    """Operators work item by item, with another vector or with one number on their right."""

    def __init__(self, item: types.Type) -> None:
        self.item = types.float64 if isinstance(item, types.Float) else types.int64
        super().__init__(name=f"Vector({self.item})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: DataModelManager, vector: Vector) -> None:
        super().__init__(manager, vector, _VECTOR_OF[manager[vector.item].get_value_type()])


def aligned(size: int) -> NDArray[np.float64]:
    """Floats that begin on a cache line. Vectors that straddle two take twice as long."""
    memory = np.empty(size + 8)
    first = -memory.ctypes.data % 64 // 8
    return memory[first : first + size]


def _repeated(builder: ir.IRBuilder, number: ir.Value) -> ir.Value:
    vector = _VECTOR_OF[number.type]
    first = builder.insert_element(vector(None), number, _PLACE(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_PLACE, vector.count)(None))


def _of_words(builder: ir.IRBuilder, name: str, result: ir.Type, words: ir.Value) -> ir.Value:
    kind, name = ir.FunctionType(result, [words.type]), f"llvm.{name}.v{WORDS}i64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [words])


@instruction(lambda pointer, _: Vector(pointer.dtype)(pointer, types.int64))
def load(builder: ir.IRBuilder, pointer: ir.Value, index: ir.Value) -> ir.Value:
    first, vector = builder.gep(pointer, [index]), _VECTOR_OF[pointer.type.pointee]
    return builder.load(builder.bitcast(first, vector.as_pointer()), align=8)


@instruction(lambda pointer, *_: types.none(pointer, types.int64, Vector(pointer.dtype)))
def store(builder: ir.IRBuilder, pointer: ir.Value, index: ir.Value, value: ir.Value) -> None:
    first = builder.gep(pointer, [index])
    builder.store(value, builder.bitcast(first, value.type.as_pointer()), align=8)


@instruction(lambda like, pointer, _: like(like, pointer, types.int64))
def load_like(builder: ir.IRBuilder, like: ir.Value, items: ir.Value, index: ir.Value) -> ir.Value:
    """Item `index` of an array of floats, or of vectors: whichever `like` is."""
    items = builder.bitcast(items, like.type.as_pointer())
    return builder.load(builder.gep(items, [index]), align=8)


@instruction(lambda pointer, _, value: types.none(pointer, types.int64, value))
def store_item(builder: ir.IRBuilder, items: ir.Value, index: ir.Value, value: ir.Value) -> None:
    items = builder.bitcast(items, value.type.as_pointer())
    builder.store(value, builder.gep(items, [index]), align=8)


@instruction(lambda number: Vector(number)(Vector(number).item))
def repeat(builder: ir.IRBuilder, number: ir.Value) -> ir.Value:
    return _repeated(builder, number)


@instruction(lambda like, _: like(like, types.float64))
def repeat_like(builder: ir.IRBuilder, like: ir.Value, number: ir.Value) -> ir.Value:
    return number if like.type == number.type else _repeated(builder, number)


@instruction(lambda words: types.boolean(words))
def any_set(builder: ir.IRBuilder, words: ir.Value) -> ir.Value:
    folded = _of_words(builder, "vector.reduce.or", _WORD, words)
    return builder.icmp_unsigned("!=", folded, _WORD(0))


@instruction(lambda words: words(words))
def count_set(builder: ir.IRBuilder, words: ir.Value) -> ir.Value:
    """The set bits of each word."""
    return _of_words(builder, "ctpop", words.type, words)


@instruction(lambda words: types.int64(words))
def add_up(builder: ir.IRBuilder, words: ir.Value) -> ir.Value:
    return _of_words(builder, "vector.reduce.add", _WORD, words)


def _signature_of_operator(left: types.Type, right: types.Type) -> Signature | None:
    return left(left, left if right == left else left.item) if isinstance(left, Vector) else None


def _define(symbol: Callable[..., object], instruction: str) -> None:
    type_callable(symbol)(lambda _typing: _signature_of_operator)

    @lower_builtin(symbol, Vector, Vector)
    @lower_builtin(symbol, Vector, types.Number)
    def write(
        _context: object, builder: ir.IRBuilder, signature: Signature, operands: list[ir.Value]
    ) -> ir.Value:
        left, right = operands
        right = right if right.type == left.type else _repeated(builder, right)
        if signature.return_type.item == types.float64:
            return getattr(builder, f"f{instruction}")(left, right, flags=("contract",))
        return getattr(builder, instruction)(left, right)


_define(operator.add, "add")
_define(operator.sub, "sub")
_define(operator.mul, "mul")
_define(operator.xor, "xor")
_define(operator.and_, "and_")
_define(operator.or_, "or_")
_define(operator.lshift, "shl")
_define(operator.rshift, "lshr")
