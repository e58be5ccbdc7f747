"""Eight words or floats at a time, chosen by their places or by a mask.

Each gives the same bits on any processor. Where one lacks the instruction, LLVM writes several.
"""

import numba
from llvmlite import ir
from numba.core import cgutils, codegen, types

from pauliprop_torch.runtime.jit.scalars import instruction
from pauliprop_torch.runtime.jit.vectors import Vector, call, repeated

_ASKED = numba.config.CPU_FEATURES
_FEATURES = (codegen.get_host_cpu_features() if _ASKED is None else _ASKED).split(",")
EIGHT = 8
# The bits that are best looked up at once: a table of sixteen fits two of AVX-512's registers.
GROUP = 4 if "+avx512f" in _FEATURES else 8
_WORDS, _FLOATS, _MASK = (Vector(of, EIGHT) for of in (types.int64, types.float64, types.boolean))
_WORD, _PLACE, _FLOAT = ir.IntType(64), ir.IntType(32), ir.DoubleType()
_EVERY_LANE = ir.VectorType(ir.IntType(1), EIGHT)([1] * EIGHT)


def _eight(item: ir.Type) -> ir.VectorType:
    return ir.VectorType(item, EIGHT)


def _of(kind: types.Type) -> Vector:
    """Eight of a number, or of what a pointer or a vector holds."""
    return Vector(getattr(kind, "dtype", getattr(kind, "item", kind)), EIGHT)


def _or_number(kind: types.Type) -> types.Type:
    return kind if isinstance(kind, Vector) else _of(kind).item


def _suffix(vector: ir.Value) -> str:
    return f"v8{vector.type.element.intrinsic_name}"


def _loaded(builder: ir.IRBuilder, items: ir.Value, index: ir.Value) -> ir.Value:
    return builder.load(_address(builder, items, index), align=8)


@instruction(lambda items, _: _of(items)(items, types.int64))
def eight_from(builder: ir.IRBuilder, items: ir.Value, index: ir.Value) -> ir.Value:
    return _loaded(builder, items, index)


def _address(builder: ir.IRBuilder, items: ir.Value, index: ir.Value) -> ir.Value:
    return builder.bitcast(builder.gep(items, [index]), _eight(items.type.pointee).as_pointer())


@instruction(lambda words, *_: _WORDS(words, types.int64, _MASK))
def some_from(builder: ir.IRBuilder, words: ir.Value, index: ir.Value, mask: ir.Value) -> ir.Value:
    """The others are zero, and their memory is not touched."""
    given = _address(builder, words, index), _PLACE(8), mask, _eight(_WORD)(None)
    return call(builder, "masked.load.v8i64.p0", _eight(_WORD), *given)


@instruction(lambda words, *_: types.none(words, types.int64, _WORDS, _MASK))
def store_some(
    builder: ir.IRBuilder, words: ir.Value, index: ir.Value, values: ir.Value, mask: ir.Value
) -> None:
    given = values, _address(builder, words, index), _PLACE(8), mask
    call(builder, "masked.store.v8i64.p0", ir.VoidType(), *given)


@instruction(lambda number: _of(number)(_of(number).item))
def eight_of(builder: ir.IRBuilder, number: ir.Value) -> ir.Value:
    return repeated(builder, number, EIGHT)


@instruction(lambda _: _WORDS(types.int64))
def counting_from(builder: ir.IRBuilder, first: ir.Value) -> ir.Value:
    return builder.add(repeated(builder, first, EIGHT), _eight(_WORD)(list(range(EIGHT))))


def _gathered(builder: ir.IRBuilder, items: ir.Value, places: ir.Value) -> ir.Value:
    """Lane by lane: many processors take three times as long for their own instruction."""
    found = _eight(items.type.pointee)(None)
    for lane in map(_PLACE, range(EIGHT)):
        place = builder.extract_element(places, lane)
        found = builder.insert_element(found, builder.load(builder.gep(items, [place])), lane)
    return found


@instruction(lambda items, _: _of(items)(items, _WORDS))
def gather(builder: ir.IRBuilder, items: ir.Value, places: ir.Value) -> ir.Value:
    return _gathered(builder, items, places)


