"""What an executor is given, and what it returns."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from pauliprop_torch.engines.bitsliced.compiler.program import Stratum
from pauliprop_torch.runtime.arrays import IntegerRows, Integers

ALIAS_BITS = 40
# Swapping these bits between rows 1, 2, 4, … apart transposes a square of bits.
BUTTERFLY_MASKS = tuple(
    sum(1 << bit for bit in range(64) if not bit >> stage & 1) for stage in range(6)
)


class Totals(NamedTuple):
    """Before the program's scale is applied."""

    nonzero: int
    total: float
    squares: float


class Executor(Protocol):
    """Runs one stratum's program."""

    batch_words: int

    def run(self, spans: Integers) -> Totals:
        """Each row of `spans` is a stream's key, a first lane and the lane after the last."""


def word_counts(spans: Integers) -> Integers:
    return (spans[:, 2] + 63) // 64 - spans[:, 1] // 64


def packed(spans: Iterable[Sequence[int]], size: int) -> Iterator[Integers]:
    """Rows that end in a range of lanes, cut and joined into batches of `size` words."""
    batch, room = [], size
    for *stream, start, stop in spans:
        while start < stop:
            end = min(stop, 64 * (start // 64 + room))
            batch.append((*stream, start, end))
            room -= (end + 63) // 64 - start // 64
            start = end
            if not room:
                yield np.array(batch, dtype=np.int64)
                batch, room = [], size
    if batch:
        yield np.array(batch, dtype=np.int64)


class AliasTable(NamedTuple):
    """Walker's method. A draw's top bits pick a column, and its low bits one of two strings."""

    column_bits: int
    cutoffs: Integers
    inputs: IntegerRows  # rows 2·column and 2·column + 1: below the cutoff, and from it on

    @classmethod
    def of(cls, stratum: Stratum) -> "AliasTable":
        if not stratum.program.input_words:
            return cls(1, np.zeros(2, dtype=np.int64), np.zeros((4, 0), dtype=np.int64))
        strings = len(stratum.chances)
        bits = max(1, (strings - 1).bit_length())
        heights = np.pad(stratum.chances * 2**bits, (0, 2**bits - strings)).tolist()
        donors = [column for column, height in enumerate(heights) if height >= 1]
        short = [column for column, height in enumerate(heights) if height < 1]
        own = np.minimum(np.arange(2**bits), strings - 1)
        alias = own.copy()
        while short and donors:
            column, donor = short.pop(), donors[-1]
            alias[column] = donor
            heights[donor] -= 1 - heights[column]
            if heights[donor] < 1:
                short.append(donors.pop())
        cutoffs = np.round(np.minimum(heights, 1) * 2**ALIAS_BITS).astype(np.int64)
        return cls(bits, cutoffs, stratum.inputs[np.stack([own, alias], axis=1).ravel()])
