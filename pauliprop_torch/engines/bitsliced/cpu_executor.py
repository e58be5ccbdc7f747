"""Lays a stratum out for the fused CPU kernel."""

import math

import numpy as np

from pauliprop_torch.engines.bitsliced import cpu_kernel
from pauliprop_torch.engines.bitsliced.batches import AliasTable, Totals, word_counts
from pauliprop_torch.engines.bitsliced.compiler.program import Program, Stratum
from pauliprop_torch.runtime.arrays import Integers, Real
from pauliprop_torch.runtime.jit.vectors import WORDS, aligned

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
        tile = max(3, lines | 1) * WORDS
        few_planes, self._histogram_values = _histogram(program)
        self._layout = cpu_kernel.Layout(
            tile,
            program.lines(tile),
            AliasTable.of(stratum),
            *program.table_rows(tile, 8),
            program.logarithmic,
            few_planes * tile,
            *(plane * tile for plane in (program.dead, program.sign, program.planes)),
        )
        self.batch_words = max(tile, INSTRUCTION_WORDS_A_BATCH // (len(program.code) + 64))

    def run(self, spans: Integers) -> Totals:
        tile, seeds, values = self._layout.tile, self._layout.seeds, self._histogram_values
        memory = aligned(seeds + cpu_kernel.SCRATCH_PLANES * tile).view(np.int64)
        octets = memory[seeds + 2 * tile :].view(np.uint8)
        places, indices = np.empty(64 * tile, np.uint32), np.empty(64 * tile, np.int32)
        room = cpu_kernel.Room(memory, octets, places, indices, np.empty(64 * tile))
        counts = np.zeros((2, len(values)), dtype=np.int64)
        totals = np.zeros((3, math.ceil(int(word_counts(spans).sum()) / tile)))
        cpu_kernel.run(self._layout, spans, room, counts, totals)
        lanes, negative = counts[0], counts[1]
        with np.errstate(invalid="ignore", over="ignore"):
            nonzero, total, squares = totals.sum(axis=1).tolist()
        return Totals(
            int(nonzero + lanes @ (values != 0)),
            float(total + (lanes - 2 * negative) @ values),
            float(squares + lanes @ values**2),
        )


def _histogram(program: Program) -> tuple[Integers, Real]:
    """The planes and values of a weight with few enough patterns to count; else no values."""
    planes = [plane for table in program.tables for plane in table.planes]
    if program.logarithmic or len(planes) > cpu_kernel.HISTOGRAM_BITS:
        return np.zeros(0, dtype=np.int64), np.zeros(0)
    values: Real = np.ones(1)
    for table in program.tables:
        values = np.kron(table.values, values)
    return np.array(planes, dtype=np.int64), values