@instruction(lambda items, *_: types.none(items, _WORDS, _of(items)))
def scatter(builder: ir.IRBuilder, items: ir.Value, places: ir.Value, values: ir.Value) -> None:
    """Of lanes with the same place, the last one counts."""
    addresses = builder.gep(items, [_WORD(0)])  # llvmlite refuses a vector here, but LLVM takes it
    addresses.indices, addresses.type = [places], _eight(items.type)
    given = values, addresses, _PLACE(4), _EVERY_LANE
    call(builder, f"masked.scatter.{_suffix(values)}.v8p0", ir.VoidType(), *given)


@instruction(lambda items, *_: _of(items)(items, types.int64, _WORDS))
def look_up(builder: ir.IRBuilder, items: ir.Value, first: ir.Value, keys: ir.Value) -> ir.Value:
    """In the sixteen items from `first` on, by each key's lowest four bits."""
    return _looked_up(builder, builder.gep(items, [first]), keys, 4)


@instruction(lambda items, *_: _of(items)(items, types.int64, _WORDS))
def look_up_group(
    builder: ir.IRBuilder, items: ir.Value, first: ir.Value, keys: ir.Value
) -> ir.Value:
    """The same by GROUP bits."""
    return _looked_up(builder, builder.gep(items, [first]), keys, GROUP)


@instruction(lambda items, _: _of(items)(items, _WORDS))
def look_up_32(builder: ir.IRBuilder, items: ir.Value, keys: ir.Value) -> ir.Value:
    return _looked_up(builder, items, keys, 5)


