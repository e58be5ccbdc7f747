"""A cone's actions in one order, as the lines that the kernel runs.

The lines fall into windows of at most 64 reads. Within a window, one word for each string, its
syndrome, answers all of them, and a product's syndrome is one XOR.
"""

from dataclasses import dataclass, replace
from functools import cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from pauliprop_torch.engines.strings.plan.actions import Actions, Framed, framed
from pauliprop_torch.engines.strings.plan.channel_tables import CLOSING, Tables, tables_of
from pauliprop_torch.engines.strings.plan.mean_field import NO_MEAN_FIELD, MeanField, mean_field_of
from pauliprop_torch.engines.strings.plan.slots import (
    NONE,
    Schedule,
    closing_schedule,
    is_open,
    needed,
    open_schedule,
)
from pauliprop_torch.engines.strings.plan.value_limit import Limits, limits_of
from pauliprop_torch.engines.strings.rows import COEFFICIENT, HASH, KEY, SYNDROME, coefficients_of
from pauliprop_torch.model.operations import Mixture
from pauliprop_torch.passes.cones import Cone
from pauliprop_torch.passes.frame import sign_of
from pauliprop_torch.passes.orders import best_orders
from pauliprop_torch.passes.step_arrays import MIXTURE, entries_of, firsts_of
from pauliprop_torch.runtime import splitmix
from pauliprop_torch.runtime.arrays import IntegerRows, Integers, Real
from pauliprop_torch.runtime.budget import Budget
from pauliprop_torch.runtime.jit.compiler import helper, scalar_kernel
from pauliprop_torch.runtime.jit.scalars import lowest_bit


class Lines(NamedTuple):
    tables: Integers  # a channel's first row, or NO_TABLE for a rotation
    cos: Real
    sin: Real
    reads: Integers  # how many parities it reads; together they are the row of its table
    windows: Integers  # with one more at the end, after the last line
    first_bits: Integers  # the bit of the syndrome that has its first read; also with one more
    first_factors: Integers  # line k has the factors from here to first_factors[k + 1]
    factors: IntegerRows  # as rows, with their syndromes in the line's window

    read_bits: IntegerRows  # [window, word]: the bits of a key that any read has
    syndromes: IntegerRows  # [window, bit of a key]


class Choice(NamedTuple):
    """A mixture. Its options are runs of lines, one after another."""

    probabilities: tuple[float, ...]
    ends: tuple[int, ...]


@dataclass(frozen=True)
class Layout:
    lines: Lines
    tables: Tables
    limits: Limits
    starts: IntegerRows  # as rows
    steps: Integers  # each line's row among the source's steps, or NONE where a wire closes
    choices: dict[int, Choice]  # by their first lines
    mean_field: MeanField = NO_MEAN_FIELD

    @property
    def length(self) -> int:
        return len(self.steps)

    @property
    def size(self) -> float:
        """The most that the value's size can be."""
        return self.limits.scales[0] * float(np.abs(coefficients_of(self.starts)).sum())

    def in_units(self, unit: float) -> "Layout":
        starts = self.starts.copy()
        coefficients_of(starts)[:] /= unit
        return replace(self, starts=starts)


def likely_layouts(
    cone: Cone, most: int, search: Budget, angles: Real | None = None, *, guesses: bool = False
) -> list[Layout]:
    """In the orders that promise the fewest strings, and the written one if there is room."""
    found = [order.places for order in best_orders(cone, most, search)]
    written = np.arange(len(cone.members))
    if len(found) < most and not np.array_equal(found[0], written):
        found.append(written)
    search.charge(len(found) * cone.layout_seconds)
    in_frame = framed(cone, angles)
    return [laid_out(cone, in_frame, places, guesses=guesses) for places in found]


def laid_out(
    cone: Cone, in_frame: Framed, order: Integers, *, closes: bool = True, guesses: bool = False
) -> Layout:
    """If it `closes`, only the identity is left at the end. If not, slots are the cone's wires.

    If it `guesses`, it has a mean field wherever one can help.
    """
    actions, starts, wires = in_frame.actions, in_frame.starts, len(cone.wires)
    sequence = entries_of(in_frame.firsts, order)[0]
    is_mixed = actions.steps[sequence] >= len(cone.source.steps)
    sequence = sequence[needed(actions, sequence, starts, is_mixed)]
    if closes:
        schedule = closing_schedule(actions, sequence, starts, wires)
    else:
        schedule = open_schedule(sequence, wires)

    rows = _start_rows(starts, schedule, _hash_of_bits(schedule.width))
    coefficients_of(rows)[:] = in_frame.coefficients
    steps = np.append(actions.steps, NONE)[schedule.actions]
    tables, mean_field = tables_of(cone.source)[0], NO_MEAN_FIELD
    if guesses and not is_mixed.any():
        mean_field = mean_field_of(actions, schedule, tables)
    return Layout(
        lines=_lines(actions, schedule),
        tables=tables,
        limits=limits_of(actions, schedule),
        starts=rows,
        steps=steps,
        choices=_choices(cone, steps) if is_mixed.any() else {},
        mean_field=mean_field,
    )


def _choices(cone: Cone, steps: Integers) -> dict[int, Choice]:
    arrays, choices = cone.source.arrays, {}
    line_of = dict(zip(steps.tolist(), range(len(steps)), strict=True))
    for member in cone.members[arrays.kinds[cone.members] == MIXTURE].tolist():
        mixture = cone.source.steps[member]
        assert isinstance(mixture, Mixture)
        if any(mixture.options):
            first = line_of[arrays.first_inner[member]]
            ends = accumulate(map(len, mixture.options), initial=first)
            choices[first] = Choice(mixture.probabilities, tuple(ends)[1:])
    return choices


