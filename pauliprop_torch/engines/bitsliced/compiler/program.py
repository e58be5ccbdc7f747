"""What the compiler hands to the executors."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pauliprop_torch.model.derived_results import derived
from pauliprop_torch.runtime import splitmix
from pauliprop_torch.runtime.arrays import Integers, Real
from pauliprop_torch.runtime.jit.shapes import check_indices

COIN_BITS = 48
CERTAIN, FAIR = 2**COIN_BITS, 2 ** (COIN_BITS - 1)  # thresholds; a fair coin takes one random word
ZEROS, ONES, FIRST_INPUT = 0, 1, 2  # planes with a fixed place


class Op(IntEnum):
    """An instruction is (op, target, a, b, c), where all but `op` name planes."""

    XOR = 0
    AND = 1
    ANDN = 2
    OR = 3
    XOR_XOR = 4
    XOR_AND = 5
    XOR_ANDN = 6
    XOR_OR = 7
    OR_OR = 8
    MAJORITY = 9
    COIN = 10  # a & ~c & heads, where b indexes `thresholds`


# For integers and tensors alike.
RESULTS: dict[int, Callable[[Any, Any, Any], Any]] = {
    Op.XOR: lambda a, b, _: a ^ b,
    Op.AND: lambda a, b, _: a & b,
    Op.ANDN: lambda a, b, _: a & ~b,
    Op.OR: lambda a, b, _: a | b,
    Op.XOR_XOR: lambda a, b, c: a ^ b ^ c,
    Op.XOR_AND: lambda a, b, c: a ^ (b & c),
    Op.XOR_ANDN: lambda a, b, c: a ^ (b & ~c),
    Op.XOR_OR: lambda a, b, c: a ^ (b | c),
    Op.OR_OR: lambda a, b, c: a | b | c,
    Op.MAJORITY: lambda a, b, c: (a & b) | ((a ^ b) & c),
}


@dataclass(frozen=True)
class Table:
    """A factor of the weight, looked up by the bits of some planes, least significant first."""

    planes: tuple[int, ...]
    values: Real


@dataclass(frozen=True)
class Program:
    """A sample is 0 where `dead` is set, and otherwise ± scale × one value from each table.

    In a logarithmic program the tables' values are added and exponentiated, since products of
    some of them would overflow.
    """

    code: NDArray[np.int32]
    thresholds: Integers  # probabilities of heads, times 2^COIN_BITS
    planes: int
    input_words: int  # each fills 64 planes, from FIRST_INPUT on
    dead: int
    sign: int
    tables: tuple[Table, ...]
    logarithmic: bool
    scale: float

    @derived
    def lines(self, stride: int) -> Integers:
        """The code for a fused kernel, with offsets for planes that lie `stride` words apart.

        A coin gets its first draw for `b`, and its threshold in the top bits of a sixth column.
        """
        lines = np.zeros((len(self.code), 6), dtype=np.int64)
        lines[:, :5] = self.code
        is_coin = lines[:, 0] == Op.COIN
        coins, lines[is_coin, 3] = lines[is_coin, 3], ZEROS
        check_indices("planes", lines[:, 1:], self.planes)
        lines[:, 1:] *= stride
        lines[is_coin, 3] = (coins + 1) * splitmix.DRAWS_PER_COIN * splitmix.signed(splitmix.GAMMA)
        lines[is_coin, 5] = self.thresholds[coins] << (64 - COIN_BITS)
        return lines

    def table_rows(self, stride: int, width: int) -> tuple[Integers, Real]:
        """The tables for a fused kernel, and their values. A row has the offsets of `width` planes,
        their shift in the index, and where the values start, or −1 if more of the index follows."""
        rows, first = [], 0
        for table in self.tables:
            padded = [stride * plane for plane in table.planes] + [ZEROS] * width
            for shift in range(0, len(table.planes), width):
                rows.append([*padded[shift : shift + width], shift, -1])
            rows[-1][-1] = first
            first += len(table.values)
        values = np.concatenate([np.zeros(0), *(table.values for table in self.tables)])
        return np.array(rows, dtype=np.int64).reshape(-1, width + 2), values


@dataclass(frozen=True)
class Stratum:
    """A program, and the start strings among which each of its samples draws one."""

    program: Program
    weight: float  # the sum of the strings' absolute coefficients
    log_range: float  # of one sample, before `weight`
    inputs: Integers  # a row of `input_words` words for each string
    chances: Real


@dataclass(frozen=True)
class Plan:
    """A sample picks a stratum in proportion to its weight, and is scaled by the total weight."""

    strata: tuple[Stratum, ...]
    stratified: bool = False
    offset: float = 0.0

    @property
    def weight(self) -> float:
        return sum(stratum.weight for stratum in self.strata)

    @property
    def log_range(self) -> float:
        return float(np.log(self.weight)) + max(stratum.log_range for stratum in self.strata)
