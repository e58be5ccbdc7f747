"""Weights made late: a bit-sliced counter for each distinct factor, and tables at the end."""

import math
from collections import defaultdict

import numpy as np

from pauliprop_torch.engines.bitsliced.compiler.logic import FALSE, TRUE, Bit, Logic
from pauliprop_torch.engines.bitsliced.compiler.program import ZEROS, Table
from pauliprop_torch.statistics.sums import TINY_LOG

TABLE_BITS = 8
SAFE_LOG = 300  # the square of any product of factors within this stays a finite float


class Counter:
    """Counts set bits in each lane, at one full adder for each bit added."""

    def __init__(self, logic: Logic) -> None:
        self._logic = logic
        self._columns: defaultdict[int, list[Bit]] = defaultdict(list)
        self._added = 0

    def add(self, bit: Bit) -> None:
        self._added += 1
        self._push(bit, 0)

    def _push(self, bit: Bit, place: int) -> None:
        column = self._columns[place]
        column.append(bit)
        if len(column) == 3:
            carry = self._logic.majority(*column)
            column[:] = [self._logic.parity(column)]
            self._push(carry, place + 1)

    def binary(self) -> list[Bit]:
        """The count's bits, least significant first."""
        bits = []
        for place in range(self._added.bit_length()):
            column = self._columns[place]
            if len(column) == 2:
                self._push(self._logic.both(*column), place + 1)
            column[:] = [self._logic.parity(column)]
            bits += column
        return bits


class Weights:
    def __init__(self, logic: Logic) -> None:
        self._logic = logic
        self._counters: defaultdict[float, Counter] = defaultdict(lambda: Counter(logic))
        self._mantissa, self._exponent = 1.0, 0

    def multiply(self, where: Bit, factor: float) -> None:
        if where == TRUE:
            self._mantissa, shift = math.frexp(self._mantissa * factor)
            self._exponent += shift
        elif where != FALSE and abs(factor - 1) > 1e-15:
            # Factors that differ only by rounding share a counter.
            self._counters[float(f"{factor:.15g}")].add(where)

    def finish(self, log_range: float) -> tuple[list[Table], bool, float]:
        """Tables over nodes, whether they are logarithmic, and the scale."""
        logs = [
            (self._logic.plane(bit), math.log(factor) * 2**place)
            for factor, counter in self._counters.items()
            for place, bit in enumerate(counter.binary())
        ]
        log_scale = math.log(self._mantissa) + self._exponent * math.log(2)
        logarithmic = abs(log_scale) + sum(abs(log) for _, log in logs) > SAFE_LOG
        tables = []
        for first in range(0, len(logs), TABLE_BITS):
            nodes, addends = zip(*logs[first : first + TABLE_BITS], strict=True)
            values = np.zeros(1)
            for addend in addends:
                values = np.concatenate([values, values + addend])
            tables.append(Table(nodes, values if logarithmic else np.exp(values)))
        if logarithmic:
            # A tiny range stays out of the kernels, which square what they are given.
            left_out = log_range if log_range < TINY_LOG else 0.0
            constant = Table((ZEROS,), np.full(2, log_scale - left_out))
            return [*tables, constant], True, math.exp(left_out)
        return tables, False, math.ldexp(self._mantissa, self._exponent)
