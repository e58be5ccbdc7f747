"""A plan's strata as the two flat arrays that the fused GPU kernel reads, and its launches."""

from collections.abc import Sequence

import numpy as np

from pauliprop_torch.engines.bitsliced.batches import AliasTable, word_counts
from pauliprop_torch.engines.bitsliced.compiler.program import Stratum
from pauliprop_torch.runtime.arrays import Integers, Real

BLOCK = 32  # words at a time: one for each thread of a warp
HEADER, LINE = 11, 6
_FEWEST_BLOCKS, _MOST_BLOCKS = 4, 32  # of a multiprocessor, which has four schedulers to keep busy
_SMALL_GPU = 40, 4 << 20  # a T4's multiprocessors and cache
_INSTRUCTIONS_A_LAUNCH = 5 * 10**6  # in a row for one warp: about a second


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
            rows, own_values = program.table_rows(BLOCK, 1)
            rows[rows[:, 2] >= 0, 2] += value_count
            values.append(own_values)
            value_count += len(own_values)
            programs[id(program)] = placed(program.lines(BLOCK)) + placed(rows)
        starts = placed(alias.cutoffs)[0], placed(alias.inputs)[0]
        ends = program.logarithmic, program.dead * BLOCK, program.sign * BLOCK
        header[:] = *starts, program.input_words, alias.column_bits, *programs[id(program)], *ends
    return np.concatenate(integers), np.concatenate(values)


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


def block_count(planes: int, processors: int, cache_bytes: int) -> int:
    """As many as keep their planes within half of the L2 cache, but a few for each processor."""
    fitting = cache_bytes // (2 * 8 * BLOCK * planes)
    return max(_FEWEST_BLOCKS * processors, min(_MOST_BLOCKS * processors, fitting))


def launch_words(strata: Sequence[Stratum]) -> int:
    """The most in one launch, during which no signal is heard and no checkpoint written."""
    programs = [stratum.program for stratum in strata]
    blocks = block_count(max(each.planes for each in programs), *_SMALL_GPU)
    rounds = _INSTRUCTIONS_A_LAUNCH // max(1, *(len(each.code) for each in programs))
    return BLOCK * blocks * max(1, rounds)
