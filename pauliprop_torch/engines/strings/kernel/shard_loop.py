"""Takes shards of strings through some lines, one shard at a time."""

from typing import NamedTuple

from pauliprop_torch.engines.strings.kernel.branches import rotate, transfer
from pauliprop_torch.engines.strings.kernel.columns import read_rows, write_rows
from pauliprop_torch.engines.strings.kernel.correction import advance_means, begin_correcting
from pauliprop_torch.engines.strings.kernel.line import line_at, moves_identity
from pauliprop_torch.engines.strings.kernel.pointer_tuples import as_pointers
from pauliprop_torch.engines.strings.kernel.rounding import settle
from pauliprop_torch.engines.strings.kernel.shard import (
    NO_ROOM,
    TOO_MANY,
    Rule,
    Shard,
    Tallies,
    shard_in,
)
from pauliprop_torch.engines.strings.kernel.weights import advance_limits, begin_weighing
from pauliprop_torch.engines.strings.kernel.windows import odd_reads, write_syndromes
from pauliprop_torch.engines.strings.plan.channel_tables import NO_TABLE, Tables
from pauliprop_torch.engines.strings.plan.layout import Lines
from pauliprop_torch.engines.strings.plan.mean_field import MeanField
from pauliprop_torch.engines.strings.plan.value_limit import Limits
from pauliprop_torch.engines.strings.sharing.sorter import Parts
from pauliprop_torch.runtime.arrays import Integers, RealRows
from pauliprop_torch.runtime.jit.compiler import helper, scalar_kernel
from pauliprop_torch.runtime.jit.scalars import count_up, pointer

_BETWEEN_LOOKS = 5e6  # work, after which a thread goes back to Python, which hears signals


class Pass(NamedTuple):
    """Every shard goes once from its part of `source`, through the lines, to that of `target`."""

    source: Parts
    target: Parts  # its sizes are the strings that each shard may leave
    first: int
    stop: int
    slot_levels: Integers  # at the first line
    slot_means: RealRows
    mean_field: MeanField
    pause_count: int  # a shard stops early once it has so many strings
    pause_work: float  # or has done so much
    rule: Rule


@scalar_kernel
def run_shards(
    queue: Integers,
    taken: Integers,
    task: Pass,
    lines: Lines,
    tables: Tables,
    limits: Limits,
    scratch: Shard,
    tallies: Tallies,
) -> None:
    """Each thread takes the next shard of the queue when it is free, and counts it in `taken`."""
    task, lines, tables, limits = as_pointers((task, lines, tables, limits))
    source, target, work = task.source, task.target, 0.0
    while work < _BETWEEN_LOOKS:
        place = count_up(pointer(taken))
        if place >= len(queue):
            return
        number = queue[place]
        shard, count = shard_in(scratch, tallies[number], task.rule), source.sizes[number]
        begin_weighing(shard, task.slot_levels)
        begin_correcting(shard, task.slot_means)
        read_rows(shard, source.rows, source.firsts[number], count)
        count = _run(shard, count, target.sizes[number], task, lines, tables, limits)
        write_rows(shard, target.rows, target.firsts[number], count)
        shard.tally.count, work = count, work + shard.tally.work


@helper
def _run(
    shard: Shard, count: int, most: int, task: Pass, lines: Lines, tables: Tables, limits: Limits
) -> int:
    """Returns the strings that are left, or why it failed."""
    tally, line, odd = shard.tally, task.first, 0
    while line < task.stop and count:
        if line == task.first or not lines.first_bits[line]:
            write_syndromes(shard, count, lines, lines.windows[line])
            odd = odd_reads(shard, 0, count)
        advance_limits(shard, limits, line)
        advance_means(shard, task.mean_field, line)

        old, own = count, line_at(lines, tables, line, shard.stride)
        if odd & own.mask or moves_identity(tables, own.table):
            is_rotation = own.table == NO_TABLE
            count = rotate(shard, count, own) if is_rotation else transfer(shard, count, own)
        if count == NO_ROOM:
            return NO_ROOM
        odd |= odd_reads(shard, old, count)
        line, tally.overhead = line + 1, tally.overhead + 4

        pauses = count > task.pause_count or tally.work > task.pause_work
        ends_window = not lines.first_bits[line]
        if pauses or count > 1.5 * most or line == task.stop or ends_window:
            count = settle(shard, count, most, line - 1, ends_window)
            if count > most:
                return TOO_MANY
            if pauses:
                break
    tally.line = line if count else task.stop
    return count
