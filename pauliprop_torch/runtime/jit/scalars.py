"""Machine words for Numba: bit counts, and pointers that skip its index and reference checks."""

from collections.abc import Callable
from functools import wraps

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import intrinsic

_WORD, _FLAG = ir.IntType(64), ir.IntType(1)


def instruction(signature_of: Callable[..., Signature]) -> Callable[..., types.Function]:
    """Makes an intrinsic of a function that writes LLVM, given a builder and the arguments."""

    def decorate(write: Callable[..., ir.Value | None]) -> types.Function:
        @wraps(write)
        def typed(_typing: object, *given: types.Type) -> tuple[Signature, object]:
            return signature_of(*given), lambda _context, builder, _, each: write(builder, *each)

        return intrinsic(typed)

    return decorate


def _first_item(item: types.Type, array: types.Array) -> tuple[Signature, object]:
    def write(
        context: BaseContext, builder: ir.IRBuilder, _: object, given: list[object]
    ) -> object:
        data = context.make_array(array)(context, builder, given[0]).data
        return builder.bitcast(data, context.get_data_type(item).as_pointer())

    return types.CPointer(item)(array), write


@intrinsic
def pointer(_typing: object, array: types.Array) -> tuple[Signature, object]:
    """The array must outlive the pointer, as an argument of the calling kernel does."""
    return _first_item(array.dtype, array)


@intrinsic
def float_pointer(_typing: object, array: types.Array) -> tuple[Signature, object]:
    return _first_item(types.float64, array)


@instruction(lambda items, _: items(items, types.int64))
def items_from(builder: ir.IRBuilder, items: ir.Value, first: ir.Value) -> ir.Value:
    return builder.gep(items, [first])


@instruction(lambda _: types.int64(types.int64))
def count_bits(builder: ir.IRBuilder, word: ir.Value) -> ir.Value:
    return builder.ctpop(word)


@instruction(lambda _: types.int64(types.int64))
def lowest_bit(builder: ir.IRBuilder, word: ir.Value) -> ir.Value:
    return builder.cttz(word, _FLAG(0))


@instruction(lambda _: types.int64(types.int64))
def highest_bit(builder: ir.IRBuilder, word: ir.Value) -> ir.Value:
    return builder.sub(_WORD(63), builder.ctlz(word, _FLAG(0)))


@instruction(lambda *_: types.int64(types.int64, types.int64))
def shift_down(builder: ir.IRBuilder, word: ir.Value, bits: ir.Value) -> ir.Value:
    """Fills with zeros."""
    return builder.lshr(word, bits)


@instruction(lambda counter: types.int64(counter))
def count_up(builder: ir.IRBuilder, counter: ir.Value) -> ir.Value:
    """Adds one to the word at a pointer, safely among threads. Returns what it was before."""
    return builder.atomic_rmw("add", counter, _WORD(1), "monotonic")


@instruction(lambda words, _: types.none(words, types.int64))
def prefetch(builder: ir.IRBuilder, words: ir.Value, index: ir.Value) -> None:
    """It is only a hint, so the index may lie outside the array."""
    number, address = ir.IntType(32), ir.IntType(8).as_pointer()
    kind = ir.FunctionType(ir.VoidType(), [address, number, number, number])
    hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    writes, keeps, is_data = number(1), number(3), number(1)
    builder.call(
        hint, [builder.bitcast(builder.gep(words, [index]), address), writes, keeps, is_data]
    )
