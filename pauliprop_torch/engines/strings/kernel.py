"""Takes shards of strings through some lines, one shard at a time, and sorts them for the next."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pauliprop_torch.engines.strings.acting import rotate, transfer
from pauliprop_torch.engines.strings.correcting import advance_means, begin_correcting
from pauliprop_torch.engines.strings.finding import index, write_syndromes
from pauliprop_torch.engines.strings.layout import Lines
from pauliprop_torch.engines.strings.limits import Limits
from pauliprop_torch.engines.strings.mean_field import MeanField
from pauliprop_torch.engines.strings.rounding import advance_limits, begin_rounding, settle
from pauliprop_torch.engines.strings.rows import GAMMA, HASH, copy_row
from pauliprop_torch.engines.strings.shard import (
    NO_ROOM,
    TOO_MANY,
    Rule,
    Scratch,
    Shard,
    shard_in,
)
from pauliprop_torch.engines.strings.tables import NO_TABLE, Tables
from pauliprop_torch.jit.compiling import helper, scalar_kernel
from pauliprop_torch.jit.scalars import pointer, shift_down
from pauliprop_torch.model.paulis import Integers, Real


class Held(NamedTuple):
    """Strings between passes. Each shard of the last pass has left one part.

    The rows from `offsets[part, k]` to `offsets[part, k + 1]` belong to shard k of the next.
    """

    rows: Integers
    offsets: Integers


class Pass(NamedTuple):
    """Every string goes once from `source`, through the lines, to `target`."""

    source: Held
    target: Held  # it comes with the first offset of each part, and zeros
    remainders: Integers  # of the next segment, which say a string's shard there
    first: int
    stop: int
    slot_levels: Integers  # at the first line
    slot_means: Real
    mean_field: MeanField
    shares: Integers  # the strings that each shard may leave
    pause_count: int  # a shard stops early once it has so many strings
    pause_work: float  # or has done so much
    rule: Rule


@scalar_kernel
def run_shards(
    numbers: Integers,
    task: Pass,
    lines: Lines,
    tables: Tables,
    limits: Limits,
    scratch: Scratch,
    tallies: NDArray[np.void],
) -> None:
    for number in numbers:
        shard = shard_in(scratch, tallies[number], task.rule)
        begin_rounding(shard, task.slot_levels)
        begin_correcting(shard, task.slot_means)
        count = _load(shard, task.source, number)
        shard.tally.count = _run(shard, count, task.shares[number], task, lines, tables, limits)
        if shard.tally.count >= 0:
            _store(shard, task.target, number, task.remainders)


@helper
def _run(
    shard: Shard, count: int, most: int, task: Pass, lines: Lines, tables: Tables, limits: Limits
) -> int:
    """Returns the strings that are left, or why it failed."""
    tally, line, indexed, stop_bit = shard.tally, task.first, 0, 0
    while line < task.stop and count:
        if line == task.first or not lines.first_bits[line]:
            write_syndromes(shard, count, lines, lines.windows[line])
            is_last = lines.windows[line] == lines.windows[task.stop]
            indexed, stop_bit = 0, lines.first_bits[task.stop] if is_last else 64
            tally.work += count / 2
        index(shard, indexed, count, lines.first_bits[line], stop_bit)
        advance_limits(shard, limits, line)
        advance_means(shard, task.mean_field, line)

        indexed = count
        if lines.tables[line] == NO_TABLE:
            count = rotate(shard, count, lines, line)
        else:
            count = transfer(shard, count, lines, line, tables)
        if count == NO_ROOM:
            return NO_ROOM
        line, tally.overhead = line + 1, tally.overhead + 4

        pauses = count > task.pause_count or tally.work > task.pause_work
        if pauses or count > 1.5 * most or line == task.stop or not lines.first_bits[line]:
            count, indexed = settle(shard, count, most, line - 1), 0
            if count > most:
                return TOO_MANY
            if pauses:
                break
    tally.line = line if count else task.stop
    return count


@helper
def _load(shard: Shard, source: Held, number: int) -> int:
    rows, stride, count = pointer(source.rows), shard.stride, 0
    for part in range(len(source.offsets)):
        for place in range(source.offsets[part, number], source.offsets[part, number + 1]):
            copy_row(rows, place * stride, shard.rows, count * stride, stride)
            count += 1
    return count


@helper
def _store(shard: Shard, target: Held, part: int, remainders: Integers) -> None:
    """Sorts by counting: `listed` takes each string's next shard, and the offsets their sizes."""
    offsets, shards = pointer(target.offsets[part]), target.offsets.shape[1] - 1
    rows, of_bytes, stride, first = shard.rows, pointer(remainders), shard.stride, offsets[0]
    for place in range(shard.tally.count):
        rest, word = 0, rows[place * stride + HASH]
        for byte in range(8 if shards > 1 else 0):
            rest ^= of_bytes[256 * byte + (word >> 8 * byte & 255)]
        shard.listed[place] = (shift_down(rest * GAMMA, 32) * shards) >> 32
        offsets[shard.listed[place] + 1] += 1
    for number in range(shards):
        first, offsets[number + 1] = first + offsets[number + 1], first
    for place in range(shard.tally.count):
        end = shard.listed[place] + 1
        copy_row(rows, place * stride, pointer(target.rows), offsets[end] * stride, stride)
        offsets[end] += 1
