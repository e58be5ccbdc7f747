"""Lays a stratum out for the fused CPU kernel."""

import math

import numpy as np

from pauliprop_torch.engines.bitsliced import cpu_kernel
from pauliprop_torch.engines.bitsliced.batches import AliasTable, Totals, word_counts
from pauliprop_torch.engines.bitsliced.compiler.program import ZEROS, Op, Program, Stratum
from pauliprop_torch.engines.bitsliced.vectors import WORDS
from pauliprop_torch.runtime.arrays import Integers, Real
from pauliprop_torch.runtime.jit.shapes import check_indices

# Planes stay in a core's caches. An odd number of cache lines each spreads them over the sets.
L1_LINES, L2_LINES = 2**9, 2**12
USUAL_LINES, MOST_LINES = 17, 49  # more than usual pay only while they stay in L1
INSTRUCTION_WORDS_A_BATCH = 2**25


class CpuExecutor:
    def __init__(self, stratum: Stratum) -> None:
        program = stratum.program
        lines = max(
            min(USUAL_LINES, L2_LINES // program.planes),
            min(MOST_LINES, L1_LINES // (program.planes + 4)),
        )
        self._tile = tile = max(3, lines | 1) * WORDS
        _check(program)
        code = program.code * np.int32(tile)
        code[:, 0] = program.code[:, 0]
        coins = code[:, 0] == Op.COIN
        code[coins, 3] = program.code[coins, 3]
        self._program = code, program.thresholds, program.planes, program.dead, program.sign, tile
        alias = AliasTable.of(stratum)
        self._alias = alias.column_bits, alias.cutoffs, alias.inputs
        self._tables = *_byte_groups(program), program.logarithmic
        self._few_planes, self._histogram_values = _histogram(program)
        self._memory_words = (program.planes + cpu_kernel.SCRATCH_PLANES) * tile
        self.batch_words = max(tile, INSTRUCTION_WORDS_A_BATCH // (len(code) + 64))

    def run(self, spans: Integers) -> Totals:
        memory = np.empty(self._memory_words + WORDS, dtype=np.int64)
        memory = memory[-memory.ctypes.data // 8 % WORDS :]  # aligned to a cache line
        values = self._histogram_values
        counts = np.zeros((len(values), 2), dtype=np.int64)
        totals = np.zeros((math.ceil(word_counts(spans).sum() / self._tile), 3))
        cpu_kernel.run(
            memory,
            spans,
            self._program,
            self._alias,
            self._tables,
            self._few_planes,
            counts,
            totals,
        )
        lanes, negative = counts.T
        with np.errstate(invalid="ignore", over="ignore"):
            nonzero, total, squares = (column.sum() for column in totals.T)
        return Totals(
            int(nonzero + lanes @ (values != 0)),
            float(total + (lanes - 2 * negative) @ values),
            float(squares + lanes @ values**2),
        )


def _check(program: Program) -> None:
    is_coin = program.code[:, 0] == Op.COIN
    check_indices("coins", program.code[is_coin, 3], len(program.thresholds))
    for planes in program.code[~is_coin, 1:], program.code[is_coin][:, [1, 2, 4]]:
        check_indices("planes", planes, program.planes)


def _byte_groups(program: Program) -> tuple[Integers, Real]:
    """Rows of eight planes, their shift in the index, and where the values start (−1: not yet)."""
    groups, first = [], 0
    for table in program.tables:
        padded = table.planes + (ZEROS,) * (-len(table.planes) % 8)
        for shift in range(0, len(padded), 8):
            groups.append([*padded[shift : shift + 8], shift, -1])
        groups[-1][-1] = first
        first += len(table.values)
    values = np.concatenate([np.zeros(0), *(table.values for table in program.tables)])
    return np.array(groups, dtype=np.int64).reshape(-1, 10), values


def _histogram(program: Program) -> tuple[Integers, Real]:
    """The planes and values of a weight with few enough patterns to count; else no values."""
    planes = [plane for table in program.tables for plane in table.planes]
    if program.logarithmic or len(planes) > cpu_kernel.HISTOGRAM_BITS:
        return np.zeros(0, dtype=np.int64), np.zeros(0)
    values: Real = np.ones(1)
    for table in program.tables:
        values = np.kron(table.values, values)
    return np.array(planes, dtype=np.int64), values
