"""One line of a layout, as a kernel holds it while it runs, and what it does to one string."""

from typing import NamedTuple

from pauliprop_torch.engines.strings.kernel.shard import Shard
from pauliprop_torch.engines.strings.plan.channel_tables import NO_TABLE, Tables
from pauliprop_torch.engines.strings.plan.layout import Lines
from pauliprop_torch.engines.strings.rows import SYNDROME, product_sign, write_product
from pauliprop_torch.runtime.arrays import Integers
from pauliprop_torch.runtime.jit.compiler import helper
from pauliprop_torch.runtime.jit.scalars import shift_down

MINUS_I = 3  # as a power of i


class Line(NamedTuple):
    number: int
    cos: float
    sin: float
    first_bit: int
    reads: int
    factors: Integers  # of all lines
    axis: int  # the row of its first factor, which for a rotation is the only one
    table: int  # its first row in `tables`, or NO_TABLE for a rotation
    tables: Tables


@helper
def line_at(lines: Lines, tables: Tables, number: int, stride: int) -> Line:
    return Line(
        number,
        lines.cos[number],
        lines.sin[number],
        lines.first_bits[number],
        lines.reads[number],
        lines.factors,
        lines.first_factors[number] * stride,
        lines.tables[number],
        tables,
    )


@helper
def sign_of_turn(shard: Shard, row: int, line: Line) -> int:
    """Of −i·Pσ, for a rotation's axis P and a string σ that anticommutes with it."""
    return product_sign(shard.rows, row, line.factors, line.axis, shard.stride, MINUS_I)


@helper
def table_row(shard: Shard, row: int, line: Line) -> int:
    """The one that this string's reads choose."""
    syndrome = shard.rows[row + SYNDROME]
    return line.table + (shift_down(syndrome, line.first_bit) & ((1 << line.reads) - 1))


@helper
def write_branch(shard: Shard, row: int, line: Line, entry: int, new: int) -> float:
    """The string that an entry of the table makes of this one. Returns its coefficient."""
    tables, stride = line.tables, shard.stride
    factor = line.axis + tables.factors[entry] * stride
    write_product(shard.rows, row, line.factors, factor, stride, new)
    sign = product_sign(shard.rows, row, line.factors, factor, stride, tables.powers[entry])
    return shard.values[row] * tables.values[entry] * sign


@helper
def moves_identity(tables: Tables, table: int) -> bool:
    """If not, a line changes only the strings on which one of its reads is odd."""
    if table == NO_TABLE:
        return False
    return bool(tables.kept[table] != 1 or tables.firsts[table] < tables.firsts[table + 1])
