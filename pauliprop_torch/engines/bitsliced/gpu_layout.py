"""A plan's strata as the two flat arrays that the fused GPU kernel reads."""

from collections.abc import Sequence

import numpy as np

from pauliprop_torch.engines import words
from pauliprop_torch.engines.bitsliced.batches import AliasTable, word_counts
from pauliprop_torch.engines.bitsliced.compiler.program import COIN_BITS, Op, Program, Stratum
from pauliprop_torch.model.paulis import Integers, Real

BLOCK = 32  # words at a time: one for each thread of a warp
HEADER, LINE = 11, 6


def flattened(strata: Sequence[Stratum]) -> tuple[Integers, Real]:
    """The integers begin with a header for each stratum, which says where the rest of it lies."""
    headers = np.zeros((len(strata), HEADER), dtype=np.int64)
    integers = [headers.ravel()]
    values: list[Real] = [np.zeros(1)]
    size, value_count, programs = headers.size, 1, dict[int, list[int]]()

    def placed(array: Integers) -> list[int]:
        nonlocal size
        integers.append(array.ravel())
        size += array.size
        return [size - array.size, size]

    for header, stratum in zip(headers, strata, strict=True):
        program, alias = stratum.program, AliasTable.of(stratum)
        if id(program) not in programs:
            rows = []
            for table in program.tables:
                rows += [[plane * BLOCK, place, -1] for place, plane in enumerate(table.planes)]
                rows[-1][2] = value_count
                values.append(table.values)
                value_count += len(table.values)
            programs[id(program)] = placed(_lines(program)) + placed(np.array(rows, dtype=np.int64))
        starts = placed(alias.cutoffs)[0], placed(alias.inputs)[0]
        ends = program.logarithmic, program.dead * BLOCK, program.sign * BLOCK
        header[:] = *starts, program.input_words, alias.column_bits, *programs[id(program)], *ends
    return np.concatenate(integers), np.concatenate(values)


def _lines(program: Program) -> Integers:
    """Planes become offsets. A coin gets its first draw for `b`, and then its threshold's bits."""
    lines = np.zeros((len(program.code), LINE), dtype=np.int64)
    lines[:, :5] = program.code * np.array([1, BLOCK, BLOCK, BLOCK, BLOCK])
    is_coin = lines[:, 0] == Op.COIN
    coins = program.code[is_coin, 3].astype(np.int64)
    lines[is_coin, 3] = (coins + 1) * words.DRAWS_PER_COIN * words.signed(words.GAMMA)
    lines[is_coin, 5] = program.thresholds[coins] << (64 - COIN_BITS)
    return lines


def items_of(spans: Integers, wanted: int) -> Integers:
    """Rows of a stratum, a key, a first lane and a last, cut into about so many."""
    sizes = word_counts(spans[:, 1:])
    each = BLOCK * max(1, int(sizes.sum()) // (BLOCK * wanted))
    counts = -(-sizes // each)
    items = np.repeat(spans, counts, axis=0)
    places = np.arange(len(items)) - np.repeat(np.cumsum(counts) - counts, counts)
    first = 64 * (items[:, 2] // 64 + places * each)
    items[:, 2] = np.maximum(items[:, 2], first)
    items[:, 3] = np.minimum(items[:, 3], first + 64 * each)
    return items