def _looked_up(builder: ir.IRBuilder, table: ir.Value, keys: ir.Value, bits: int) -> ir.Value:
    if "+avx512f" not in _FEATURES:
        return _gathered(builder, table, builder.and_(keys, keys.type([2**bits - 1] * EIGHT)))
    if bits > 4:
        tables = table, builder.gep(table, [_WORD(2**bits // 2)])
        low, high = (_looked_up(builder, each, keys, bits - 1) for each in tables)
        is_high = builder.lshr(keys, keys.type([bits - 1] * EIGHT))
        return builder.select(builder.trunc(is_high, _EVERY_LANE.type), high, low)
    low, high = (_loaded(builder, table, _WORD(half)) for half in (0, EIGHT))
    kind = "pd" if table.type.pointee == _FLOAT else "q"
    return call(builder, f"x86.avx512.vpermi2var.{kind}.512", low.type, low, keys, high)


@instruction(lambda items, *_: types.int64(items, types.int64, _of(items), _MASK))
def append(
    builder: ir.IRBuilder, items: ir.Value, end: ir.Value, values: ir.Value, mask: ir.Value
) -> ir.Value:
    """Writes the chosen values from `end` on, and returns their end. It may write eight items."""
    bits = builder.zext(builder.bitcast(mask, ir.IntType(EIGHT)), _WORD)
    if "+avx512f" in _FEATURES:
        name, unset = f"experimental.vector.compress.{_suffix(values)}", values.type(ir.Undefined)
        pieces = [(call(builder, name, values.type, values, mask, unset), bits)]
    elif "+avx2" in _FEATURES:
        pieces = [_packed_half(builder, values, mask, first) for first in (0, 4)]
    else:
        chosen = (builder.and_(bits, _WORD(1 << lane)) for lane in range(EIGHT))
        pieces = [(builder.extract_element(values, _PLACE(k)), own) for k, own in enumerate(chosen)]
    for piece, own in pieces:
        builder.store(piece, builder.bitcast(builder.gep(items, [end]), piece.type.as_pointer()), 8)
        end = builder.add(end, builder.ctpop(own))
    return end


def _packed_half(
    builder: ir.IRBuilder, values: ir.Value, mask: ir.Value, first: int
) -> tuple[ir.Value, ir.Value]:
    """AVX2 moves halves of words as a table says. Also returns these four lanes' bits."""
    orders = [sorted(range(EIGHT), key=lambda k: -(bits >> k // 2 & 1)) for bits in range(16)]
    table = ir.ArrayType(_eight(_PLACE), 16)([_eight(_PLACE)(order) for order in orders])
    known = builder.module.globals.get("packing")
    table = known or cgutils.global_constant(builder, "packing", table)
    lanes = ir.VectorType(_PLACE, 4)(list(range(first, first + 4)))
    chosen = builder.bitcast(builder.shuffle_vector(mask, mask, lanes), ir.IntType(4))
    own = builder.zext(chosen, _WORD)
    half = builder.bitcast(builder.shuffle_vector(values, values, lanes), _eight(_PLACE))
    order = builder.load(builder.gep(table, [_WORD(0), own]))
    return call(builder, "x86.avx2.permd", half.type, half, order), own


@instruction(lambda _, one, other: _of(one)(_MASK, _or_number(one), _or_number(other)))
def where(builder: ir.IRBuilder, mask: ir.Value, one: ir.Value, other: ir.Value) -> ir.Value:
    return builder.select(mask, repeated(builder, one, EIGHT), repeated(builder, other, EIGHT))


def _chosen(builder: ir.IRBuilder, sign: str, one: ir.Value, other: ir.Value) -> ir.Value:
    other = repeated(builder, other, EIGHT)
    compare = builder.fcmp_ordered if one.type.element == _FLOAT else builder.icmp_signed
    return builder.select(compare(sign, one, other), one, other)


@instruction(lambda one, other: one(one, _or_number(other)))
def larger(builder: ir.IRBuilder, one: ir.Value, other: ir.Value) -> ir.Value:
    return _chosen(builder, ">", one, other)


@instruction(lambda one, other: one(one, _or_number(other)))
def smaller(builder: ir.IRBuilder, one: ir.Value, other: ir.Value) -> ir.Value:
    return _chosen(builder, "<", one, other)


@instruction(lambda *_: _WORDS(_WORDS, _WORDS))
def larger_quarters(builder: ir.IRBuilder, one: ir.Value, other: ir.Value) -> ir.Value:
    """Of each 16 bits on their own."""
    quarters = [builder.bitcast(each, ir.VectorType(ir.IntType(16), 32)) for each in (one, other)]
    return builder.bitcast(call(builder, "umax.v32i16", quarters[0].type, *quarters), one.type)


@instruction(lambda *_: _FLOATS(_FLOATS, _WORDS))
def halved(builder: ir.IRBuilder, values: ir.Value, times: ir.Value) -> ir.Value:
    """They must stay within the range of normal floats."""
    exponents = builder.shl(times, times.type([52] * EIGHT))
    return builder.bitcast(builder.sub(builder.bitcast(values, times.type), exponents), values.type)


@instruction(lambda _: _FLOATS(_FLOATS))
def sizes_of(builder: ir.IRBuilder, values: ir.Value) -> ir.Value:
    return call(builder, "fabs.v8f64", values.type, values)


@instruction(lambda *_: _FLOATS(_FLOATS, _FLOATS))
def with_signs(builder: ir.IRBuilder, sizes: ir.Value, signs: ir.Value) -> ir.Value:
    return call(builder, "copysign.v8f64", sizes.type, sizes, signs)


@instruction(lambda *_: _FLOATS(_FLOATS, _WORDS))
def negated_if_odd(builder: ir.IRBuilder, values: ir.Value, words: ir.Value) -> ir.Value:
    signs = builder.shl(words, words.type([63] * EIGHT))
    return builder.bitcast(builder.xor(builder.bitcast(values, words.type), signs), values.type)


@instruction(lambda _: _FLOATS(_WORDS))
def as_fractions(builder: ir.IRBuilder, words: ir.Value) -> ir.Value:
    """In [0, 1), from their highest 52 bits. Only AVX-512 converts whole numbers of that size."""
    digits = builder.lshr(words, words.type([12] * EIGHT))
    from_one = builder.or_(digits, words.type([1023 << 52] * EIGHT))
    return builder.fsub(builder.bitcast(from_one, _eight(_FLOAT)), _eight(_FLOAT)([1.0] * EIGHT))


@instruction(lambda _: types.float64(_FLOATS))
def total_of(builder: ir.IRBuilder, values: ir.Value) -> ir.Value:
    """Added in the order of the lanes."""
    return call(builder, "vector.reduce.fadd.v8f64", _FLOAT, _FLOAT(0), values)


@instruction(lambda _: types.float64(_FLOATS))
def largest_of(builder: ir.IRBuilder, values: ir.Value) -> ir.Value:
    return call(builder, "vector.reduce.fmax.v8f64", _FLOAT, values)


@instruction(lambda _: types.int64(_WORDS))
def union_of(builder: ir.IRBuilder, words: ir.Value) -> ir.Value:
    return call(builder, "vector.reduce.or.v8i64", _WORD, words)
