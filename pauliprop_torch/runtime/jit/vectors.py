"""Sixteen floats, or eight of anything, as one value, which LLVM fits to the processor's registers.

Numba's own vectoriser checks for overlap and leftovers on every loop, which costs more than a
short loop does, and it gives up on an early exit.
"""

import operator
from collections.abc import Callable
from typing import TYPE_CHECKING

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

    def __init__(self, item: types.Type, count: int = 0) -> None:
        is_float = isinstance(item, types.Float)
        self.item = item if is_float or item == types.boolean else types.int64
        self.count = count or (LANES if is_float else WORDS)
        super().__init__(name=f"Vector({self.count} × {self.item})")

    if TYPE_CHECKING:

        def __xor__(self, other: "Vector | int") -> "Vector": ...

        __and__ = __rshift__ = __mul__ = __xor__


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: DataModelManager, vector: Vector) -> None:
        item = manager[vector.item].get_value_type()
        super().__init__(manager, vector, ir.VectorType(item, vector.count))


def aligned(size: int) -> NDArray[np.float64]:
    """Floats that begin on a cache line. Vectors that straddle two take twice as long."""
    memory = np.empty(size + 8)
    first = -memory.ctypes.data % 64 // 8
    return memory[first : first + size]


def repeated(builder: ir.IRBuilder, value: ir.Value, count: int) -> ir.Value:
    """A number in each lane. A vector stays as it is."""
    if isinstance(value.type, ir.VectorType):
        return value
    first = builder.insert_element(ir.VectorType(value.type, count)(None), value, _PLACE(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_PLACE, count)(None))


def call(builder: ir.IRBuilder, name: str, result: ir.Type, *given: ir.Value) -> ir.Value:
    """One of LLVM's own functions."""
    kind = ir.FunctionType(result, [each.type for each in given])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}"), given)


@instruction(lambda pointer, _: Vector(pointer.dtype)(pointer, types.int64))
def load(builder: ir.IRBuilder, pointer: ir.Value, index: ir.Value) -> ir.Value:
    first, vector = builder.gep(pointer, [index]), _VECTOR_OF[pointer.type.pointee]
    return builder.load(builder.bitcast(first, vector.as_pointer()), align=8)


@instruction(lambda pointer, _, value: types.none(pointer, types.int64, value))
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
    return repeated(builder, number, _VECTOR_OF[number.type].count)


@instruction(lambda like, _: like(like, types.float64))
def repeat_like(builder: ir.IRBuilder, like: ir.Value, number: ir.Value) -> ir.Value:
    return number if like.type == number.type else repeated(builder, number, LANES)


@instruction(lambda words: types.boolean(words))
def any_set(builder: ir.IRBuilder, words: ir.Value) -> ir.Value:
    folded = call(builder, "vector.reduce.or.v8i64", _WORD, words)
    return builder.icmp_unsigned("!=", folded, _WORD(0))


@instruction(lambda words: words(words))
def count_set(builder: ir.IRBuilder, words: ir.Value) -> ir.Value:
    """The set bits of each word."""
    return call(builder, "ctpop.v8i64", words.type, words)


@instruction(lambda words: types.int64(words))
def add_up(builder: ir.IRBuilder, words: ir.Value) -> ir.Value:
    return call(builder, "vector.reduce.add.v8i64", _WORD, words)


def _define(symbol: Callable[..., object], name: str) -> None:
    """`name` is LLVM's for the instruction on words, or else the sign of a comparison."""
    compares = not name.isidentifier()

    def signature_of(left: types.Type, right: types.Type) -> Signature | None:
        if not isinstance(left, Vector):
            return None
        result = Vector(types.boolean, left.count) if compares else left
        return result(left, left if right == left else left.item)

    type_callable(symbol)(lambda _typing: signature_of)

    @lower_builtin(symbol, Vector, Vector)
    @lower_builtin(symbol, Vector, types.Number)
    @lower_builtin(symbol, Vector, types.Boolean)
    def write(
        _context: object, builder: ir.IRBuilder, signature: Signature, operands: list[ir.Value]
    ) -> ir.Value:
        vector = signature.args[0]
        left, right = (repeated(builder, each, vector.count) for each in operands)
        if compares:
            of_floats = builder.fcmp_unordered if name == "!=" else builder.fcmp_ordered
            compare = of_floats if vector.item == types.float64 else builder.icmp_signed
            return compare(name, left, right)
        if vector.item != types.float64:
            return getattr(builder, name)(left, right)
        # Fused products round differently, so eight floats, which are stored in sums, have none.
        flags = ("contract",) if vector.count == LANES else ()
        return getattr(builder, f"f{name}")(left, right, flags=flags)


_define(operator.add, "add")
_define(operator.sub, "sub")
_define(operator.mul, "mul")
_define(operator.truediv, "div")
_define(operator.xor, "xor")
_define(operator.and_, "and_")
_define(operator.or_, "or_")
_define(operator.lshift, "shl")
_define(operator.rshift, "lshr")
_define(operator.lt, "<")
_define(operator.gt, ">")
_define(operator.ge, ">=")
_define(operator.eq, "==")
_define(operator.ne, "!=")
