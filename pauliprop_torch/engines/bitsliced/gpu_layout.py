"""A plan's strata as the two flat arrays that the fused GPU kernel reads, and its launches."""

from collections.abc import Iterator, Sequence

import numpy as np

from pauliprop_torch.engines.bitsliced.batches import AliasTable, word_counts
from pauliprop_torch.engines.bitsliced.compiler.program import COIN_BITS, Op, Program, Stratum
from pauliprop_torch.runtime import splitmix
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
    lines[is_coin, 3] = (coins + 1) * splitmix.DRAWS_PER_COIN * splitmix.signed(splitmix.GAMMA)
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


def block_count(planes: int, processors: int, cache_bytes: int) -> int:
    """As many as keep their planes within half of the L2 cache, but a few for each processor."""
    fitting = cache_bytes // (2 * 8 * BLOCK * planes)
    return max(_FEWEST_BLOCKS * processors, min(_MOST_BLOCKS * processors, fitting))


def launch_samples(strata: Sequence[Stratum]) -> int:
    """The most in one launch, during which no signal is heard and no checkpoint written."""
    programs = [stratum.program for stratum in strata]
    blocks = block_count(max(each.planes for each in programs), *_SMALL_GPU)
    rounds = _INSTRUCTIONS_A_LAUNCH // max(1, *(len(each.code) for each in programs))
    return 64 * BLOCK * blocks * max(1, rounds)


def launches(spans: Integers, most: int) -> Iterator[Integers]:
    """Rows of a stratum, a key, a first lane and the lane after the last, in lots of `most`."""
    sizes = spans[:, 3] - spans[:, 2]
    befores = np.cumsum(sizes) - sizes
    for start in range(0, int(sizes.sum()), most):
        lanes = spans[:, 2:3] + np.clip([start, start + most] - befores[:, None], 0, sizes[:, None])
        yield np.column_stack([spans[:, :2], lanes])[lanes[:, 0] < lanes[:, 1]]
