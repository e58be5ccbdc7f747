"""Asks for memory before it is needed."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic


@intrinsic
def prefetch_to_write(_typing: Any, words: Any, index: Any) -> Any:
    """It is only a hint, so the index may lie outside the array."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        number, address = ir.IntType(32), ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [address, number, number, number])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        place = builder.bitcast(builder.gep(arguments[0], [arguments[1]]), address)
        writes, keeps, is_data = number(1), number(3), number(1)
        builder.call(hint, [place, writes, keeps, is_data])
        return context.get_dummy_value()

    return types.void(words, types.int64), generate
