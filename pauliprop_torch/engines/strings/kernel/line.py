"""One line of a layout, as a kernel holds it while it runs."""

from typing import NamedTuple

from pauliprop_torch.engines.strings.plan.channel_tables import NO_TABLE, Tables
from pauliprop_torch.engines.strings.plan.layout import Lines
from pauliprop_torch.runtime.arrays import Integers
from pauliprop_torch.runtime.jit.compiler import helper


class Line(NamedTuple):
    number: int
    cos: float
    sin: float
    first_bit: int
    reads: int
    mask: int  # their bits in a syndrome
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
        (1 << lines.reads[number]) - 1 << lines.first_bits[number],
        lines.factors,
        lines.first_factors[number] * stride,
        lines.tables[number],
        tables,
    )


@helper
def moves_identity(tables: Tables, table: int) -> bool:
    """If not, a line changes only the strings on which one of its reads is odd."""
    if table == NO_TABLE:
        return False
    return bool(tables.kept[table] != 1 or tables.firsts[table] < tables.firsts[table + 1])


@helper
def changed_by(line: Line) -> int:
    """The reads by which to list the strings that it may change. Having none lists them all."""
    return 0 if moves_identity(line.tables, line.table) else line.mask
