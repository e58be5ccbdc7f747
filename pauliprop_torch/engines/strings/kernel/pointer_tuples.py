"""Tuples of arrays, as tuples of pointers.

An array is seven words or more, which Numba spells out in each call of each helper. A pointer is
one, so helpers compile sooner, and it is indexed without a check for negative places.
"""

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.base import BaseContext
from numba.extending import intrinsic


@intrinsic
def as_pointers(_typing: object, fields: types.Type) -> tuple[object, object]:
    """The same kind of tuple. Each array, however many axes it has, then takes one index."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, _: object, given: list[object]
    ) -> object:
        def converted(kind: types.Type, value: object) -> object:
            if isinstance(kind, types.Array):
                return context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.BaseTuple):
                items = map(converted, kind, cgutils.unpack_tuple(builder, value))
                return context.make_tuple(builder, _with_pointers(kind), list(items))
            return value

        return converted(fields, given[0])

    return _with_pointers(fields)(fields), generate


def _with_pointers(kind: types.Type) -> types.Type:
    if isinstance(kind, types.Array):
        assert kind.is_c_contig
        return types.CPointer(kind.dtype)
    if isinstance(kind, types.BaseTuple):
        named = getattr(kind, "instance_class", None)
        return types.BaseTuple.from_types(list(map(_with_pointers, kind)), named)
    return kind