def _lines(actions: Actions, schedule: Schedule) -> Lines:
    def of_each(values: np.ndarray, closing: int) -> np.ndarray:
        return np.append(values, closing)[schedule.actions]

    reads = of_each(np.maximum(1, actions.first_factors - actions.first_reads[:-1]), 2)
    first_factors = firsts_of(of_each(actions.first_reads[1:] - actions.first_factors, 1))
    windows, first_bits = _windows(reads)
    lines = Lines(
        tables=of_each(actions.tables, CLOSING),
        cos=of_each(actions.cos, 0),
        sin=of_each(actions.sin, 0),
        reads=reads,
        windows=windows,
        first_bits=first_bits,
        first_factors=first_factors,
        factors=np.zeros((first_factors[-1], KEY + schedule.width), np.int64),
        read_bits=np.zeros((windows[-1], schedule.width), np.int64),
        syndromes=np.zeros((windows[-1], 64 * schedule.width), np.int64),
    )
    _write_paulis(lines, actions, schedule)
    _write_syndromes(lines, _hash_of_bits(schedule.width))
    return lines


@cache
def _hash_of_bits(width: int) -> Integers:
    return splitmix.draws(0, np.arange(1, 1 + 64 * width)).view(np.int64)


@scalar_kernel
def _windows(reads: Integers) -> tuple[Integers, Integers]:
    windows, first_bits = np.zeros(len(reads) + 1, np.int64), np.zeros(len(reads) + 1, np.int64)
    for line in range(1, len(reads) + 1):
        bit = first_bits[line - 1] + reads[line - 1]
        fits = line < len(reads) and bit + reads[line] <= 64
        windows[line], first_bits[line] = windows[line - 1] + (not fits), bit * fits
    return windows, first_bits


@scalar_kernel
def _write_paulis(lines: Lines, actions: Actions, schedule: Schedule) -> None:
    """Each line's factors as keys, and its reads into the window's syndromes."""
    read, words = np.zeros((1, KEY + schedule.width), np.int64), actions.supports.shape[1]
    for line, action in enumerate(schedule.actions):
        first = lines.first_factors[line]
        if action == NONE:  # as a channel on one wire: it reads Y and X, and multiplies by Z
            slot = schedule.slots[schedule.closed_wires[line]]
            word, x_bit = KEY + (slot >> 5), 1 << (slot & 31)
            lines.factors[first, COEFFICIENT], lines.factors[first, word] = 1, x_bit << 32
            for number in range(2):
                read[0, word] = x_bit if number else x_bit | x_bit << 32
                _enter_read(lines, line, number, read)
            continue
        for number in range(lines.reads[line]):
            pauli = actions.first_reads[action] + number
            _write_key(actions.paulis, pauli, schedule, line, read, 0)
            _enter_read(lines, line, number, read)
        for factor in range(first, lines.first_factors[line + 1]):
            pauli = actions.first_factors[action] + factor - first
            _write_key(actions.paulis, pauli, schedule, line, lines.factors, factor)
            lines.factors[factor, COEFFICIENT] = sign_of(actions.paulis, pauli, words)


@helper
def _write_key(
    paulis: IntegerRows, pauli: int, schedule: Schedule, line: int, rows: IntegerRows, row: int
) -> None:
    """Without the wires that are not open: keys hold I there, and Z acts as 1 on a closed one."""
    words = paulis.shape[1] // 2
    for half in range(2):
        for word in range(words):
            bits = paulis[pauli, half * words + word]
            while bits:
                wire, bits = 64 * word + lowest_bit(bits), bits & (bits - 1)
                if line == NONE or is_open(schedule, wire, line):
                    slot = schedule.slots[wire]
                    rows[row, KEY + (slot >> 5)] |= 1 << ((slot & 31) + 32 * half)


@helper
def _enter_read(lines: Lines, line: int, number: int, read: IntegerRows) -> None:
    """A key's x bits count where the read has z, and its z bits where it has x. Clears the read."""
    window, flag = lines.windows[line], 1 << (lines.first_bits[line] + number)
    for word in range(read.shape[1] - KEY):
        bits, read[0, KEY + word] = read[0, KEY + word], 0
        while bits:
            bit, bits = lowest_bit(bits) ^ 32, bits & (bits - 1)
            lines.read_bits[window, word] |= 1 << bit
            lines.syndromes[window, 64 * word + bit] |= flag


@scalar_kernel
def _write_syndromes(lines: Lines, hash_of_bits: Integers) -> None:
    for line in range(len(lines.tables)):
        for factor in range(lines.first_factors[line], lines.first_factors[line + 1]):
            of_bits = lines.syndromes[lines.windows[line]]
            lines.factors[factor, SYNDROME] = _linear(lines.factors, factor, of_bits)
            lines.factors[factor, HASH] = _linear(lines.factors, factor, hash_of_bits)


@scalar_kernel
def _start_rows(starts: IntegerRows, schedule: Schedule, hash_of_bits: Integers) -> Integers:
    rows = np.zeros((len(starts), KEY + schedule.width), np.int64)
    for start in range(len(starts)):
        _write_key(starts, start, schedule, NONE, rows, start)
        rows[start, HASH] = _linear(rows, start, hash_of_bits)
    return rows


@helper
def _linear(rows: IntegerRows, row: int, of_bits: Integers) -> int:
    """The XOR of a word for each bit of the row's key."""
    total = 0
    for word in range(rows.shape[1] - KEY):
        bits = rows[row, KEY + word]
        while bits:
            total, bits = total ^ of_bits[64 * word + lowest_bit(bits)], bits & (bits - 1)
    return total
